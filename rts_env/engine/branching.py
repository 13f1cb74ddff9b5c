"""Counting legal macro-arms exactly.

Units that share no cell only interact through funds, so each group is counted apart, by what its
orders cost, and the groups' counts are combined. Within a group, units are taken one by one, and
only the claimed cells that a later unit could still want are remembered.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

Options = Sequence[tuple[int, int]]  # of one unit: (claimed cell or -1, cost)


def count_macro_arms(units: Sequence[Options], budget: int) -> int:
    if sum(max(cost for _, cost in options) for options in units) <= budget:
        units = [[(cell, 0) for cell, _ in options] for options in units]
    total = Counter({0: 1})
    for group in _groups(units):
        ways_by_cost = _count_group(group, budget)
        combined: Counter[int] = Counter()
        for spent, ways in total.items():
            for cost, more in ways_by_cost.items():
                if spent + cost <= budget:
                    combined[spent + cost] += ways * more
        total = combined
    return total.total()


def _cells(options: Options) -> set[int]:
    return {cell for cell, _ in options if cell >= 0}


def _groups(units: Sequence[Options]) -> Iterator[list[Options]]:
    """Each in breadth-first order from its first cell, which keeps few cells open at a time."""
    wanted_by = defaultdict(list)
    for number, options in enumerate(units):
        for cell in _cells(options):
            wanted_by[cell].append(number)
    grouped: set[int] = set()
    for first in sorted(range(len(units)), key=lambda n: min(_cells(units[n]), default=0)):
        if first in grouped:
            continue
        members = [first]
        grouped.add(first)
        for member in members:
            for cell in sorted(_cells(units[member])):
                members += [other for other in wanted_by[cell] if other not in grouped]
                grouped.update(wanted_by[cell])
        yield [units[member] for member in members]


def _count_group(group: list[Options], budget: int) -> Counter[int]:
    last_wanted = {cell: number for number, options in enumerate(group) for cell in _cells(options)}
    bits = {cell: 1 << index for index, cell in enumerate(last_wanted)} | {-1: 0}
    ways = Counter({(0, 0): 1})  # by claimed cells and funds spent
    for number, options in enumerate(group):
        still_wanted = ~sum(bits[cell] for cell in _cells(options) if last_wanted[cell] == number)
        alike = Counter((bits[cell], cost) for cell, cost in options).items()
        following: Counter[tuple[int, int]] = Counter()
        for (claimed, spent), count in ways.items():
            for (bit, cost), repeats in alike:
                if not claimed & bit and spent + cost <= budget:
                    following[(claimed | bit) & still_wanted, spent + cost] += count * repeats
        ways = following
    return Counter({spent: count for (_, spent), count in ways.items()})
