"""Choosing a style by long games against models of the opponent, a few at each decision.

This is UCB sampling with an LCB recommendation (Chou et al. 2012). The position moves on between
pulls, so old results fade.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from agents.rts.guided import portfolio, simulation
from agents.rts.guided.imagining import imagined, recalled
from agents.rts.guided.opponent import OpponentModel
from rts_env import State
from rts_env.engine.handle import memory_of, terrain_of

_MEMORY = 80  # cycles after which a result counts for 1/e
_EXPLORATION = 0.35
_DOUBT = 0.6  # the weight of the lower confidence bound
_LEAST_GAMES = 5  # before a style is taken up or given up: a barracks cannot be unbuilt
_LOYALTY = 0.03  # the lead that a style needs over the one in use
_HASTE = 0.15  # how much less a result counts at the horizon
_PER_CYCLE = 6  # games; more would tell little new
_MOST_SAVED = 40 * len(portfolio.STYLES)
_LONGEST_SLICE = 0.0005  # seconds
_GOLDEN = (math.sqrt(5) - 1) / 2
_MODEL_DRAWS = (np.arange(32) + 0.5) / 32
_STYLES = len(portfolio.STYLES)  # The models follow them in the table of styles.


class _Trial(NamedTuple):
    game: State
    style: int
    model: int
    began: int


class Strategy:
    def __init__(self, state: State, player: int, fighting: bool, seed: int) -> None:
        ours = [style if fighting else style | portfolio.PLAIN for style in portfolio.STYLES]
        self.duel = simulation.new_duel(state, [*ours, *portfolio.MODELS])
        self._player, self._random = player, np.random.default_rng(seed)
        self._setting = _setting_of(state)
        known = recalled(state, player, self.duel.tactician.paths)
        self._style = simulation.own_style(memory_of(known), self.duel, player)
        self._opponent = OpponentModel(state, 1 - player)
        self._games, self._totals = np.full(_STYLES, 1e-9), np.zeros(_STYLES)
        self._begun = np.zeros(_STYLES, np.int64)
        self._time, self._allowance = state.time, float(_MOST_SAVED)
        self._trial: _Trial | None = None
        self._horizon = 600 + 25 * (state.width + state.height)
        self._slice = 10  # cycles between two looks at the clock

    def can_follow(self, state: State) -> bool:
        return state.time >= self._time and _setting_of(state) == self._setting

    def observe(self, state: State, deadline: float) -> None:
        elapsed, self._time = state.time - self._time, state.time
        fading = max(math.exp(-elapsed / _MEMORY), 1e-3)
        self._games = np.maximum(self._games * fading, 1e-9)
        self._totals *= fading
        self._allowance = min(self._allowance + _PER_CYCLE * elapsed, _MOST_SAVED)
        self._opponent.observe(state, self._forecast, deadline)

    def _seat(self, style: int, model: int) -> None:
        self.duel.seats[self._player], self.duel.seats[1 - self._player] = style, _STYLES + model

    def _forecast(self, game: State, model: int, cycles: int) -> None:
        self._seat(self._style, model)
        simulation.play_on(memory_of(game), self.duel, self._player, cycles)

    def likely_models(self) -> Any:
        """Rows of the table of styles, each as often as it is likely."""
        return _STYLES + self._opponent.draw(_MODEL_DRAWS)

    def take_seat(self, state: State, chosen: bool) -> None:
        """Has `duel` play our seat in the chosen style, or else in the bot's own."""
        if not chosen:
            self._style = simulation.own_style(memory_of(state), self.duel, self._player)
        self.duel.seats[self._player] = self._style

    def prospects(self) -> float:
        return float(self._totals[self._style] / self._games[self._style])

    def think(self, state: State, games: float, deadline: float) -> int:
        """Plays up to this many games, and counts them. One that is cut short goes on next time."""
        played, start = 0, None
        while played + 1 <= games and self._allowance >= 1 and time.perf_counter() < deadline:
            if self._trial is None:
                if state.has_belief:
                    start = state.draw(int(self._random.integers(2**63)))
                start = start or imagined(state, self._player)
                self._trial = self._next_trial(start)
            played += self._play_on(self._trial, deadline)
        assured = self._totals / self._games - _DOUBT / np.sqrt(self._games)
        assured[self._style] += _LOYALTY
        assured[self._games < _LEAST_GAMES] = -math.inf
        if assured[self._style] > -math.inf:
            self._style = int(assured.argmax())
        return played

    def _next_trial(self, start: State) -> _Trial:
        bonus = _EXPLORATION * np.sqrt(math.log(2 + self._games.sum()) / self._games)
        style = int((self._totals / self._games + bonus).argmax())
        if self._games[self._style] < _LEAST_GAMES + 1:
            style = self._style
        # Every style meets the models in the same evenly spread order, so luck is shared.
        self._begun[style] += 1
        model = int(self._opponent.draw(self._begun[style] * _GOLDEN % 1))
        game = start.clone()
        simulation.reseed(memory_of(game), int(self._random.integers(2**63)))
        return _Trial(game, style, model, self._time)

    def _play_on(self, trial: _Trial, deadline: float) -> bool:
        self._seat(trial.style, trial.model)
        before, left = time.perf_counter(), trial.began + self._horizon - trial.game.time
        cycles = left if deadline == math.inf else min(left, self._slice)
        now, over, value = simulation.play_on(
            memory_of(trial.game), self.duel, self._player, cycles
        )
        slow = time.perf_counter() - before > _LONGEST_SLICE
        self._slice = max(5, self._slice // 2) if slow else min(400, self._slice + 10)
        if not over and cycles < left:
            return False
        self._trial = None
        self._allowance -= 1
        self._games[trial.style] += 1
        self._totals[trial.style] += value * (
            1 - _HASTE * over * (now - trial.began) / self._horizon
        )
        return True


def _setting_of(state: State) -> tuple[Any, ...]:
    return state.width, terrain_of(state), state.rules
