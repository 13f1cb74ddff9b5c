"""Environment steps. Run it on an idle machine; each form prints a Markdown table.

python benchmarks/steps.py [--peer]   steps per second, beside Gym-µRTS if asked
python benchmarks/steps.py --scaling  time and memory against the number of games
python benchmarks/steps.py --memory   resident memory over many steps and many environments
python benchmarks/steps.py --startup  from starting Python to the first step

Players act at random within their masks, against worker-rush. Observations, masks and resets are
timed; choosing the actions is not.
"""

import argparse
import contextlib
import gc
import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium

import rts_env  # noqa: F401  (registers the environment)
from rts_env.envs.spaces import ActionSpace, BatchedActionSpace
from wrappers import gym_microrts

GAMES, MANY_GAMES, ROUNDS = 24, 256, 5
OPTIONS = {"map": "bases-workers-16x16", "opponent": "worker-rush", "max_cycles": 2000}
PEER = "Gym-µRTS"
Timings = Iterator[tuple[int, float]]  # for each call, the games stepped and the seconds taken
clock: Callable[[], float] = time.perf_counter


def make_vec(games: int, **options: Any) -> Any:
    return gymnasium.make_vec("rts_env/RTS-v0", num_envs=games, **OPTIONS | options)


def time_gymnasium(env: Any) -> Timings:
    games = getattr(env, "num_envs", None)
    env.action_space.seed(0)
    observation, _ = env.reset(seed=0)
    while True:
        action = env.action_space.sample(observation["action_mask"])
        began = clock()
        observation, _, terminated, truncated, _ = env.step(action)
        if games is None and (terminated or truncated):
            observation, _ = env.reset()
        yield games or 1, clock() - began


def time_gym_microrts(env_class: Any, bots: Any) -> Timings:
    paths = ["maps/16x16/basesWorkers16x16.xml"]
    env = env_class(0, GAMES, max_steps=2000, ai2s=[bots.workerRushAI] * GAMES, map_paths=paths)
    space = BatchedActionSpace(ActionSpace(env.action_space_dims, env.height * env.width), GAMES)
    space.seed(0)
    env.reset()
    mask = env.get_action_mask()
    while True:
        action = space.sample(mask.reshape(GAMES, -1))
        began = clock()
        env.step(action)
        mask = env.get_action_mask()
        yield GAMES, clock() - began


def time_peer() -> Timings:
    from agents.rts.java.peer import fetch_peer

    sys.path.append(str(fetch_peer()))
    sys.modules["gym"] = gymnasium
    with contextlib.redirect_stdout(io.StringIO()):
        from gym_microrts import microrts_ai
        from gym_microrts.envs.vec_env import MicroRTSGridModeVecEnv
    return time_gym_microrts(MicroRTSGridModeVecEnv, microrts_ai)


def rate(timings: Timings, calls: int) -> float:
    steps, seconds = map(sum, zip(*(next(timings) for _ in range(calls)), strict=True))
    return steps / seconds


def rates(peer: bool) -> None:
    compatible = time_gym_microrts(gym_microrts.MicroRTSGridModeVecEnv, gym_microrts.microrts_ai)
    cases = {
        "`copy=False`": time_gymnasium(make_vec(GAMES, copy=False)),
        "fresh arrays": time_gymnasium(make_vec(GAMES)),
        "`MicroRTSGridModeVecEnv`": compatible,
        "units layout, `copy=False`": time_gymnasium(make_vec(GAMES, layout="units", copy=False)),
        "fog, `copy=False`": time_gymnasium(make_vec(GAMES, fog=True, copy=False)),
        "a single environment": time_gymnasium(gymnasium.make("rts_env/RTS-v0", **OPTIONS)),
    }
    if peer:
        cases[PEER] = time_peer()
    medians = alternate(cases, 800)
    print(f"| {GAMES} games, one thread | steps/s |" + f" × {PEER} |" * peer)
    print("| --- | ---: |" + " ---: |" * peer)
    for name, value in medians.items():
        print(f"| {name} | {value:,.0f} |" + (f" {value / medians[PEER]:.1f} |" if peer else ""))
    print(f"\n| {MANY_GAMES} games | one thread, steps/s | two threads | ratio |")
    print("| --- | ---: | ---: | ---: |")
    for name, copy in (("`copy=False`", False), ("fresh arrays", True)):
        cases = {n: time_gymnasium(make_vec(MANY_GAMES, copy=copy, threads=int(n))) for n in "12"}
        one, two = alternate(cases, 300).values()
        print(f"| {name} | {one:,.0f} | {two:,.0f} | {two / one:.2f} |")


