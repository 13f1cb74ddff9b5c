"""The round robins of Ontañón 2017. As there, a budget is for each cycle of the game."""

from collections.abc import Mapping, Sequence

from agents.arena import Report
from benchmarks.papers.players import GREEDY_VARIANTS, OF_2017, two_phase
from benchmarks.papers.round_robin import play, win_ratio
from benchmarks.papers.study import Study, plot_bars, show

SMALL_MAPS = [f"8x8-{bases}base" for bases in (1, 2, 3, 4)]
LARGE_MAPS = [f"12x12-{bases}base" for bases in (1, 2, 3, 4)]


def _report(study: Study, panels: Mapping[str, Sequence[Report]]) -> None:
    """Each player's win ratio over each panel's tournaments."""
    with study.figure(len(panels)) as axes:
        for panel, (title, reports) in zip(axes, panels.items(), strict=True):
            ratios = {p: win_ratio(*(r.score(p) for r in reports)) for p in reports[0].players}
            plot_bars(panel, ratios, title=title, xlabel="win ratio", xlim=(0, 1))
            rows = [
                {"player": p, "games": e.runs, "win ratio": e.text(2)} for p, e in ratios.items()
            ]
            show(title, rows)


def figure_7(study: Study) -> None:
    """2017 Figure 7: six planners on eight maps."""
    small, large = study.size((SMALL_MAPS[:1], LARGE_MAPS[:1]), (SMALL_MAPS, LARGE_MAPS))
    panels = {}
    for budget in study.budgets(2, 500):
        first = play(study, "8x8", OF_2017, small, study.runs(2, 10), budget)
        second = play(study, "12x12", OF_2017, large, study.runs(2, 4), budget)
        groups = {"all maps": [first, second], "8x8": [first], "12x12": [second]}
        panels |= {f"{name}, {budget:,} a cycle": reports for name, reports in groups.items()}
    _report(study, panels)


def crossover(study: Study) -> None:
    """2017 Figure 7: where the tree overtakes flat search, with naïve sampling on 8x8."""
    pair, games = ["MC naïve", "MCTS naïve"], study.runs(2, 26)
    budgets = study.playouts or study.size((2, 10), (500, 5000))
    _report(
        study,
        {f"8x8, {b:,} a cycle": [play(study, "8x8", pair, SMALL_MAPS, games, b)] for b in budgets},
    )


def figure_8(study: Study) -> None:
    """2017 Figure 8: naïve sampling against ε-greedy on a map with six bases."""
    panels = {}
    for budget in study.budgets(2, 500):
        for search in ("MC", "MCTS"):
            pair = [f"{search} naïve", f"{search} ε-greedy"]
            report = play(study, search, pair, ["12x12-6base"], study.runs(2, 30), budget)
            panels[f"{search}, six bases, {budget:,} a cycle"] = [report]
    _report(study, panels)


def figure_9(study: Study) -> None:
    """2017 Figure 9: two-phase naïve sampling with small budgets."""
    maps, panels = study.size(SMALL_MAPS[:1], SMALL_MAPS[::2] + LARGE_MAPS[::2]), {}
    for budget in study.budgets(2, 100):
        for share in (0.25, 0.5):
            players = [*two_phase(share), "MC LSI", "MC ε-greedy", "MCTS ε-greedy"]
            report = play(study, f"share-{share}", players, maps, study.runs(2, 2), budget)
            panels[f"first phase {share:.0%}, {budget:,} a cycle"] = [report]
    _report(study, panels)


def epsilon_greedy(study: Study) -> None:
    """Why MCTS with ε-greedy is weak at 100 playouts a decision. Needs the `java` extra."""
    ours, java, flat = "MCTS ε-greedy", "Java's MCTS ε-greedy", "MC ε-greedy"
    setting = (SMALL_MAPS, study.runs(2, 50), study.budgets(5, 100)[0])
    rivals = [ours, *GREEDY_VARIANTS, "MCTS naïve"]
    report = play(study, "variants", [flat, *rivals], *setting, per_cycle=False, gauntlet=True)
    ratios = {rival: win_ratio(report.score(rival)) for rival in rivals}
    with study.figure(1) as (panel,):
        plot_bars(panel, ratios, xlabel=f"win ratio against {flat}", xlim=(0, 1))
    show(
        f"Against {flat}",
        [{"player": p, "games": e.runs, "win ratio": e.text(2)} for p, e in ratios.items()],
    )
    direct = win_ratio(play(study, "java", [ours, java], *setting, per_cycle=False).score(ours))
    print(f"\nOurs scores {direct.text(2)} against Java's, in {direct.runs} games.")
