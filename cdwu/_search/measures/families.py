"""Families: groups of designs that lie far from each other.

The designs are linked by their minimum spanning tree, and the families are the groups that remain
when its gaps are cut. Each link is judged by the two groups that it joins, so gaps of unequal
widths are all found. Distances are those of `Metric`, in which a variable's range is 1.

Notation, for a link between two groups:

    length   the distance between its two designs
    m        the number of designs in the smaller group
    spacing  sum(l ** 2) / sum(l) over the lengths l of the links inside the two groups, which is
             the typical length of the long ones; but at least the whole answer's median distance
             to a nearest neighbour
    extent   the greatest distance within one of the groups
    slope    the length of the inner links in design space, over that in objective space
    shift    how far the groups' outcomes are from being the same: the median distance in objective
             space from one group's designs to the other group, the smaller of the two ways

A link is a gap if its length exceeds all of these:

    _LEAST_GAP                                        it matters within the bounds
    _ANSWER_SHARE * min(the answer's extent, 1)       it matters within the answer
    (_GAP_RATIO + _SMALL_GROUP_RATIO / m) * spacing   it is no ordinary step
    _EXTENT_SHARE * min(extent, 1)                    it does not lead to a mere straggler
    _HOLE_RATIO * slope * shift                       it is not a hole in one curve of designs

The last test is waived for groups that are a whole range apart, and each fixed at its own value of
some variable. So two materials are two families, even if each has its own stretch of the front.

Last, designs that are scattered at one end of the front join the nearest family.

`asv_bench/measure_families.py constants` shows what each constant is for.
"""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Flags, Floats, Indices
from .dispersion import first_copies, spans_of

_LEAST_GAP = 0.01
_ANSWER_SHARE = 0.05
_GAP_RATIO = 1.25
# A few designs often stand a little apart by chance, and many do not.
_SMALL_GROUP_RATIO = 1.5
_EXTENT_SHARE = 0.2
_HOLE_RATIO = 3.0
# So many groups or more, all within this share of an objective's span from its end, are scatter.
# Two may well be all that was found of two narrow valleys.
_FEWEST_SCATTERED = 3
_END_SHARE = 0.05
# The tree takes quadratic time, so a larger answer is judged by a sample of this size.
_MOST_LINKED = 1000


class _Tree(NamedTuple):
    """Two or more distinct designs, and the n - 1 links of their minimum spanning tree."""

    points: Floats
    divisor: Floats | None
    # (n, M) the objectives, each spanning 1; all 0 if they tell nothing about trade-offs.
    outcomes: Floats
    # (n - 1,) each link's row that is nearer to the root, row 0, and its other row.
    parents: Indices
    children: Indices
    # (n - 1,) each link's length in design space, and in objective space.
    lengths: Floats
    outcome_lengths: Floats
    # The median distance from a design to its nearest neighbour.
    spacing: float


def families_of(points: Floats, divisor: Floats | None, threads: int, *, F: Floats) -> Indices:
    """Return each design's family, from 0: the largest first, and equal ones by their first rows.

    `points` and `divisor` are from `Metric.place`, scaled. The objectives `F`, (n, M), may have
    any signs and units. They tell a hole in one curve of designs from a gap between two, unless
    there is only one objective or a value is not finite.

    Copies count toward a family's size, and for nothing else. Two designs are always one family,
    as nothing shows what a short distance would be.

    >>> X = np.array([[0.9], [0.1], [0.12], [0.14], [0.92]])
    >>> F = np.array([[0, 2], [0, 2], [1, 1], [2, 0], [1, 1]], dtype=float)
    >>> families_of(X, None, 1, F=F).tolist()
    [1, 0, 0, 0, 1]
    """
    sample = _sample_of(points, divisor, threads)
    if len(sample) < 2:
        return np.zeros(len(points), np.intp)
    tree = _tree_of(points[sample], divisor, _outcomes_of(F, sample))
    groups = _without_scatter(tree, _groups_between_gaps(tree))
    if (groups == groups[0]).all():
        return np.zeros(len(points), np.intp)
    if len(sample) < len(points):
        groups = groups[kernels.nearest_rows(tree.points, points, divisor, threads)]
    return _numbered_by_size(groups)


def _sample_of(points: Floats, divisor: Floats | None, threads: int) -> Indices:
    """Return the rows to link, in order: distinct ones, and of too many the most different."""
    if len(points) <= _MOST_LINKED:
        return first_copies(points)
    # A given start saves the search for the farthest pair.
    start = np.zeros(1, np.intp)
    rows = np.sort(kernels.maxmin_select(points, _MOST_LINKED, divisor, None, None, start, threads))
    return rows[first_copies(points[rows])]


def _outcomes_of(F: Floats, rows: Indices) -> Floats:
    """Return these rows' objectives scaled to span 1, or zeros if they show no trade-off."""
    if F.shape[1] == 1 or not np.isfinite(F[rows]).all():
        return np.zeros((len(rows), 1))
    return F[rows] / spans_of(F[rows])


def _tree_of(points: Floats, divisor: Floats | None, outcomes: Floats) -> _Tree:
    """Return the minimum spanning tree of two or more designs."""
    links, lengths = kernels.spanning_tree(points, divisor)
    parents = links[:, 0]
    children = links[:, 1]
    to_neighbour = kernels.nearest_distances(points, None, 1, False, divisor)
    return _Tree(
        points=points,
        divisor=divisor,
        outcomes=outcomes,
        parents=parents,
        children=children,
        lengths=lengths,
        outcome_lengths=np.linalg.norm(outcomes[parents] - outcomes[children], axis=1),
        spacing=float(np.median(to_neighbour)),
    )


