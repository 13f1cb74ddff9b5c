"""Playouts per second, bare and inside each planner; with --peer, beside Java microRTS.

All contestants are warmed up, then take turns in short rounds, and each one's median round counts.
"""

import json
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import track

import rts_env
from agents import MCTS, UCT, MonteCarlo, NaiveMCTS
from agents.bandits.catalogue import TREE_SAMPLERS
from agents.rts.java import peer, twin
from rts_env import State

Run = Callable[[], int]  # does some playouts, and counts them
HORIZON, DECISION = 100, 1000  # cycles of a playout; playouts of a decision
BUILT_IN = [("8x8-1base", 0), ("8x8-1base", 400), ("melee-8x8", 0), ("8x8-4base", 200)]
BUILT_IN += [("12x12-4base", 400), ("bases-workers-16x16", 600), ("12x12-6base", 400)]


def load_positions(path: Path | None) -> dict[str, State]:
    if path:
        return {p["name"]: rts_env.load_state(p["state"]) for p in json.loads(path.read_text())}
    positions = {}
    for name, cycles in BUILT_IN:
        state = positions[f"{name}@{cycles}"] = rts_env.load_state(name)
        state.playout(cycles)
        while not state.has_idle_units(0):
            state.playout(1)
    return positions


def planning(planner: Any, state: State) -> Run:
    return lambda: planner.plan(state, 0).playouts


def ours(state: State, samplers: bool) -> dict[str, Run]:
    planners: dict[str, Any] = {"NaïveMCTS": NaiveMCTS(playouts=DECISION)}
    if samplers:
        planners |= {name: MCTS(s, playouts=DECISION) for name, s in TREE_SAMPLERS.items()}
    else:
        planners |= {"UCT": UCT(playouts=DECISION), "Monte Carlo": MonteCarlo(playouts=DECISION)}
    seeds = iter(range(10**9))
    bare = {"bare": lambda: len(state.playouts(DECISION, cycles=HORIZON, seed=next(seeds)))}
    return bare | {name: planning(planner, state) for name, planner in planners.items()}


def javas(state: State) -> dict[str, Run]:
    game = twin.java_game(state, twin.java_table(state.rules))
    policy = peer.java_class("ai.RandomBiasedAI")()
    evaluation = peer.java_class("ai.evaluation.SimpleSqrtEvaluationFunction3")()
    search = peer.java_class("ai.mcts.naivemcts.NaiveMCTS")(
        -1, DECISION, HORIZON, 10, 0.3, 0.0, 0.4, policy, evaluation, True
    )
    simulate, clone, end = search.simulate, game.clone, state.time + HORIZON

    def bare() -> int:
        for _ in range(20):
            simulate(clone(), end)
        return 20

    def decide() -> int:
        search.getAction(0, game)
        return DECISION

    return {"Java bare": bare, "Java NaïveMCTS": decide}


def rate(run: Run, seconds: float) -> float:
    done, started = 0, time.perf_counter()
    while time.perf_counter() - started < seconds:
        done += run()
    return done / (time.perf_counter() - started)


def measure(runs: dict[str, Run], rounds: int, seconds: float) -> dict[str, float]:
    for name, run in runs.items():
        rate(run, 4 * seconds if name.startswith("Java") else seconds / 10)
    rates = [{name: rate(run, seconds) for name, run in runs.items()} for _ in range(rounds)]
    return {name: statistics.median(found[name] for found in rates) for name in runs}


def nanoseconds_per_order(state: State, playouts_per_second: float) -> float:
    """Counts the orders of some playouts, cycle by cycle."""
    orders, samples = 0, 10
    for seed in range(samples):
        game = rts_env.load_state(state, seed=seed)
        while game.time < state.time + HORIZON and not game.is_over():
            orders += len(game.options(0)) + len(game.options(1))
            game.playout(1)
    return 1e9 / playouts_per_second / (orders / samples)


def print_table(rows: dict[str, dict[str, float]]) -> None:
    columns = list(next(iter(rows.values())))
    means = {c: statistics.geometric_mean(row[c] for row in rows.values()) for c in columns}
    print(f"| position | {' | '.join(columns)} |\n| --- |{' ---: |' * len(columns)}")
    for name, row in (rows | {"geometric mean": means}).items():
        digits = {c: 0 if means[c] >= 100 or c == "units" else 1 + (means[c] < 5) for c in columns}
        print(f"| {name} | {' | '.join(f'{row[c]:,.{digits[c]}f}' for c in columns)} |")


def main(
    with_peer: Annotated[bool, typer.Option("--peer", help="Beside Java microRTS.")] = False,
    positions: Annotated[
        Path | None, typer.Option(exists=True, help="JSON: a list of {name, state}.")
    ] = None,
    samplers: Annotated[bool, typer.Option(help="Each sampler's share of naïve's rate.")] = False,
    rounds: Annotated[int, typer.Option(min=1)] = 5,
    seconds: Annotated[float, typer.Option(min=0.001, help="Of one turn.")] = 0.2,
) -> None:
    """Prints playouts per second on one core, as a Markdown table."""
    if with_peer:
        peer.fetch_peer()
    rows = {}
    for name, state in track(load_positions(positions).items(), console=Console(stderr=True)):
        found = measure(
            ours(state, samplers) | (javas(state) if with_peer else {}), rounds, seconds
        )
        if samplers:
            rows[name] = {sampler: found[sampler] / found["NaïveMCTS"] for sampler in TREE_SAMPLERS}
            continue
        per_order = nanoseconds_per_order(state, found["bare"])
        rows[name] = {"units": len(state.units), "ns per order": per_order, **found}
        if with_peer:
            rows[name] |= {
                f"{k} × Java": found[k] / found[f"Java {k}"] for k in ("bare", "NaïveMCTS")
            }
    print_table(rows)


if __name__ == "__main__":
    typer.run(main)
