"""Propositions 1 to 3 of Ontañón 2017, on an additive bandit of 3 × 3 × 3 macro-arms."""

import math
from typing import Any

import numpy as np

from agents.bandits import NaiveSampling, toss_coins
from benchmarks.papers.study import Estimate, Study, estimate, plot_curves, show

_STEP = 0.1  # d: what each option adds to the one before
_MEANS = 0.2 + _STEP * np.indices((3, 3, 3)).sum(0)
_MEAN_GAP = (_MEANS.max() - _MEANS).sum() / (_MEANS.size - 1)  # D
_SAMPLER = NaiveSampling(0.4, 0.3, 0.1)


def _formulas() -> dict[str, Any]:
    explore, local, other = _SAMPLER
    optimal = (1 - explore) * (1 - other + other / 27) + explore * (1 - local + local / 3) ** 3
    drafted = (local / 3) ** 3
    any_arm = explore * drafted + (1 - explore) * other / 27
    return {
        "1: share of pulls on the best arm": lambda t: optimal,
        "1: regret per pull, at most": lambda t: (1 - optimal) * _MEAN_GAP,
        "2: simple regret, at most": lambda t: _MEAN_GAP * math.exp(-2 * _STEP**2 * t * any_arm),
        "3: best arm never pulled, at most": lambda t: (1 - drafted) ** (t * explore),
    }


def propositions(study: Study) -> None:
    """2017 Propositions 1 to 3 against simulation."""
    budgets = study.size([30, 300, 3000], [10, 30, 100, 300, 1000, 3000, 10_000, 100_000])
    formulas, rows = _formulas(), []
    curves: dict[str, dict[int, Estimate]] = {name: {} for name in formulas}
    for budget in study.progress(budgets):
        count = study.runs(100, min(4000, 5 * 10**6 // budget))
        means = np.tile(_MEANS, (count, 1, 1, 1))
        runs = toss_coins(means, _SAMPLER, budget, seed=study.seed_for(budget))
        best = runs.visits[:, -1]
        samples = best / budget, runs.cumulative_regret() / budget, runs.simple_regret("best-mean")
        for name, sample in zip(formulas, (*samples, best == 0), strict=True):
            measured = curves[name][budget] = estimate(sample)
            stated = {"formula": formulas[name](budget)}
            rows.append({"quantity": name, "budget": budget} | measured._asdict() | stated)
    study.save(rows)
    with study.figure(len(formulas), columns=2) as axes:
        for panel, (name, formula) in zip(axes, formulas.items(), strict=True):
            panel.plot(budgets, list(map(formula, budgets)), "k--", label="formula")
            plot_curves(panel, {"simulation": curves[name]}, title=name, xlabel="pulls")
    table = [
        {"T": f"{b:,}", "runs": next(iter(curves.values()))[b].runs}
        | {name: f"{curves[name][b].text(4)} ({formulas[name](b):.4f})" for name in formulas}
        for b in budgets
    ]
    show(f"NS{tuple(_SAMPLER)}: simulation (and formula)", table)
