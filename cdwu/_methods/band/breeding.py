"""Band's parents: anchors, to close in on the front, and crowded members, to spread."""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..base import FINE_SHARE, Brood, Request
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


def broods_of(search: Search, request: Request, scaled: bool, stream: int, n: int) -> list[Brood]:
    n_on_trial = len(search.roles) - np.count_nonzero(search.roles)
    share = _LEAST_ANCHOR_SHARE + _ANCHOR_SHARE_PER_DROP * search.progress.drop_rate
    share += _TRIAL_SHARE * n_on_trial / search.members.size
    # Rounding at random keeps the share right in a small population.
    chance = kernels.substream(stream, 0) / 2**64
    n_first = min(n, 2 * int(min(share, _MOST_ANCHOR_SHARE) * n / 2 + chance))
    anchors = search.anchors.holders
    positions, divisor = request.metric.place(search.members, scaled)
    unit = np.ones(positions.shape[1]) if divisor is None else 1 / divisor
    groups = (
        (n_first, _OF_ANCHORS, anchors.X, anchors.F, 1 / search.span, search.roles),
        (n - n_first, _OF_MEMBERS, search.members.X, positions, unit, search.nearest),
    )
    broods = []
    for number, (count, mating, X, points, scale, ease) in enumerate(groups, 1):
        if count:
            own, n_pairs = kernels.substream(stream, number), (count + 1) // 2
            parents = kernels.band_parents(points, scale, ease, n_pairs, *mating[:3], own)
            broods.append(Brood(X, parents, own, mating.fine_share, slice(count)))
    return broods
