"""Runs that did not finish, as a status column tells; and failures written as numbers."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..._search import codes_at_ends
from ..._util.conditions import NO, YES
from ..._util.types import Flags, Floats, Indices
from . import conventions as known
from .numbers import NumberReader
from .table import Table

# A column with more different cells than this is a log, unless its name says that it is a status.
_MOST_STATES = 30
# Of a column that names only the failures, so many different cells are read.
_MOST_FAILURE_WORDS = 10 * _MOST_STATES
# What such a column holds for a run that had no failure.
_NO_FAILURE = re.compile(r"[\W\de]*|none|n/?a|nan|no|false", re.IGNORECASE)
# What these words mean in a column that is surely a status.
_STATE_OF_FLAG = {"true": "finished", "yes": "finished", "false": "unfinished", "no": "unfinished"}
# A whole number above this size is a code if it ends the values of every objective.
_LARGEST_COINCIDENCE = 99


class Status(NamedTuple):
    """A column that tells how each run ended, with its rows by the word in their cell."""

    column: int
    # The runs that did not finish.
    unfinished: dict[str, Indices]
    # The runs whose word does not say whether they did.
    unknown: dict[str, Indices]


def find_statuses(
    table: Table, reader: NumberReader, inputs: Collection[int], others: Sequence[int]
) -> list[Status]:
    """Return the columns among `others` that tell how each run ended.

    `inputs` are the columns that a tool has marked as its parameters.
    """
    statuses = []
    for column in others:
        status = _status_in(table, reader, column)
        if status is not None:
            statuses.append(status)
    may_be_from_ray = bool(inputs or table.like(known.STEPS))
    if may_be_from_ray:
        has_named_status = any(table.is_like(each.column, known.STATUS) for each in statuses)
        for i, status in enumerate(statuses):
            if table.keys[status.column] != "done":
                continue
            if has_named_status:
                statuses[i] = status._replace(unfinished={})
            else:
                statuses[i] = _judged_by_steps(table, reader, inputs, status)
    return statuses


def _judged_by_steps(
    table: Table, reader: NumberReader, inputs: Collection[int], done: Status
) -> Status:
    """Return Ray's `done` column, without the unfinished trials that took all their steps.

    Ray leaves `done` false for a trial that ends by itself. If no column counts the steps, there
    is no telling which those are.
    """
    step_columns = table.like(known.STEPS)
    if not step_columns:
        return Status(done.column, unfinished={}, unknown=done.unknown | done.unfinished)
    steps = reader.values(step_columns[0])
    took_all_steps = steps == np.fmax.reduce(steps)
    for column in inputs:
        if table.is_like(column, known.PLANNED_STEPS):
            took_all_steps |= steps == reader.values(column)
    unfinished = {word: rows[~took_all_steps[rows]] for word, rows in done.unfinished.items()}
    return done._replace(unfinished=unfinished)


def _status_in(table: Table, reader: NumberReader, column: int) -> Status | None:
    """Read a column as a flag, as exit codes, as failures' messages or as states, if it is any."""
    is_flag = table.is_like(column, f"{known.FINISHED_FLAG}|{known.FAILED_FLAG}")
    is_exit_code = table.is_like(column, known.EXIT_CODE)
    is_named_status = table.is_like(column, known.STATUS)
    if not (is_flag or is_exit_code or is_named_status) and reader.is_numeric(column):
        return None
    sample = [cell for cell in reader.sample(column) if cell]
    n_yes_or_no = sum(cell.lower() in YES | NO for cell in sample)
    if is_flag and 2 * n_yes_or_no > len(sample):
        return _read_flag(table, column)
    if is_exit_code and all(re.fullmatch("[-0-9.,:]+", cell) for cell in sample):
        return _read_exit_codes(table, column)

    is_text = not reader.is_numeric(column)
    has_empty_cells = len(sample) < len(reader.sample(column))
    has_few_words = len(set(sample)) <= _MOST_STATES
    if is_text and has_empty_cells and has_few_words:
        status = _read_failure_messages(table, column)
        if status is not None:
            return status
    if has_few_words or (is_text and is_named_status):
        return _read_states(table, column, sample)
    return None


def _read_flag(table: Table, column: int) -> Status:
    """Read a column of yes and no, such as `converged` or `crashed`."""
    rows = _rows_by_word(table, column)
    bad_words = YES if table.is_like(column, known.FAILED_FLAG) else NO
    # A flag that is never raised is one that nothing sets.
    if table.keys[column] == "done" and not any(word.lower() in YES for word in rows):
        bad_words = set()
    unfinished = {word: rows[word] for word in rows if word.lower() in bad_words}
    return Status(column, unfinished, unknown={})


