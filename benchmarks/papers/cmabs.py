"""Experiments 1 and 2 of Ontañón 2017: samplers on three positions.

The two smaller positions come from biased-random play on 8x8-2base and 8x8-4base: the first near
each size in which two of player 0's units can attack, with the pending orders removed. The largest
is bases-workers-16x16 with random units added to both halves alike until it reached its size.
"""

import functools
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import rts_env
from agents import MonteCarlo, bandits
from benchmarks.papers.study import Study, estimate, plot_curves, show

_POSITIONS = ("small", "medium", "large")
_JUDGING_PLAYOUTS = 200
Setting = Sequence[Any]  # a sampler's name, then its arguments
_NAIVE = ("NaiveSampling", 0.8, 0.4, 0.0)
# The paper gives the grid of ε alone. Each of the others holds the paper's own choice.
_GRIDS: dict[str, list[Setting]] = {
    "naïve": [
        ("NaiveSampling", e, local, 0.0) for e in (0.4, 0.6, 0.8) for local in (0.2, 0.4, 0.6)
    ],
    "LSI": [("LSI", share) for share in (0.125, 0.25, 0.5, 0.75)],
    "ε-greedy": [("EpsilonGreedy", eighths / 8) for eighths in range(1, 9)],
    "MLPS": [("MLPS", weight) for weight in (0.0002, 0.001, 0.005, 0.025)],
}
_URGENCIES = (-0.02, -0.01, 0.0, 0.01, 0.02, 0.04)  # added to what naïve sampling reaches


@functools.cache
def _state(position: str) -> rts_env.State:
    return rts_env.load_state(Path(__file__).parent / f"positions/{position}.json")


def _sampler(setting: Setting) -> Any:
    name, *arguments = setting
    return getattr(bandits, name)(*(_sampler(a) if isinstance(a, tuple) else a for a in arguments))


def _rewards(
    position: str, setting: Setting, budget: int, runs: int, judging: int, seed: int
) -> list[float]:
    """Of the macro-arm that the sampler recommends in each run, by fresh playouts."""
    state, rewards = _state(position), []
    planner = MonteCarlo(_sampler(setting), playouts=budget, seed=seed, discount=1.0)
    for run in range(runs):
        after = state.clone()
        after.issue(0, state.orders_for(0, planner.plan(state, 0).choice))
        rewards.append(round(float(after.playouts(judging, seed=seed + 1 + run).mean()), 5))
    return rewards


def _compare(
    study: Study, settings: Mapping[str, Mapping[str, Setting]], budgets: list[int], runs: int
) -> None:
    """`settings` are by sampler, then by position."""
    curves: dict[str, dict[str, dict]] = {p: {name: {} for name in settings} for p in _POSITIONS}
    for position, name, budget in study.progress(itertools.product(_POSITIONS, settings, budgets)):
        job = (position, settings[name][position], budget, runs, _JUDGING_PLAYOUTS)
        curves[position][name][budget] = estimate(study.once(_rewards, *job))
    titles = {p: f"{_state(p).branching_factor(0):.2g} macro-arms" for p in _POSITIONS}
    with study.figure(len(_POSITIONS)) as axes:
        for panel, position in zip(axes, _POSITIONS, strict=True):
            labels = {"title": titles[position], "xlabel": "playouts", "ylabel": "reward"}
            plot_curves(panel, curves[position], panel is axes[0], **labels)
    table = [
        {"sampler": name} | {titles[p]: curves[p][name][budgets[-1]].text(4) for p in _POSITIONS}
        for name in settings
    ]
    show(f"Reward of the recommended arm after {budgets[-1]:,} playouts, {runs} runs", table)


def _tuned(study: Study, budget: int) -> dict[str, dict[str, Setting]]:
    """As in the paper, one setting serves all positions, but for the urgency. These runs are not
    those that are compared."""

    def reward(position: str, setting: Setting) -> float:
        job = (position, setting, budget, study.runs(2, 15), 10 * _JUDGING_PLAYOUTS)
        return float(np.mean(study.once(_rewards, *job)))

    def best_urgency(position: str) -> Setting:
        grid = [("UCB1FPU", round(reward(position, _NAIVE) + more, 3), 0.05) for more in _URGENCIES]
        return max(grid, key=functools.partial(reward, position))

    best = {
        name: max(grid, key=lambda setting: sum(reward(p, setting) for p in _POSITIONS))
        for name, grid in study.progress(_GRIDS.items())
    }
    tuned = {
        name: dict.fromkeys(_POSITIONS, s) for name, s in (best | {"UCB1": ("UCB1", 0.05)}).items()
    }
    return tuned | {"UCB1-FPU": {p: best_urgency(p) for p in study.progress(_POSITIONS)}}


def table_1(study: Study) -> None:
    """2017 Table 1 and Figure 3: six samplers, each tuned."""
    budgets = study.size([100, 300], [100, 300, 1000, 3000, 10_000])
    tuned = _tuned(study, budgets[-1])
    show("Tuned", [{"sampler": name} | {p: by[p][1:] for p in by} for name, by in tuned.items()])
    _compare(study, tuned, budgets, study.runs(3, 100))


def table_2(study: Study) -> None:
    """2017 Table 2 and Figure 4: variants of naïve sampling."""
    samplers = {
        "NS(0.8, 0.4, 0)": _NAIVE,
        "two-phase, εg = 0": ("TwoPhaseNaiveSampling", _NAIVE, ("NaiveSampling", 0, 0, 0), 0.6),
        "two-phase, εg = 0.2": ("TwoPhaseNaiveSampling", _NAIVE, ("NaiveSampling", 0, 0, 0.2), 0.6),
        "NS(0.8, 0.4, UCB1)": ("NaiveUCB1", 0.8, 0.4, 0.005),
    }
    settings = {name: dict.fromkeys(_POSITIONS, setting) for name, setting in samplers.items()}
    _compare(study, settings, study.size([100, 300], [100, 300, 1000, 5000]), study.runs(3, 20))
