"""Which type plays which part, so that scripts also work with a user's own table."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from rts_env.engine.codes import NOBODY
from rts_env.rules import Rules, UnitType


class Roles(NamedTuple):
    """Type IDs; NOBODY where the table has no such type."""

    worker: int
    base: int
    barracks: int
    light: int
    heavy: int
    ranged: int


@functools.lru_cache(maxsize=32)
def roles_in(rules: Rules) -> Roles:
    def pick(name: str, kinds: list[UnitType], merit: Callable[[UnitType], float]) -> int:
        """The type of this name if it fits the part, otherwise the fittest."""
        best = max(kinds, key=lambda kind: (kind.name.lower() == name, merit(kind)), default=None)
        return NOBODY if best is None else rules.type_id(best.name)

    def made_by(maker: int) -> list[UnitType]:
        return [] if maker == NOBODY else [rules[name] for name in rules.types[maker].produces]

    def is_soldier(kind: UnitType) -> bool:
        return kind.can_attack and kind.can_move and not kind.can_harvest

    def cheap(kind: UnitType) -> float:
        return -kind.cost

    worker = pick("worker", [k for k in rules.types if k.can_harvest and k.can_move], cheap)
    base = pick("base", [k for k in rules.types if k.is_stockpile], cheap)
    trainers = [k for k in rules.types if any(is_soldier(rules[name]) for name in k.produces)]
    barracks = pick("barracks", [k for k in trainers if k in made_by(worker)] or trainers, cheap)
    soldiers = [kind for kind in made_by(barracks) if is_soldier(kind)]
    return Roles(
        worker,
        base,
        barracks,
        pick("light", soldiers, lambda kind: -kind.move_time),
        pick("heavy", soldiers, lambda kind: kind.hit_points),
        pick("ranged", soldiers, lambda kind: kind.attack_range),
    )
