"""One block of memory from which bandits are allocated, and never freed."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rts_jit import (
    Dice,
    Flag,
    Float64,
    Int64,
    Record,
    Span,
    UInt8,
    borrow,
    inline,
    record_at,
    shared,
    size_in_bytes,
    span_at,
    zero_span,
)

Memory = NDArray[np.uint8]
MOST_MEGABYTES = 2047  # Records refer to each other by 32-bit offsets.
NOTHING = -1  # in place of an arm, an option, or a bandit's address
_PADDING = 128  # more than aligning the spans of one request can add
_LEAST_SPREAD = 1e-100  # Among equal results, the least tried arm still goes first.


class Storage(Record):
    dice: Dice
    used: Int64  # bytes
    budget: Int64  # pulls of the root in all; an estimate if the budget is a time
    progress: Float64  # the share of the budget that is spent
    drafts: Int64  # macro-arms begun so far
    standardises: Flag  # the next four follow the results; otherwise they stay 0, 1, 0 and 0
    centre: Float64  # the results' mean, for player 0
    spread: Float64  # about their standard deviation
    results: Int64
    squares: Float64  # of their distances from the mean
    position_count: Int64  # for the search, as is the next
    positions: Span[Int64]
    bytes: Span[UInt8]  # all of the memory
    claimed_in: Span[Int64]  # for each claim, the draft that last took it


_HEAD_BYTES = Storage.dtype.itemsize


def new_memory(megabytes: float) -> Memory:
    """The system provides its pages only as they are used."""
    return np.empty(max(_HEAD_BYTES, int(megabytes * 2**20)), np.uint8)


@inline
def open_storage(memory: Any) -> Storage:
    return record_at(memory, 0, Storage)


@shared
def reset_storage(memory: Memory, seed: int, budget: int) -> None:
    zero_span(borrow(memory)[:_HEAD_BYTES])
    storage = open_storage(memory)
    storage.bytes = borrow(memory)
    storage.used = _HEAD_BYTES
    storage.dice.state = seed
    storage.budget, storage.spread = budget, 1.0


@shared
def standardise_results(memory: Memory) -> None:
    open_storage(memory).standardises = True


@inline
def note_result(storage: Storage, result: float) -> None:
    """Welford's method. The spread moves in steps, since each fall has all arms ranked anew."""
    storage.results += 1
    distance = result - storage.centre
    storage.centre += distance / storage.results
    storage.squares += distance * (result - storage.centre)
    deviation = max(math.sqrt(storage.squares / storage.results), _LEAST_SPREAD)
    if storage.results == 1 or not 0.9 * deviation < storage.spread < 1.1 * deviation:
        storage.spread = deviation


@inline
def has_room(storage: Storage, size: int) -> bool:
    return storage.used + size + _PADDING <= len(storage.bytes)


@inline
def allocate(storage: Storage, count: int, item: Any) -> Any:
    """Zeroed. Ask `has_room` first."""
    span = span_at(storage.bytes, storage.used, count, item)
    zero_span(span)
    storage.used += (size_in_bytes(span) + 7) & ~7
    return span
