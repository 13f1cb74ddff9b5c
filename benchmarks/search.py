"""How the search scales: with threads and playouts, and how well it keeps a time budget."""

import math
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import typer

import rts_env
from agents import NaiveMCTS
from agents.bandits.storage.memory import open_storage

POSITIONS = Path(__file__).parent / "papers" / "positions"
REPEATS = 7


def seconds_of(planner: NaiveMCTS, state: rts_env.State) -> float:
    started = time.perf_counter()
    planner.plan(state, 0)
    return time.perf_counter() - started


def time_ratio(slow: NaiveMCTS, fast: NaiveMCTS, state: rts_env.State) -> float:
    """The two take turns, so that both meet the same machine."""
    ratios = (seconds_of(slow, state) / seconds_of(fast, state) for _ in range(REPEATS))
    return statistics.median(ratios)


def two_threads(state: rts_env.State) -> str:
    ratio = time_ratio(NaiveMCTS(playouts=20_000), NaiveMCTS(playouts=20_000, threads=2), state)
    return f"{ratio:.2f}×"


def ten_times_the_playouts(state: rts_env.State) -> str:
    many, few = NaiveMCTS(playouts=20_000), NaiveMCTS(playouts=2000)
    ratio = time_ratio(many, few, state)
    large, small = (open_storage(planner._memories[0]).used for planner in (many, few))
    return f"{ratio:.1f}×, {large / small:.1f}×"


def bytes_per_playout(state: rts_env.State) -> str:
    planner = NaiveMCTS(playouts=20_000)
    planner.plan(state, 0)
    return f"{open_storage(planner._memories[0]).used / 20_000:,.0f}"


def worst_miss(seconds: float) -> Callable[[rts_env.State], str]:
    def measure(state: rts_env.State) -> str:
        planner = NaiveMCTS(seconds=seconds)
        misses = [seconds_of(planner, state) - seconds for _ in range(REPEATS)]
        return f"{1000 * max(misses, key=math.fabs):+.2f} ms"

    return measure


def main() -> None:
    states = [rts_env.load_state("bases-workers-8x8")]
    states += [rts_env.load_state(POSITIONS / f"{name}.json") for name in ("medium", "large")]
    NaiveMCTS(playouts=2, threads=2).plan(states[0], 0)
    measures = {
        "speed of two threads against one": two_threads,
        "time and memory of ten times the playouts": ten_times_the_playouts,
        "bytes of tree per playout": bytes_per_playout,
        "worst miss of a 10 ms budget": worst_miss(0.01),
        "worst miss of a 100 ms budget": worst_miss(0.1),
    }
    print("| NaiveMCTS |", *(f"{len(state.units)} units |" for state in states))
    print("| --- " * (1 + len(states)) + "|")
    for title, measure in measures.items():
        print(f"| {title} |", *(f"{measure(state)} |" for state in states), flush=True)


if __name__ == "__main__":
    typer.run(main)
