"""The strongest player: scripts, a choice among them, and a search around each fight."""

import math
import time
from typing import Any

import numpy as np

from agents import checks
from agents.rts.guided import portfolio
from agents.rts.guided.fight import Fight
from agents.rts.guided.simulation import new_duel
from agents.rts.guided.strategy import Strategy
from agents.rts.guided.tactics import GuidedSampling
from agents.search import MCTS
from agents.search.budget import Budget
from rts_env import State, UnitOrder
from rts_env.bots.paths import paths_layout
from rts_env.bots.roles import roles_in
from rts_env.bots.tactician.playing import Tactician
from rts_env.bots.tactician.style import style_table
from rts_jit import seed_from

_PLAYOUTS_PER_GAME = 25  # A strategy's long game costs about this many tactical playouts.
_MODEL_DRAWS = (np.arange(32) + 0.5) / 32


class GuidedMCTS:
    def __init__(
        self,
        *,
        playouts: int | None = None,
        seconds: float | None = None,
        seed: int | None = 0,
        strategy: bool = True,
        tactics: bool = True,
        style: int = 0,
        horizon: int = 80,
        depth: int = 1,
        margin: float = 0.01,
        explo: float = 0.08,
    ) -> None:
        self.budget = Budget(playouts, seconds)
        self.strategy, self.tactics = strategy, tactics
        self.style, self.horizon, self.margin = style, horizon, margin
        self._random = np.random.default_rng(seed_from(seed))
        self._search = MCTS(
            GuidedSampling(exploration=explo), seed=seed, max_depth=depth, discount=1
        )
        self.reset()

    def reset(self) -> None:
        self._game: Any = None

    def _begin(self, state: State, player: int) -> None:
        self._duel = new_duel(state, [*portfolio.STYLES, *portfolio.OPPONENTS])
        counts = len(portfolio.STYLES), len(portfolio.OPPONENTS)
        self._game = Strategy(state, player, self._duel, *counts, self._seed())
        self._game.style = self.style

    def _seed(self) -> int:
        return int(self._random.integers(2**63))

    def orders(self, state: State, player: int) -> dict[int, UnitOrder]:
        started = time.perf_counter()
        if self._game is None:
            self._begin(state, player)
        strategy = self._game
        strategy.observe(state)
        models = len(portfolio.STYLES) + strategy.weights.cumsum().searchsorted(_MODEL_DRAWS)
        fight = Fight(state, player, self._duel, models, self.horizon)
        fighting = self.tactics and bool(fight.counts)
        share = (0.3 if fighting else 1.0) * self.strategy
        playouts, seconds = (
            self.budget.playouts or math.inf,
            0.9 * (self.budget.seconds or math.inf),
        )
        if self.strategy:
            strategy.think(state, share * playouts / _PLAYOUTS_PER_GAME, started + share * seconds)
        self._duel.seats[player] = strategy.style
        choice: tuple[int, ...] = ()
        if fighting:
            left = max(1e-4, started + seconds - time.perf_counter())
            self._search.budget = Budget(
                self.budget.playouts and max(1, int((1 - share) * playouts)),
                self.budget.seconds and left,
            )
            decision = self._search._search(fight, player)
            if decision.value > decision.values[0] + self.margin:
                choice = decision.choice
        return fight.orders(choice, self._seed())
