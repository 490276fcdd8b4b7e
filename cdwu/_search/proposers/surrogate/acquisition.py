"""Acquisition rules: which of the designs that the fit favours are worth an evaluation.

Each rule is a generator of `Suggestions`, and does no work until one is asked of it. A `front` is
a predicted one, `measured_F` holds the objectives of the best measured designs, and `span` has
each objective's scale.
"""

import numpy as np

from ...._util.types import Floats, Geometry
from ...measures.cone import inside
from ...record.evaluations import Evaluations
from .batch import BatchBuilder, Suggestions
from .fronts import lead_over

# A design this near a measured one, with each variable spanning 1, is the same for our purposes.
_SAME_DISTANCE = 1e-6
# Any measured design, however poor, counts as this much farther off than a good one. So a design
# that just missed has a neighbour tried, but only once the wider gaps are filled.
_POOR_DISTANCE_FACTOR = 4.0
# Gains below this share of the front's span are not worth an evaluation.
_LEAST_GAIN = 0.005
# An extreme point minimises one objective plus this share of the sum of all, which breaks ties.
_AUGMENTATION = 0.005
# A larger front is thinned to so many rows before their gains are compared.
_MOST_COMPARED = 256
# Dominating target i is worth 1 / (i + this), so the earlier count for more, but not for all.
_TARGET_RANK_OFFSET = 5
# A design outside the cone leaves the answer as it is, but may show that the cone misses.
_WORTH_OUTSIDE_CONE = 0.1


def exploit(
    front: Evaluations, thresholds: Floats, targets: Floats, geometry: Geometry | None
) -> Suggestions:
    """Yield the rows that should push the most `targets` out of the answer, the earliest first.

    The answer holds what no measured design beats. Among few evaluations, that includes poor
    designs that nothing has been tried against, and a shortlist is drawn to those.

    `targets` has their objectives, (n_targets, n_obj). Row i of `front` pushes out those that are
    no better than `thresholds[i]` in any objective.
    """
    # (front.size, n_targets)
    beats = np.asarray((thresholds[:, None] <= targets).all(axis=2))
    target_worth = 1 / (np.arange(len(targets)) + _TARGET_RANK_OFFSET)
    row_worth = np.where(inside(front.F, geometry, 1), 1, _WORTH_OUTSIDE_CONE)
    while beats.any():
        best = (beats @ target_worth * row_worth).argmax()
        yield _row(front, best)
        is_beaten = beats[best].copy()
        beats[:, is_beaten] = False


def diversify(batch: BatchBuilder, candidates: Evaluations, good: Evaluations) -> Suggestions:
    """Yield the candidate farthest from the `good` measured designs and the planned ones.

    This is max-min selection. The other measured designs repel too, but less.
    """
    if candidates.size == 0:
        return
    distances = _POOR_DISTANCE_FACTOR * batch.distances(candidates, batch.history)
    distances = np.minimum(distances, batch.distances(candidates, good))
    distances = np.minimum(distances, batch.distances(candidates, batch.planned))
    while distances.max() > _SAME_DISTANCE:
        best = distances.argmax()
        yield _row(candidates, best)
        distances[best] = 0
        distances = np.minimum(distances, batch.distances(candidates, batch.planned))


def improve_front(
    batch: BatchBuilder, front: Evaluations, measured_F: Floats, span: Floats
) -> Suggestions:
    """Yield the row with the greatest lead over the measured and the planned designs."""
    if front.size == 0:
        return
    stride = front.size // _MOST_COMPARED + 1
    front = front.take(np.arange(0, front.size, stride))
    leads = lead_over(front.F, measured_F, span)
    while True:
        leads = np.minimum(leads, lead_over(front.F, batch.planned.feasible().F, span))
        if leads.max() < _LEAST_GAIN:
            return
        best = leads.argmax()
        yield _row(front, best)
        leads[best] = 0


def extreme_points(
    batch: BatchBuilder, front: Evaluations, measured_F: Floats, span: Floats
) -> Suggestions:
    """Yield the best row in each objective, where that would move the ideal."""
    if front.size == 0:
        return
    scaled = front.F / span
    for m in range(scaled.shape[1]):
        best = (scaled[:, m] + _AUGMENTATION * scaled.sum(axis=1)).argmin()
        known = np.append(measured_F[:, m], batch.planned.feasible().F[:, m])
        gain = known.min(initial=np.inf) - front.F[best, m]
        if gain > _LEAST_GAIN * span[m]:
            yield _row(front, best)


def in_order(table: Evaluations) -> Suggestions:
    """Yield the rows as they stand."""
    for i in range(table.size):
        yield _row(table, i)


def _row(table: Evaluations, i: int | np.intp) -> Evaluations:
    return table.take(np.array([i], np.intp))
