"""Makes the README's picture: a game between two bots.

python examples/make_gif.py docs/images/game.gif
"""

import argparse
from collections.abc import Iterator

from PIL import Image

import rts_env
from rts_env.view.pictures import picture, save_gif

NAMES = ("ranged-rush", "light-rush")
CYCLES_PER_PICTURE = 3
MAP = """
funds 8
$ W . . . . . . # # . . . . . . . .
$ . B . K . R . # . . . . . . # # .
$ W . . . . . . . . . . h . . . . .
. . . K . R . . . . . . . . . . . .
. . . . . L . . # # . . l . . . . .
. . . . . . . . . . . . r . k . . .
. . . . . H . . . . . . . . . . w $
. # # . . . . . . # . r . k . b . $
. . . . . . . . # # . . . . . . w $
"""


def pictures(map_name: str) -> Iterator[Image.Image]:
    env = rts_env.parallel_env(map_name, wait_cycles=10)
    bots = dict(zip(env.possible_agents, map(rts_env.bot, NAMES), strict=True))
    env.reset(seed=0)
    while env.agents:
        env.step({name: bot.act(env, name) for name, bot in bots.items()})
        state = env.game_state()
        if state.time % CYCLES_PER_PICTURE == 1 or not env.agents:
            yield picture(state, tile=40, names=NAMES)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path")
parser.add_argument("--map", default=MAP)
args = parser.parse_args()
save_gif(pictures(args.map), args.path, fps=12.5)
