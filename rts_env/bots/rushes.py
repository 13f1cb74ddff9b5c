"""The four rush scripts."""

from rts_env.bots.paths import Paths
from rts_env.bots.roles import Roles
from rts_env.bots.tasks import can_afford, enemy_tag, fight, gather, make
from rts_env.engine.codes import NOBODY, SEARCH_WAIT, Order, Tag
from rts_env.engine.legality import wait
from rts_env.engine.plans import draft
from rts_env.engine.units import idle_slots
from rts_env.engine.world import World, roster
from rts_jit import helper


@helper
def rush(world: World, paths: Paths, roles: Roles, player: int, soldier: int) -> None:
    """Drafts the rush that fights with the type `soldier`, which may be the worker."""
    worker_rush = soldier == roles.worker
    first_worker, has_base, has_barracks, has_worker = NOBODY, False, worker_rush, False
    for unit in roster(world):
        if unit.alive and unit.owner == player:
            coming = unit.product if unit.order == Order.PRODUCE else unit.type
            has_base |= unit.type == roles.base or coming == roles.base
            has_barracks |= unit.type == roles.barracks or coming == roles.barracks
            has_worker |= unit.type == roles.worker or coming == roles.worker
            if first_worker == NOBODY and world.kinds[unit.type].can_harvest:
                first_worker = unit.slot
    for slot in idle_slots(world, player):
        unit = world.units[slot]
        kind = world.kinds[unit.type]
        command = wait(unit, SEARCH_WAIT)
        if kind.can_harvest:
            if not has_base and can_afford(world, unit, roles.base):
                command = make(world, unit, roles.base, Tag.MINE)
                has_base = command.order == Order.PRODUCE
            elif not has_barracks and can_afford(world, unit, roles.barracks):
                command = make(world, unit, roles.barracks, enemy_tag(unit))
                has_barracks = command.order == Order.PRODUCE
            elif worker_rush and slot != first_worker:
                command = fight(world, paths, unit)
            else:
                command = gather(world, paths, unit)
        elif kind.can_attack:
            command = fight(world, paths, unit)
        else:
            if worker_rush or not has_worker:
                command = make(world, unit, roles.worker, Tag.MINE)
                has_worker |= command.order == Order.PRODUCE
            if command.order == Order.WAIT and not worker_rush:
                command = make(world, unit, soldier, enemy_tag(unit))
        draft(world, unit, command)
