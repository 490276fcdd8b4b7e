"""Find the values of an output that stand for "this did not work", such as 1e9 or -999.

A level is one of the output's distinct values. The rule is that a level at an end of the values
is a penalty if it stands apart from the ordinary ones, which are those on its inner side:

    size of the level > ratio * max(size of the ordinary values, 1)

`Thresholds.stands_apart` is that rule. Its three uses risk different things by a mistake, so each
has its own thresholds, and asks for its own further evidence:

    use                  function        ratio  further evidence
    warn the user        likely_penalty    100  it is huge, or round and taken more than once
    leave out of a fit   penalty_flags    1000  the values below it do not span decades themselves
    drop a table's rows  codes_at_ends      10  it is written like a code, such as -999
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..._util.types import Flags, Floats, Indices


class Thresholds(NamedTuple):
    """How far apart a level must stand, for one use."""

    # How many times the size of the ordinary values it must exceed.
    ratio: float
    # How many ordinary levels it takes to tell their size.
    fewest_ordinary: int

    def stands_apart(
        self,
        size: Floats | float,
        *,
        n_ordinary: Indices | int,
        reach: Floats | float = 0.0,
        scale: Floats | float = 0.0,
    ) -> Flags:
        """Return for each level whether `size > ratio * max(reach, scale, 1)`.

        Both measure the ordinary values: `reach` is the greatest size of those below each level,
        and `scale` is a size that holds for all levels. `n_ordinary` counts the ordinary levels.
        """
        # A reach may be another penalty near the largest float, so it is not multiplied.
        is_beyond_reach = size / self.ratio > reach
        is_beyond_scale = size > self.ratio * np.maximum(scale, 1)
        return np.asarray(is_beyond_reach & is_beyond_scale & (n_ordinary >= self.fewest_ordinary))


# The level must look like a penalty too, so a moderate gap is enough.
_TO_WARN = Thresholds(ratio=100, fewest_ordinary=2)
# Any number swamps a fit, round or not. The gap is all the evidence, so it must be wide.
_TO_LEAVE_OUT_OF_FIT = Thresholds(ratio=1000, fewest_ordinary=9)
# Only a level that is written like a code is considered, and a table may have very few rows.
_TO_DROP_ROWS = Thresholds(ratio=10, fewest_ordinary=1)

# A warning is about a level of at least this size, which takes in 999.
_LEAST_PENALTY = 900
# Above this, a level is a penalty whatever its digits.
_HUGE_PENALTY = 1e15
# Levels within this share of each other are one penalty, as with 1e6 plus a violation.
_PENALTY_TOLERANCE = 0.01
# Values that differ by less than this share of their size differ by round-off alone.
_ROUND_OFF = 1e-9

_MOST_CODES_AT_AN_END = 3
_NEGATIVE_CODES = (-1, -9, -99, -100, -1000, -10_000, -100_000)
_INT32_LIMITS = (2**31 - 1, 2**31)
# From here on, a number is near the largest that a machine holds.
_HUGE_CODE = 1e30
# 999 or 9999.9; a power of ten from 1000000 on; 1e+20 or 9.99e+20.
_CODE_DIGITS = re.compile(r"9{3,}(\.9+)?|10{6,}|(1|9\.9+)e\+[0-9]+")


def likely_penalty(values: Floats) -> float | None:
    """Return the lowest level of a minimised objective that is worth a warning, or None.

    >>> likely_penalty(np.array([0.2, 0.7, 1.5, 1e6, 1e6]))
    1000000.0
    """
    levels, counts = np.unique(values, return_counts=True)
    # Every level but the least is a candidate, and those below it are its ordinary values.
    candidates = np.arange(1, len(levels))
    is_apart = _TO_WARN.stands_apart(
        levels[candidates],
        n_ordinary=candidates,
        reach=np.maximum(np.abs(levels[candidates - 1]), np.abs(levels[:1])),
    )
    for i in candidates[is_apart]:
        level = float(levels[i])
        if level > _HUGE_PENALTY:
            return level
        has_neighbour = i + 1 < len(levels) and levels[i + 1] / level < 1 + _PENALTY_TOLERANCE
        is_repeated = counts[i] > 1 or has_neighbour
        if level >= _LEAST_PENALTY and _is_round(level) and is_repeated:
            return level
    return None


def penalty_flags(values: Floats) -> Flags:
    """Return which values of a minimised output would swamp all the others in a fit.

    They are those above the highest gap. A fit does not depend on where 0 lies, so a level's size
    is its height above the least value.

    >>> np.flatnonzero(penalty_flags(np.append(np.arange(10.0), 123456))).tolist()
    [10]
    """
    levels = np.unique(values[np.isfinite(values)])
    # A slice, as there may be no level.
    least = levels[:1]
    heights = levels - least
    scale = np.abs(least)
    candidates = np.arange(1, len(levels))
    reach = heights[candidates - 1]
    is_penalty = _TO_LEAVE_OUT_OF_FIT.stands_apart(
        heights[candidates], n_ordinary=candidates, reach=reach, scale=scale
    )
    # Values that differ by round-off alone are one value.
    is_penalty &= reach > _ROUND_OFF * scale
    # An output that spans many decades has such gaps all along.
    median_ordinary = heights[(candidates - 1) // 2]
    is_penalty &= reach / _TO_LEAVE_OUT_OF_FIT.ratio < median_ordinary
    if not is_penalty.any():
        return np.zeros(len(values), bool)
    highest_ordinary = levels[candidates[is_penalty][-1] - 1]
    is_above: Flags = values > highest_ordinary
    return is_above


class CodeLevel(NamedTuple):
    """A level at an end of a column's values that is written like a failure's code."""

    value: float
    # Whether it is out of all keeping with the column's other values.
    is_apart: bool


def codes_at_ends(values: Floats, known_codes: Collection[float] = ()) -> list[CodeLevel]:
    """Return the outermost levels of a table's column that look like codes, the low end's first.

    Both ends count, as a table's code need not be a bad value. `known_codes` count as codes
    however they are written.

    >>> codes_at_ends(np.array([-1, 0.5, 200, 999]))
    [CodeLevel(value=-1.0, is_apart=True), CodeLevel(value=999.0, is_apart=False)]
    """
    codes = []
    for outermost in (np.min, np.max):
        inner = values
        for _ in range(_MOST_CODES_AT_AN_END):
            level = float(outermost(inner))
            if level not in known_codes and not _looks_like_code(level):
                break
            inner = inner[inner != level]
            if len(inner) == 0:
                break
            codes.append(CodeLevel(level, _is_code_apart(level, inner)))
    return codes


def _is_code_apart(code: float, others: Floats) -> bool:
    """Return whether a code stands apart from the other values, by its size or by its sign."""
    # Further codes must not pass for ordinary values.
    ends = (float(others.min()), float(others.max()))
    further_codes = [-1, *filter(_looks_like_code, ends)]
    ordinary = others[~np.isin(others, further_codes)]
    if len(ordinary) == 0:
        ordinary = others
    low = float(ordinary.min())
    high = float(ordinary.max())
    if code < 0 <= low:
        return True
    with np.errstate(over="ignore"):
        is_apart = _TO_DROP_ROWS.stands_apart(
            abs(code), n_ordinary=len(ordinary), scale=max(-low, high)
        )
    return bool(is_apart)


def _is_round(level: float) -> bool:
    """Return whether a level is near a number with one significant digit, as 9999 is."""
    rounded = float(f"{level:.0e}")
    return abs(rounded / level - 1) < _PENALTY_TOLERANCE


def _looks_like_code(level: float) -> bool:
    """Return whether a level is written like -1, -99, 9999, 1e6, or a machine's largest number."""
    size = abs(level)
    if level in _NEGATIVE_CODES or size in _INT32_LIMITS or size >= _HUGE_CODE:
        return True
    return _CODE_DIGITS.fullmatch(f"{size:.12g}") is not None
