"""What all planners share: the decision that they return, and acting in an environment."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents import checks
from agents.game import Game

_GAME_METHODS = ("clone", "is_over", "options", "step", "value")


@dataclass(frozen=True, eq=False)
class Decision:
    choice: tuple[int, ...]  # an option for each variable
    value: float  # the mean result of that choice, for the planning player
    playouts: int
    # The root's statistics, a row for each macro-arm tried:
    choices: NDArray[np.int32] = field(repr=False)
    visits: NDArray[np.int64] = field(repr=False)
    values: NDArray[np.float64] = field(repr=False)
    # The chance that each row had of being the choice:
    probabilities: NDArray[np.float64] = field(repr=False, default_factory=lambda: np.empty(0))


class Planner(ABC):
    def plan(self, game: Game, player: int) -> Decision:
        """Leaves the game as it is. With nothing to decide, the choice is empty."""
        player = _checked_player(game, player)
        if not len(game.options(player)):
            return _unsearched(game, player)
        return self._search(game, player)

    @abstractmethod
    def _search(self, game: Game, player: int) -> Decision: ...

    def choose(self, game: Game, player: int) -> tuple[int, ...]:
        """The choice alone, with no search where there is only one."""
        player = _checked_player(game, player)
        counts = game.options(player)
        if all(count == 1 for count in counts):
            return (0,) * len(counts)
        return self.plan(game, player).choice

    def act(self, env: Any, name: str | None = None) -> Any:
        """The action for the player `name` of an environment; no name for Gymnasium."""
        who = () if name is None else (name,)
        game, player = _method(env, "forward_model")(*who), _method(env, "player_index")(*who)
        orders = game.orders_for(player, self.choose(game, player))
        return _method(env, "action_from_orders")(*who, orders)


def _method(env: Any, name: str) -> Any:
    return env.get_wrapper_attr(name) if hasattr(env, "get_wrapper_attr") else getattr(env, name)


def _checked_player(game: Game, player: int) -> int:
    missing = [name for name in _GAME_METHODS if not hasattr(game, name)]
    if missing:
        raise TypeError(
            f"{type(game).__name__} is no Game: it lacks {', '.join(missing)}. "
            "For an environment, call act()"
        )
    if game.is_over():
        raise ValueError("the game is over")
    return checks.count("player", player, 0, 1)


def _unsearched(game: Game, player: int) -> Decision:
    none = (np.empty((0, 0), np.int32), np.empty(0, np.int64), np.empty(0))
    return Decision((), float(game.value(player)), 0, *none)
