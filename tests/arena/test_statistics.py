import math

import pytest
from scipy import stats

from agents.arena import Score
from agents.arena.statistics import ratings


def distinct(wins, draws, losses):
    return Score(wins, draws, losses, squared_repeats=wins + draws + losses)


def both_ways(results):
    reverse = {(b, a): distinct(*record[::-1]) for (a, b), record in results.items()}
    return {pair: distinct(*record) for pair, record in results.items()} | reverse


@pytest.mark.parametrize("wins", [0, 1, 13, 20])
def test_the_interval_is_clopper_pearson(wins):
    exact = stats.binomtest(wins, 20).proportion_ci()
    assert distinct(wins, 0, 20 - wins).interval == pytest.approx(tuple(exact))


@pytest.mark.parametrize(
    "chances", [(0.02, 0, 0.98), (0.5, 0, 0.5), (0.3, 0.6, 0.1), (0.9, 0.1, 0)]
)
def test_the_interval_covers_the_true_score(chances):
    true = chances[0] + chances[1] / 2
    records = [(wins, draws, 15 - wins - draws) for wins in range(16) for draws in range(16 - wins)]
    hits = [r for r in records if distinct(*r).interval[0] <= true <= distinct(*r).interval[1]]
    assert stats.multinomial(15, chances).pmf(hits).sum() >= 0.95


def test_repeats_are_no_new_evidence():
    assert Score(wins=500, squared_repeats=500**2).interval == distinct(1, 0, 0).interval


def test_ratings_recover_known_strengths():
    results = {("a", "b"): (7500, 0, 2500), ("b", "c"): (7000, 1000, 2000)}
    step = 400 * math.log10(3)
    expected = {"a": step, "b": 0, "c": -step}
    assert ratings("abc", both_ways(results)) == pytest.approx(expected, abs=0.1)


def test_perfect_scores_give_finite_ordered_ratings():
    names = "abcdefghijkl"
    results = {(a, b): (50_000, 0, 0) for a in names for b in names if a < b}
    found = list(ratings(names, both_ways(results)).values())
    assert all(map(math.isfinite, found))
    assert found == sorted(found, reverse=True)


def test_no_ratings_until_games_link_all_players():
    assert ratings("abc", both_ways({("a", "b"): (1, 0, 0)})) == {}