def alternate(cases: dict[str, Timings], calls: int) -> dict[str, float]:
    """Each case's median rate, over rounds taken in turn after one to warm up."""
    rounds = [[rate(timings, calls) for timings in cases.values()] for _ in range(1 + ROUNDS)]
    return dict(zip(cases, map(statistics.median, zip(*rounds[1:], strict=True)), strict=True))


def scaling() -> None:
    print("| map | games | µs a call | × the last | MiB | × the last |")
    print("| --- |" + " ---: |" * 5)
    for name, counts in (
        ("bases-workers-8x8", (10, 100, 1000, 10_000)),
        ("bases-workers-16x16", (10, 100, 1000)),
        ("generated-64x64-0", (1, 10, 100)),
        ("generated-128x128-0", (1, 10, 100)),
    ):
        next(time_gymnasium(make_vec(1, map=name)))  # Loading the kernels is not the games' cost.
        last = None
        for games in counts:
            tracemalloc.start()
            env = make_vec(games, map=name, copy=False)
            env.reset(seed=0)
            memory = tracemalloc.get_traced_memory()[0] / 2**20
            tracemalloc.stop()
            call = 1e6 * games / rate(time_gymnasium(env), 300)
            grew = [f"{call / last[0]:.1f}", f"{memory / last[1]:.1f}"] if last else ["", ""]
            print(f"| {name} | {games} | {call:,.0f} | {grew[0]} | {memory:.1f} | {grew[1]} |")
            last = call, memory


def resident_memory() -> None:
    import psutil

    def resident() -> str:
        gc.collect()
        return f"{psutil.Process().memory_info().rss / 2**20:.1f}"

    def make_and_close() -> None:
        env = make_vec(8, threads=2)
        next(time_gymnasium(env))
        env.close()

    timings = time_gymnasium(make_vec(50, map="bases-workers-8x8", autoreset_mode="same-step"))
    print("| resident MiB | after a tenth | after half | at the end |")
    print("| --- | ---: | ---: | ---: |")
    for name, repeats, work in (
        ("10 million steps", 10**7 // 50, lambda: next(timings)),
        ("1,000 environments made and closed", 1000, make_and_close),
    ):
        readings = []
        for done in range(1, repeats + 1):
            work()
            if done in (repeats // 10, repeats // 2, repeats):
                readings.append(resident())
        print(f"| {name} | {' | '.join(readings)} |")


FIRST_STEPS = {
    "`parallel_env`": "import rts_env; e = rts_env.parallel_env(); o, _ = e.reset(); "
    "e.step({n: e.action_space(n).sample(o[n]['action_mask']) for n in o})",
    "`make_vec`, against worker-rush": "import gymnasium, rts_env; "
    "e = gymnasium.make_vec('rts_env/RTS-v0', 24, opponent='worker-rush'); o, _ = e.reset(); "
    "e.step(e.action_space.sample(o['action_mask']))",
}


def startup() -> None:
    print("| seconds from starting Python to the first step | empty cache | warm cache |")
    print("| --- | ---: | ---: |")
    for name, program in FIRST_STEPS.items():
        seconds = []
        with tempfile.TemporaryDirectory() as cache:
            for _ in range(2):
                began = clock()
                variables = os.environ | {"RTS_CACHE_DIR": cache}
                command = [sys.executable, "-c", program]
                subprocess.run(command, env=variables, check=True, capture_output=True)
                seconds.append(clock() - began)
        print(f"| {name} | {seconds[0]:.1f} | {seconds[1]:.2f} |")


def cpu_seconds() -> float:
    return time.thread_time() + sum(os.times()[2:4])


def main() -> None:
    global clock
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    which = parser.add_mutually_exclusive_group()
    for name in ("--peer", "--scaling", "--memory", "--startup"):
        which.add_argument(name, action="store_true")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    args = parser.parse_args()
    if args.cpu:
        clock = cpu_seconds
    if args.scaling:
        scaling()
    elif args.memory:
        resident_memory()
    elif args.startup:
        startup()
    else:
        rates(args.peer)


if __name__ == "__main__":
    main()
