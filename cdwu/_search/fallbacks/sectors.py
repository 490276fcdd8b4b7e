"""Cut objective space into sectors, which are narrowest around the trade-off that is wanted most.

Notation, for M minimised objectives f:

    u        (M,)  offsets: (f - origin) * scale. They are all equal along the wanted trade-off.
    t              imbalance: (max u - min u) / (max u + min u), from 0 to 1
    ring           round(n_rings * (1 + width) * t / (t + width)). About half of the rings lie at
                   imbalances below `width`.
    wedge          which offset is the largest and, unless M is large, which is the least

Ring 0 is one sector, and every other ring has a sector for each wedge. In its sector a design has
the score max(w * u), where the weights w are 1 over the offsets of the sector's middle.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Geometry
from ..measures.dominance import first_front

# With more objectives, a wedge for each pair of them would leave no room for rings.
_MOST_WITH_PAIRS = 4
# Without a cone, the origin lies this share of the front's span behind the ideal. From the ideal
# itself, each arm of a front that is bent like an L would fall into one sector.
_SETBACK = 0.25
# The width without a cone, and the least and the most with one.
_WIDEST = 1.0
_NARROWEST = 1e-6
# No component of a cone's axis counts as less than this share of the largest, as each is a divisor.
_LEAST_COMPONENT = 0.05
# The middle of the outermost ring is at this imbalance at most, for the same reason.
_MOST_IMBALANCE = 0.98
# At an end, the other objectives only break ties.
_WEIGHT_BESIDE_AN_END = 0.003


class Frame(NamedTuple):
    """From where, and in which units, directions in objective space are taken."""

    origin: Floats
    scale: Floats
    width: float
    # Whether there is also a sector for each objective alone, which every design is in.
    has_ends: bool = False


class Sectors(NamedTuple):
    """A frame and its sectors, as `_core/record/fallbacks.pxi` reads them."""

    origin: Floats
    scale: Floats
    width: float
    has_ends: bool
    n_rings: int
    n_wedges: int
    # (1 + n_rings * n_wedges, M), and then a row for each end.
    weights: Floats


def sectors_of(frame: Frame, most: int) -> Sectors:
    """Return as many sectors as fit into `most`."""
    n_obj = len(frame.origin)
    wedges = _wedges(n_obj)
    n_rings = 0
    if n_obj > 1:
        n_rings = (most - 1) // len(wedges)
    reach = np.arange(1, n_rings + 1) / max(n_rings, 1)
    imbalance = np.minimum(frame.width * reach / (1 + frame.width - reach), _MOST_IMBALANCE)
    weights = np.ones((1 + n_rings * len(wedges), n_obj))
    weights[1:] = 1 / (1 + imbalance[:, None, None] * wedges).reshape(-1, n_obj)
    if frame.has_ends and 1 < n_obj <= _MOST_WITH_PAIRS and n_rings:
        weights = np.vstack([weights, np.maximum(np.eye(n_obj), _WEIGHT_BESIDE_AN_END)])
    return Sectors(
        origin=frame.origin,
        scale=frame.scale,
        width=frame.width,
        has_ends=frame.has_ends,
        n_rings=n_rings,
        n_wedges=len(wedges),
        weights=weights,
    )


@functools.lru_cache(maxsize=8)
def _wedges(n_obj: int) -> Floats:
    """Return a row for each wedge, with 1 for its largest offset and -1 for its least."""
    unit = np.eye(n_obj)
    if n_obj == 1 or n_obj > _MOST_WITH_PAIRS:
        return 2 * unit - 1
    worst, best = np.nonzero(unit == 0)
    wedges: Floats = unit[worst] - unit[best]
    return wedges


def frame_for(feasible_F: Floats, geometry: Geometry | None, normalized: bool) -> Frame:
    """Return the frame for a run whose population has these objectives, in at least one row."""
    if feasible_F.shape[1] == 1:
        return Frame(origin=np.zeros(1), scale=np.ones(1), width=_WIDEST)
    with np.errstate(all="ignore"):
        axis = positive_axis(geometry)
        if geometry is not None and axis is not None:
            frame = _along_axis(geometry, axis)
            if normalized:
                return frame
            # A plain cone's apex may be anywhere, also so far off that the front is a dot.
            # A row for each objective, as NumPy is slow to reduce short rows.
            offsets = np.ascontiguousarray(((feasible_F - frame.origin) * frame.scale).T)
            if offsets.min() > 0:
                most = offsets.max(axis=0)
                least = offsets.min(axis=0)
                seen = float(((most - least) / (most + least)).max())
                # A power of two, so that the frame seldom changes.
                seen = math.ldexp(1, math.frexp(max(_NARROWEST, min(seen, _WIDEST)))[1])
                return frame._replace(width=min(frame.width, seen))
        return _around_front(feasible_F)


def positive_axis(geometry: Geometry | None) -> Floats | None:
    """Return a cone's axis with components up to 1, if no objective improves along it."""
    if geometry is None or geometry.axis.min() < 0 or geometry.axis.max() == 0:
        return None
    axis: Floats = np.maximum(geometry.axis / geometry.axis.max(), _LEAST_COMPONENT)
    return axis


def _along_axis(geometry: Geometry, axis: Floats) -> Frame:
    """Return the frame in which a cone's axis is the wanted trade-off."""
    width = math.tan(min(geometry.angle, math.atan(_WIDEST)))
    scale = 1 / (geometry.span * axis)
    return Frame(origin=np.array(geometry.apex), scale=scale, width=max(_NARROWEST, width))


def _around_front(feasible_F: Floats) -> Frame:
    """Return the frame in which the wanted trade-off is the even one between the front's ends."""
    front = feasible_F[first_front(kernels.merge_round_off(feasible_F), 1)]
    ideal = front.min(axis=0)
    span = front.max(axis=0) - ideal
    # A front of one point has no span, and what is left after a loss may have one.
    for other in (feasible_F.max(axis=0) - ideal, np.abs(ideal), 1.0):
        span = np.where(np.isfinite(span + 1 / span), span, other)
    return Frame(origin=ideal - _SETBACK * span, scale=1 / span, width=_WIDEST)
