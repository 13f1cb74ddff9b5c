"""A Java game kept in step with one of ours. Bots remember Java's unit objects, so these stay."""

import functools
import json
from collections.abc import Mapping
from typing import Any

from agents.rts.java.peer import java_class
from rts_env import MismatchError, Position, Rules, State, UnitOrder
from rts_env.formats import positions, tables
from rts_env.position import Pending
from rts_env.replaying import first_difference

_LONGEST_ID = 2**63 - 1


def java_json(value: Any) -> Any:
    writer = java_class("java.io.StringWriter")()
    value.toJSON(writer)
    return json.loads(str(writer))


def java_table(rules: Rules) -> Any:
    document = tables.rules_to_dict(rules)
    table = java_class("rts.units.UnitTypeTable").fromJSON(json.dumps(document))
    for row in document["unitTypes"]:
        # Java's reader takes this from produceTime.
        table.getUnitType(row["name"]).harvestTime = row["harvestTime"]
    return table


def java_game(state: State, table: Any) -> Any:
    return java_class("rts.GameState").fromJSON(json.dumps(state.to_dict()), table)


@functools.cache
def _game_field(name: str) -> Any:
    field = java_class("rts.GameState").class_.getDeclaredField(name)
    field.setAccessible(True)
    return field


class Twin:
    """`game` is Java's. Its units carry our IDs."""

    def __init__(self, state: State) -> None:
        self.rules, self.table = state.rules, java_table(state.rules)
        self.game = java_game(state, self.table)
        self.comparisons = 0
        self._time, self._told = state.time, False
        self._units: dict[int, Any] = {int(unit.getID()): unit for unit in self.game.getUnits()}
        self._overwrite(state.position())

    def issue(self, *orders: Mapping[int, UnitOrder]) -> None:
        """This cycle's orders, player 0's first, as they were given. Java's rules judge them."""
        for side in filter(None, orders):
            action = java_class("rts.PlayerAction")()
            for unit_id, order in side.items():
                action.addUnitAction(self._units[unit_id], self._java_order(order))
            self.game.issueSafe(action)
        self._told = True

    def follow(self, state: State, *, whole: bool = True) -> None:
        """Brings Java's game to `state`, which is `whole` unless fog hides a part.

        Where Java can know all that happened since the last call, it plays that cycle by its own
        rules, and a difference raises `MismatchError`. Otherwise our position is copied in.
        """
        playable = whole and not self.rules.has_dice and state.time == self._time + 1
        if playable and (self._told or not _has_instant_orders(self.rules)):
            self._play_cycle(state)
        else:
            self._overwrite(state.position())
        self._time, self._told = state.time, False

    def read(self) -> Position:
        return positions.position_from(java_json(self.game))

    def _play_cycle(self, state: State) -> None:
        if not self._told:
            self._enqueue([entry for entry in state.pending if entry.issued == self._time])
        self.game.cycle()
        if self.game.isComplete() and not (state.has_idle_units(0) or state.has_idle_units(1)):
            return  # No order ended in either game, so the next comparison covers this cycle.
        ours, theirs = state.position(), self.read()
        if min(theirs.funds) < 0:
            # This build of microRTS lets a produce overdraw the funds, which later ones forbid.
            return self._overwrite(ours)
        difference = first_difference(theirs, ours, self.rules) or _queue_difference(theirs, ours)
        if difference:
            raise MismatchError(
                f"cycle {ours.time}: Java's game (the record) differs: {difference}"
            )
        self.comparisons += 1
        if self._units.keys() != {unit.id for unit in ours.units}:
            self._name_units(ours)

    def _name_units(self, position: Position) -> None:
        """Bots iterate over hash maps of units, so the same IDs make for the same game."""
        listed = zip(position.units, self.game.getUnits(), strict=True)
        self._units = {unit.id: theirs for unit, theirs in listed}
        for unit_id, theirs in self._units.items():
            theirs.setID(unit_id)
        self.reserve_ids()

    def reserve_ids(self) -> None:
        """Java has one counter for the IDs of all games, those that bots imagine included."""
        java_class("rts.units.Unit").next_ID = min(max(self._units, default=0) + 1, _LONGEST_ID)

    def _overwrite(self, position: Position) -> None:
        board, known = self.game.getPhysicalGameState(), self._units
        board.getUnits().clear()
        self._units = {}
        for unit in position.units:
            kind, theirs = self.table.getUnitType(unit.type), known.get(unit.id)
            if theirs is None or (theirs.getType(), theirs.getPlayer()) != (kind, unit.owner):
                theirs = java_class("rts.units.Unit")(unit.id, unit.owner, kind, 0, 0, 0)
            theirs.setX(unit.x)
            theirs.setY(unit.y)
            theirs.setHitPoints(unit.hit_points)
            theirs.setResources(unit.load)
            board.getUnits().add(theirs)
            self._units[unit.id] = theirs
        board.resetUnitPositions()
        for player, funds in enumerate(position.funds):
            board.getPlayer(player).setResources(funds)
        _game_field("time").setInt(self.game, position.time)
        _game_field("unitCancelationCounter").setInt(self.game, int(position.old_order_yields))
        self.game.getUnitActions().clear()
        self._enqueue(list(position.pending))

    def _enqueue(self, entries: list[Pending]) -> None:
        for unit_id, order, issued in entries:
            unit = self._units[unit_id]
            entry = java_class("rts.UnitActionAssignment")(unit, self._java_order(order), issued)
            self.game.getUnitActions().put(unit, entry)

    def _java_order(self, order: UnitOrder) -> Any:
        if order.unit_type is not None:
            order = order._replace(unit_type=self.rules[order.unit_type].name)
        text = json.dumps(positions.order_to_dict(order))
        return java_class("rts.UnitAction").fromJSON(text, self.table)


@functools.lru_cache(maxsize=8)
def _has_instant_orders(rules: Rules) -> bool:
    """Such an order is gone from the queue before anyone can see it there."""
    return any(
        min(kind.move_time, kind.attack_time, kind.harvest_time, kind.produce_time) <= 1
        for kind in rules.types
    )


def _queue_difference(theirs: Position, ours: Position) -> str | None:
    ids = {java.id: unit.id for java, unit in zip(theirs.units, ours.units, strict=True)}
    queue = tuple(entry._replace(unit_id=ids.get(entry.unit_id, -1)) for entry in theirs.pending)
    if queue == ours.pending:
        return None
    return f"the queue {_listed(queue)} recorded, but {_listed(ours.pending)} by the rules"


def _listed(queue: tuple[Pending, ...]) -> list[str]:
    return [f"{unit_id}: {order} since {issued}" for unit_id, order, issued in queue]
