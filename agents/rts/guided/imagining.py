"""Positions to plan on, where fog hides part of the game."""

from dataclasses import replace
from typing import Any

import numpy as np

from rts_env import State, load_state
from rts_env.bots.paths import Paths
from rts_env.bots.scouting import recall_for_script
from rts_env.engine.fog import mark_seen
from rts_env.engine.handle import memory_of, world_of
from rts_env.engine.world import open_world
from rts_jit import borrow, kernel, record_at


@kernel
def _recall(memory: Any, paths: Any, player: int, seen: Any) -> None:
    view = open_world(memory)
    mark_seen(view, player, borrow(seen))
    recall_for_script(view, view, record_at(paths, 0, Paths), player, borrow(seen))


def recalled(state: State, player: int, paths: Any) -> State:
    """As a scouting bot would see it: steady from one decision to the next, unlike a draw."""
    if not state.has_belief:
        return state
    view = state.clone()
    _recall(memory_of(view), paths, player, np.empty(len(world_of(view).tags), np.uint8))
    return view


def imagined(state: State, player: int) -> State:
    """For a view that remembers nothing. Out of sight, the enemy is taken to mirror us."""
    if not world_of(state).sides[1 - player].unseen:
        return state
    position = state.position()
    hidden = ~(state.visible(player) | state.walls)
    for unit in position.units:  # Their orders may claim a cell out of sight.
        hidden[max(0, unit.y - 1) : unit.y + 2, max(0, unit.x - 1) : unit.x + 2] = False
    units, last_id = list(position.units), max(unit.id for unit in position.units)
    for unit in position.units:
        x, y = position.width - 1 - unit.x, position.height - 1 - unit.y
        if unit.owner != 1 - player and hidden[y, x]:
            owner = 1 - player if unit.owner == player else unit.owner
            units.append(unit._replace(id=last_id + len(units), owner=owner, x=x, y=y))
    if len({unit.owner for unit in units} & {0, 1}) < 2:
        return state
    funds = max(position.funds)
    whole = replace(position, units=tuple(units), funds=(funds, funds), unseen=(0.0, 0.0))
    return load_state(whole, state.rules)
