"""Issuing orders: illegal ones become waits, and conflicts are settled by the table's policy."""

from rts_env.engine.codes import IDLE, NOBODY, Conflict, Order, Tag, Verdict
from rts_env.engine.legality import fits, judge, wait
from rts_env.engine.queue import claims_cell, cost_of, replace, start
from rts_env.engine.world import Command, Unit, World, roster
from rts_jit import helper, inline, roll


@inline
def vetted(world: World, unit: Unit, command: Command) -> Command:
    """An illegal order becomes a wait as long as that order would have taken."""
    legal = judge(world, unit, command) == Verdict.LEGAL
    return command if legal else wait(unit, command.cycles)


@inline
def issue(world: World, unit: Unit, command: Command) -> None:
    """Issues a legal order, to an idle or a busy unit."""
    if not fits(world, unit.owner, command):
        command = _settle(world, unit, command)
    if unit.order == IDLE:
        start(world, unit, command)
    else:
        replace(world, unit, command)


@helper
def _next_rival(world: World, unit: Unit, command: Command, after: int) -> int:
    """The slot of the first unit past ticket `after` whose pending order conflicts with this."""
    rival = NOBODY
    if claims_cell(command.order) and world.tags[command.target] & Tag.CLAIMED:
        claimant = world.cells[command.target].slot
        if world.units[claimant].ticket > after:
            rival = claimant
    cost = cost_of(world, command.order, command.product)
    if cost > 0:
        for other in roster(world):
            if (
                other.order == Order.PRODUCE
                and other.owner == unit.owner
                and other.ticket > after
                and cost + world.kinds[other.product].cost > world.sides[unit.owner].funds
                and (rival == NOBODY or other.ticket < world.units[rival].ticket)
            ):
                rival = other.slot
    return rival


@helper
def _settle(world: World, unit: Unit, command: Command) -> Command:
    """Cancels the rivals that lose, and returns what is left of the new order.

    An order that has already become a wait still cancels the later rivals that it would have met.
    """
    outcome = command
    slot = _next_rival(world, unit, command, -1)
    while slot != NOBODY:
        rival = world.units[slot]
        if rival.due - rival.cycles < world.time:
            outcome = wait(unit, 1)
        else:
            old_yields = new_yields = True
            if world.conflict_policy != Conflict.CANCEL_BOTH:
                old_yields = _old_order_yields(world)
                new_yields = not old_yields
            shorter = min(rival.cycles, outcome.cycles)
            if old_yields:
                replace(world, rival, wait(rival, shorter))
            if new_yields:
                outcome = wait(unit, shorter)
        slot = _next_rival(world, unit, command, rival.ticket)
    return outcome


@inline
def _old_order_yields(world: World) -> bool:
    if world.conflict_policy == Conflict.CANCEL_BY_COIN:
        return roll(world.dice) < 0
    world.old_order_yields = not world.old_order_yields
    return not world.old_order_yields
