"""Monte Carlo tree search: one source, compiled for a compiled game and run as it is for any other.

A playout replays its path with new dice, so no outcome of chance is frozen into the tree. Each
step down the tree is one call into compiled code, which is what a game in Python pays for.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from agents.bandits.sampler import note_progress
from agents.bandits.storage.memory import NOTHING
from agents.game import Simulator
from agents.search import transpositions
from agents.search.tree import (
    PARTNER,
    add_child,
    back_up,
    expand,
    fresh_seed,
    pull,
    pull_in_child,
)
from rts_jit import Span, borrow, inline, kernel, shared, span_at


class Settings(NamedTuple):
    player: int
    max_depth: int
    horizon: int
    decay: float  # the logarithm of the discount, per unit of time
    independent: bool  # at a simultaneous decision, the opponent does not see our choice
    closed_loop: bool = False  # a node stands for a position's key, by whatever path it is reached


@kernel
def plant(game: Simulator, memory: Any, player: int) -> int:
    """The root, or NOTHING if it does not fit the memory."""
    return expand(game, memory, player)


@inline
def descend(
    game: Simulator,
    memory: Any,
    words: Span[int],
    node: int,
    player: int,
    sampler: Any,
    settings: Settings,
    path: Any,
    leads: Any,
) -> int:
    """Selects arms down to a new one, then plays out. Returns the length of the path.

    `game` stands at `player`'s `node`, and `words` is the memory as int32. `leads` is None unless
    positions have keys, so that other games need no `key` to compile.
    """
    us, them, has_dice = settings.player, 1 - settings.player, game.has_dice
    choice0 = choice1 = nothing = words[:0]
    depth, key, refusals, at_leaf = 0, 0, 0, False
    arm, first, last, is_new = pull(memory, path, depth, node, sampler, 0)
    while arm != NOTHING:
        choice = words[first:last]
        if not game.is_legal(player, choice):
            refusals += 1
            arm, first, last, is_new = pull(memory, path, depth, node, sampler, refusals)
            continue
        if leads is not None and settings.closed_loop:
            leads[depth] = transpositions.lead_over(game, memory, node, player, us)
        depth, refusals = depth + 1, 0
        at_leaf = at_leaf or depth >= settings.max_depth or is_new
        choice0, choice1 = (choice0, choice) if player else (choice, choice1)
        child_key, is_answer = 0, player == us and game.decides(them)
        if is_answer:
            player = them
            if settings.independent:
                key, arm = arm + 1, PARTNER
        else:
            game.step(choice0, choice1)
            choice0 = choice1 = nothing
            player = us if game.decides(us) else them
            child_key, key = key, 0
            at_leaf = at_leaf or game.is_over()
        if at_leaf and arm != PARTNER:
            break
        if leads is not None and settings.closed_loop and not is_answer:
            node = transpositions.node_of(game, memory, player)
            arm, first, last, is_new = pull(memory, path, depth, node, sampler, 0)
            continue
        parent, link, counts = node, arm, game.options(player) if has_dice else nothing
        node, (arm, first, last, is_new) = pull_in_child(
            memory, path, depth, link, child_key, player, counts, sampler
        )
        if not node:
            node = add_child(game, memory, parent, link, child_key, player)
            arm, first, last, is_new = pull(memory, path, depth, node, sampler, 0)
            if leads is not None and not is_answer:
                transpositions.enter(memory, transpositions.key_for(game, player), node)
    if depth:
        game.playout(choice0, choice1, settings.horizon)
    return depth


@shared
def _begin_playout(memory: Any, root: int, planned: int) -> int:
    """Its seed."""
    note_progress(memory, root, planned)
    return fresh_seed(memory)


@kernel
def simulate(
    start: Simulator,
    scratch: Simulator,
    memory: Any,
    root: int,
    mover: int,
    sampler: Any,
    settings: Settings,
    path: Any,
    leads: Any,
    playouts: int,
    planned: int,
) -> bool:
    """False if the root, at which `mover` decides, has no legal macro-arm."""
    tree, steps, began, us = borrow(memory), borrow(path), start.time(), settings.player
    words = span_at(memory, 0, len(memory) // 4, np.int32)
    for _ in range(playouts):
        game = start.clone_into(scratch, _begin_playout(tree, root, planned))
        depth = descend(game, tree, words, root, mover, sampler, settings, steps, leads)
        if depth == 0:
            return False
        value = game.value(us) * math.exp(settings.decay * (game.time() - began))
        if leads is not None and settings.closed_loop:
            transpositions.back_up(tree, sampler, steps, depth, us, value, leads)
        else:
            back_up(tree, sampler, steps, depth, us, value, settings.independent)
    return True
