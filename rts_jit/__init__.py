"""The compiling toolkit that `rts_env` and `agents` share, so that neither imports the other."""

from rts_jit.compiling import Codes, apart, helper, inline, kernel, shared
from rts_jit.dice import Dice, below, roll, scramble, seed_from, uniform
from rts_jit.machine import copy_span, count_bits, lowest_bit, size_in_bytes, zero_span
from rts_jit.records import (
    Flag,
    Float64,
    Int8,
    Int16,
    Int32,
    Int64,
    Layout,
    Record,
    Span,
    UInt8,
    record_at,
    span_at,
)
from rts_jit.span_lowering import borrow

__all__ = [
    "Codes",
    "Dice",
    "Flag",
    "Float64",
    "Int8",
    "Int16",
    "Int32",
    "Int64",
    "Layout",
    "Record",
    "Span",
    "UInt8",
    "apart",
    "below",
    "borrow",
    "copy_span",
    "count_bits",
    "helper",
    "inline",
    "kernel",
    "lowest_bit",
    "record_at",
    "roll",
    "scramble",
    "seed_from",
    "shared",
    "size_in_bytes",
    "span_at",
    "uniform",
    "zero_span",
]