def _read_exit_codes(table: Table, column: int) -> Status:
    """Read a column in which anything but zeros, as in 0, 0.0 or 0:0, is a failure."""
    rows = _rows_by_word(table, column)
    unfinished = {word: rows[word] for word in rows if word.strip("0.,:")}
    return Status(column, unfinished, unknown={})


def _read_failure_messages(table: Table, column: int) -> Status | None:
    """Read a column that is empty except for the runs that failed, if it is one.

    The whole column is read, because a sample may have missed the failures.
    """
    rows = _rows_by_word(table, column)
    rows.pop("", None)
    if not rows:
        return None
    states = {known.state_of(word) for word in list(rows)[:_MOST_FAILURE_WORDS]}
    is_error_text = table.is_like(column, known.ERROR_TEXT) and "finished" not in states
    if states != {"unfinished"} and not is_error_text:
        return None
    unfinished = {word: rows[word] for word in rows if not _NO_FAILURE.fullmatch(word)}
    return Status(column, unfinished, unknown={})


def _read_states(table: Table, column: int, sample: Sequence[str]) -> Status | None:
    """Read a column of words such as COMPLETE and FAIL, if its name or its `sample` shows it is."""
    is_named = table.is_like(column, known.STATUS)
    state_of_cell = {cell: known.state_of(cell) for cell in set(sample)}
    sampled = [state_of_cell[cell] for cell in sample]
    most_are_known = 2 * sampled.count(None) <= len(sampled) and any(sampled)
    # A state may be one of matter, or of a country.
    is_sure = is_named and (table.keys[column] != "state" or most_are_known)
    names_a_failure = is_named and "unfinished" in sampled
    reads_as_states = most_are_known and "finished" in sampled
    if not (is_sure or names_a_failure or reads_as_states):
        return None

    rows = _rows_by_word(table, column)
    states: dict[str, str | None] = {}
    for word in rows:
        states[word] = known.state_of(word)
        if states[word] is None and is_sure:
            states[word] = _STATE_OF_FLAG.get(word.lower())
    # Beside runs that say they finished, one that was terminated did not, and an empty cell is odd.
    any_finished = "finished" in states.values()
    bad_states = {"unfinished", "terminated"} if any_finished else {"unfinished"}
    unfinished = {word: rows[word] for word in rows if states[word] in bad_states}
    unknown = {}
    if len(rows) > 1 and (is_named or unfinished):
        for word in rows:
            if states[word] is None and (word or any_finished):
                unknown[word] = rows[word]
    return Status(column, unfinished, unknown)


def _rows_by_word(table: Table, column: int) -> dict[str, Indices]:
    """Return the rows that hold each different cell of a column, spaces around it aside."""
    cells = pc.dictionary_encode(table.columns[column].text())
    words = pc.dictionary_encode(pc.utf8_trim_whitespace(cells.dictionary))
    # Narrow integers sort in linear time.
    word_of_cell = words.indices.to_numpy().astype(np.min_scalar_type(len(words)))
    word_of_row = word_of_cell[cells.indices.to_numpy()]
    group_ends = np.cumsum(np.bincount(word_of_row))
    groups = np.split(np.argsort(word_of_row, kind="stable"), group_ends[:-1])
    return dict(zip(words.dictionary.to_pylist(), groups, strict=True))


class Code(NamedTuple):
    """A number that looks like a failure's code, at one end of an objective's values."""

    value: float
    # Which rows hold it.
    rows: Flags
    # Whether it is out of all keeping with the objective's other values.
    is_apart: bool


def failure_codes(objectives: Mapping[int, Floats]) -> dict[int, list[Code]]:
    """Return the codes in each objective, by its column. `measures/penalties.py` has the rule."""
    shared = _shared_codes(objectives.values())
    codes = {}
    for column, values in objectives.items():
        codes[column] = [
            Code(level.value, rows=values == level.value, is_apart=level.is_apart)
            for level in codes_at_ends(values, shared)
        ]
    return codes


def _shared_codes(objectives: Collection[Floats]) -> set[float]:
    """Return the large whole numbers that end the values of all of several objectives.

    Any such number may be a code, however it is written.
    """
    if len(objectives) < 2:
        return set()
    ends = [{float(values.min()), float(values.max())} for values in objectives]
    shared_ends = set.intersection(*ends)
    return {end for end in shared_ends if abs(end) > _LARGEST_COINCIDENCE and end % 1 == 0}
