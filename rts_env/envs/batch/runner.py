"""The step kernel with each thread's own working memory."""

import threading
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numba

from rts_env.bots.players import bot_memory_for
from rts_env.bots.scripts import scouts
from rts_env.envs.batch.kernels import step_games
from rts_env.envs.layouts.shapes import Encoding

_BYTES, _NUMBER = numba.uint8[::1], numba.int64
_CALL_TYPES = (
    *(_BYTES, _BYTES, _BYTES, numba.int64[:, :, :, ::1], _BYTES, _BYTES),
    *(_NUMBER, _NUMBER, _NUMBER, numba.int64[::1], _NUMBER),
)


class Runner:
    """Holds each thread's working memory, so clones share it. It checks no array's type."""

    def __init__(self, encoding: Encoding, most_units: int, scripts: Collection[int]) -> None:
        self._encoding, self.most_units, self.scripts = encoding, most_units, scripts
        self.remembers = encoding.fog or any(map(scouts, scripts))
        self.largest = encoding.largest_world(most_units, self.remembers)
        self._local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Runner, (self._encoding, self.most_units, self.scripts)

    def kernel(self) -> Callable[..., int]:
        """`step_games` from `control_memory` on, for this thread."""
        if not hasattr(self._local, "kernel"):
            encoding = self._encoding
            bots = bot_memory_for(self.largest, encoding.rules, self.scripts)
            fixed = (
                encoding.new_scratch(self.largest),
                bots,
                encoding.extras or self.remembers or None,
            )
            # Numba would spend several games' steps on finding the types at each call.
            compiled = step_games.compile((*map(numba.typeof, fixed), *_CALL_TYPES))  # type: ignore[attr-defined]
            self._local.kernel = partial(compiled, *fixed)
        return self._local.kernel
