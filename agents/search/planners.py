"""The Monte Carlo planners."""

import math
import time
from typing import Any

import numpy as np

from agents import checks
from agents.bandits.arena import (
    MOST_MEGABYTES,
    NOTHING,
    Memory,
    new_memory,
    open_arena,
    reset_arena,
)
from agents.bandits.bandit import open_bandit
from agents.bandits.sampler import Sampler
from agents.bandits.samplers.naive import NaiveSampling
from agents.bandits.samplers.ucb1 import UCB1
from agents.game import Game
from agents.search import mcts
from agents.search.budget import Budget
from agents.search.planner import Decision, Planner
from agents.search.python_game import PythonGame
from agents.search.tree import new_path
from rts_jit import seed_from

_DISCOUNT_PERIOD = 10


class MCTS(Planner):
    """Monte Carlo tree search with a sampler of combinatorial bandits at every node.

    playouts, seconds   the budget of a decision; 1,000 playouts if neither is given
    max_depth           decisions, of either player, from the root to the deepest leaf
    horizon             the length of a playout, in the game's time (cycles, or else steps)
    discount            multiplies a result for every 10 units of time from the root
    memory_mb           the tree's bound, past which the search goes on without growing
    evaluation, playout_policy   passed to a game that has a `simulator`
    """

    def __init__(
        self,
        sampler: Sampler | None = None,
        *,
        playouts: int | None = None,
        seconds: float | None = None,
        seed: int | None = 0,
        max_depth: int = 10,
        horizon: int = 100,
        discount: float = 0.99,
        evaluation: str | None = None,
        playout_policy: Any = None,
        memory_mb: float = 256,
    ) -> None:
        self.sampler = NaiveSampling() if sampler is None else sampler
        if not (isinstance(self.sampler, tuple) and hasattr(self.sampler, "learn")):
            raise TypeError(f"sampler must be one such as NaiveSampling(), not {sampler!r}")
        self.budget = Budget(playouts, seconds)
        self.max_depth = checks.count("max_depth", max_depth, 1, 10**6)
        self.horizon = checks.count("horizon", horizon, 0, 10**9)
        self.discount = checks.number("discount", discount, 1e-9, 1)
        self.memory_mb = checks.number("memory_mb", memory_mb, 0.01, MOST_MEGABYTES)
        given = {"evaluation": evaluation, "policy": playout_policy}
        self._game_settings = {name: value for name, value in given.items() if value is not None}
        self._seeds = np.random.default_rng(seed_from(seed))
        self._memory: Memory | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_memory": None}

    def _simulators(self, game: Any, seed: int) -> tuple[Any, Any]:
        if hasattr(game, "simulator"):
            return game.simulator(**self._game_settings), game.simulator(**self._game_settings)
        if self._game_settings:
            raise ValueError("evaluation and playout_policy need a game that has a simulator()")
        return PythonGame(game.clone()), PythonGame(game.clone(), seed)

    def _search(self, game: Game, player: int) -> Decision:
        started = time.perf_counter()
        seed = int(self._seeds.integers(2**63))
        start, scratch = self._simulators(game, seed)
        plant, simulate = mcts.plant, mcts.simulate
        if isinstance(start, PythonGame):
            plant, simulate = plant.py_func, simulate.py_func  # type: ignore[attr-defined]
        if self._memory is None:
            self._memory = new_memory(self.memory_mb)
        memory, path = self._memory, new_path(self.max_depth)
        decay = math.log(self.discount) / _DISCOUNT_PERIOD
        settings = mcts.Settings(player, self.max_depth, self.horizon, decay, False)

        def run(playouts: int, progress: float) -> None:
            if self.budget.seconds is not None:
                open_arena(memory).progress = progress
            if not simulate(start, scratch, memory, root, self.sampler, settings, path, playouts):
                raise ValueError(f"player {player} has no legal choice")

        loading = time.perf_counter()
        reset_arena(memory, seed, 0 if self.budget.seconds else self.budget.playouts or 0)
        root = plant(start, memory, player)
        if root == NOTHING:
            raise MemoryError(f"the root's options do not fit memory_mb={self.memory_mb:g}")
        run(0, 0.0)
        started += time.perf_counter() - loading  # Compiling is not thinking.
        return _decision(memory, root, self.budget.spend(run, started))


def _decision(memory: Memory, root: int, playouts: int) -> Decision:
    """The most visited arm, ties to the better mean."""
    bandit: Any = open_bandit(memory, root)
    arms = np.asarray(bandit.arms)
    tried = np.flatnonzero(arms["visits"])
    visits, values = arms["visits"][tried], arms["mean"][tried]
    choices = bandit.choices.reshape(len(arms), -1)[tried]
    best = np.where(visits == visits.max(), values, -np.inf).argmax()
    choice = tuple(choices[best].tolist())
    return Decision(choice, float(values[best]), playouts, choices, visits, values)


class NaiveMCTS(MCTS):
    """MCTS with naïve sampling (Ontañón 2013), by default with microRTS's settings."""

    def __init__(
        self,
        *,
        epsilon_0: float = 0.4,
        epsilon_local: float = 0.3,
        epsilon_global: float = 0.0,
        **search: Any,
    ) -> None:
        super().__init__(NaiveSampling(epsilon_0, epsilon_local, epsilon_global), **search)


class UCT(MCTS):
    """MCTS with UCB1 (Kocsis and Szepesvári 2006)."""

    def __init__(self, *, exploration: float = 1.0, **search: Any) -> None:
        super().__init__(UCB1(exploration), **search)


class MonteCarlo(MCTS):
    """Flat search: the sampler picks our choice, and a playout does the rest."""

    def __init__(self, sampler: Sampler | None = None, **search: Any) -> None:
        super().__init__(sampler, max_depth=1, **search)
