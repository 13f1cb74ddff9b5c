"""The regret of the strategies in Sicun Gao's lecture "Bandits and MCTS"."""

import itertools
import math

import numpy as np

from agents.bandits import (
    UCB1,
    DecayingEpsilonGreedy,
    EpsilonGreedy,
    ExploreThenCommit,
    Uniform,
    toss_coins,
)
from benchmarks.papers.study import Study, estimate, plot_curves, show

_COINS = (0.4, 0.6)
_STRATEGIES = {
    "uniform": (Uniform(), "T"),
    "ε-greedy, ε = 0.1": (EpsilonGreedy(0.1), "T"),
    "explore-then-commit": (ExploreThenCommit(), "T^⅔ (ln T)^⅓"),
    "decaying ε-greedy": (DecayingEpsilonGreedy(), "T^⅔ (ln T)^⅓"),
    "UCB": (UCB1(math.sqrt(2)), "ln T"),
}


def regret_curves(study: Study) -> None:
    """The lecture's cumulative regret of five strategies on two coins."""
    budgets = study.size([100, 1000, 10_000], [100, 300, 1000, 3000, 10_000, 30_000, 100_000])
    means, rows = np.tile(_COINS, (study.runs(20, 100), 1)), []
    curves: dict[str, dict] = {name: {} for name in _STRATEGIES}
    for name, budget in study.progress(itertools.product(_STRATEGIES, budgets)):
        runs = toss_coins(means, _STRATEGIES[name][0], budget, seed=study.seed_for(name, budget))
        regret = curves[name][budget] = estimate(runs.cumulative_regret())
        rows.append({"strategy": name, "budget": budget} | regret._asdict())
    study.save(rows)
    with study.figure(1) as (panel,):
        plot_curves(panel, curves, yscale="log", xlabel="pulls", ylabel="cumulative regret")
    last, gap = budgets[-1], _COINS[1] - _COINS[0]
    table = [
        {"strategy": name, "lecture": _STRATEGIES[name][1]}
        | {f"T = {b:,}": curve[b].text(1) for b in (last // 100, last // 10, last)}
        | {"exponent": f"{math.log10(curve[last].mean / curve[last // 10].mean):.2f}"}
        for name, curve in curves.items()
    ]
    show(f"Cumulative regret on coins of {_COINS}, {len(means)} runs", table)
    print(f"\nUCB's bound 8 ln T / Δ at T = {last:,}: {8 * math.log(last) / gap:.0f}")
