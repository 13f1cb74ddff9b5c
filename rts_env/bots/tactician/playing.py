"""The family as a bot and as a playout policy."""

from typing import Any, NamedTuple

import numpy as np

from rts_env.bots.paths import Paths, paths_layout
from rts_env.bots.roles import NO_ROUTE, RoleTable, role_table
from rts_env.bots.tactician.mind import Mind, mind_layout
from rts_env.bots.tactician.script import Turn, draft_orders, enemy_home
from rts_env.bots.tactician.style import OWN_STYLES, Style, style_table
from rts_env.bots.tactician.survey import survey
from rts_env.bots.tactician.walking import travel
from rts_env.engine.building import Memory
from rts_env.engine.plans import close_plan
from rts_env.engine.units import has_idle
from rts_env.engine.world import World, open_world
from rts_env.rules import Rules
from rts_jit import Dice, helper, inline, record_at

_NEAR = 12  # steps between the homes


class Tactician(NamedTuple):
    """Working memory, for one thread and any game of one size and table."""

    paths: Any  # holds a Paths
    mind: Any  # holds a Mind

    @inline
    def draft(self, world: World, dice: Dice, player: int, style: Style) -> None:
        mind, paths = record_at(self.mind, 0, Mind), record_at(self.paths, 0, Paths)
        draft_orders(Turn(world, mind, paths, dice, style), player)

    @inline
    def plan(self, world: World, dice: Dice, player: int, style: Style) -> None:
        if has_idle(world, player):
            self.draft(world, dice, player, style)
            close_plan(world, player)

    @helper
    def own_style(self, world: World, player: int) -> int:
        """A place in OWN_STYLES."""
        mind = record_at(self.mind, 0, Mind)
        survey(world, mind, mind.styles[0], player)
        if mind.barracks or not mind.building_count or not mind.gets_armed_workers:
            return 1
        if mind.depth == NO_ROUTE:
            return 0
        home = world.units[mind.buildings[0]].cell
        return int(travel(world, mind, home, enemy_home(world, mind, home)) > _NEAR)

    @inline
    def draft_in_own_style(self, world: World, dice: Dice, player: int) -> None:
        styles = record_at(self.mind, 0, Mind).styles
        self.draft(world, dice, player, styles[self.own_style(world, player)])


def _without_roles(cls: type[Tactician], paths: Any, mind: Any, roles: Any = None) -> Tactician:
    return tuple.__new__(cls, (paths, mind))


# Pickles of 0.1 give a third field, and a NamedTuple's body may not define __new__.
Tactician.__new__ = staticmethod(_without_roles)  # type: ignore[assignment]


def tactician_for(memory: Memory, rules: Rules) -> Tactician:
    cells = len(open_world(memory).tags)
    mind = mind_layout(cells, len(rules.types)).allocate()
    styles: Any = record_at(mind, 0, Mind).styles
    np.asarray(styles).view(np.int32)[:] = style_table(*OWN_STYLES)
    ours, shared = record_at(mind, 0, Mind).types, record_at(role_table(rules), 0, RoleTable).types
    np.asarray(ours).view(np.uint8)[:] = np.asarray(shared).view(np.uint8)
    return Tactician(paths_layout(cells).allocate(), mind)
