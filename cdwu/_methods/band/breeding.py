"""Band's children: from anchors, to close in on the front, and from crowded members, to spread."""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..base import FINE_SHARE, Request
from .search import Search

# Anchors are parents in proportion to how often members are still pushed out.
_LEAST_ANCHOR_SHARE, _MOST_ANCHOR_SHARE = 0.04, 0.9
_ANCHOR_SHARE_PER_DROP = 200
# What they gain if there are as many lines on trial as members.
_TRIAL_SHARE = 0.1


class _Mating(NamedTuple):
    n_rivals: int
    n_suitors: int
    nearby_share: float
    fine_share: float


_OF_ANCHORS = _Mating(2, 8, 0.5, FINE_SHARE)
_OF_MEMBERS = _Mating(48, 16, 0.4, 0.25)


def children_of(search: Search, request: Request, divisor: Floats | None, stream: int) -> Floats:
    n_on_trial = len(search.roles) - np.count_nonzero(search.roles)
    share = _LEAST_ANCHOR_SHARE + _ANCHOR_SHARE_PER_DROP * search.progress.drop_rate
    share += _TRIAL_SHARE * n_on_trial / len(search.member_X)
    # Rounding at random keeps the share right in a small population.
    chance = kernels.substream(stream, 0) / 2**64
    n = request.n_children
    n_first = min(n, 2 * int(min(share, _MOST_ANCHOR_SHARE) * n / 2 + chance))
    anchors, positions = search.anchors, request.positions(search.member_X)
    unit = np.ones(positions.shape[1]) if divisor is None else 1 / divisor
    broods = (
        (n_first, _OF_ANCHORS, anchors.X, anchors.F, 1 / search.span, search.roles),
        (n - n_first, _OF_MEMBERS, search.member_X, positions, unit, search.nearest),
    )
    children = []
    for number, (count, mating, X, points, scale, ease) in enumerate(broods, 1):
        if count:
            own, n_pairs = kernels.substream(stream, number), (count + 1) // 2
            parents = kernels.band_parents(points, scale, ease, n_pairs, *mating[:3], own)
            children.append(request.children(X, parents, own, mating.fine_share)[:count])
    return kernels.join_rows(*children) if len(children) == 2 else children[0]
