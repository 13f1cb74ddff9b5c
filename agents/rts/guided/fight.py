"""A `Skirmish` as an `agents.Game`, for the search to start from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.rts.guided.simulation import Duel, material
from agents.rts.guided.tactics import Skirmish
from rts_env import State, UnitOrder
from rts_env.engine.entry_points import take_plan
from rts_env.engine.orders import ROW, orders_from
from rts_env.engine.world import open_world
from rts_jit import borrow, kernel


@kernel
def _survey(skirmish: Skirmish, counts: Any) -> tuple[int, float]:
    found = skirmish.options(skirmish.player)
    for variable in range(len(found)):
        counts[variable] = found[variable]
    own, enemy = material(open_world(skirmish.memory), skirmish.player)
    return len(found), own - enemy


@kernel
def _orders(skirmish: Skirmish, choice: Any, rows: Any) -> int:
    world = open_world(skirmish.memory)
    skirmish.draft(borrow(choice))
    skirmish.duel.plan(world, skirmish.player)
    return take_plan(world, skirmish.player, rows)


class Fight:
    def __init__(self, state: State, player: int, duel: Duel, models: Any, horizon: int) -> None:
        self._state = state
        self._rows = np.empty((len(state._world.units), ROW), np.int64)
        root = Skirmish(state._memory, duel, player, models, self._rows, 0.0, state.time + horizon)
        counts = np.empty(len(self._rows), np.int32)
        free, lead = _survey(root, counts)
        self._root, self.counts = root._replace(even=lead), counts[:free].tolist()

    def simulator(self) -> Skirmish:
        return self._root._replace(memory=self._root.memory.copy())

    def orders(self, choice: Sequence[int], seed: int) -> dict[int, UnitOrder]:
        """For all idle units. With an empty choice, all follow the script."""
        skirmish, rows = self.simulator(), np.empty_like(self._rows)
        open_world(skirmish.memory).dice.state = seed
        count = _orders(skirmish, np.array(choice, np.int32), rows)
        return dict(orders_from(rows[:count], self._state.rules))
