"""Numbers as people write them: either decimal mark, thousands, currencies, percentages, units
and durations."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..._util.delimited import unguarded
from ..._util.large_integers import in_exact_order
from ..._util.types import Flags, Floats, Indices
from ..._util.wording import argument, setting
from .table import Column, Table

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

_SAMPLE = 300
_EXACT_UP_TO, _WHOLE = 2.0**53, "^[+-]?[0-9]{1,40}$"
# How programs and people write that a cell has no value.
_MISSING = "(?i)^(|na|n/a|n\\.a\\.|#n/a|<na>|nan|nat|none|null|[-\u2013\u2014])$"
_CURRENCIES = "$€£¥₹"
_SPACERS = " '\u2019\u00a0\u2009\u202f"
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_OTHER_MARK = {".": ",", ",": "."}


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
            + argument("variables")
        )
    return pc.fill_null(numbers, ""), distinct[0]


def _pattern(mark: str) -> str:
    group = f"[{_OTHER_MARK[mark]}{_SPACERS}]"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return f"^[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][+-]?[0-9]+)?$"


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}
_EITHER = re.compile("|".join(_PATTERNS.values()))
_DRESSING = re.compile(f"[{_CURRENCIES}%()]|-$")
# A decimal fraction to some, and thousands to others.
_AMBIGUOUS = "^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


def looks_like_number(cell: str) -> bool:
    # A tuple of one, as Python writes it.
    if cell.endswith(",)"):
        return False
    bare = _DRESSING.sub("", unguarded(cell.strip())).strip()
    return _EITHER.match(bare.replace("\u2212", "-")) is not None


def plain_decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark, if the cells are bare numbers or empty, and one of them can only be a fraction."""
    for mark in ".,":
        plain = re.compile(f"|-?[0-9]+([{mark}][0-9]*)?([eE][+-]?[0-9]+)?")
        if all(map(plain.fullmatch, cells)) and any(
            mark in cell and not re.match(_AMBIGUOUS, cell) for cell in cells
        ):
            return mark
    return None


def _matches(text: Any, pattern: str) -> Any:
    return pc.match_substring_regex(text, pattern)


def _count(flags: Any) -> int:
    return int(pc.sum(flags).as_py() or 0)


def _bare(text: Any) -> Any:
    """Without spaces around it or the column's own currency sign, and with an accountant's
    brackets or trailing minus as a leading one."""
    text = pc.replace_substring(pc.utf8_trim_whitespace(text), "\u2212", "-")
    if not _count(_matches(text, f"[{_CURRENCIES}(%]|-$")):
        return text
    text = pc.replace_substring_regex(text, r"^\((.*)\)$|^(.+)-$", r"-\1\2")
    sign = max(_CURRENCIES, key=lambda sign: _count(pc.match_substring(text, sign)))
    gap = "[ \u00a0\u202f]*"
    text = pc.replace_substring_regex(text, f"^([+-]?)[{sign}]{gap}", r"\1")
    return pc.replace_substring_regex(text, f"{gap}[{sign}%]$", "")


def _evidence(text: Any) -> Counter[str]:
    """For each decimal mark, how many cells are numbers with it alone."""
    bare = _bare(text)
    point, comma = (_matches(bare, _PATTERNS[mark]) for mark in ".,")
    counts = {".": _count(pc.and_not(point, comma)), ",": _count(pc.and_not(comma, point))}
    return +Counter(counts)


def _floats(text: Any) -> Floats:
    values: Floats = pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False)
    return values


