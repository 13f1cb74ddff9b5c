"""Other people's PettingZoo and Gymnasium environments as games."""

from agents.adapters.environment import EnvironmentGame
from agents.adapters.snapshot import private_global_dice

__all__ = ["EnvironmentGame", "private_global_dice"]