def _groups_between_gaps(tree: _Tree) -> Indices:
    """Return a number for each design, which it shares with those that no gap parts from it.

    All links that could be gaps are cut, and those that are not are then mended, the shortest
    first. That changes the groups by which the others are judged, so it goes on until none is.
    """
    extent = min(_extent(tree.points, tree.divisor), 1)
    is_cut = tree.lengths > max(_LEAST_GAP, _ANSWER_SHARE * extent, _GAP_RATIO * tree.spacing)
    groups = _roots(tree, is_cut)
    by_length = np.argsort(tree.lengths, kind="stable")
    has_changed = True
    while has_changed:
        has_changed = False
        for link in by_length[is_cut[by_length]]:
            in_first = groups == groups[tree.parents[link]]
            in_second = groups == groups[tree.children[link]]
            if not _is_gap(tree, tree.lengths[link], in_first, in_second, is_cut):
                is_cut[link] = False
                groups[in_second] = groups[tree.parents[link]]
                has_changed = True
    return groups


def _roots(tree: _Tree, is_cut: Flags) -> Indices:
    """Return, for each design, the last that it reaches toward row 0 without crossing a cut."""
    roots = np.arange(len(tree.points))
    roots[tree.children[~is_cut]] = tree.parents[~is_cut]
    # Each round doubles how far up every design has looked.
    for _ in range(len(roots).bit_length()):
        roots = roots[roots]
    return roots


def _is_gap(tree: _Tree, length: float, in_first: Flags, in_second: Flags, is_cut: Flags) -> bool:
    """Return whether a cut link of this length is a gap between the two groups that it joins."""
    n_smaller = min(np.count_nonzero(in_first), np.count_nonzero(in_second))
    is_inner = ~is_cut & (in_first | in_second)[tree.children]
    inner_lengths = tree.lengths[is_inner]
    spacing = tree.spacing
    if inner_lengths.any():
        spacing = max(spacing, np.square(inner_lengths).sum() / inner_lengths.sum())
    if length <= (_GAP_RATIO + _SMALL_GROUP_RATIO / n_smaller) * spacing:
        return False

    # An extent counts only up to 1, so a longer link needs none.
    if length <= _EXTENT_SHARE:
        for in_group in (in_first, in_second):
            if length <= _EXTENT_SHARE * _extent(tree.points[in_group], tree.divisor):
                return False

    if length >= 1 and _differ_in_a_fixed_value(tree.points[in_first], tree.points[in_second]):
        return True
    if not is_inner.any():
        # Two single designs have no slope of their own.
        is_inner = ~is_cut
    # The slope is rise / run. It is multiplied out, as the run may be 0.
    rise = tree.lengths[is_inner].sum()
    run = tree.outcome_lengths[is_inner].sum()
    shift = _shift(tree.outcomes[in_first], tree.outcomes[in_second])
    return bool(length * run >= _HOLE_RATIO * rise * shift)


def _differ_in_a_fixed_value(first: Floats, second: Floats) -> bool:
    """Return whether each group holds one value in some column, and not the same one."""
    is_fixed = (first == first[0]).all(axis=0) & (second == second[0]).all(axis=0)
    return bool((is_fixed & (first[0] != second[0])).any())


def _extent(points: Floats, divisor: Floats | None) -> float:
    """Return the greatest distance between two of these designs."""
    if len(points) == 1:
        return 0.0
    pair = kernels.maxmin_select(points, 2, divisor, None, None, np.empty(0, np.intp), 1)
    return float(kernels.nearest_distances(points[pair], None, 1, False, divisor)[0])


def _shift(first: Floats, second: Floats) -> float:
    """Return how far two groups' outcomes differ: about 0 if either lies among the other."""
    from_first = np.median(kernels.nearest_distances(second, first, 1))
    from_second = np.median(kernels.nearest_distances(first, second, 1))
    return float(min(from_first, from_second))


def _without_scatter(tree: _Tree, groups: Indices) -> Indices:
    """Return the groups, with any scatter at an end of the front given to the nearest others.

    Where a size is 0, the other variables often do nothing, and each design lies far from the rest.
    So if most groups lie wholly at one end, they are not different ways to a good result.
    """
    outcomes = tree.outcomes
    from_ends = np.hstack([outcomes - outcomes.min(axis=0), outcomes.max(axis=0) - outcomes])
    for from_end in from_ends.T:
        reaching = np.unique(groups[from_end > _END_SHARE])
        is_scattered = ~np.isin(groups, reaching)
        n_scattered = len(np.unique(groups[is_scattered]))
        if n_scattered >= _FEWEST_SCATTERED and n_scattered > len(reaching) > 0:
            others = np.flatnonzero(~is_scattered)
            nearest = kernels.nearest_rows(tree.points[others], tree.points, tree.divisor, 1)
            groups = groups[others[nearest]]
    return groups


def _numbered_by_size(groups: Indices) -> Indices:
    """Return the groups numbered from 0: the largest first, and equal ones by their first rows."""
    _, first_rows, places, sizes = np.unique(
        groups, return_index=True, return_inverse=True, return_counts=True
    )
    order = np.lexsort((first_rows, -sizes))
    return np.argsort(order)[places]
