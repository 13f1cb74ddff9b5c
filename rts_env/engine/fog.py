"""What a player sees."""

import math

from rts_env.engine.codes import Evaluation
from rts_env.engine.cycle import remove_unit, sweep
from rts_env.engine.evaluation import scores
from rts_env.engine.world import Unit, World, is_over, roster
from rts_jit import Span, helper, zero_span

_LEAST_UNSEEN = 40.0  # the score of one worker


@helper
def mark_sight(world: World, unit: Unit, seen: Span[int], bit: int) -> None:
    """Sets `bit` in `seen[cell]` wherever the unit sees. Walls do not block sight."""
    radius, here = world.kinds[unit.type].sight_radius, world.cells[unit.cell]
    for y in range(max(0, here.y - radius), min(world.height, here.y + radius + 1)):
        half = int(math.sqrt(radius * radius - (y - here.y) * (y - here.y)))
        row = world.origin + y * world.stride
        for cell in range(row + max(0, here.x - half), row + min(world.width, here.x + half + 1)):
            seen[cell] |= bit


@helper
def mark_seen(world: World, player: int, seen: Span[int]) -> None:
    """Fills `seen`, an entry per cell: 1 where the player sees, otherwise 0."""
    zero_span(seen)
    for unit in roster(world):
        if unit.alive and unit.owner == player:
            mark_sight(world, unit, seen, 1)


@helper
def hide(world: World, player: int, seen: Span[int]) -> None:
    """Leaves only what the player may know. `seen` is working memory, an entry per cell.

    The enemy's funds become just enough for what it is seen producing. While the game goes on, the
    enemy is presumed to have enough out of sight to be level, so that the view is no won game.
    """
    over = is_over(world)
    mark_seen(world, player, seen)
    last_id = -1
    for unit in roster(world):
        if unit.alive and unit.owner == player:
            last_id = max(last_id, unit.id)
        elif unit.alive and not seen[unit.cell]:
            remove_unit(world, unit)
    sweep(world)
    enemy = world.sides[1 - player]
    enemy.funds, enemy.units, enemy.unseen = enemy.committed, 0, 0.0
    for unit in roster(world):
        if unit.owner != player:
            last_id += 1  # The enemy's own numbering would tell how many units it has made.
            unit.id = last_id
            enemy.units += unit.owner == 1 - player
    world.sides[0].next_id, world.sides[1].next_id = last_id + 1, last_id + 2
    world.old_order_yields = False
    if not over or world.sides[player].units == 0:
        first, second = scores(world, Evaluation.SQRT)
        enemy.unseen = max(_LEAST_UNSEEN, first - second if player == 0 else second - first)
        enemy.units += 1
