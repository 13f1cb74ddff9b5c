"""UCB1 (Auer et al. 2002), with each macro-arm as an arm of its own."""

import math
from typing import NamedTuple

from agents.bandits.bandit import Bandit
from agents.bandits.sampler import Weight, sampler
from agents.bandits.storage.memory import NOTHING
from rts_jit import inline


@inline
def ucb_weight(bandit: Bandit, exploration: float) -> float:
    return exploration * bandit.spread() * math.sqrt(math.log(max(1, bandit.visits)))


@sampler
class UCB1(NamedTuple):
    """Each macro-arm once, then the highest mean + exploration × √(ln t / visits)."""

    exploration: Weight = 1.0

    @inline
    def select(self, bandit: Bandit) -> int:
        arm = bandit.untried_arm()
        return bandit.best_arm(ucb_weight(bandit, self.exploration)) if arm == NOTHING else arm
