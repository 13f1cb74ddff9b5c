"""Naïve sampling with UCB1 as its global bandit (Ontañón 2017, section 4.3)."""

from typing import NamedTuple

from agents.bandits.bandit import Bandit
from agents.bandits.sampler import Probability, Weight, sampler
from agents.bandits.samplers.naive import explore
from agents.bandits.samplers.ucb1 import ucb_weight
from rts_jit import inline


@sampler
class NaiveUCB1(NamedTuple):
    """NS(ε₀, εₗ, UCB1): naïve sampling that exploits by UCB1."""

    epsilon_0: Probability = 0.4
    epsilon_local: Probability = 0.3
    exploration: Weight = 0.005

    @inline
    def select(self, bandit: Bandit) -> int:
        if bandit.visits == 0 or bandit.chance(self.epsilon_0):
            return explore(bandit, self.epsilon_local)
        return bandit.best_arm(ucb_weight(bandit, self.exploration))
