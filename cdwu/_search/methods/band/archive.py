"""The archive, which stands for all evaluations so far in bounded memory.

It is an array of points in objective space, (n, M). For each feasible design that was evaluated
inside the cone, some point is nowhere worse. So what the archive does not beat, nothing beats, and
a new line also answers to old designs.
"""

import numpy as np

from ...._core import kernels
from ...._util.types import Floats
from ...measures.dispersion import first_copies
from ...measures.dominance import first_front
from . import constants

# Shares of `MOST_ARCHIVED`. A front above the first loses its copies, and one above the second has
# points merged, so that there is room for new points before the archive is compacted again.
_SHARE_WITH_COPIES = 0.5
_SHARE_UNMERGED = 0.75


def compacted(archive: Floats, unit: Floats, threads: int) -> Floats:
    """Return the archive's exact front, unless that is too large.

    Then close points merge into their best values, which can only make Band stricter. Objectives
    are multiplied by `unit`, (M,), to tell which are close.
    """
    archive = kernels.take_rows(archive, first_front(archive, threads))
    if len(archive) > _SHARE_WITH_COPIES * constants.MOST_ARCHIVED:
        archive = archive[first_copies(archive)]
    while len(archive) > _SHARE_UNMERGED * constants.MOST_ARCHIVED:
        archive = _with_close_pairs_merged(archive, unit, threads)
    return archive


def _with_close_pairs_merged(archive: Floats, unit: Floats, threads: int) -> Floats:
    """Pair each point with a neighbour, and return the archive with the closer half merged."""
    in_pairs = True
    archive = archive[kernels.neighbour_order(archive * unit, in_pairs, threads)]
    n_pairs = len(archive) // 2
    first = archive[: 2 * n_pairs : 2]
    second = archive[1::2]
    unpaired = archive[2 * n_pairs :]

    distances = (np.abs(first - second) * unit).max(axis=1)
    order = np.argsort(distances, kind="stable")
    n_close = (n_pairs + 1) // 2
    close = order[:n_close]
    far = order[n_close:]
    merged = np.minimum(first[close], second[close])
    return np.concatenate([merged, first[far], second[far], unpaired])
