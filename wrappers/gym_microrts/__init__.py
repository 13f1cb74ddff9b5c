"""Gym-µRTS's interface, so that its training scripts change only their imports."""

from wrappers.gym_microrts import microrts_ai
from wrappers.gym_microrts.vec_env import MicroRTSGridModeVecEnv

__all__ = ["MicroRTSGridModeVecEnv", "microrts_ai"]
