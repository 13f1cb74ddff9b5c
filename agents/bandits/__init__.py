"""Bandits and their samplers, usable without a game."""

from agents.bandits.samplers.naive import NaiveSampling
from agents.bandits.samplers.ucb1 import UCB1

__all__ = ["UCB1", "NaiveSampling"]
