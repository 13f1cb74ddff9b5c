"""Two-phase naïve sampling (Ontañón 2017, section 4.2)."""

from typing import NamedTuple

from agents.bandits.bandit import Bandit
from agents.bandits.sampler import Probability, sampler
from agents.bandits.samplers.naive import NaiveSampling
from rts_jit import inline


@sampler
class TwoPhaseNaiveSampling(NamedTuple):
    """NS(rT, …): `first` for this share of the whole budget, then `second`.

    With `pulls` above 0 it is NS(k, …): each bandit changes over after that many pulls of its own.
    """

    first: NaiveSampling = NaiveSampling(1.0, 1.0, 0.0)
    second: NaiveSampling = NaiveSampling(0.4, 0.33, 0.0)
    share: Probability = 0.25
    pulls: int = 0

    @inline
    def select(self, bandit: Bandit) -> int:
        early = bandit.visits < self.pulls if self.pulls else bandit.progress() < self.share
        return (self.first if early else self.second).select(bandit)
