"""UCB1 with first-play urgency (Gelly and Wang 2006; Ontañón 2017, sections 6 and 8.3)."""

import math
from typing import NamedTuple

from agents.bandits.bandit import Bandit
from agents.bandits.sampler import Probability, Weight, sampler
from agents.bandits.samplers.ucb1 import ucb_weight
from agents.bandits.storage.memory import NOTHING
from agents.bandits.storage.ranking import is_ranked
from rts_jit import inline


@inline
def _best_or_untried(bandit: Bandit, exploration: float, urgency: float) -> int:
    weight = ucb_weight(bandit, exploration)
    best = bandit.best_arm(weight)
    leader = bandit.arms[best]
    index = leader.mean + weight / math.sqrt(max(1, leader.visits))
    if is_ranked(leader) and bandit.rescaled(index) >= urgency:
        return best
    untried = bandit.untried_arm()
    return best if untried == NOTHING else untried


@sampler
class UCB1FPU(NamedTuple):
    """UCB1 in which an untried macro-arm counts as `urgency`, on the scale of the rewards."""

    urgency: float = 0.1
    exploration: Weight = 0.05

    @inline
    def select(self, bandit: Bandit) -> int:
        return _best_or_untried(bandit, self.exploration, self.urgency)


@sampler
class UCB1StateFPU(NamedTuple):
    """The urgency is f × ρ(s) + (1 − f): a little above the value of the position. f is `trust`."""

    trust: Probability = 0.95
    exploration: Weight = 0.05

    @inline
    def select(self, bandit: Bandit) -> int:
        urgency = self.trust * bandit.rescaled(bandit.baseline) + 1 - self.trust
        return _best_or_untried(bandit, self.exploration, urgency)
