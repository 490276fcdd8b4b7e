"""The families of designs that are not in the answer, in the answer's own numbers."""

import numpy as np

from ..._core import kernels
from ..._util.types import Indices
from ..measures.families import families_of
from ..record.evaluations import Evaluations
from ..record.metric import Metric


def families_beside(
    answer: Evaluations, labels: Indices, newcomers: Evaluations, metric: Metric
) -> Indices:
    """Return a family for each newcomer, given the `labels` of the answer's rows.

    All are grouped together. A newcomer takes the label of the nearest design of the answer in its
    group. A group that has none is a new family, numbered after the answer's.
    """
    table = answer.plus(newcomers)
    points, divisor = metric.place(table)
    groups = families_of(points, divisor, 0, F=table.F)
    is_new = np.arange(table.size) >= answer.size
    families = np.concatenate([labels, np.zeros(newcomers.size, np.intp)])
    next_label = labels.max(initial=-1) + 1
    for group in np.unique(groups[is_new]).tolist():
        known = np.flatnonzero((groups == group) & ~is_new)
        rows = np.flatnonzero((groups == group) & is_new)
        if len(known):
            nearest = kernels.nearest_rows(points[known], points[rows], divisor, 0)
            families[rows] = labels[known[nearest]]
        else:
            families[rows] = next_label
            next_label += 1
    return families[answer.size :]
