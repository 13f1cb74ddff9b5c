import gc

import pytest

from agents import UCT
from agents.search.pauses import no_full_collection


class Watched:
    """One move, which notes how many collections a full one would wait for."""

    def __init__(self, seen, over=False):
        self.seen, self.over = seen, over

    def clone(self):
        return Watched(self.seen, self.over)

    def is_over(self):
        return self.over

    def options(self, player):
        return [2] if player == 0 else []

    def step(self, choice0, choice1):
        self.over = True
        self.seen.add(gc.get_threshold()[2])

    def value(self, player):
        return 0


def test_only_a_timed_search_puts_off_full_collections():
    usual, timed, counted = gc.get_threshold(), set(), set()
    UCT(seconds=0.001).plan(Watched(timed), 0)
    UCT(playouts=3).plan(Watched(counted), 0)
    assert min(timed) > 10**6
    assert counted == {usual[2]}
    assert gc.get_threshold() == usual


def test_the_threshold_comes_back_after_nesting_and_errors():
    usual = gc.get_threshold()
    with pytest.raises(KeyError), no_full_collection(), no_full_collection():
        raise KeyError
    assert gc.get_threshold() == usual
