"""Table 3 of Ontañón 2017."""

import itertools
from typing import Any

import numpy as np

import rts_env
from agents import MonteCarlo
from agents.arena import play_game
from benchmarks.papers.round_robin import MAX_CYCLES
from benchmarks.papers.study import Study, estimate, show
from benchmarks.papers.tournaments_2017 import LARGE_MAPS, NAIVE, SMALL_MAPS

_BOTS = ("random-biased", "light-rush", "worker-rush")


def _record_game(name: str, bot: str, playouts: int, seed: int) -> list[dict[str, Any]]:
    """A row for each decision of either player."""
    rows = []

    def watch(state: rts_env.State) -> None:
        for player in (0, 1):
            if not state.is_over() and state.has_idle_units(player):
                count = state.branching_factor(player)
                rows.append({"cycle": state.time, "player": player, "branching": count})

    planner = MonteCarlo(NAIVE, playouts=playouts, seed=seed)
    result = play_game(bot, planner, name, seed=seed, max_cycles=MAX_CYCLES, watch=watch)
    return [{"map": name, "bot": bot, "seed": seed, "length": result.cycles} | row for row in rows]


def table_3(study: Study) -> None:
    """2017 Table 3: branching factors and game lengths."""
    maps = study.size(SMALL_MAPS[:2], SMALL_MAPS + LARGE_MAPS)
    games: dict[str, list] = {name: [] for name in maps}
    for job in study.progress(itertools.product(maps, _BOTS, range(study.runs(1, 1)))):
        games[job[0]].append(_record_game(*job[:2], study.size(50, 1000), study.seed_for(*job)))
    study.save([row for played in games.values() for game in played for row in game])
    table = []
    with study.figure(1) as (panel,):
        for name, played in games.items():
            counts = np.array([row["branching"] for game in played for row in game], float)
            decisions = [sum(row["player"] for row in game) for game in played]
            table.append(
                {
                    "map": name,
                    "median": f"{np.median(counts):g}",
                    "mean": f"{counts.mean():.2g}",
                    "most": f"{counts.max():.2g}",
                    "cycles": estimate([game[0]["length"] for game in played]).text(0),
                    "the planner's decisions": estimate(decisions).text(0),
                }
            )
            panel.ecdf(counts, label=name)
        panel.set(xscale="log", xlabel="branching factor", ylabel="share of decisions")
        panel.legend(fontsize="x-small")
    show(f"Branching factors and lengths, {len(played)} games on each map", table)
