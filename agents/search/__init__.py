"""Planners that search any `Game`."""

from agents.search.planner import Decision
from agents.search.planners import MCTS, UCT, MonteCarlo, NaiveMCTS

__all__ = ["MCTS", "UCT", "Decision", "MonteCarlo", "NaiveMCTS"]
