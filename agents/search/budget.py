"""Spending a budget in short compiled bursts, between which Python sees the clock and Ctrl-C."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from agents import checks

_LONGEST_BURST = 0.02  # seconds
_DEFAULT_PLAYOUTS = 1000


@dataclass(frozen=True)
class Budget:
    """Whichever runs out first; 1,000 playouts if neither is given."""

    playouts: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.seconds is not None:
            if checks.number("seconds", self.seconds, 0) == 0:
                raise ValueError("seconds must be above 0")
        elif self.playouts is None:
            object.__setattr__(self, "playouts", _DEFAULT_PLAYOUTS)
        if self.playouts is not None:
            object.__setattr__(self, "playouts", checks.count("playouts", self.playouts, 1))

    def spend(self, run: Callable[[int, float], None], started: float) -> int:
        """Calls `run(playouts, share spent)` for at least one playout, and counts them."""
        most, seconds = self.playouts or math.inf, self.seconds or math.inf
        done, burst = 0, 1
        first = now = time.perf_counter()
        while burst:
            run(burst, max(done / most, (now - started) / seconds))
            done += burst
            now = time.perf_counter()
            each = max(now - first, 1e-9) / done
            left = started + seconds - now
            # Half of what is left, as playouts vary; growing slowly, as the first ones mislead.
            affordable = max(min(left / 2, _LONGEST_BURST) / each, left > each / 2)
            burst = int(min(most - done, affordable, 8 * done))
        return done
