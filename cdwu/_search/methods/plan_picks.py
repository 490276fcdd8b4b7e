"""A few plans whose closest two differ as much as can be found.

Plans differ in steps, such as one site of ten, so the greedy max-min often ends a whole step short.
It is therefore started from several second picks, and each outcome is improved by exchanges.
"""

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Indices

# More picks than this gain little, and more rows than that take too long.
_MOST_IMPROVED = 26
_MOST_ROWS = 1000
_MOST_STARTS = 32
# Distances that differ by less than this share are a tie.
_TIE = 1e-9


def most_different(
    points: Floats, divisor: Floats | None, k: int, keep: Indices, threads: int
) -> Indices:
    """Return `k` rows that start with one or more to `keep`, the others in the greedy's order."""
    greedy = kernels.maxmin_select(points, k, divisor, None, None, keep, threads)
    if k > _MOST_IMPROVED or k == len(keep) or not k < len(points) <= _MOST_ROWS:
        return greedy
    apart = np.array([kernels.distances_from(points, point, divisor) for point in points])
    to_kept = apart[keep].min(axis=0)
    to_kept[keep] = -1
    n_starts = min(_MOST_STARTS, len(points) - len(keep))
    best = greedy
    for second in np.argsort(-to_kept, kind="stable")[:n_starts]:
        picks = _exchanged(apart, _filled(apart, np.append(keep, second), k), len(keep))
        if _least_apart(apart, picks, len(keep)) > _least_apart(apart, best, len(keep)) * (
            1 + _TIE
        ):
            best = picks
    kept = np.arange(len(keep))
    return best[kernels.maxmin_select(points[best], k, divisor, None, None, kept, threads)]


def _farthest(apart: Floats, picks: Indices) -> tuple[int, float]:
    """Return the row that is farthest from some picks, and how far."""
    gaps = apart[picks].min(axis=0)
    gaps[picks] = -1
    row = int(gaps.argmax())
    return row, float(gaps[row])


def _filled(apart: Floats, picks: Indices, k: int) -> Indices:
    """Return the picks, with the farthest rows added up to `k`."""
    while len(picks) < k:
        picks = np.append(picks, _farthest(apart, picks)[0])
    return picks


def _exchanged(apart: Floats, picks: Indices, n_kept: int) -> Indices:
    """Replace any pick but the kept by a row farther from the others, while there is one."""
    has_changed = True
    while has_changed:
        has_changed = False
        for place in range(n_kept, len(picks)):
            others = np.delete(picks, place)
            row, gap = _farthest(apart, others)
            if gap > apart[picks[place], others].min() * (1 + _TIE):
                picks[place] = row
                has_changed = True
    return picks


def _least_apart(apart: Floats, picks: Indices, n_kept: int) -> float:
    """Return the least distance between two picks, of which at least one is not kept."""
    gaps = [apart[picks[place], picks[:place]].min() for place in range(n_kept, len(picks))]
    return float(min(gaps))
