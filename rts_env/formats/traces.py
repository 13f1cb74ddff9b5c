"""Recorded games in microRTS's XML, plain or zipped."""

import itertools
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from rts_env import limits
from rts_env.checks import located
from rts_env.formats import documents, positions, tables
from rts_env.formats.documents import TAG, Document, element, integer, members, only
from rts_env.formats.files import read_text, write_text
from rts_env.position import Position, UnitOrder
from rts_env.rules import Rules

FORMAT = 1  # of our additions, which microRTS ignores
_TRACE_TAG, _ENTRY_TAG, _FORMAT_KEY = "rts.Trace", "rts.TraceEntry", "rtsEnvFormat"


class Entry(NamedTuple):
    board: Position  # at its cycle, before that cycle's orders
    orders: tuple[tuple[int, UnitOrder], ...]  # by unit ID, in the order given


@dataclass
class Trace:
    rules: Rules
    entries: list[Entry] = field(default_factory=list)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Zipped if the name ends in .zip."""
        entries = element("entries", {}, *map(_entry_to_xml, self.entries))
        table = tables.rules_to_xml(self.rules)
        write_text(Path(path), element(_TRACE_TAG, {_FORMAT_KEY: FORMAT}, table, entries) + "\n")


def load_trace(path: str | os.PathLike[str]) -> Trace:
    numbers = itertools.count()

    def convert(entry: Document) -> Entry:
        with located(f"entry {next(numbers)}"):
            return _entry_from(entry)

    with located(path):
        text = read_text(Path(path), limits.TRACE_BYTES)
        document = documents.parse_xml(text, {_ENTRY_TAG: convert})
        if not isinstance(document, dict) or document[TAG] != _TRACE_TAG:
            raise ValueError(f"it is not a trace: the outermost element is not <{_TRACE_TAG}>")
        if integer(document, _FORMAT_KEY, FORMAT) > FORMAT:
            raise ValueError("it was written by a later rts-env; upgrade to open it")
        entries = members(document, "entries", _ENTRY_TAG)
        if not entries:
            raise ValueError("the trace has no entries")
        for number, (before, entry) in enumerate(itertools.pairwise(entries), 1):
            if entry.board.time < before.board.time:
                raise ValueError(f"entry {number} goes back in time, to cycle {entry.board.time}")
        return Trace(tables.rules_from(only(document, tables.TABLE_TAG)), entries)


def _entry_from(entry: Document) -> Entry:
    time = integer(entry, "time")
    if not 0 <= time <= limits.TIME:
        raise ValueError(f"its time must be from 0 to {limits.TIME:,}")
    # Only the first entry of a game recorded from mid-play holds a whole state.
    whole_state = positions.STATE_TAG in entry
    board = positions.position_from(
        only(entry, positions.STATE_TAG if whole_state else positions.BOARD_TAG)
    )
    orders = tuple(
        (integer(action, "unitID"), positions.order_from(only(action, "UnitAction")))
        for action in members(entry, "actions", "action")
    )
    return Entry(replace(board, time=time), orders)


def _entry_to_xml(entry: Entry) -> str:
    actions = (
        element("action", {"unitID": unit_id}, positions.order_to_xml(order))
        for unit_id, order in entry.orders
    )
    board = entry.board
    state = [positions.position_to_xml(board)] if board.pending or board.old_order_yields else []
    children = (positions.board_to_xml(board), element("actions", {}, *actions), *state)
    return element(_ENTRY_TAG, {"time": board.time}, *children)
