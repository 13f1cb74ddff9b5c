"""Our NaïveMCTS against Java's, both with Java's settings, at equal playouts or equal time."""

import tempfile
from pathlib import Path

import typer

from agents.arena import run_tournament

MAPS = ("bases-workers-8x8", "melee-8x8")


def main(
    playouts: int = 50,
    seconds: float | None = None,
    games: int = 200,
    workers: int | None = None,
    out: Path | None = None,
) -> None:
    """`--seconds` replaces `--playouts`. With `--out` the match can be resumed."""
    budget = f"seconds={seconds}" if seconds else f"playouts={playouts}"
    players = [
        f"naive-mcts:{budget},evaluation=reference,name=ours",
        f"java:naive-mcts:{budget},name=Java",
    ]
    with tempfile.TemporaryDirectory() as scratch:
        each = max(1, games // len(MAPS))
        report = run_tournament(
            players, MAPS, out=out or scratch, games=each, workers=workers, replays=0
        )
    print(f"| map ({budget}) | win-draw-loss | score | 95% interval | s a game, ours and Java's |")
    print("| --- | --- | --- | --- | --- |")
    for name in (*MAPS, None):
        ours, java = report.score("ours", map=name), report.score("Java", map=name)
        low, high = ours.interval
        print(
            f"| {name or 'all'} | {ours.wins}-{ours.draws}-{ours.losses} | {ours.score:.1%} "
            f"| {low:.0%} to {high:.0%} "
            f"| {ours.seconds / ours.games:.2f} and {java.seconds / java.games:.2f} |"
        )
    for forfeit in report.forfeits:
        print(forfeit)


if __name__ == "__main__":
    typer.run(main)
