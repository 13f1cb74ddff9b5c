"""The game as the tactical search sees it: only our units near a fight are free.

Option 0 of each free unit is to follow the script, as all other units of both sides do. The
opponent's style is drawn anew for each playout.
"""

import math
from typing import Any, NamedTuple

from agents.bandits.bandit import Bandit
from agents.bandits.sampler import Probability, Weight, sampler
from agents.bandits.samplers.naive import explore
from agents.bandits.samplers.ucb1 import ucb_weight
from agents.rts.guided.simulation import Duel, material, result
from rts_env.engine.codes import NOBODY, Order
from rts_env.engine.copying import restore
from rts_env.engine.cycle import advance_to_decision
from rts_env.engine.legality import choices_of, count_of, nth_command, wait
from rts_env.engine.plans import draft, issue_plan
from rts_env.engine.playout import play_out
from rts_env.engine.units import idle_slots
from rts_env.engine.world import (
    Command,
    Unit,
    World,
    is_over,
    manhattan_distance,
    open_world,
    roster,
)
from rts_jit import Span, borrow, helper, inline, uniform

_WAITS = (1, 5)
_MARGIN = 3  # steps beyond either's range within which two units are near a fight
_SCRIPT_PRIOR = 6.0
_FULL_SCALE = 12.0  # the gain in material that counts as much as a win


@sampler
class GuidedSampling(NamedTuple):
    """Naïve sampling that tries the script's macro-arm first, and ends by only testing."""

    epsilon_0: Probability = 0.3
    epsilon_local: Probability = 0.3
    exploration: Weight = 0.08
    exploring_share: Probability = 0.7

    @inline
    def select(self, bandit: Bandit) -> int:
        if bandit.visits < 4 or bandit.visits % 8 == 0:
            bandit.begin()
            for variable in range(len(bandit.variables)):
                bandit.take(variable, 0)
            return bandit.finish()
        if bandit.progress() < self.exploring_share and bandit.chance(self.epsilon_0):
            return explore(bandit, self.epsilon_local)
        return bandit.best_arm(ucb_weight(bandit, self.exploration))


@inline
def _is_near_a_fight(world: World, unit: Unit) -> bool:
    kind = world.kinds[unit.type]
    if not (kind.can_attack or kind.can_move):
        return False
    for enemy in roster(world):
        if enemy.alive and enemy.owner == 1 - unit.owner:
            theirs = world.kinds[enemy.type]
            reach = max(kind.attack_range, theirs.attack_range) + _MARGIN * theirs.can_attack
            if manhattan_distance(world, unit.cell, enemy.cell) <= reach:
                return True
    return False


@helper
def free_units(world: World, player: int) -> Span[int]:
    slots, count = idle_slots(world, player), 0
    for slot in slots:
        if _is_near_a_fight(world, world.units[slot]):
            slots[count] = slot
            count += 1
    return slots[:count]


@inline
def _option_count(world: World, unit: Unit) -> int:
    choices = choices_of(world, unit, True)
    return len(_WAITS) + count_of(choices) - choices.produces


@helper
def _command(world: World, unit: Unit, option: int) -> Command:
    """For an option above 0: the waits, then every legal order but to produce."""
    if option <= len(_WAITS):
        return wait(unit, _WAITS[option - 1])
    choices, n = choices_of(world, unit, True), option - len(_WAITS)
    return nth_command(world, unit, choices, n + choices.produces * (n > choices.moves))


class Skirmish(NamedTuple):
    """An `agents.game.Simulator` in which only `player` decides."""

    memory: Any
    duel: Duel
    player: int
    models: Any  # int64: rows of `duel.styles`, each as often as it is likely
    commands: Any  # int64 [capacity, 4]: working memory
    even: float  # our lead in material at the root
    end: int  # the cycle on which every playout ends, so that all are judged alike
    has_dice: bool = True

    @inline
    def clone_into(self, scratch: "Skirmish", seed: int) -> "Skirmish":
        restore(borrow(scratch.memory), borrow(self.memory))
        dice = open_world(scratch.memory).dice
        dice.state = seed
        scratch.duel.seats[1 - self.player] = self.models[int(uniform(dice) * len(self.models))]
        return scratch

    @inline
    def is_over(self) -> bool:
        return is_over(open_world(self.memory))

    @inline
    def time(self) -> int:
        return open_world(self.memory).time

    @inline
    def decides(self, player: int) -> bool:
        return player == self.player

    @helper
    def options(self, player: int) -> Span[int]:
        world = open_world(self.memory)
        counts = free_units(world, player)
        for variable in range(len(counts)):
            counts[variable] = _option_count(world, world.units[counts[variable]])
        return counts

    @helper
    def describe(
        self, player: int, claims: Span[int], costs: Span[int], priors: Span[float]
    ) -> int:
        world, first = open_world(self.memory), 0
        for slot in free_units(world, player):
            unit = world.units[slot]
            priors[first] = _SCRIPT_PRIOR
            for option in range(1, _option_count(world, unit)):
                command = _command(world, unit, option)
                claims[first + option] = command.target if command.order == Order.MOVE else NOBODY
            first += _option_count(world, unit)
        return 0

    @inline
    def is_legal(self, player: int, choice: Span[int]) -> bool:
        return True

    @helper
    def draft(self, choice: Span[int]) -> None:
        """Options are numbered before any claim is made, so all are read before one is drafted."""
        world, chosen = open_world(self.memory), self.commands
        slots = free_units(world, self.player)
        for variable in range(len(choice)):
            if choice[variable]:
                command = _command(world, world.units[slots[variable]], choice[variable])
                chosen[variable, 0], chosen[variable, 1] = command.order, command.target
                chosen[variable, 2] = command.cycles
        for variable in range(len(choice)):
            if choice[variable]:
                command = Command(
                    chosen[variable, 0], chosen[variable, 1], NOBODY, chosen[variable, 2]
                )
                draft(world, world.units[slots[variable]], command)

    @helper
    def step(self, choice0: Span[int], choice1: Span[int]) -> None:
        world = open_world(self.memory)
        self.duel.plan(world, 1 - self.player)
        self.draft(choice1 if self.player else choice0)
        self.duel.plan(world, self.player)
        for player in range(2):
            issue_plan(world, player)
        advance_to_decision(world)
        while (
            world.time < self.end and not is_over(world) and not len(free_units(world, self.player))
        ):
            self.duel.give_orders(world)
            advance_to_decision(world)

    @inline
    def playout(self, choice0: Span[int], choice1: Span[int], horizon: int) -> None:
        world = open_world(self.memory)
        play_out(world, self.duel, self.end - world.time)

    @helper
    def value(self, player: int) -> float:
        world = open_world(self.memory)
        if is_over(world):
            return result(world, player)
        own, enemy = material(world, player)
        return 0.9 * math.tanh((own - enemy - self.even) / _FULL_SCALE)
