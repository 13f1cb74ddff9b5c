"""Small games in plain Python, with known solutions."""

import copy
import random


class Plain:
    def clone(self):
        return copy.copy(self)


class Nim(Plain):
    """Take one to three stones in turn; whoever takes the last wins. Leave a multiple of four."""

    def __init__(self, stones, mover):
        self.stones, self.mover = stones, mover

    def is_over(self):
        return self.stones == 0

    def options(self, player):
        return [min(3, self.stones)] if player == self.mover else []

    def step(self, choice0, choice1):
        (taken,) = choice1 if self.mover else choice0
        self.stones -= taken + 1
        self.mover = 1 - self.mover

    def value(self, player):
        return 0 if self.stones else -1 if player == self.mover else 1


class OneShot(Plain):
    """Both choose once, at the same time. `payoff` is player 0's."""

    def __init__(self, counts0, counts1, payoff):
        self.counts, self.payoff, self.result = (counts0, counts1), payoff, None

    def is_over(self):
        return self.result is not None

    def options(self, player):
        return self.counts[player]

    def step(self, choice0, choice1):
        self.result = self.payoff(tuple(choice0), tuple(choice1))

    def value(self, player):
        return (self.result or 0) * (1 - 2 * player)


class Gamble(Plain):
    """Take 0 for sure, or toss a coin and then name its side among two or three options.

    A wrong name loses; the right one wins 1 after heads and 0.2 after tails: 0.6 in all.
    """

    def __init__(self, seed):
        self.dice, self.heads, self.result = random.Random(seed), None, None

    def clone(self):
        return copy.deepcopy(self)

    def reseed(self, seed):
        self.dice = random.Random(seed)

    def is_over(self):
        return self.result is not None

    def options(self, player):
        return [] if player else [3 if self.heads else 2]

    def step(self, choice0, choice1):
        (option,) = choice0
        assert option < self.options(0)[0]
        if self.heads is not None:
            right = option == (2 if self.heads else 0)
            self.result = (1 if self.heads else 0.2) if right else -1
        elif option == 0:
            self.result = 0
        else:
            self.heads = self.dice.random() < 0.5

    def value(self, player):
        return (self.result or 0) * (1 - 2 * player)
