"""Where a table's header and data begin, below any title."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from ..numbers import looks_like_number
from ..table import plain_name

HEAD_ROWS = 300


class Record(NamedTuple):
    line: int
    cells: list[str]


class Header(NamedTuple):
    names: list[str]
    # Its own line, or 0 if there is no header; and where the data starts.
    line: int
    first_line: int
    notes: list[str]


def filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def find_header(
    records: Sequence[Record], wanted_names: Sequence[str], header_line: int | None, word: str
) -> Header:
    """`records` are those that are not blank; `word` is what the file calls a line."""
    if not records:
        raise ValueError("it is empty")
    if header_line is None and (header := _in_two_rows(records[:HEAD_ROWS])):
        return header
    if header_line is None:
        head = records[:HEAD_ROWS]
        at = _by_names(head, wanted_names)
        at, start = _by_shape(head, word) if at is None else (at, at + 1)
    elif header_line == 0:
        at, start = None, 0
    else:
        at = next((i for i, record in enumerate(records) if record.line == header_line), None)
        if at is None:
            raise ValueError(f"--header-line {header_line}: that {word} is empty")
        start = at + 1
    if start >= len(records):
        raise ValueError("it has no rows of data below its header")
    notes = []
    if n_above := start if at is None else at:
        first, last = records[0].line, records[n_above - 1].line
        lines = f"{word} {first}" if first == last else f"{word}s {first} to {last}"
        notes = [f"Skipped {lines}, above the table."]
    if at is None:
        widths = [len(record.cells) for record in records[start : start + HEAD_ROWS]]
        return Header([""] * max(statistics.multimode(widths)), 0, records[start].line, notes)
    names = [" ".join(name.split()) for name in records[at].cells]
    return Header(names, records[at].line, records[start].line, notes)


def _in_two_rows(head: Sequence[Record]) -> Header | None:
    """Optuna's header with multi_index=True: groups above, and their members below."""
    for upper, lower, first in zip(head, head[1:], head[2:], strict=False):
        if {"params", "state"} <= set(upper.cells) and len(upper.cells) == len(lower.cells):
            if lower.cells[upper.cells.index("state")].strip():
                return None
            pairs = zip(upper.cells, lower.cells, strict=True)
            return Header(
                ["_".join(filter(None, pair)) for pair in pairs], lower.line, first.line, []
            )
    return None


def _by_names(head: Sequence[Record], wanted_names: Sequence[str]) -> int | None:
    wanted = {plain_name(name) for name in wanted_names if not looks_like_number(name)}
    scores = [
        (len(wanted.intersection(map(plain_name, cells))), filled(cells)) for _, cells in head
    ]
    best = max(scores)
    return scores.index(best) if 2 * best[0] > len(wanted) else None


def _by_shape(head: Sequence[Record], word: str) -> tuple[int | None, int]:
    """The data starts at the first row that is about as full of numbers as most."""
    numbers = [sum(map(looks_like_number, cells)) for _, cells in head]
    with_numbers = [i for i, count in enumerate(numbers) if count]
    if not with_numbers:
        return 0, 1
    usual = statistics.median_high(numbers[i] for i in with_numbers)
    width = statistics.median_high(filled(head[i].cells) for i in with_numbers)
    full = (
        i for i in with_numbers if 2 * numbers[i] >= usual and 2 * filled(head[i].cells) > width
    )
    start = next(full, 0)
    # A header is about as wide as the data. Of two such rows, the second is likely the units.
    above = [i for i in range(start) if 2 * filled(head[i].cells) > width]
    if above:
        at = min(above, key=lambda i: (abs(filled(head[i].cells) - width), numbers[i]))
        return at, at + 1
    first = [cell.strip() for cell in head[start].cells if cell.strip()]
    if len(first) > 2 and first == [str(j) for j in range(len(first))]:
        line = head[start].line
        raise ValueError(
            f"{word} {line} counts 0, 1, 2, and may be a header or a design; give --header-line "
            f"{line}, or --header-line 0 if there is no header"
        )
    return None, start
