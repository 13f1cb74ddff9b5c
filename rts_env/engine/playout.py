"""Biased-random play."""

from typing import Any, NamedTuple

from rts_env.engine.codes import SEARCH_WAIT, Tag
from rts_env.engine.cycle import advance_to
from rts_env.engine.legality import choices_of, fits, go_to, nth_command, nth_destination, wait
from rts_env.engine.queue import next_event, start
from rts_env.engine.units import idle_words
from rts_env.engine.world import Command, Unit, World, is_over
from rts_jit import Dice, below, count_bits, helper, inline, lowest_bit

BIAS = 5  # the weight of an attack, a harvest or a return; every other order has 1


@inline
def draw_command(world: World, unit: Unit, dice: Dice, bias: int) -> Command:
    """A random legal order; a wait in its place if its cell or its cost is taken."""
    choices = choices_of(world, unit, False)
    plain = 1 + choices.moves + choices.produces
    drawn = below(dice, plain + bias * (count_bits(choices.contacts) + choices.shots))
    if drawn <= choices.moves:
        target = nth_destination(world, unit, choices, drawn)
        return go_to(world, unit, target, world.tags[target] == Tag.FREE)
    if drawn >= plain:
        drawn = plain + (drawn - plain) // bias
    command = nth_command(world, unit, choices, drawn)
    return command if fits(world, unit.owner, command) else wait(unit, SEARCH_WAIT)


class BiasedRandom(NamedTuple):
    """The default playout policy. A policy's `give_orders` leaves no unit of either side idle."""

    unused: int = 0  # Numba needs a field.

    @inline
    def give_orders(self, world: World) -> None:
        for player in range(2):
            for word in range(idle_words(world)):
                idle = world.idle[2 * word + player]
                while idle:
                    unit = world.units[64 * word + lowest_bit(idle)]
                    idle &= idle - 1
                    start(world, unit, draw_command(world, unit, world.dice, BIAS))


@helper
def play_out(world: World, policy: Any, cycles: int) -> None:
    """Ends with the game, or at the horizon after that cycle's due orders."""
    horizon = world.time + cycles
    while world.time < horizon and not is_over(world):
        policy.give_orders(world)
        advance_to(world, min(next_event(world), horizon))
