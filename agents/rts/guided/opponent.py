"""Which of the models the opponent plays like."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from agents.rts.guided import portfolio, simulation
from rts_env import State

_WATCH = 50  # cycles over which the models' forecasts are checked
_FADING = 0.85  # of old errors, at each check
_OPEN_MIND = 0.15  # the weight that is spread over all models, whatever has been seen
_MODELS = len(portfolio.OPPONENTS)


class OpponentModel:
    def __init__(self, state: State, player: int) -> None:
        self._player, self._watched = player, state.clone()
        self._errors = np.zeros(_MODELS)
        self._cumulative = np.arange(1, _MODELS + 1) / _MODELS
        # Workers come and go by chance; buildings and soldiers show intent.
        self._telling = [*(0.4 if kind.can_harvest else 1.0 for kind in state.rules.types), 0.2]

    def draw(self, uniform: Any) -> Any:
        return np.minimum(self._cumulative.searchsorted(uniform), _MODELS - 1)

    def observe(
        self, state: State, forecast: Callable[[State, int, int], None], deadline: float
    ) -> None:
        """Weighs each model by how well it foretells what the opponent has made of late.

        `forecast(game, model, cycles)` plays a game on in place.
        """
        cycles = state.time - self._watched.time
        if cycles < _WATCH:
            return
        watched, self._watched = self._watched, state.clone()
        actual, errors = self._forces(state), np.zeros(_MODELS)
        for model in range(_MODELS):
            if time.perf_counter() > deadline or cycles > 10 * _WATCH:
                return
            game = watched.clone()
            forecast(game, model, cycles)
            errors[model] = np.abs(actual - self._forces(game)) @ self._telling
        self._errors = _FADING * self._errors + errors
        likelihood = np.exp(self._errors.min() - self._errors)
        weights = (1 - _OPEN_MIND) * likelihood / likelihood.sum() + _OPEN_MIND / _MODELS
        self._cumulative = weights.cumsum()

    def _forces(self, state: State) -> Any:
        counts = np.zeros(len(self._telling), np.int64)
        simulation.count_forces(state._memory, self._player, counts)
        return counts
