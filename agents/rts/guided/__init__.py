"""`guided-mcts`: search guided by scripts."""

from agents.rts.guided.planner import GuidedMCTS

__all__ = ["GuidedMCTS"]
