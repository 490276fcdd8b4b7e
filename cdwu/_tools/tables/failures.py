"""Runs that did not finish, as a status column tells; and failures written as numbers."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..._util.types import Flags, Floats, Indices
from . import conventions as known
from .numbers import NumberReader
from .table import Table

# A column with more different cells than this is a log, unless its name says that it is a status.
_MOST_STATES = 30
_MOST_FAILURE_CODES = 3


class Status(NamedTuple):
    """Rows by the word in their cell."""

    column: int
    unfinished: dict[str, Indices]
    unknown: dict[str, Indices]


def find_statuses(
    table: Table, reader: NumberReader, inputs: Collection[int], others: Sequence[int]
) -> list[Status]:
    found = [status for j in others if (status := _status_in(table, reader, j))]
    if not (inputs or table.like(known.STEPS)):
        return found
    # Ray leaves `done` false for a trial that ends by itself.
    has_status = any(table.is_like(status.column, known.STATUS) for status in found)
    for _, unfinished, unknown in (each for each in found if table.keys[each.column] == "done"):
        if has_status or not (counts := table.like(known.STEPS)):
            unknown.update({} if has_status else unfinished)
            unfinished.clear()
            continue
        steps = reader.values(counts[0])
        planned = [reader.values(j) for j in inputs if table.is_like(j, known.PLANNED_STEPS)]
        ran_out = np.any([steps == end for end in (np.fmax.reduce(steps), *planned)], axis=0)
        unfinished.update({word: rows[~ran_out[rows]] for word, rows in unfinished.items()})
    return found


def _status_in(table: Table, reader: NumberReader, column: int) -> Status | None:
    is_flag = table.is_like(column, f"{known.FINISHED_FLAG}|{known.FAILED_FLAG}")
    is_code, is_named = (table.is_like(column, name) for name in (known.EXIT_CODE, known.STATUS))
    if not (is_flag or is_code or is_named) and reader.is_numeric(column):
        return None
    sample = [cell for cell in reader.sample(column) if cell]
    if is_flag and 2 * sum(cell.lower() in known.YES | known.NO for cell in sample) > len(sample):
        rows = _rows_by_word(table, column)
        bad = known.YES if table.is_like(column, known.FAILED_FLAG) else known.NO
        # A flag that is never raised is one that nothing sets.
        if table.keys[column] == "done" and not any(word.lower() in known.YES for word in rows):
            bad = set()
        return Status(column, {w: rows[w] for w in rows if w.lower() in bad}, {})
    if is_code and all(re.fullmatch("[-0-9.,:]+", cell) for cell in sample):
        rows = _rows_by_word(table, column)
        return Status(column, {word: rows[word] for word in rows if word.strip("0.,:")}, {})
    # Where a column names only the failures, the sample may have missed them.
    if not reader.is_numeric(column) and len(sample) < len(reader.sample(column)):
        rows = _rows_by_word(table, column) if len(set(sample)) <= _MOST_STATES else {}
        rows.pop("", None)
        kinds = set(map(known.state_of, list(rows)[: 10 * _MOST_STATES]))
        is_error = table.is_like(column, known.ERROR_TEXT) and "finished" not in kinds
        if rows and (kinds == {"unfinished"} or is_error):
            is_none = re.compile(r"[\W\de]*|none|n/?a|nan|no|false", re.IGNORECASE).fullmatch
            return Status(column, {word: rows[word] for word in rows if not is_none(word)}, {})
    if len(set(sample)) > _MOST_STATES and (reader.is_numeric(column) or not is_named):
        return None
    sampled = list(map({cell: known.state_of(cell) for cell in set(sample)}.get, sample))
    most_are_known = 2 * sampled.count(None) <= len(sampled) and any(sampled)
    # A state may be one of matter, or of a country.
    is_sure = is_named and (table.keys[column] != "state" or most_are_known)
    if not (is_sure or "unfinished" in sampled * is_named) and not (
        most_are_known and "finished" in sampled
    ):
        return None
    rows = _rows_by_word(table, column)
    flags = {"true": "finished", "yes": "finished", "false": "unfinished", "no": "unfinished"}
    states = {w: known.state_of(w) or (flags.get(w.lower()) if is_sure else None) for w in rows}
    any_finished = "finished" in states.values()
    bad = {"unfinished", "terminated"} if any_finished else {"unfinished"}
    unknown = [word for word in rows if states[word] is None and (word or any_finished)]
    if len(rows) == 1 or not (is_named or bad & set(states.values())):
        unknown = []
    unfinished = {word: rows[word] for word in rows if states[word] in bad}
    return Status(column, unfinished, {word: rows[word] for word in unknown})


def _rows_by_word(table: Table, column: int) -> dict[str, Indices]:
    typed = pc.dictionary_encode(table.columns[column].text())
    words = pc.dictionary_encode(pc.utf8_trim_whitespace(typed.dictionary))
    # Narrow codes sort in linear time.
    codes = words.indices.to_numpy().astype(np.min_scalar_type(len(words)))
    codes = codes[typed.indices.to_numpy()]
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(words.dictionary.to_pylist(), groups, strict=True))


class Code(NamedTuple):
    """A number that looks like a failure's code, at one end of an objective's values."""

    value: float
    rows: Flags
    # Whether it is out of all keeping with the objective's other values.
    is_apart: bool


def failure_codes(objectives: Mapping[int, Floats]) -> dict[int, list[Code]]:
    """Any large whole number may be one, if it ends the values of several objectives at once."""
    shared = set.intersection(*(set(_ends(values)) for values in objectives.values()))
    shared = {end for end in shared if len(objectives) > 1 and abs(end) > 99 and end % 1 == 0}
    return {j: _codes_in(values, shared) for j, values in objectives.items()}


def _codes_in(values: Floats, shared: Collection[float]) -> list[Code]:
    codes: list[Code] = []
    for sign in (1, -1):
        rest = values
        for _ in range(_MOST_FAILURE_CODES):
            end = rest.min() if sign == 1 else rest.max()
            if not (end in shared or _looks_like_code(end)) or not len(rest := rest[rest != end]):
                break
            ordinary = rest[~np.isin(rest, [-1, *filter(_looks_like_code, _ends(rest))])]
            low, high = _ends(ordinary if len(ordinary) else rest)
            is_apart = end < 0 <= low or abs(end) > 10 * max(-low, high, 1)
            codes.append(Code(float(end), values == end, bool(is_apart)))
    return codes


def _ends(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _looks_like_code(value: float) -> bool:
    """-1, -99, 9999, 1e6, or a number near the largest that a machine holds."""
    digits = f"{abs(value):.12g}"
    return bool(
        value in (-1, -9, -99, -100, -1000, -10_000, -100_000)
        or abs(value) in (2**31 - 1, 2**31)
        or abs(value) >= 1e30
        or re.fullmatch(r"9{3,}(\.9+)?|10{6,}|(1|9\.9+)e\+[0-9]+", digits)
    )
