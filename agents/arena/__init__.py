"""Games and tournaments between players. Names load on first use, to keep `rts --help` quick."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.arena.games import GameResult, play_game
    from agents.arena.players import make_player, player_names

__all__ = ["GameResult", "make_player", "play_game", "player_names"]
_HOMES = {
    "GameResult": "games",
    "make_player": "players",
    "play_game": "games",
    "player_names": "players",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
