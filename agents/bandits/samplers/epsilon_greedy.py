"""ε-greedy, with each macro-arm as an arm of its own."""

import math
from typing import NamedTuple

from agents.bandits.bandit import Bandit
from agents.bandits.sampler import Probability, Weight, sampler
from rts_jit import inline


@inline
def _epsilon_greedy(bandit: Bandit, epsilon: float) -> int:
    if bandit.visits == 0 or bandit.chance(epsilon):
        return bandit.random_arm()
    return bandit.best_arm(0.0)


@sampler
class EpsilonGreedy(NamedTuple):
    """A random macro-arm with chance ε, otherwise the best so far."""

    epsilon: Probability = 0.25

    @inline
    def select(self, bandit: Bandit) -> int:
        return _epsilon_greedy(bandit, self.epsilon)


@sampler
class DecayingEpsilonGreedy(NamedTuple):
    """ε = scale × (K ln t / t)^⅓ at pull t of K arms, for a regret of O(t^⅔ (K ln t)^⅓)."""

    scale: Weight = 1.0

    @inline
    def select(self, bandit: Bandit) -> int:
        pull = bandit.visits + 1
        cubed = bandit.combinations() * math.log(pull) / pull
        return _epsilon_greedy(bandit, self.scale * cubed ** (1 / 3))
