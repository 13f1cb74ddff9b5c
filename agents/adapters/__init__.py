"""Other people's PettingZoo and Gymnasium environments, and OpenSpiel's states, as games."""

from agents.adapters.environment import EnvironmentGame
from agents.adapters.open_spiel import OpenSpielGame
from agents.adapters.snapshot import private_global_dice

__all__ = ["EnvironmentGame", "OpenSpielGame", "private_global_dice"]
