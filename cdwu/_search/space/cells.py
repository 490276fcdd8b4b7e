"""Read the cells that a user gives for one variable, as the numbers that X holds."""

import difflib
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._util.checks import is_missing
from ..._util.delimited import cell_text
from ..._util.names import plain_name
from ..._util.types import Floats

Value: TypeAlias = str | int | float | bool | None

# The most values that a message lists.
_MOST_LISTED = 12
# What `float` and NumPy raise for something that is not a number.
_NOT_A_NUMBER = (TypeError, ValueError, OverflowError)
# How a typed cell says, in lower case, that a variable is idle or that an evaluation failed.
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a")


class TypedColumn(NamedTuple):
    """Cells of a file or the command line, as text and as numbers: NaN for one that is none."""

    texts: list[str]
    numbers: list[float]

    @classmethod
    def of_cell(cls, text: str) -> "TypedColumn":
        """Return the column of one cell from the command line."""
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        return cls(texts=[text], numbers=[number])

    def pairs(self) -> list[tuple[str, float]]:
        """Return each cell's text and number."""
        return list(zip(self.texts, self.numbers, strict=True))

    def cells(self) -> list[Any]:
        """Return the numbers. Text that is no number stays, so that an error can show it."""
        return [text if math.isnan(number) else number for text, number in self.pairs()]


def says_no_value(cell: object) -> bool:
    """Return whether a cell is text that stands for no value, such as "n/a"."""
    return isinstance(cell, str) and cell.lower() in _NO_VALUE


def read_single_values(
    argument: str,
    name: str,
    given: Any,
    labels: Sequence[Value] | None,
    may_be_idle: bool,
    *,
    may_be_gone: bool = False,
) -> Floats:
    """Return numbers, or positions among the `labels`: shape () for one cell, (n,) for a column.

    With `may_be_gone`, a value that is not among the labels gets the position -1.
    """
    if isinstance(given, TypedColumn):
        given = _typed_values(given, labels, may_be_idle)
    try:
        cells = np.asarray(given, float if labels is None else object)
    except _NOT_A_NUMBER:
        cells = np.asarray(given, object)
    if cells.ndim > 1:
        raise ValueError(
            f"{argument} must have one value of {name!r} for each design, got shape {cells.shape}"
        )
    if cells.dtype == float:
        return cells
    positions = _positions_of(labels or ())
    spellings = set()
    if may_be_gone:
        spellings = {plain_name(str(label)) for label in labels or ()}
    held = np.empty(cells.size)
    for row, cell in enumerate(cells.flat):
        try:
            if labels is None:
                held[row] = float(cell)
            else:
                held[row] = positions[_as_label(cell, positions)]
        except (KeyError, *_NOT_A_NUMBER):
            if may_be_idle and is_missing(cell):
                held[row] = np.nan
                continue
            if may_be_gone and _could_be_gone(cell, spellings):
                held[row] = -1
                continue
            hint = "expected a number"
            if labels is not None:
                hint = expected_among(cell, labels)
            raise ValueError(f"{argument} has {cell!r} for {name!r} in row {row}; {hint}") from None
    return held.reshape(cells.shape)


def _could_be_gone(cell: Any, spellings: set[str]) -> bool:
    """Return whether a cell that is no label is a value at all, and no other spelling of one."""
    if not np.isscalar(cell) or is_missing(cell) or says_no_value(cell):
        return False
    return plain_name(str(cell)) not in spellings


def _typed_values(
    column: TypedColumn, labels: Sequence[Value] | None, may_be_idle: bool
) -> list[Any]:
    """Return typed cells as numbers or labels, with NaN where one marks an idle variable."""
    values = column.cells() if labels is None else _spelt_labels(column, labels)
    if may_be_idle:
        for row, value in enumerate(values):
            # A label may itself be spelt like an empty cell.
            if says_no_value(value) and value not in (labels or ()):
                values[row] = math.nan
    return values


def _spelt_labels(column: TypedColumn, labels: Sequence[Value]) -> list[Any]:
    """Return the label that each cell spells; or else its text, so that an error can show it.

    A cell may be as we write it, or as a spreadsheet saves it again: TRUE for true, 2.50 for 2.5.
    """
    by_text = {cell_text(label): label for label in labels}
    by_word: dict[str, Value] = {}
    by_number: dict[Any, Value] = {}
    for label in labels:
        # True and False are words here, though they are instances of int.
        if type(label) in (int, float):
            by_number[label] = label
        else:
            by_word[str(label).strip().casefold()] = label
    values: list[Any] = []
    for text, number in column.pairs():
        if text in by_text:
            values.append(by_text[text])
        elif text.casefold() in by_word:
            values.append(by_word[text.casefold()])
        else:
            values.append(by_number.get(number, text))
    return values


def _positions_of(labels: Sequence[Value]) -> dict[Value, int]:
    """Return each label's position, also under its text, as a text file loses the values' types."""
    positions: dict[Value, int] = {str(label): k for k, label in enumerate(labels)}
    positions.update({label: k for k, label in enumerate(labels)})
    return positions


def _as_label(cell: Any, positions: Mapping[Value, int]) -> Any:
    """Return the label that a cell stands for."""
    if cell in positions:
        return cell
    # pandas writes None as NaN, and reads a column of text such as "304" as numbers.
    if isinstance(cell, float) and math.isnan(cell):
        return None
    return str(cell)


def read_rows_of_numbers(
    argument: str, name: str, given: Any, width: int, may_be_idle: bool
) -> Floats:
    """Return values of `width` numbers each: shape (width,) for one, (n, width) for a column."""
    cells = np.asarray(given, object)
    # One value is a row of numbers. A column of values has lists, or a missing cell for each.
    is_column = cells.ndim > 1 or any(np.ndim(cell) for cell in cells.flat)
    if cells.ndim == 1 and all(map(is_missing, cells)):
        is_column = len(cells) != width
    values = list(cells) if is_column else [given]
    held = np.full((len(values), width), np.nan)
    for row, value in enumerate(values):
        numbers = np.asarray(value, object)
        if may_be_idle and all(map(is_missing, numbers.flat)):
            continue
        try:
            if numbers.shape != (width,):
                raise ValueError("the wrong number of numbers")
            held[row] = numbers
        except _NOT_A_NUMBER:
            raise ValueError(
                f"{argument} has {numbers.tolist()!r} for {name!r} in row {row}; "
                f"expected {width} numbers"
            ) from None
    return held if is_column else held[0]


def expected_among(given: object, known: Sequence[Value]) -> str:
    """Return the end of an error for a value that is not among the known ones."""
    texts = [value for value in known if isinstance(value, str)]
    alike = difflib.get_close_matches(str(given), texts, 1)
    if alike:
        return f"did you mean {alike[0]!r}?"
    return f"expected one of {first_few(known)}"


def first_few(values: Sequence[object]) -> str:
    """Return the first values, listed for a message."""
    if not values:
        return "none"
    text = ", ".join(map(repr, values[:_MOST_LISTED]))
    if len(values) > _MOST_LISTED:
        text += ", ..."
    return text
