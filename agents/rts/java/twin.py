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
        self._time, self._whole, self._ahead = state.time, True, False
        self._units: dict[int, Any] = {int(unit.getID()): unit for unit in self.game.getUnits()}
        self._overwrite(state.position())

    def play(self, state: State, *orders: Mapping[int, UnitOrder]) -> None:
        """Plays the cycle after the true `state` in both engines, each by its own rules."""
        if not self._whole or state.time != self._time:
            self._overwrite(state.position())
        after = state.clone()
        for player, given in enumerate(orders):
            if given:
                after.issue(player, given)
                action = java_class("rts.PlayerAction")()
                for unit_id, order in given.items():
                    action.addUnitAction(self._units[unit_id], self._java_order(order))
                self.game.issueSafe(action)
        after.advance()
        self._cycle_to(after)
        self._ahead = True

    def follow(self, state: State, fogged: bool) -> None:
        """Brings Java's game to `state`, unless `play` has.

        One cycle on, the queue shows which orders were issued, so Java can still play that cycle.
        """
        ahead, self._ahead = self._ahead, False
        if ahead and state.time == self._time and (fogged or not self.rules.has_dice):
            return
        next_cycle = self._whole and not fogged and state.time == self._time + 1
        if next_cycle and not _has_instant_orders(self.rules):
            self._enqueue([entry for entry in state.pending if entry.issued == self._time])
            self._cycle_to(state)
        else:
            self._overwrite(state.position())

    def read(self) -> Position:
        return positions.position_from(java_json(self.game))

    def _cycle_to(self, state: State) -> None:
        """A difference raises `MismatchError`."""
        if self.rules.has_dice:  # Java cannot throw ours.
            return self._overwrite(state.position())
        self.game.cycle()
        self._time = state.time
        idle = state.has_idle_units(0) or state.has_idle_units(1) or not self.game.isComplete()
        if not (idle or state.is_over()):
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
        self._time, self._whole = position.time, not any(position.unseen)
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
