"""EXP3 (Auer et al. 1995) in the form of Chou et al. 2012, section 2.1, and its truncation."""

import math
from typing import NamedTuple

from agents.bandits.arena import NOTHING
from agents.bandits.bandit import Bandit
from agents.bandits.sampler import Weight, sampler, traits
from rts_jit import helper, inline, uniform

# The notes hold the chance of the last draw, then for each arm its Σ reward / chance and a weight.
_LAST_CHANCE = 0


@helper
def _draw(bandit: Bandit, beta: float) -> int:
    """Untried arms all weigh the same, so they need no list. NOTHING if none was left after all."""
    known, notes, root = bandit.arm_count, bandit.notes, math.sqrt(bandit.visits + 1)
    untried = 0.0 if bandit.all_tried else bandit.combinations() - known
    top, count = 0.0 if untried else -math.inf, untried
    for arm in range(known):
        if not bandit.arms[arm].banned:
            top, count = max(top, notes[1 + 2 * arm]), count + 1
    untried_weight = math.exp(-top / root) if untried else 0.0
    total = untried * untried_weight
    for arm in range(known):
        if not bandit.arms[arm].banned:
            notes[2 + 2 * arm] = math.exp((notes[1 + 2 * arm] - top) / root)
            total += notes[2 + 2 * arm]
    mixed, left = min(1.0, beta / root), uniform(bandit.dice())
    floor, per_weight = mixed / count, (1 - mixed) / total
    for arm in range(known):
        if not bandit.arms[arm].banned:
            notes[_LAST_CHANCE] = floor + per_weight * notes[2 + 2 * arm]
            left -= notes[_LAST_CHANCE]
            if left < 0:
                return arm
    notes[_LAST_CHANCE] = floor + per_weight * untried_weight
    return bandit.untried_arm()


@traits(recommend="empirical")
@sampler
class EXP3(NamedTuple):
    """Draws by exp(Σ reward / chance, over √t), mixed with a share β / √t of uniform play."""

    beta: Weight = 1.0

    @inline
    def select(self, bandit: Bandit) -> int:
        if not bandit.reserve_notes(3 + 2 * len(bandit.arms)):
            return bandit.random_arm()
        arm = _draw(bandit, self.beta)
        return max(0, _draw(bandit, self.beta)) if arm == NOTHING else arm

    @inline
    def learn(self, bandit: Bandit, arm: int, reward: float) -> None:
        if 1 + 2 * arm < len(bandit.notes):
            bandit.notes[1 + 2 * arm] += reward / max(bandit.notes[_LAST_CHANCE], 1e-100)


@traits(recommend="truncated")
class TEXP3(EXP3):
    """EXP3 whose recommendation leaves out the arms that it seldom played."""

    __slots__ = ()
