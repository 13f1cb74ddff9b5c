"""The round robin of Ontañón 2013."""

from collections.abc import Callable
from functools import partial
from typing import Any

import rts_env
from agents import ABCD, MCTS, UCT, MonteCarlo
from agents.bandits import EpsilonGreedy, NaiveSampling, Uniform
from benchmarks.papers.round_robin import Results, play_all, schedule, scores_of, win_ratios
from benchmarks.papers.study import Study, plot_bars, show

_FULL_GAME = "bases-workers-8x8"
_MAPS = ["melee-4x4", "melee-8x8", _FULL_GAME]
_NAIVE = NaiveSampling(0.75, 0.33, 0.0)
_JUDGED: dict[str, Any] = {"evaluation": "difference", "discount": 1.0}
_PLAYERS: dict[str, Callable[..., Any]] = {
    "RND": lambda playouts, seed: rts_env.bot("random-biased", seed),
    "LRush": lambda playouts, seed: rts_env.bot("light-rush", seed),
    "ABCD": partial(ABCD, **_JUDGED),
    "MC": partial(MonteCarlo, Uniform(), **_JUDGED),
    "ε-MC": partial(MonteCarlo, EpsilonGreedy(0.25), **_JUDGED),
    "NaïveMC": partial(MonteCarlo, _NAIVE, **_JUDGED),
    "UCT": partial(UCT, **_JUDGED),
    "ε-MCTS": partial(MCTS, EpsilonGreedy(0.25), **_JUDGED),
    "NaïveMCTS": partial(MCTS, _NAIVE, **_JUDGED),
}


def _record(results: Results, name: str, opponent: str) -> str:
    scores = scores_of(results, name, lambda g: g.map == _FULL_GAME and opponent in g[-2:])
    return "" if name == opponent else "/".join(str(scores.count(s)) for s in (1, 0.5, 0))


def table_2(study: Study) -> None:
    """2013 Table 2 and Figure 3: nine players on three maps."""
    budget = study.budgets(30, 1000)[0]
    results = play_all(study, _PLAYERS, schedule(_PLAYERS, _MAPS, [budget], study.runs(1, 1)))
    ratios = {name: win_ratios(results, [name]) for name in _MAPS}
    bars = {name: {p: by[budget] for p, by in ratios[name].items()} for name in _MAPS}
    with study.figure(len(_MAPS)) as axes:
        for panel, name in zip(axes, _MAPS, strict=True):
            plot_bars(panel, bars[name], title=name, xlabel="win ratio")
    show(
        f"Win ratio, of {bars[_FULL_GAME]['RND'].runs} games on each map",
        [{"player": p} | {name: bars[name][p].text(2) for name in _MAPS} for p in _PLAYERS],
    )
    show(
        f"Wins/ties/losses of the column against the row, on {_FULL_GAME}",
        [{"": row} | {p: _record(results, p, row) for p in _PLAYERS} for row in _PLAYERS],
    )
