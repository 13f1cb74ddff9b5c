"""Scores, intervals and ratings, for games among which some are repeats."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import choix
import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import betaincinv

_TAIL = 0.025
_ELO = 400 / math.log(10)
_PRIOR_WINS = 0.25  # each way, in each pair that met: it keeps a perfect score's rating finite


@dataclass(frozen=True)
class Score:
    """One player's results. Scores add up."""

    wins: int = 0
    draws: int = 0
    losses: int = 0
    forfeits: int = 0  # among the losses
    squared_repeats: int = 0  # Σ over distinct games of (times that it was played)²
    seconds: float = 0.0  # of thinking, in all
    longest: float = 0.0  # the seconds of the longest decision
    overruns: int = 0  # decisions that took longer than the tournament's budget

    def __add__(self, other: "Score") -> "Score":
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        sums["longest"] = max(self.longest, other.longest)
        return Score(**sums)

    @property
    def games(self) -> int:
        """Wins, draws and losses together."""
        return self.wins + self.draws + self.losses

    @property
    def score(self) -> float:
        """From 0 to 1, with a draw as half a win."""
        return (self.wins + self.draws / 2) / self.games if self.games else math.nan

    @property
    def evidence(self) -> float:
        """Kish's effective number of games: n if all n differ, and 1 if all are the same."""
        return self.games**2 / self.squared_repeats if self.games else 0.0

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% interval of the score, over `evidence` games."""
        won, lost = self.score * self.evidence, (1 - self.score) * self.evidence
        low = betaincinv(won, lost + 1, _TAIL) if won > 0 else 0.0
        high = betaincinv(won + 1, lost, 1 - _TAIL) if lost > 0 else 1.0
        return float(low), float(high)


def ratings(players: Sequence[str], scores: Mapping[tuple[str, str], Score]) -> dict[str, float]:
    """Bradley-Terry, in Elo points around 0. Empty until games link all players."""
    wins = np.zeros((len(players), len(players)))
    for (player, opponent), score in scores.items():
        if score.games:
            won = score.score * score.evidence + _PRIOR_WINS
            wins[players.index(player), players.index(opponent)] = won
    if connected_components(wins)[0] > 1:
        return {}
    strengths = choix.ilsr_pairwise_dense(wins, max_iter=10_000, tol=1e-6)
    return dict(zip(players, (_ELO * strengths).tolist(), strict=True))
