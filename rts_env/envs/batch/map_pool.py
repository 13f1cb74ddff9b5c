"""The maps from which each new game is drawn."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rts_env.engine.building import most_units
from rts_env.envs.layouts.shapes import Encoding, Extent
from rts_env.envs.options import Options
from rts_env.loading import load_rules
from rts_env.maps import generate_map
from rts_env.state import State, load_state

_GENERATOR = re.compile(r"generated-(\d{1,4})x(\d{1,4})")


class Start(NamedTuple):
    """A game before its first step. The state is never changed."""

    state: State
    extent: Extent
    time: int


def _generated(width: int, height: int, seed: int) -> Any:
    return generate_map(width, height, seed=seed)


def _listed(maps: Any) -> list[Any]:
    sources = list(maps) if isinstance(maps, list | tuple) else [maps]
    if not sources:
        raise ValueError("the list of maps is empty")
    return sources


class MapPool:
    """One map or a list. Each is what `load_state` takes, or a function from a seed to that.

    Without `rules`, they are those of a `State` among the maps. A `State` of another table is
    refused, unless `overrule` says that the caller asked for these rules in its place.
    """

    def __init__(self, maps: Any, rules: Any = None, *, overrule: bool = False) -> None:
        sources = [_with_generator(source) for source in _listed(maps)]
        samples = [source(0) if callable(source) else source for source in sources]
        if rules is None:
            rules = next((one.rules for one in samples if isinstance(one, State)), "original")
        self.rules, self._overrule = load_rules(rules), overrule
        self._sources: list[Start | Callable[[int], Any]] = []
        self._remembering: dict[int, Start] = {}
        self.extents: list[Extent] = []  # one for each source, to size the arrays by
        for source, start in zip(sources, map(self._start, samples), strict=True):
            width, height, units = start.extent
            self._sources.append(source if callable(source) else start)
            self.extents.append(
                Extent(width, height, width * height if callable(source) else units)
            )

    def _start(self, source: Any) -> Start:
        if isinstance(source, State) and source.rules != self.rules and not self._overrule:
            raise ValueError(
                "the State has another unit table than this environment: make the environment "
                "with rules=state.rules, or give state.position() to play it under this table"
            )
        state = load_state(source, self.rules)
        units = most_units(state.position(), self.rules)
        return Start(state, Extent(state.width, state.height, units), state.time)

    def require_room_in(self, encoding: Encoding) -> None:
        """A generated map's units are counted when it is drawn."""
        for source, extent in zip(self._sources, self.extents, strict=True):
            encoding.require_room(extent._replace(most_units=0) if callable(source) else extent)

    def draw(self, which: int, seed: int, remembering: bool = False) -> tuple[int, Start]:
        index = which % len(self._sources)
        source = self._sources[index]
        start = source if isinstance(source, Start) else self._start(source(seed))
        if remembering and (start is not source or index not in self._remembering):
            self._remembering[index] = start._replace(state=load_state(start.state, remember=True))
        return index, self._remembering[index] if remembering else start

    def __deepcopy__(self, memo: dict[int, Any]) -> "MapPool":
        return self


def _with_generator(source: Any) -> Any:
    sides = _GENERATOR.fullmatch(source) if isinstance(source, str) else None
    return partial(_generated, int(sides[1]), int(sides[2])) if sides else source


def maps_in(options: Options) -> MapPool:
    return MapPool(options.map, options.rules, overrule=options.rules is not None)