def parse_numbers(text: Any, mark: str) -> Floats:
    """NaN for a cell that is not a number."""
    try:
        if mark == ".":
            return _floats(text)
        if not _count(pc.match_substring(text, ".")):
            return _floats(pc.replace_substring(text, ",", "."))
    except pa.ArrowInvalid:
        pass
    bare = _bare(text)
    valid = _matches(bare, _PATTERNS[mark])
    if _count(_matches(bare, f"[{_OTHER_MARK[mark]}{_SPACERS}dD]")):
        bare = pc.replace_substring_regex(bare, f"[{_OTHER_MARK[mark]}{_SPACERS}]", "")
        bare = pc.replace_substring_regex(bare, "[dD]", "e")
    values = _floats(pc.if_else(valid, pc.replace_substring(bare, mark, "."), None))
    percent = pc.match_substring(text, "%").to_numpy(zero_copy_only=False)
    return np.where(percent, values / 100, values)


class Notation(NamedTuple):
    """How a column writes its numbers, judged on a sample."""

    kind: Literal["plain", "unit", "duration"]
    # Whether enough of the filled cells are written so.
    numeric: bool
    units: Sequence[str] = ()


def _notation_of(cells: Sequence[str]) -> Notation:
    filled = [cell for cell in cells if not re.match(_MISSING, cell)]
    others = [c for c in filled if not looks_like_number(c) and c.lower().lstrip("+-") != "inf"]
    n_plain, n_durations = len(filled) - len(others), sum(map(is_duration, others))
    if 4 * n_durations > n_plain:
        return Notation("duration", n_durations == len(others))
    units = Counter(filter(None, map(unit_of, others)))
    if units.total() > n_plain:
        # 304, 304L and 316Ti are names, but 3 mm and 2 in are a mistake to point out.
        measured = len(units) == 1 or all(map(is_known_unit, units))
        if (n_plain or len(units) > 1) and all(re.fullmatch("[0-9]+[A-Z]", c) for c in others):
            measured = False
        return Notation("unit", measured and 2 * units.total() >= len(filled), list(units))
    # A word such as "auto" may fill most of a column.
    words = set(others)
    few_words = len(words) <= min(3, len(set(filled) - words)) and 10 * n_plain >= len(filled)
    return Notation("plain", n_plain > 0 and (2 * n_plain >= len(filled) or few_words))


