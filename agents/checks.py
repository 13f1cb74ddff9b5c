"""Checks on planners' and samplers' arguments."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any


def number(what: str, given: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise TypeError(f"{what} must be a number, not {given!r}")
    if not (least <= float(given) <= most and math.isfinite(given)):
        bounds = f"from {least:g} to {most:g}" if most < math.inf else f"at least {least:g}"
        raise ValueError(f"{what} must be {bounds if least > -math.inf else 'finite'}, not {given}")
    return float(given)


def count(what: str, given: Any, least: int = 0, most: int = 10**15) -> int:
    if isinstance(given, bool) or not isinstance(given, numbers.Integral):
        raise TypeError(f"{what} must be a whole number, not {given!r}")
    number(what, given, least, most)
    return int(given)


def flag(what: str, given: Any) -> bool:
    if given not in (False, True):
        raise TypeError(f"{what} must be True or False, not {given!r}")
    return bool(given)


def named(what: str, given: Any, valid: Iterable[str]) -> str:
    names = list(valid)
    if not isinstance(given, str) or given not in names:
        close = "".join(
            f"Did you mean {n!r}? " for n in difflib.get_close_matches(str(given), names, 1)
        )
        raise ValueError(f"unknown {what} {given!r}. {close}Choose from: {', '.join(names)}")
    return given
