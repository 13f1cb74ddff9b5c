"""Table 3 of Ontañón 2017."""

import itertools
from typing import Any

import numpy as np

import rts_env
from agents import MonteCarlo
from agents.arena import play_game
from benchmarks.papers.players import NAIVE
from benchmarks.papers.round_robin import MAX_CYCLES
from benchmarks.papers.study import Study, estimate, show
from benchmarks.papers.tournaments_2017 import LARGE_MAPS, SMALL_MAPS

_BOTS = ("random-biased", "light-rush", "worker-rush")
Game = dict[str, Any]  # its `cycles`, and `counts`: (cycle, the bot's, the planner's; 0 if busy)


def _record_game(name: str, bot: str, number: int, playouts: int, seed: int) -> Game:
    """As in the paper, the bot is always player 0, which no tournament would keep to."""
    counts = []

    def watch(state: rts_env.State) -> None:
        if not state.is_over():
            both = (state.has_idle_units(p) and state.branching_factor(p) for p in (0, 1))
            counts.append([state.time, *map(int, both)])

    planner = MonteCarlo(NAIVE, playouts=playouts, carry_over=True, seed=seed)
    result = play_game(bot, planner, name, seed=seed, max_cycles=MAX_CYCLES, watch=watch)
    return {"cycles": result.cycles, "counts": counts}


def _readings(games: list[Game]) -> dict[str, Any]:
    """What the paper may have counted."""
    rows = np.array([row for game in games for row in game["counts"]], float)
    cycles, counts = rows[:, 0].astype(int), rows[:, 1:]
    totals, deciding = np.bincount(cycles, counts.sum(1)), np.bincount(cycles, (counts > 0).sum(1))
    return {
        "each decision of either player": counts[counts > 0],
        "each decision of the planner": counts[counts[:, 1] > 0, 1],
        "each decision with more than one choice": counts[counts > 1],
        "each cycle's mean over a map's games": totals[deciding > 0] / deciding[deciding > 0],
    }


def table_3(study: Study) -> None:
    """2017 Table 3: branching factors and game lengths."""
    maps = study.size([SMALL_MAPS[0], LARGE_MAPS[0]], SMALL_MAPS + LARGE_MAPS)
    games: dict[str, list[Game]] = {name: [] for name in maps}
    for job in study.progress(itertools.product(maps, _BOTS, range(study.runs(1, 5)))):
        games[job[0]].append(study.once(_record_game, *job, study.budgets(5, 1000)[0]))
    readings = {name: _readings(played) for name, played in games.items()}
    table = []
    with study.figure(1) as (panel,):
        for name, played in games.items():
            counts, *_, by_cycle = readings[name].values()
            decisions = [sum(row[2] > 0 for row in game["counts"]) for game in played]
            table.append(
                {
                    "map": name,
                    "median": f"{np.median(counts):g}",
                    "median of the cycles' means": f"{np.median(by_cycle):.5g}",
                    "mean": f"{counts.mean():.2g}",
                    "most": f"{counts.max():.2g}",
                    "cycles": estimate([game["cycles"] for game in played]).text(0),
                    "the planner's decisions": estimate(decisions).text(0),
                }
            )
            panel.ecdf(counts, label=name)
        panel.set(xscale="log", xlabel="branching factor", ylabel="share of decisions")
        panel.legend(fontsize="x-small")
    show(f"Branching factors and lengths, {len(played)} games on each map", table)
    shares = []
    for reading in readings[maps[0]]:
        counts = np.concatenate([readings[name][reading] for name in maps if name in LARGE_MAPS])
        found = np.histogram(counts, [0, 1e3, 1e6 + 1, np.inf])[0] / len(counts)
        bins = zip(("under a thousand", "up to a million", "above"), found, strict=True)
        shares.append({"counting": reading} | {name: f"{share:.1%}" for name, share in bins})
    show("Shares on the 12x12 maps", shares)
