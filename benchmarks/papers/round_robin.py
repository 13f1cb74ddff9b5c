"""Round robins that can be stopped and resumed: each game is a row of the study's CSV file."""

import csv
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from agents.arena import play_game
from benchmarks.papers.study import Estimate, Study, estimate

Players = Mapping[str, Callable[..., Any]]  # each takes `playouts` and `seed`
MAX_CYCLES = 3000


class Game(NamedTuple):
    round: int
    budget: int
    map: str
    first: str
    second: str


Results = dict[Game, float]  # the first player's score


def schedule(
    players: Players, maps: Sequence[str], budgets: Sequence[int], rounds: int
) -> list[Game]:
    """In a round, each pair meets on each map once in each seat."""
    meetings = itertools.product(range(rounds), budgets, maps, itertools.permutations(players, 2))
    return [Game(number, budget, name, *pair) for number, budget, name, pair in meetings]


def play_all(study: Study, players: Players, games: Sequence[Game]) -> Results:
    path, known = study.path(".csv"), {}
    if path.exists():
        with path.open(newline="", encoding="utf-8") as stored:
            rows = [row for row in csv.DictReader(stored) if row["cycles"]]
        known = {tuple(row[key] for key in Game._fields): float(row["score"]) for row in rows}
    results = {}
    with path.open("a", newline="", encoding="utf-8", buffering=1) as file:
        writer = csv.writer(file)
        if not file.tell():
            writer.writerow([*Game._fields, "score", "cycles"])
        for game in study.progress(games):
            score = known.get(tuple(map(str, game)))
            if score is None:
                first, second = (
                    players[name](playouts=game.budget, seed=study.seed_for(*game, seat))
                    for seat, name in enumerate((game.first, game.second))
                )
                result = play_game(first, second, game.map, max_cycles=MAX_CYCLES)
                score = 0.5 if result.winner is None else 1.0 - result.winner
                writer.writerow([*game, score, result.cycles])
            results[game] = score
    return results


def scores_of(results: Results, name: str, where: Callable[[Game], bool]) -> list[float]:
    return [
        score if game.first == name else 1 - score
        for game, score in results.items()
        if name in (game.first, game.second) and where(game)
    ]


def win_ratios(results: Results, maps: Sequence[str]) -> dict[str, dict[int, Estimate]]:
    """By player and budget. A draw counts a half."""
    played = [game for game in results if game.map in maps]

    def ratio(name: str, budget: int) -> Estimate:
        return estimate(scores_of(results, name, lambda g: g.budget == budget and g.map in maps))

    budgets = sorted({game.budget for game in played})
    names = dict.fromkeys(game.first for game in played)
    return {name: {budget: ratio(name, budget) for budget in budgets} for name in names}
