"""Numbers that come with a unit, and durations."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._util.types import Floats

# These two patterns serve both Python and Arrow.
_LETTER = r'(?:[A-Za-z/"]|[^\x00-\x7f\xa0' + "\u2009\u202f\u2019])"
_MEASURE = (
    "^(?P<number>[+\u2212-]?[.,]?[0-9](?:[0-9.,' ]*[0-9.])?(?:[eE][+-]?[0-9]+)?)"
    f"[ \xa0\u2009\u202f]*(?P<unit>(?:{_LETTER}(?:{_LETTER}|[0-9*^(). -])*)?)$"
)
_DURATION = (
    r"^(?:(?P<days>-?[0-9]+) days?,? ?\+?)?(?P<minus>-?)"
    r"(?:(?:(?P<hours>[0-9]+):)??(?P<minutes>[0-9]+):)?(?P<seconds>[0-9]+(?:[.,][0-9]+)?)?$"
)
_CLOCK = re.compile(r"(-?[0-9]+ days?,? \+?)?-?[0-9]+(:[0-5][0-9]){1,2}([.,][0-9]+)?")
_SIMPLE_UNIT = (
    r"([nuµμmcdkKMGT]i?)?(m|g|s|l|L|N|Nm|Pa|bar|W|Wh|J|V|A|Ah|Hz|K|B|Ω|ohm)|t|h|hrs?|mins?|secs?"
    r'|hours?|days?|in|inch(es)?|"|ft|mil|lbs?|lbf|oz|psi|ksi|hp|rpm|mph|deg|rad|°[CF]?'
)
_KNOWN_UNIT = re.compile(rf"(({_SIMPLE_UNIT})\^?[23²³]?[/·* ]?){{1,3}}")


def is_duration(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def seconds_of(text: Any) -> Floats:
    """A bare number counts as seconds. NaN for a cell that is neither."""
    text = pc.utf8_trim_whitespace(text)
    parts = pc.extract_regex(pc.if_else(pc.equal(text, ""), None, text), _DURATION)

    def part(name: str) -> Floats:
        digits = pc.replace_substring(pc.struct_field(parts, name), ",", ".")
        digits = pc.if_else(pc.equal(digits, ""), "0", digits)
        return np.asarray(digits.cast(pa.float64()).to_numpy(zero_copy_only=False))

    minus = pc.fill_null(pc.equal(pc.struct_field(parts, "minus"), "-"), False)
    clock = 3600 * part("hours") + 60 * part("minutes") + part("seconds")
    seconds = 86_400 * part("days") + np.where(minus.to_numpy(zero_copy_only=False), -clock, clock)
    has_digit = pc.match_substring_regex(text, "[0-9]").to_numpy(zero_copy_only=False)
    return np.where(has_digit, seconds, np.nan)


def unit_of(cell: str) -> str:
    """Empty if the cell is not a number and a unit."""
    found = re.match(_MEASURE, cell) if len(cell) < 50 else None
    return found["unit"] if found else ""


def is_known_unit(unit: str) -> bool:
    return _KNOWN_UNIT.fullmatch(unit) is not None


def split_units(text: Any, name: str, place: Callable[[int], str]) -> tuple[Any, str]:
    """The cells without their unit, and that unit. Only zero may go without."""
    parts = pc.extract_regex(pc.utf8_trim_whitespace(text), _MEASURE)
    numbers, units = (pc.struct_field(parts, part) for part in ("number", "unit"))
    bare_zero = pc.and_(pc.equal(units, ""), pc.match_substring_regex(numbers, "^[0.,]+$"))
    units = pc.if_else(bare_zero, None, units)
    distinct = pc.unique(units).drop_null().to_pylist()
    if len(distinct) > 1:
        listed = ", ".join(
            f"{unit or 'none'} on {place(pc.index(units, unit).as_py())}" for unit in distinct[:5]
        )
        raise ValueError(
            f"{name} mixes units: {listed}. Convert them to one, or choose the columns with "
            "--variables"
        )
    return pc.fill_null(numbers, ""), distinct[0]
