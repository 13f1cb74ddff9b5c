"""A number by which to know a position again."""

from rts_env.engine.codes import IDLE
from rts_env.engine.world import World, roster
from rts_jit import helper, scramble


@helper
def hash_of(world: World) -> int:
    """Of the clock, terrain, funds, units and orders; not of IDs, dice, or the queue's order."""
    key = scramble(world.terrain + world.width) + world.time
    for side in world.sides:
        key = scramble(key) + side.funds
    for unit in roster(world):
        if unit.alive:
            key = scramble(key) + (unit.cell << 24 | unit.type << 8 | unit.owner + 1)
            key = scramble(key) + (unit.hit_points << 32 | unit.load)
            if unit.order != IDLE:
                key = scramble(key) + (unit.target << 24 | unit.product + 1 << 8 | unit.order)
                key = scramble(key) + unit.due
    return scramble(key) | 1
