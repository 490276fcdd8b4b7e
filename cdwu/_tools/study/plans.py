"""Orders, subsets and mixtures in a laboratory's sheet: as they come back, and as they go out."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._search import Mixture, Permutation, Subset
from ..._util.delimited import list_text
from ..._util.types import Floats
from .cells import says_nothing

_UNUSED = re.compile(r"(?i)|[-\u2013\u2014]+|n/?a|none|nil|not used")
# A float has no more digits than this.
_MOST_DIGITS = 15


def says_unused(cell: str) -> bool:
    """Return whether a cell says that a part has no amount, or a subset no members."""
    return _UNUSED.fullmatch(cell) is not None


def listed_value(variable: Permutation | Subset, cell: str) -> Floats:
    """Return an order or a subset as `X` holds it. A ValueError says what the cell has instead."""
    if says_nothing(cell) or says_unused(cell):
        may_be_empty = isinstance(variable, Subset) and variable.size[0] == 0
        if variable._number_of(cell) is None:
            if not (may_be_empty and says_unused(cell)):
                raise ValueError("no items")
            cell = ""
    held = np.asarray(variable._read_cell(cell, False))
    if isinstance(variable, Subset) and not variable.size[0] <= held.sum() <= variable.size[1]:
        raise ValueError(f"{variable._described(held)}; expected {variable._expected()}")
    return held


def listed_cell(variable: Permutation | Subset, items: Sequence[Any] | None) -> str | None:
    """Return the cell for some items: "A, B, C" if that is sure to come back, and else JSON."""
    if items is None:
        return None
    # A spreadsheet would make a number or a date of "1,2", "007" or "SEPT2".
    if items and all(isinstance(item, str) and item[:1].isalpha() for item in items):
        cell = ", ".join(items)
        is_doubtful = len(items) == 1 and (says_nothing(cell) or re.search(r"\d", cell))
        if not is_doubtful and variable._split(cell) == list(items):
            return cell
    return list_text(items)


def broken_rule(mixture: Mixture, amounts: Floats) -> str:
    """Return the words for the gravest way in which some amounts are not the mixture's."""
    for part, amount, (low, high) in zip(mixture.parts, amounts, mixture.bounds, strict=True):
        if not low <= amount <= high:
            return f"has {amount:.12g} of {part}, which is out of bounds"
    if mixture.at_most is not None and np.count_nonzero(amounts) > mixture.at_most:
        return f"has {np.count_nonzero(amounts)} parts and not at most {mixture.at_most}"
    if not math.isclose(amounts.sum(), mixture.total):
        return f"adds up to {amounts.sum():.12g} and not {mixture.total:g}"
    return "is off its steps"


def rounded_mixture(mixture: Mixture, amounts: Floats, resolution: float) -> Floats:
    """Return the amounts with few digits, which still keep every rule and add up to the total.

    `resolution` is a share of the narrowest part's range. Bounds with more digits may need more.
    """
    low = np.array([layout.low for layout in mixture._layouts()])
    high = np.array([layout.high for layout in mixture._layouts()])
    if mixture.step is not None or (low == high).all():
        return amounts
    coarsest = -math.floor(math.log10(resolution * (high - low)[low < high].min()))
    for digits in range(coarsest, _MOST_DIGITS - math.ceil(math.log10(mixture.total))):
        own = np.clip([round(amount, digits) for amount in amounts.tolist()], low, high)
        lacking = mixture.total - own.sum()
        # An unused part stays so.
        room = np.where(own > 0, high - own if lacking > 0 else own - low, -np.inf)
        part = room.argmax()
        own[part] = round(float(own[part] + lacking), digits)
        is_within = ((low <= own) & (own <= high)).all()
        if is_within and math.isclose(own.sum(), mixture.total, rel_tol=1e-13):
            return np.asarray(own + 0.0)
    return amounts
