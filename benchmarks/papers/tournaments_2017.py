"""The round robins of Ontañón 2017. Budgets are per decision here, and per cycle in the paper."""

from collections.abc import Mapping, Sequence
from functools import partial

from agents import MCTS, MonteCarlo
from agents.bandits import LSI, EpsilonGreedy, NaiveSampling, TwoPhaseNaiveSampling, UCB1StateFPU
from benchmarks.papers.round_robin import Players, Results, play_all, schedule, win_ratios
from benchmarks.papers.study import Study, plot_curves, show

SMALL_MAPS = [f"8x8-{bases}base" for bases in (1, 2, 3, 4)]
LARGE_MAPS = [f"12x12-{bases}base" for bases in (1, 2, 3, 4)]
NAIVE = NaiveSampling(0.4, 0.33, 0.0)
_RIVALS = {
    "MC ε-greedy": partial(MonteCarlo, EpsilonGreedy(0.25)),
    "MCTS ε-greedy": partial(MCTS, EpsilonGreedy(0.25)),
    "MC LSI": partial(MonteCarlo, LSI()),
}
_PLAYERS: Players = _RIVALS | {
    "MC naïve": partial(MonteCarlo, NAIVE),
    "MCTS naïve": partial(MCTS, NAIVE),
    "MCTS UCB1-FPU": partial(MCTS, UCB1StateFPU()),
}


def _report(study: Study, panels: Mapping[str, tuple[Results, Sequence[str]]]) -> None:
    with study.figure(len(panels)) as axes:
        for panel, (title, (results, maps)) in zip(axes, panels.items(), strict=True):
            ratios = win_ratios(results, maps)
            plot_curves(panel, ratios, title=title, xlabel="playouts", ylabel="win ratio")
            rows = [
                {"player": name}
                | {f"{b} playouts ({e.runs} games)": e.text(2) for b, e in by.items()}
                for name, by in ratios.items()
            ]
            show(f"Win ratio, {title}", rows)


def figure_7(study: Study) -> None:
    """2017 Figure 7: six planners on eight maps."""
    small, large = study.size((SMALL_MAPS[:1], LARGE_MAPS[:1]), (SMALL_MAPS, LARGE_MAPS))
    games = schedule(
        _PLAYERS,
        small + large,
        study.budgets(20, 100),
        study.runs(1, 1),
    )
    results = play_all(study, _PLAYERS, games)
    groups = {"all maps": small + large, "8x8 maps": small, "12x12 maps": large}
    _report(study, {title: (results, maps) for title, maps in groups.items()})


def figure_8(study: Study) -> None:
    """2017 Figure 8: the same on a map with six bases."""
    maps = ["12x12-6base"]
    games = schedule(_PLAYERS, maps, study.budgets(20, 300), study.runs(1, 1))
    _report(study, {maps[0]: (play_all(study, _PLAYERS, games), maps)})


def figure_9(study: Study) -> None:
    """2017 Figure 9: two-phase naïve sampling with small budgets."""
    maps = study.size(SMALL_MAPS[:1], SMALL_MAPS[::2] + LARGE_MAPS[::2])
    fields, everyone = {}, {}
    for share in (0.25, 0.5):
        sampler = TwoPhaseNaiveSampling(NaiveSampling(1.0, 1.0, 0.0), NAIVE, share)
        players = _RIVALS | {
            f"MC two-phase {share:.0%}": partial(MonteCarlo, sampler),
            f"MCTS two-phase {share:.0%}": partial(MCTS, sampler),
        }
        fields[share] = schedule(players, maps, study.budgets(20, 100), study.runs(1, 1))
        everyone |= players
    # The games among the rivals count in both tournaments.
    results = play_all(study, everyone, list(dict.fromkeys([*fields[0.25], *fields[0.5]])))
    panels = {
        f"first phase {share:.0%}": ({game: results[game] for game in games}, maps)
        for share, games in fields.items()
    }
    _report(study, panels)
