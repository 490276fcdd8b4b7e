"""Numbers and names as text.

`as_texts` writes values that are read side by side, with one number of decimals. `short_number`
writes one value in few characters, where a label has little room.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

# Values that differ by less than this share of their size differ by round-off.
ROUND_OFF = 1e-12
MISSING = "—"
EMPTY = "(empty)"
# Both formats show this many digits of the span that the values lie in.
_DIGITS_OF_SPAN = 3
_DIGITS_OF_A_FLOAT = 15
_LONGEST_VALUE = 60
# `as_texts` gives an exponent to numbers whose greatest lies outside this range.
_LEAST_PLAIN = 1e-4
_GREATEST_PLAIN = 1e12
# From this many decimals on, a zero is written as 0.
_DECIMALS_FOR_A_BARE_ZERO = 4
# Below this, a whole number is no longer than its form with an exponent.
_GREATEST_SHORT_WHOLE = 1e7


class _Precision(NamedTuple):
    """What the numbers in one list share."""

    # The greatest magnitude among them.
    size: float
    # The power of ten of the last digit that matters.
    last_digit: int
    decimals: int


def shortened(text: str, most: int) -> str:
    """Return the text in at most `most` characters. Its middle goes, as long names tend to differ
    at their ends."""
    if len(text) <= most:
        return text
    return f"{text[: most // 2]}…{text[1 - (most + 1) // 2 :]}"


def negligible(size: float) -> float:
    """Return the magnitude below which a value, among others of that size, is a zero that
    round-off has missed."""
    return 1e-9 * min(size, 1)


def short_number(value: float, span: float) -> str:
    """Return the value with enough digits to tell apart the two ends of a scale of that span."""
    extra_digits = 0
    if 0 < span < abs(value):
        extra_digits = np.log10(abs(value) / span)
    digits = int(min(_DIGITS_OF_A_FLOAT, _DIGITS_OF_SPAN + extra_digits))
    if 10**digits <= abs(value) < _GREATEST_SHORT_WHOLE:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def as_texts(values: Iterable[Any], span: float | None = None) -> list[str]:
    """Return texts for values of any type that are to be read side by side.

    Floats get three digits of `span`, by default of their own span, or fewer if that loses nothing.

    >>> as_texts([1234.5678, 1250.0, None])
    ['1,234.6', '1,250.0', '—']
    """
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    numbers = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    precision = _precision_of(numbers, span)
    return [_as_text(value, precision) for value in values]


def _precision_of(numbers: list[float], span: float | None) -> _Precision:
    """Return how precisely to write these finite numbers."""
    size = max(map(abs, numbers), default=0.0)
    if span is None:
        span = max(numbers, default=0.0) - min(numbers, default=0.0)
    detail = span if ROUND_OFF * size < span < size else size
    last_digit = 0
    if detail:
        last_digit = math.floor(math.log10(detail)) - (_DIGITS_OF_SPAN - 1)
    decimals = 0
    while decimals < -last_digit and any(round(each, decimals) != each for each in numbers):
        decimals += 1
    return _Precision(size, last_digit, decimals)


def _as_text(value: Any, precision: _Precision) -> str:
    """Return one value of any type as text, with a true minus sign."""
    if value is None or value != value:
        return MISSING
    if type(value) is int:
        return f"{value:,}".replace("-", "−")
    if not isinstance(value, float) or math.isinf(value):
        return shortened(str(value), _LONGEST_VALUE) or EMPTY
    text = _float_as_text(value, precision)
    if text.startswith("-"):
        return "−" + text[1:]
    return text


def _float_as_text(value: float, precision: _Precision) -> str:
    """Return a finite float as text."""
    decimals = precision.decimals
    if value == 0 or abs(value) < negligible(precision.size):
        return f"{0.0:.{decimals}f}" if decimals < _DECIMALS_FOR_A_BARE_ZERO else "0"
    if not _LEAST_PLAIN <= precision.size < _GREATEST_PLAIN:
        digits = math.floor(math.log10(precision.size)) - precision.last_digit + 1
        return f"{value:.{digits}g}"
    # A value far smaller than the rest keeps two digits of its own.
    if abs(value) < 10.0 ** (1 - decimals) and round(value, decimals) != value:
        return f"{value:.2g}"
    return f"{value:,.{decimals}f}"
