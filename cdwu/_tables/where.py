"""Conditions on rows, such as cost<=500. They are parsed, and never run as code."""

import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._util.types import Flags
from .numbers import NumberReader, looks_like_number, parse_numbers
from .quantities import is_duration, seconds_of, unit_of
from .table import Table, folded

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_TRUTHS = {"true": "1", "yes": "1", "1.0": "1", "false": "0", "no": "0", "0.0": "0"}


class Condition(NamedTuple):
    text: str
    column: int
    sign: str
    value: str


def parse_condition(table: Table, text: str) -> Condition:
    splits = [
        (_unquoted(text[: sign.start()]), sign[0], text[sign.end() :].strip())
        for sign in re.finditer("|".join(_COMPARISONS), text)
    ]
    # A column's name may itself hold one of the signs.
    name, sign, value = next(
        (s for s in splits if table.has(s[0])), splits[0] if splits else ("",) * 3
    )
    if not name or value.startswith(("=", "<", ">")):
        raise ValueError(
            f"--where {text!r}: expected a column, one of = != < <= > >=, and a value; "
            "such as 'cost<=500'"
        )
    columns = table.find_all([name], "--where")
    if len(columns) != 1:
        raise ValueError(f"--where {text!r} must name one column, not {len(columns)}")
    return Condition(text.strip(), columns[0], sign, _unquoted(value))


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"`" else text


def rows_that_meet(table: Table, reader: NumberReader, condition: Condition) -> Flags:
    """A cell with no value meets only != and the empty value."""
    text, column, sign, value = condition
    compare, ordered = _COMPARISONS[sign], sign[0] in "<>"
    is_long = re.fullmatch(r"[+-]?[0-9]{16,40}", value) and reader.is_numeric(column)
    if is_long and (exact := reader.exact_values(column)) is not None:
        with np.errstate(invalid="ignore"):
            return np.asarray(compare(exact, int(value)), dtype=bool)
    number = _as_number(table, reader, condition)
    if number is not None:
        return np.asarray(compare(reader.values(column), number))
    if not value and not ordered:
        empty = np.ones(len(table.lines), dtype=bool)
        if reader.is_numeric(column):
            empty = np.isnan(reader.values(column))
        empty[empty] = reader.missing(column, np.flatnonzero(empty))
        return np.asarray(compare(empty, True))
    # Each different cell is compared once.
    encoded = pc.dictionary_encode(table.columns[column].text())
    cells = folded(encoded.dictionary)
    wanted = folded(pa.array([value]))[0].as_py()
    if ordered:
        beyond = pc.greater if sign[0] == ">" else pc.less
        meets = pc.and_(beyond(cells, wanted), pc.not_equal(cells, ""))
        meets = pc.or_(meets, pc.equal(cells, wanted)) if "=" in sign else meets
    else:
        truth = _TRUTHS.get(wanted, wanted)
        spellings = [truth, *(word for word in _TRUTHS if _TRUTHS[word] == truth)]
        meets = pc.is_in(cells, pa.array(spellings))
    if reader.is_numeric(column):
        if ordered or not pc.any(meets).as_py():
            raise ValueError(
                f"--where {text!r}: {table.label(column)} holds numbers, and {value!r} is not one. "
                "For several conditions, repeat --where."
            )
    elif sign == "!=" and not pc.any(meets).as_py() and re.search("[<>=]", value):
        raise ValueError(f"--where {text!r}: for several conditions, repeat --where")
    met: Flags = np.asarray(meets.to_numpy(zero_copy_only=False))[encoded.indices.to_numpy()]
    return ~met if sign == "!=" else met


def _as_number(table: Table, reader: NumberReader, condition: Condition) -> float | None:
    """None if the cells are to be compared as text."""
    text, column, sign, value = condition
    notation = reader.notation(column)
    if not notation.numeric and not (
        sign[0] in "<>" and any(map(looks_like_number, reader.sample(column)))
    ):
        return None
    if is_duration(value) and notation.kind == "duration":
        return float(seconds_of(pa.array([value]))[0])
    if notation.kind == "unit" and not looks_like_number(value) and (unit := unit_of(value)):
        if unit not in notation.units:
            raise ValueError(
                f"--where {text!r}: {table.label(column)} is in {notation.units[0]}, not {unit}"
            )
        value = value.removesuffix(unit)
    value = _TRUTHS.get(value.lower(), value)
    if not looks_like_number(value):
        return None
    reader.values(column)
    marks = ",." if "," in value and reader.marks.get(column) == "," else ".,"
    numbers = (float(parse_numbers(pa.array([value]), mark)[0]) for mark in marks)
    number = next((number for number in numbers if not np.isnan(number)), None)
    cells = table.columns[column].cells
    # 0.1 in a column of single precision is not the double 0.1.
    if number is not None and getattr(cells, "type", None) == pa.float32():
        return float(np.float32(number))
    return number
