"""Turning one game into a copy of another, at a cost that follows the units and not the map."""

from rts_env.engine.codes import Tag
from rts_env.engine.queue import claims_cell
from rts_env.engine.units import idle_words
from rts_env.engine.world import WHEEL, World, open_world, roster
from rts_jit import Span, copy_span, helper, inline

_HEAD_BYTES = World.dtype.itemsize
_CELLS_PER_UNIT = 32  # Up to this many, copying the whole board is faster than redrawing it.


@helper
def restore(target: Span[int], source: Span[int]) -> None:
    """Both memories are clones of one game, at any two moments."""
    world, original = open_world(target), open_world(source)
    whole_board = len(world.tags) <= _CELLS_PER_UNIT * original.count
    if not whole_board:
        _erase_units(world)
    words = 2 * max(idle_words(world), idle_words(original))
    copy_span(target, source[:_HEAD_BYTES])
    copy_span(world.units, roster(original))
    copy_span(world.links, original.links[: WHEEL + original.count])
    copy_span(world.idle, original.idle[:words])
    if whole_board:
        copy_span(world.tags, original.tags)
        copy_span(world.cells, original.cells)
    else:
        _draw_units(world)


@inline
def _erase_units(world: World) -> None:
    for unit in roster(world):
        world.tags[unit.cell] = Tag.FREE
        if claims_cell(unit.order):
            world.tags[unit.target] = Tag.FREE


@inline
def _draw_units(world: World) -> None:
    for unit in roster(world):
        if unit.alive:
            world.tags[unit.cell] = unit.tag
            world.cells[unit.cell].slot = unit.slot
            if claims_cell(unit.order):
                world.tags[unit.target] |= Tag.CLAIMED
                world.cells[unit.target].slot = unit.slot