class NumberReader:
    """Reads a table's columns as numbers, once each, having settled the decimal mark."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        if decimal is not None and decimal.lower() not in _MARKS:
            raise ValueError(f"{argument('decimal')}: expected point or comma, got {decimal!r}")
        self._table, self._decimal = table, decimal and _MARKS[decimal.lower()]
        self._values: dict[int, Floats] = {}
        self._samples: dict[int, list[str]] = {}
        self._notations: dict[int, Notation] = {}
        self.marks: dict[int, str] = {}
        # For a column, how it was read, if that is not obvious.
        self.notes: dict[int, str] = {}
        n = len(table.lines)
        self._sample = np.linspace(0, n - 1, min(n, _SAMPLE)).round().astype(np.intp)

    def sample(self, column: int) -> list[str]:
        if column not in self._samples:
            self._samples[column] = self._table.columns[column].words(self._sample).to_pylist()
        return self._samples[column]

    def head(self, column: int) -> list[str]:
        rows = np.arange(len(self._sample))
        if len(rows) == len(self._table.lines):
            return self.sample(column)
        return list(self._table.columns[column].words(rows).to_pylist())

    def notation(self, column: int) -> Notation:
        if column not in self._notations:
            self._notations[column] = (
                _notation_of(self.sample(column))
                if self._table.columns[column].parsed is None
                else Notation("plain", True)
            )
        return self._notations[column]

    def is_numeric(self, column: int) -> bool:
        return self.notation(column).numeric

    def missing(self, column: int, rows: Indices) -> Flags:
        """Whether each of those cells is empty, or says that it has no value."""
        source = self._table.columns[column]
        if source.parsed is not None:
            return np.isnan(source.parsed.values[rows])
        if source.stored is not None and not pa.types.is_string(source.cells.type):
            return np.isnan(source.stored[rows])
        if len(rows) == 0:
            return np.zeros(0, dtype=bool)
        return np.asarray(_matches(source.words(rows), _MISSING).to_numpy(zero_copy_only=False))

    def values(self, column: int) -> Floats:
        """NaN for a cell that is not a number."""
        if column not in self._values:
            source = self._table.columns[column]
            if source.stored is not None and not (
                pa.types.is_string(source.cells.type) and np.isnan(source.stored).any()
            ):
                values = source.stored
            elif source.parsed is not None and self._decimal in (None, source.parsed.mark):
                self.marks[column], values = source.parsed
            else:
                values = self._parse(column, _typed_text(source))
                if source.stored is not None:
                    values = np.where(np.isnan(source.stored), values, source.stored)
            self._values[column] = values
        return self._values[column]

    def exact_values(self, column: int) -> NDArray[np.object_] | None:
        """As Python's own numbers, if a float would round some whole number."""
        values = self.values(column)
        if not max(np.fmax.reduce(values), -np.fmin.reduce(values)) >= _EXACT_UP_TO:
            return None
        rows = np.flatnonzero(np.abs(values) >= _EXACT_UP_TO)
        cells = self._table.columns[column].words(rows)
        whole = np.flatnonzero(_matches(cells, _WHOLE).to_numpy(zero_copy_only=False))
        if len(whole) == 0:
            return None
        exact = values.astype(object)
        exact[rows[whole]] = list(map(int, cells.take(whole).to_pylist()))
        return exact

    def distinct_values(self, column: int) -> Floats:
        """As `values`, but large whole numbers keep their order, and are not rounded into ties."""
        values, exact = self.values(column), self.exact_values(column)
        return values if exact is None else in_exact_order(exact[:, None], values[:, None])[:, 0]

    def _parse(self, column: int, text: Any) -> Floats:
        name, kind = self._table.label(column), self.notation(column).kind
        if kind == "duration":
            self.notes[column] = f"{name} is read in seconds; 5:10 is 5 minutes and 10 seconds."
            return seconds_of(text)
        if kind == "unit":
            text, unit = split_units(text, name, self._table.place)
            self.notes[column] = f"{name} is in {unit}."
        if all(cell.isdigit() for cell in self.sample(column)):
            # Whole numbers need no search for a decimal mark.
            with contextlib.suppress(pa.ArrowInvalid):
                text.cast(pa.int64())
                values, self.marks[column] = _floats(text), self._decimal or "."
                return values
        mark = self.marks[column] = self._decimal or self._mark(column, text)
        values = parse_numbers(text, mark)
        if 0 < _count(pc.match_substring(text, "%")) < np.isfinite(values).sum():
            self.notes[column] = f"{name} mixes percentages and plain numbers; 85% is read as 0.85."
        return values

    def _sampled_evidence(self, columns: Iterable[int]) -> Counter[str]:
        samples = (self._table.columns[j].take(self._sample) for j in columns)
        return sum((_evidence(_typed_text(sample)) for sample in samples), Counter[str]())

    def _mark(self, column: int, text: Any) -> str:
        table = self._table
        own = self._sampled_evidence([column])
        if len(own) == 1:
            return next(iter(own))
        if not _count(_matches(text, "[.,]")):
            return "."
        own = _evidence(text)
        bare = _bare(text)
        row = pc.index(_matches(bare, _AMBIGUOUS), True).as_py()
        if len(own) == 1 or row < 0:
            return max(".,", key=lambda mark: own[mark])
        if not own:
            others = self._sampled_evidence(filter(self.is_numeric, range(len(table.names))))
            if len(others) == 1:
                return next(iter(others))
            if not others and table.delimiter != ";" and not _count(pc.match_substring(bare, ",")):
                return "."
        raise ValueError(
            f"{table.place(row)}: {text[row].as_py().strip()!r} in {table.label(column)} may be a "
            f"decimal fraction or thousands; give {setting('decimal', 'point')} or "
            + setting("decimal", "comma")
        )


def _typed_text(column: Column) -> Any:
    """The cells that the file stores as text; the others are blank."""
    text = column.text()
    return text if column.stored is None else pc.if_else(np.isnan(column.stored), text, "")
