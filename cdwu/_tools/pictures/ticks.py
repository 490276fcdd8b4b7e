"""The labelled places on an axis."""

import math
from typing import NamedTuple

from .formats import as_texts

# A step is one of these times a power of ten: the least of which fewer than so many fit the axis.
_ROUND_STEPS = (1, 2, 2.5, 5, 10, 20)
_MOST_STEPS = 5.6
_MOST_TICKS = 6
# Texts longer than these many characters would collide, so some ticks go.
_LONG_TEXT = 7
_VERY_LONG_TEXT = 10


class Tick(NamedTuple):
    """A place on an axis, in that axis's coordinates, and its label."""

    at: float
    text: str


def round_ticks(low: float, high: float) -> list[Tick]:
    """Return three to six ticks at round values, or fewer if their texts are long.

    The span must be positive and finite. matplotlib's own axes find their ticks themselves, as
    they can be zoomed.

    >>> [tick.text for tick in round_ticks(-0.1, 1.1)]
    ['0.00', '0.25', '0.50', '0.75', '1.00']
    """
    step = _round_step(high - low)
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    # The last digits of a product are round-off.
    values = [float(f"{multiple * step:.14g}") for multiple in multiples]
    texts = as_texts(values, step)
    ticks = [Tick(value, text) for value, text in zip(values, texts, strict=True)]
    longest = max(map(len, texts))
    if longest > _VERY_LONG_TEXT:
        return ticks[:: len(ticks) // 2 + 1]
    if longest > _LONG_TEXT:
        return ticks[:: len(ticks) // 2]
    return ticks


def _round_step(span: float) -> float:
    """Return the distance between two ticks on an axis of that span."""
    power = 10.0 ** math.floor(math.log10(span / _MOST_TICKS))
    steps = [power * factor for factor in _ROUND_STEPS]
    return next(step for step in steps if span / step < _MOST_STEPS)
