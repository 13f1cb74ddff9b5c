"""The round robin of Ontañón 2013."""

from agents.arena import Report
from benchmarks.papers.players import OF_2013
from benchmarks.papers.round_robin import play, win_ratio
from benchmarks.papers.study import Study, plot_bars, show

_FULL_GAME = "bases-workers-8x8"
_MAPS = ["melee-4x4", "melee-8x8", _FULL_GAME]


def _record(report: Report, name: str, opponent: str) -> str:
    score = report.score(name, opponent, _FULL_GAME)
    return "" if name == opponent else f"{score.wins}/{score.draws}/{score.losses}"


def table_2(study: Study) -> None:
    """2013 Table 2 and Figure 3: nine players on three maps."""
    budget = study.budgets(30, 1000)[0]
    report = play(study, "all", OF_2013, _MAPS, study.runs(2, 2), budget, per_cycle=False)
    bars = {name: {p: win_ratio(report.score(p, map=name)) for p in OF_2013} for name in _MAPS}
    with study.figure(len(_MAPS)) as axes:
        for panel, name in zip(axes, _MAPS, strict=True):
            plot_bars(panel, bars[name], title=name, xlabel="win ratio")
    show(
        f"Win ratio, of {bars[_FULL_GAME]['RND'].runs} games on each map",
        [{"player": p} | {name: bars[name][p].text(2) for name in _MAPS} for p in OF_2013],
    )
    show(
        f"Wins/ties/losses of the column against the row, on {_FULL_GAME}",
        [{"": row} | {p: _record(report, p, row) for p in OF_2013} for row in OF_2013],
    )
