"""Random options, tables and unmasked actions. It is run with NUMBA_BOUNDSCHECK=1.

python -m tests.envs.hostile [BATCHES] prints the number of orders that were illegal or dropped.
"""

import random
import sys
from dataclasses import replace

import numba
import numpy as np

import rts_env
import wrappers
from tests.envs.playing import make_vec


def odd_rules(dice):
    rules = rts_env.load_rules(dice.choice(["original", "nondeterministic"]))
    names = [kind.name for kind in rules.types]
    for name in names[1:]:
        rules = rules.with_type(
            name,
            cost=dice.choice([0, 1, 3, 10**6]),
            hit_points=dice.choice([1, 5, 10**6]),
            attack_range=dice.choice([0, 1, 1, 2, 5]),
            sight_radius=dice.choice([0, 1, 3, 1024]),
            harvest_amount=dice.choice([0, 1, 10**6]),
            produces=tuple(dice.sample(names, dice.randrange(4))),
            **{
                f"{deed}_time": dice.choice([0, 1, 2, 70]) for deed in ("produce", "move", "attack")
            },
            **{f"can_{deed}": dice.random() < 0.7 for deed in ("move", "attack", "harvest")},
        )
    return replace(rules, conflict_policy=dice.randint(1, 3))


def odd_map(dice):
    width, height = dice.randint(1, 9), dice.randint(2, 9)
    rows = (dice.choices("......#$WwBbKkLlHhRr", k=width) for _ in range(height))
    return f"funds {dice.choice([0, 7, 10**11])}\n" + "\n".join(map(" ".join, rows))


def play(seed):
    dice = random.Random(seed)
    envs = make_vec(
        12,
        map=[odd_map(dice) for _ in range(3)],
        rules=odd_rules(dice) if seed % 4 else "original",
        opponent=[name for name in rts_env.bot_names() if name != "tactician"],  # slow to compile
        seat="random",
        self_play=6,
        max_cycles=90,
        wait_cycles=dice.choice([1, 3, 10**9]),
        fog=dice.random() < 0.5,
        mask=dice.choice(["strict", "reference"]),
        threads=dice.randint(1, 2),
        **dice.choice([{}, {"planes": "rich"}, {"layout": "units"}]),
    )
    for wrap in (wrappers.turn_board, wrappers.skip_to_decision):
        envs = wrap(envs) if dice.random() < 0.5 else envs
    space, refused = envs.action_space, 0
    space.seed(seed)
    observations, _ = envs.reset(seed=seed)
    for _ in range(150):
        masked = space.sample(observations["action_mask"])
        actions = dice.choice([masked, masked, space.sample(), space.high])
        observations, *_, infos = envs.step(actions)
        refused += np.sum(infos["illegal_orders"] + infos["dropped_orders"])
    assert observations in envs.observation_space
    for row in range(envs.num_envs):
        state = envs.game_state(row)
        # Rebuilding it validates it, and finds any claim or commitment that was left behind.
        rebuilt = rts_env.load_state(state)
        assert all(rebuilt.constraints(n) == state.constraints(n) for n in range(2)), seed
    envs.close()
    return refused


if __name__ == "__main__":
    assert numba.config.BOUNDSCHECK
    print(sum(map(play, range(int(sys.argv[1]) if sys.argv[1:] else 40))))
