"""The built-in maps, and a generator of more. Player 1's side is player 0's turned by 180°."""

import random
import re
from collections.abc import Iterable
from typing import NamedTuple

from rts_env import limits
from rts_env.checks import whole
from rts_env.engine.codes import DIRECTIONS, NOBODY
from rts_env.position import Position, Unit

Spot = tuple[int, int]
_GENERATED = re.compile(r"generated-(\d{1,4})x(\d{1,4})(?:-(\d{1,19}))?")
_SMALLEST_GENERATED = 4


class _Piece(NamedTuple):
    type: str
    x: int
    y: int
    stock: int = 0


def _mine(x: int, y: int, stock: int) -> _Piece:
    return _Piece("Resource", x, y, stock)


def _symmetric(
    width: int, height: int, side: list[_Piece], funds: int = 5, walls: bytes | None = None
) -> Position:
    """Type by type, player 0's before player 1's, as in microRTS's maps."""
    units: list[Unit] = []
    for name in dict.fromkeys(piece.type for piece in side):
        pieces = [piece for piece in side if piece.type == name]
        turned = [p._replace(x=width - 1 - p.x, y=height - 1 - p.y) for p in reversed(pieces)]
        for player, group in enumerate((pieces, turned)):
            for piece in group:
                owner = NOBODY if piece.stock else player
                units.append(Unit(len(units), name, owner, piece.x, piece.y, None, piece.stock))
    return Position(width, height, walls or bytes(width * height), (funds, funds), tuple(units))


def _bases(size: int, count: int) -> Position:
    columns = range(0, 2 * count, 2)
    mines = [_mine(x, 0, 20) for x in range(2 * count - 1)]
    bases = [_Piece("Base", x, 2) for x in columns]
    return _symmetric(size, size, [*mines, *bases, *(_Piece("Worker", x, 1) for x in columns)])


_SMALL_HOME = [_mine(0, 0, 20), _Piece("Base", 2, 1), _Piece("Worker", 1, 1)]
_LARGE_HOME = [_mine(0, 0, 25), _mine(0, 1, 25), _Piece("Base", 2, 2), _Piece("Worker", 1, 1)]
_ARMY = [
    _Piece(name, x, y) for name, x in (("Light", 2), ("Heavy", 1), ("Ranged", 0)) for y in (0, 1)
]

BUILT_IN_MAPS = {
    "bases-workers-8x8": _symmetric(8, 8, _SMALL_HOME),
    **{f"bases-workers-{n}x{n}": _symmetric(n, n, _LARGE_HOME) for n in (16, 24, 32)},
    **{f"8x8-{count}base": _bases(8, count) for count in (1, 2, 3, 4)},
    **{f"12x12-{count}base": _bases(12, count) for count in (1, 2, 3, 4, 6)},
    "melee-4x4": _symmetric(4, 4, [_Piece("Light", 0, 0), _Piece("Heavy", 0, 1)], funds=0),
    "melee-8x8": _symmetric(8, 8, _ARMY, funds=0),
}


def map_names() -> list[str]:
    """The built-in maps. `generated-WxH-SEED` names a generated one."""
    return list(BUILT_IN_MAPS)


def named_map(name: str) -> Position | None:
    generated = _GENERATED.fullmatch(name)
    if generated:
        return generate_map(int(generated[1]), int(generated[2]), seed=int(generated[3] or 0))
    return BUILT_IN_MAPS.get(name)


def generate_map(
    width: int, height: int | None = None, *, seed: int = 0, walls: float = 0.12
) -> Position:
    """A symmetric map on which every free cell can be reached, with about this share of walls."""
    width = whole("width", width, _SMALLEST_GENERATED, limits.MAP_SIDE)
    height = whole("height", height or width, _SMALLEST_GENERATED, limits.MAP_SIDE)
    if not 0 <= walls <= 0.5:
        raise ValueError(f"walls must be from 0 to 0.5, not {walls}")
    return _Generator(width, height, whole("seed", seed, 0, 2**64)).generate(walls)


class _Generator:
    def __init__(self, width: int, height: int, seed: int) -> None:
        self.width, self.height = width, height
        self._random = random.Random(seed)

    def below(self, count: int) -> int:
        return int(self._random.random() * count)  # Only `random()` is stable across Pythons.

    def mirrored(self, spots: Iterable[Spot]) -> set[Spot]:
        turn = ((x, y, self.width - 1 - x, self.height - 1 - y) for x, y in spots)
        return {spot for x, y, u, v in turn for spot in ((x, y), (u, v))}

    def home(self) -> list[_Piece]:
        if min(self.width, self.height) < 8:
            return [_mine(0, 0, 20), _Piece("Base", 1, 0), _Piece("Worker", 1, 1)]
        x = self.below(self.width // 2 - 3)
        mines = [_mine(x + dx, 0, 20 + 5 * self.below(3)) for dx in range(1 + self.below(2))]
        return [*mines, _Piece("Base", x + 1 + self.below(2), 2), _Piece("Worker", x, 1)]

    def wall_segments(self, share: float) -> set[Spot]:
        walls: set[Spot] = set()
        while len(walls) < share * self.width * self.height:
            x, y = self.below(self.width), self.below(self.height)
            dx, dy = DIRECTIONS[1 + self.below(2)]
            length = 1 + self.below(min(8, self.width // 2, self.height // 2))
            segment = ((x + dx * n, y + dy * n) for n in range(length))
            walls |= self.mirrored(s for s in segment if s[0] < self.width and s[1] < self.height)
        return walls

    def road(self, start: Spot) -> set[Spot]:
        """From the worker, down past its base and on to the centre, where it meets its twin."""
        (x, y), centre_x, centre_y = start, self.width // 2, self.height // 2
        road = [(x, row) for row in range(y, min(3, centre_y) + 1)]
        y = road[-1][1]
        while (x, y) != (centre_x, centre_y):
            across = y == centre_y or (x < centre_x and self.below(2))
            x, y = (x + 1, y) if across else (x, y + 1)
            road.append((x, y))
        return self.mirrored([*road, (self.width - 1 - centre_x, centre_y)])

    def reachable(self, start: Spot, blocked: set[Spot]) -> set[Spot]:
        found, frontier = {start}, [start]
        for x, y in frontier:
            for spot in ((x + dx, y + dy) for dx, dy in DIRECTIONS):
                inside = 0 <= spot[0] < self.width and 0 <= spot[1] < self.height
                if inside and spot not in blocked and spot not in found:
                    found.add(spot)
                    frontier.append(spot)
        return found

    def generate(self, share: float) -> Position:
        side = self.home()
        worker = (side[-1].x, side[-1].y)
        around = range(-2, 3) if min(self.width, self.height) >= 8 else range(-1, 2)
        yard = self.mirrored((p.x + dx, p.y + dy) for p in side for dx in around for dy in around)
        walls = self.wall_segments(share) - yard - self.road(worker)
        fixtures = self.mirrored((piece.x, piece.y) for piece in side[:-1])
        free = self.reachable(worker, walls | fixtures) | fixtures
        terrain = bytes((x, y) not in free for y in range(self.height) for x in range(self.width))
        return _symmetric(self.width, self.height, side, walls=terrain)
