"""The papers' round robins, as the arena's tournaments."""

from collections.abc import Iterable, Sequence

from agents.arena import Report, Score, run_tournament
from benchmarks.papers.study import Estimate, Study

MAX_CYCLES = 3000


def play(
    study: Study,
    part: str,
    methods: Iterable[str],
    maps: Sequence[str],
    games: int,
    playouts: int,
    *,
    per_cycle: bool = True,
    gauntlet: bool = False,
) -> Report:
    """Plays whatever games the study's folder lacks."""
    budget = f"playouts={playouts},per_cycle={per_cycle}"
    report = run_tournament(
        [f"benchmarks.papers.players:make:method={m},{budget},name={m}" for m in methods],
        maps,
        out=study.path("") / f"{part}-{playouts}",
        games=games,
        gauntlet=gauntlet,
        seed=study.seed,
        max_cycles=MAX_CYCLES,
        timeout=3600,
        replays=0,
        workers=study.workers,
    )
    if report.forfeits:
        raise RuntimeError(f"games were forfeited: {report.forfeits}")
    return report


def win_ratio(*scores: Score) -> Estimate:
    """A draw counts a half. The margin is half of the arena's interval."""
    total = sum(scores, Score())
    low, high = total.interval
    return Estimate(total.score, (high - low) / 2, total.games)
