"""guided-mcts against Java's bots, as Markdown tables. Repeat a command to resume it."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from agents.arena import play_game, run_tournament
from agents.rts.java import peer

COMPETITION = [
    "8x8/basesWorkers8x8A",
    "8x8/FourBasesWorkers8x8",
    "NoWhereToRun9x8",
    "16x16/basesWorkers16x16A",
    "16x16/TwoBasesBarracks16x16",
]
UNSEEN = ["DoubleGame24x24", "BWDistantResources32x32"]
GENERATED = [
    f"generated-{size}-{n}" for n, size in enumerate(["8x8", "12x12", "14x10", "16x16", "24x24"], 1)
]
WINNERS = ["java:coac", "java:mayari"]
RUSHES = [f"java:{name}-rush" for name in ("worker", "light", "heavy", "ranged")]
SEARCHERS = ["java:naive-mcts", "java:droplet", "java:tiamat", "java:izanagi"]
COUNTED = "guided-mcts:playouts=400"  # Results with this budget do not depend on the machine.
LAYERS = {
    "all layers": COUNTED,
    "no tactics": f"{COUNTED},tactics=false",
    "no strategy": f"{COUNTED},strategy=false",
    "plain fighting": f"{COUNTED},fighting=false",
    "the `tactician` bot": "tactician",
}


class Suite(enum.StrEnum):
    WINNERS = "winners"
    RUSHES = "rushes"
    SEARCHERS = "searchers"
    UNSEEN = "unseen"
    ORIGINAL = "original"
    LAYERS = "layers"
    LARGE = "large"


def public(names: list[str]) -> dict[str, Any]:
    folder = peer.fetch_peer() / "gym_microrts" / "microrts" / "maps"
    return {Path(name).name: folder / f"{name}.xml" for name in names}


def gauntlet(
    player: str, opponents: list[str], maps: dict[str, Any], label: str = "", **settings: Any
) -> None:
    """Prints a row for each opponent, or with a label one row for all: wins-draws-losses by map."""
    report = run_tournament([player, *opponents], maps, gauntlet=True, replays=0, **settings)
    for opponent in [None] if label else opponents:
        by_map = [report.score(player, opponent, name) for name in maps]
        total = report.score(player, opponent)
        cells = [f"{score.wins}-{score.draws}-{score.losses}" for score in by_map]
        low, high = total.interval
        cells.append(f"{total.score:.0%} ({low:.0%} to {high:.0%})")
        print(f"| {label or opponent} | {' | '.join(cells)} |")
    if "seconds" in player:
        print(f"\nLongest decision: {1000 * report.score(player).longest:.0f} ms.")


def on_a_large_map(player: str) -> None:
    (path,) = public(["BroodWar/(4)Andromeda.scxA"]).values()
    game = play_game(player, "light-rush", path, "finetuned")
    print(f"128x128 against light-rush: winner {game.winner} at cycle {game.cycles:,}.")
    print(f"Longest decision: {1000 * game.longest[0]:.0f} ms.")


def main(
    suite: Suite,
    seconds: Annotated[
        float, typer.Option(help="For winners, rushes, searchers and large.")
    ] = 0.01,
    games: Annotated[int | None, typer.Option(help="For each opponent and map.")] = None,
    out: Path = Path("results/strength"),
    workers: int | None = None,
) -> None:
    timed, maps = f"guided-mcts:seconds={seconds}", public(COMPETITION)
    if suite == Suite.LARGE:
        return on_a_large_map(timed)
    if suite == Suite.UNSEEN:
        maps = public(UNSEEN) | {name: name for name in GENERATED}
    player, opponents, usual_games = {
        Suite.WINNERS: (timed, WINNERS, 10),
        Suite.RUSHES: (timed, RUSHES, 10),
        Suite.SEARCHERS: (timed, SEARCHERS, 2),
        Suite.UNSEEN: (COUNTED, WINNERS, 2),
    }.get(suite, (COUNTED, WINNERS, 4))
    rules = "original" if suite == Suite.ORIGINAL else "finetuned"
    settings: dict[str, Any] = {"games": games or usual_games, "rules": rules, "workers": workers}
    print(f"| | {' | '.join(maps)} | score (95% interval) |\n| --- |{' ---: |' * (len(maps) + 1)}")
    if suite != Suite.LAYERS:
        return gauntlet(player, opponents, maps, out=out / suite, **settings)
    for number, (label, variant) in enumerate(LAYERS.items()):
        gauntlet(variant, opponents, maps, label, out=out / f"{suite}-{number}", **settings)


if __name__ == "__main__":
    typer.run(main)
