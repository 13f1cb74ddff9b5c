"""All the bots behind one compiled call. Bots remember nothing between decisions."""

from typing import Any, NamedTuple

from rts_env.bots.paths import Paths
from rts_env.bots.roles import RoleTable
from rts_env.bots.rushes import rush
from rts_env.bots.tactician.playing import Tactician
from rts_env.engine.codes import SEARCH_WAIT
from rts_env.engine.legality import choices_of, nth_command, wait
from rts_env.engine.plans import close_plan, draft, issue_plan
from rts_env.engine.playout import BIAS, draw_order
from rts_env.engine.units import has_idle, idle_slots
from rts_env.engine.world import World
from rts_jit import Codes, Dice, helper, inline, record_at


class Script(Codes):
    """A member's name, in small letters with hyphens, is the bot's name."""

    PASSIVE = 0
    RANDOM = 1
    RANDOM_BIASED = 2
    WORKER_RUSH = 3
    LIGHT_RUSH = 4
    HEAVY_RUSH = 5
    RANGED_RUSH = 6
    TACTICIAN = 7


class BotMemory(NamedTuple):
    """What bots need beside the game. One serves a thread, for games of one size and table."""

    paths: Any  # holds a Paths
    roles: Any  # holds a RoleTable

    @inline
    def draft_as_tactician(self, world: World, dice: Dice, player: int) -> None:
        """Left out, because it doubles the time to compile: see `FullBotMemory`."""


class FullBotMemory(NamedTuple):
    """A `BotMemory` that can also play the tactician."""

    paths: Any
    roles: Any
    mind: Any  # holds a Mind

    @inline
    def draft_as_tactician(self, world: World, dice: Dice, player: int) -> None:
        Tactician(self.paths, self.mind).draft_in_own_style(world, dice, player)


@helper
def plan_script(
    world: World, bots: BotMemory | FullBotMemory, dice: Dice, player: int, script: int
) -> None:
    """Leaves a legal macro-arm as the player's plan."""
    if not has_idle(world, player):
        return
    if script == Script.TACTICIAN:
        bots.draft_as_tactician(world, dice, player)
    elif script >= Script.WORKER_RUSH:
        paths, roles = record_at(bots.paths, 0, Paths), record_at(bots.roles, 0, RoleTable)
        rush(world, paths, roles.types, player, script - Script.WORKER_RUSH)
    else:
        bias = BIAS if script == Script.RANDOM_BIASED else 1
        for slot in idle_slots(world, player):
            unit = world.units[slot]
            if script == Script.PASSIVE:
                draft(world, unit, wait(unit, SEARCH_WAIT))
            else:
                choices = choices_of(world, unit, False)
                n = draw_order(world, unit, choices, dice, bias)
                draft(world, unit, nth_command(world, unit, choices, n))
    close_plan(world, player)


class Scripted(NamedTuple):
    """The playout policy in which each seat is played by a bot."""

    bots: BotMemory | FullBotMemory
    scripts: tuple[int, int]

    @inline
    def give_orders(self, world: World) -> None:
        for player in range(2):
            plan_script(world, self.bots, world.dice, player, self.scripts[player])
            issue_plan(world, player)
