"""Strategies for sampling a combinatorial bandit, one to a file."""
