"""Any `Game` as a `Simulator`. It checks all that the game reports, for compiled code reads it."""

import math
import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents import checks
from agents.game import Game

Evaluator = Callable[[Any, int], float]
_MOST_OPTIONS = 10**7
_MOST_COST = 2**31 - 1
_RANDOM_TRIES = 10_000
_EMPTY_STEPS = 10_000


class PythonGame:
    has_dice = True  # There is no telling.

    def __init__(self, game: Game, seed: int = 0) -> None:
        self.game: Any = game
        self._steps = 0
        self._random = random.Random(seed)

    def clone_into(self, scratch: "PythonGame", seed: int) -> "PythonGame":
        if hasattr(scratch.game, "copy_from"):
            scratch.game.copy_from(self.game)
        else:
            scratch.game = self.game.clone()
        scratch._steps = 0
        if hasattr(scratch.game, "reseed"):
            scratch.game.reseed(seed % 2**32)
        return scratch

    def is_over(self) -> bool:
        return bool(self.game.is_over())

    def time(self) -> Any:
        clock = getattr(self.game, "time", self._steps)
        return clock() if callable(clock) else clock

    def decides(self, player: int) -> bool:
        return not self.game.is_over() and len(self.game.options(player)) > 0

    def options(self, player: int) -> NDArray[np.int32]:
        counts = self.game.options(player)
        checked = [checks.count("a variable's option count", n, 1, _MOST_OPTIONS) for n in counts]
        return np.array(checked, np.int32)

    def describe(self, player: int, claims: Any, costs: Any, priors: Any) -> int:
        if not hasattr(self.game, "constraints"):
            return 0
        needs, budget = self.game.constraints(player)
        if [len(options) for options in needs] != list(self.game.options(player)):
            raise ValueError("constraints() must give one (claim, cost) for every option")
        if any(options[0][0] >= 0 or options[0][1] for options in needs):
            raise ValueError("constraints() must give (-1, 0) for option 0 of every variable")
        flat = [need for options in needs for need in options]
        numbers: dict[int, int] = {}
        claims[:] = [-1 if c < 0 else numbers.setdefault(c, len(numbers)) for c, _ in flat]
        costs[:] = [checks.count("an option's cost", cost, 0, _MOST_COST) for _, cost in flat]
        return checks.count("the budget", budget)

    def is_legal(self, player: int, choice: Any) -> bool:
        return not hasattr(self.game, "is_legal") or bool(
            self.game.is_legal(player, choice.tolist())
        )

    def step(self, choice0: Any, choice1: Any) -> None:
        self._step(choice0.tolist(), choice1.tolist())
        for _ in range(_EMPTY_STEPS):
            if self.is_over() or self.decides(0) or self.decides(1):
                return
            self._step([], [])
        raise RuntimeError("the game is not over, yet neither player ever has anything to decide")

    def _step(self, choice0: Sequence[int], choice1: Sequence[int]) -> None:
        self.game.step(choice0, choice1)
        self._steps += 1

    def playout(self, choice0: Any, choice1: Any, horizon: int) -> None:
        end = self.time() + horizon
        if len(choice0) or len(choice1):
            self._step(choice0.tolist() or self._draw(0), choice1.tolist() or self._draw(1))
        if hasattr(self.game, "playout"):
            if not self.is_over() and self.time() < end:
                self.game.playout(end - self.time())
            return
        while not self.is_over() and self.time() < end:
            self._step(self._draw(0), self._draw(1))

    def _draw(self, player: int) -> list[int]:
        counts = self.game.options(player)
        if not len(counts):
            return []
        for _ in range(_RANDOM_TRIES):
            choice = [int(self._random.random() * count) for count in counts]
            if hasattr(self.game, "constraints"):
                _drop_what_does_not_fit(choice, *self.game.constraints(player))
            if not hasattr(self.game, "is_legal") or self.game.is_legal(player, choice):
                return choice
        raise RuntimeError(
            f"{_RANDOM_TRIES:,} random choices were all illegal; give the game a playout() method"
        )

    def value(self, player: int) -> float:
        value = float(self.game.value(player))
        if not math.isfinite(value):
            raise ValueError(f"the game's value must be a finite number, not {value}")
        return value


def _drop_what_does_not_fit(choice: list[int], needs: Any, budget: int) -> None:
    claimed = set()
    for variable, option in enumerate(choice):
        claim, cost = needs[variable][option]
        if cost > budget or (claim >= 0 and claim in claimed):
            choice[variable] = 0
        else:
            claimed.add(claim)
            budget -= cost
