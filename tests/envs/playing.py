"""What the tests of the environments share."""

import gymnasium
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

import rts_env

PLAYERS = ("player_0", "player_1")
LAYOUTS = [
    {},
    {"planes": "rich", "fog": True},
    {"layout": "units"},
    {"layout": "units", "fog": True, "mask": "reference"},
]


def make(**options):
    return gymnasium.make("rts_env/RTS-v0", **options)


def make_vec(num_envs, **options):
    return gymnasium.make_vec("rts_env/RTS-v0", num_envs=num_envs, **options)


def same(first, second):
    return data_equivalence(first, second, exact=True)


def started(seed=0, **options):
    env = rts_env.parallel_env(**options)
    for number, name in enumerate(PLAYERS):
        env.action_space(name).seed(2 * seed + number)
    return env, env.reset(seed=seed)[0]


def sampled(env, observations):
    return {
        name: env.action_space(name).sample(observations[name]["action_mask"]) for name in PLAYERS
    }


def waiting(env):
    return {name: np.zeros(env.action_space(name).shape, np.int64) for name in PLAYERS}


def ordering(env, first=None, second=None):
    """Actions from orders by cell: {(x, y): order}."""
    ids = {(unit.x, unit.y): unit.id for unit in env.game_state().units}
    return {
        name: env.action_from_orders(name, {ids[at]: order for at, order in (given or {}).items()})
        for name, given in zip(PLAYERS, (first, second), strict=True)
    }
