"""Experiments 1 and 2 of Ontañón 2017: samplers on three positions.

The two smaller positions come from biased-random play on 8x8-2base and 8x8-4base: the first near
each size in which two of player 0's units can attack, with the pending orders removed. The largest
is bases-workers-16x16 with random units added to both halves alike until it reached its size.
"""

import itertools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import rts_env
from agents import MonteCarlo
from agents.bandits import (
    LSI,
    MLPS,
    UCB1,
    UCB1FPU,
    EpsilonGreedy,
    NaiveSampling,
    NaiveUCB1,
    TwoPhaseNaiveSampling,
)
from benchmarks.papers.study import Study, estimate, plot_curves, show

_POSITIONS = ("small", "medium", "large")
_NAIVE = NaiveSampling(0.8, 0.4, 0.0)
_JUDGING_PLAYOUTS = 200


def _worth(state: rts_env.State, sampler: Any, budget: int, seed: int) -> float:
    """Of the macro-arm that the sampler recommends, by fresh playouts."""
    planner = MonteCarlo(sampler, playouts=budget, seed=seed, discount=1.0)
    after = state.clone()
    after.issue(0, state.orders_for(0, planner.plan(state, 0).choice))
    return float(after.playouts(_JUDGING_PLAYOUTS, seed=seed + 1).mean())


def _compare(
    study: Study, samplers_for: Callable[[rts_env.State], Mapping[str, Any]], budgets: list[int]
) -> None:
    states = {
        n: rts_env.load_state(Path(__file__).parent / f"positions/{n}.json") for n in _POSITIONS
    }
    samplers = {name: samplers_for(state) for name, state in states.items()}
    names, runs = list(samplers["small"]), range(study.runs(3, 20))
    rows = []
    curves: dict[str, dict[str, dict]] = {p: {name: {} for name in names} for p in states}
    for job in study.progress(itertools.product(states, names, budgets)):
        position, name, budget = job
        state, sampler = states[position], samplers[position][name]
        worth = estimate([_worth(state, sampler, budget, study.seed_for(*job, n)) for n in runs])
        curves[position][name][budget] = worth
        rows.append({"position": position, "sampler": name, "budget": budget} | worth._asdict())
    study.save(rows)
    titles = {name: f"{state.branching_factor(0):.2g} macro-arms" for name, state in states.items()}
    with study.figure(len(states)) as axes:
        for panel, position in zip(axes, states, strict=True):
            labels = {"title": titles[position], "xlabel": "playouts", "ylabel": "reward"}
            plot_curves(panel, curves[position], panel is axes[0], **labels)
    table = [
        {"sampler": name} | {titles[p]: curves[p][name][budgets[-1]].text(4) for p in states}
        for name in names
    ]
    show(f"Reward of the recommended arm after {budgets[-1]:,} playouts, {len(runs)} runs", table)


def table_1(study: Study) -> None:
    """2017 Table 1 and Figure 3: seven samplers."""
    budgets = study.size([100, 300], [100, 300, 1000, 3000, 10_000])

    def samplers_for(state: rts_env.State) -> dict[str, Any]:
        # The paper tunes the urgency for each position, and ends near the best reward there.
        urgency = _worth(state, _NAIVE, budgets[-1], study.seed_for("pilot"))
        return {
            "NS(0.8, 0.4, 0)": _NAIVE,
            "LSI": LSI(),
            "UCB1-FPU": UCB1FPU(urgency, 0.05),
            "ε-greedy, 0.25": EpsilonGreedy(0.25),
            "ε-greedy, 0.5": EpsilonGreedy(0.5),
            "MLPS": MLPS(0.005),
            "UCB1": UCB1(0.05),
        }

    _compare(study, samplers_for, budgets)


def table_2(study: Study) -> None:
    """2017 Table 2 and Figure 4: variants of naïve sampling."""
    samplers = {
        "NS(0.8, 0.4, 0)": _NAIVE,
        "two-phase, εg = 0": TwoPhaseNaiveSampling(_NAIVE, NaiveSampling(0, 0, 0), 0.6),
        "two-phase, εg = 0.2": TwoPhaseNaiveSampling(_NAIVE, NaiveSampling(0, 0, 0.2), 0.6),
        "NS(0.8, 0.4, UCB1)": NaiveUCB1(0.8, 0.4, 0.005),
    }
    _compare(study, lambda state: samplers, study.size([100, 300], [100, 300, 1000, 5000]))
