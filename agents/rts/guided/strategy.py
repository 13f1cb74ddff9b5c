"""Choosing a style by long games against models of the opponent, a few at each decision."""

import math
import time

import numpy as np

from agents.rts.guided import simulation
from agents.rts.guided.simulation import Duel
from rts_env import State

_MEMORY = 80  # cycles after which a result counts for 1/e
_EXPLORATION = 0.35
_LOYALTY = 0.03  # the lead that a style needs over the one in use
_PER_CYCLE = 6  # games; more would tell little new
_GOLDEN = (math.sqrt(5) - 1) / 2
_WATCH = 50  # cycles over which a model's forecast is checked
_OPEN_MIND = 0.15  # the weight that is spread over all models whatever has been seen


class Strategy:
    """`duel.styles` holds our `styles`, then the `models` of the opponent."""

    def __init__(
        self, state: State, player: int, duel: Duel, styles: int, models: int, seed: int
    ) -> None:
        self.style = 0
        self._player, self._duel, self._styles = player, duel, styles
        self._random = np.random.default_rng(seed)
        self._games, self._totals = np.zeros(styles), np.zeros(styles)
        self._started = np.zeros(styles, np.int64)
        self._errors = np.zeros(models)
        self.weights = np.full(models, 1 / models)
        self._time, self._allowance = state.time, 40.0 * styles
        self._watched, self._scratch = state.clone(), state.clone()
        self._unfinished: tuple[int, int, int] | None = None  # style, first and last cycle
        self._horizon = 600 + 25 * (state.width + state.height)
        self._slice = 400 if state.width * state.height <= 1024 else 40

    def observe(self, state: State) -> None:
        elapsed, self._time = state.time - self._time, state.time
        fading = math.exp(-elapsed / _MEMORY)
        self._games *= fading
        self._totals *= fading
        self._allowance = min(self._allowance + _PER_CYCLE * elapsed, 40.0 * self._styles)
        if state.time - self._watched.time >= _WATCH:
            self._weigh_models(state)

    def _seat(self, style: int, model: int) -> None:
        self._duel.seats[self._player] = style
        self._duel.seats[1 - self._player] = self._styles + model

    def _weigh_models(self, state: State) -> None:
        """By how well each would have foretold what the opponent has made since the last look."""
        actual, foretold = np.zeros((2, len(state.rules.types) + 1), np.int64)
        simulation.count_forces(state._memory, 1 - self._player, actual)
        forecast = self._watched.clone()
        self._errors *= 0.85
        for model in range(len(self._errors)):
            self._seat(self.style, model)
            simulation.begin(forecast._memory, self._watched._memory, model)
            simulation.play_on(
                forecast._memory, self._duel, self._player, state.time - self._watched.time
            )
            simulation.count_forces(forecast._memory, 1 - self._player, foretold)
            self._errors[model] += np.abs(actual - foretold) @ self._telling(state)
        likelihood = np.exp(self._errors.min() - self._errors)
        self.weights = (1 - _OPEN_MIND) * likelihood / likelihood.sum() + _OPEN_MIND / len(
            likelihood
        )
        self._watched = state.clone()

    @staticmethod
    def _telling(state: State) -> list[float]:
        """Workers come and go by chance; buildings and soldiers show intent."""
        return [*(0.4 if kind.can_harvest else 1.0 for kind in state.rules.types), 0.2]

    def think(self, state: State, games: float, deadline: float) -> int:
        """Plays up to this many games, and returns how many. One cut short goes on next time."""
        played = 0
        while played < games and self._allowance >= 1 and time.perf_counter() < deadline:
            played += self._play_a_slice(state)
        means = self._totals / np.maximum(self._games, 1e-9)
        assured = means - _EXPLORATION / np.sqrt(np.maximum(self._games, 1e-9))
        assured[self.style] += _LOYALTY
        if self._games.min() > 0:
            self.style = int(assured.argmax())
        return played

    def _play_a_slice(self, state: State) -> bool:
        if self._unfinished is None:
            games = np.maximum(self._games, 1e-9)
            bonus = _EXPLORATION * np.sqrt(math.log(2 + games.sum()) / games)
            style = int((self._totals / games + bonus).argmax())
            # Every style meets the models in the same evenly spread order, so luck is shared.
            self._started[style] += 1
            draw = self._started[style] * _GOLDEN % 1
            model = min(int(self.weights.cumsum().searchsorted(draw)), len(self.weights) - 1)
            simulation.begin(
                self._scratch._memory, state._memory, int(self._random.integers(2**63))
            )
            self._unfinished = style, model, self._time
        style, model, first = self._unfinished
        self._seat(style, model)
        now, over, value = simulation.play_on(
            self._scratch._memory, self._duel, self._player, self._slice
        )
        if not over and now < first + self._horizon:
            return False
        self._unfinished = None
        self._allowance -= 1
        self._games[style] += 1
        self._totals[style] += value * (1 - 0.15 * over * min(1, (now - first) / self._horizon))
        return True
