"""Values that stand for "this did not work"."""

import numpy as np

from ..._util.types import Flags, Floats

# A penalty is a round number this many times the objective's other values, or simply huge.
_PENALTY_FACTOR, _HUGE = 100, 1e15
# A value is a penalty if it is this many times as far from the least as all ordinary ones.
_PENALTY_GAP, _FEWEST_ORDINARY = 1000.0, 8


def likely_penalty(values: Floats) -> float | None:
    """The least of several values that lie at one round level, far above all before them."""
    ordered = np.sort(values)
    below = np.maximum(np.abs(ordered[:-1]), abs(ordered[0]))
    for i in np.flatnonzero((ordered[1:] / _PENALTY_FACTOR > below) & (ordered[1:] >= 900)):
        level, next_level = ordered[i + 1], ordered[min(int(i) + 2, len(ordered) - 1)]
        is_round = abs(float(f"{level:.0e}") / float(level) - 1) < 0.01
        is_shared = i + 2 < len(ordered) and next_level / level < 1.01
        if (level > _HUGE or (is_round and is_shared)) and ordered[i] > ordered[0]:
            return float(level)
    return None


def penalty_flags(y: Floats) -> Flags:
    """Values such as 1e9 that stand for "this did not work". They would swamp all the others."""
    values = np.unique(y[np.isfinite(y)])
    heights = values[_FEWEST_ORDINARY:] - values[:1]
    is_gap = heights[1:] / _PENALTY_GAP > heights[:-1]
    # Values that differ by round-off alone are one value.
    is_gap &= heights[:-1] > 1e-9 * np.abs(values[:1])
    is_gap &= heights[1:] > _PENALTY_GAP * np.maximum(np.abs(values[:1]), 1)
    # An output that spans many decades has such gaps all along.
    is_gap &= (
        heights[:-1] / _PENALTY_GAP
        < (values - values[:1])[(np.arange(len(is_gap)) + _FEWEST_ORDINARY) // 2]
    )
    if not is_gap.any():
        return np.zeros(len(y), bool)
    is_above: Flags = y > values[_FEWEST_ORDINARY + np.flatnonzero(is_gap)[-1]]
    return is_above
