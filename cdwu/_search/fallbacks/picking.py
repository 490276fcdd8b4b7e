"""The best designs that are left under some conditions, and what to say of them."""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Indices
from ..._util.wording import counted
from ..measures.compromise import compromise
from ..measures.cone import completed, geometry_of
from ..measures.normalisation import estimate_ideal_and_nadir
from .pool import Pool
from .pricing import Yardstick

# Designs whose objectives are within this share of the front's span are as good as each other.
_ALIKE = 0.01
# Two anchors that differ by more than this share get a design between them,
_FAR_APART = 0.04
# in a shortlist of at least so many. A shorter one needs its places to cover the front.
_LEAST_WITH_A_BRIDGE = 5


class Finding(NamedTuple):
    """A sentence for a shortlist's message, and the kind of trouble that it reports, if any."""

    sentence: str
    trouble: str | None = None


def anchors_among(pool: Pool, left: Indices, k: int) -> Indices:
    """Return the rows that a shortlist of `k` of those that are `left` should hold.

    They are the best stand-in for the first choice; what a fresh run would take for its compromise,
    unless that is as good as the same; and maybe a design between the two.
    """
    F = pool.table.F[left]
    geometry = pool.geometry
    if pool.unplaced_cone is not None:
        signs = np.where(pool.legend.maximize, -1.0, 1.0)
        try:
            geometry = geometry_of(completed(pool.unplaced_cone, F, signs, 0), signs)
        except ValueError:
            # What is left does not fit the ideal or the nadir that the user gave.
            return left[:1]
    fresh = int(compromise(F, geometry, 0)[0])
    if pool.yardstick is None or (np.abs(F[fresh] - F[0]) <= _ALIKE * pool.yardstick.span).all():
        return left[:1]
    anchors = left[[0, fresh]]
    if k < _LEAST_WITH_A_BRIDGE:
        return anchors
    return np.append(anchors, _bridge_between(pool, left, anchors, pool.yardstick))


def _bridge_between(pool: Pool, left: Indices, anchors: Indices, yardstick: Yardstick) -> Indices:
    """Return the row that comes nearest to halfway between two anchors, or none if they are close.

    A narrowed front's far end is known only roughly, and so its true compromise tends to lie
    between the two.
    """
    ends = pool.table.F[anchors] / yardstick.span
    if np.abs(ends[0] - ends[1]).max() <= _FAR_APART:
        return anchors[:0]
    halfway = yardstick._replace(first=pool.table.F[anchors].mean(axis=0), unit=yardstick.span)
    nearest = left[halfway.best_first(pool.table.F[left])[:1]]
    return np.setdiff1d(nearest, anchors)


def contenders(pool: Pool, left: Indices, anchors: Indices, k: int) -> Indices:
    """Return the good designs among the rows that are `left`, with lesser ones up to `k`.

    Good are those of the answer and the front of what is left, and first those inside the cone.
    """
    F = pool.table.F[left]
    ranks = kernels.pareto_rank(F, 0)
    _, nadir = estimate_ideal_and_nadir(F[ranks == 0], 0)
    # Beyond the nadir are designs that stay on the front by a negligible gain.
    is_good = (ranks == 0) & (nadir >= F).all(axis=1)
    is_good |= pool.answer_rows[left] >= 0
    is_wanted = (is_good & pool.in_cone[left]) | np.isin(left, anchors)
    if is_wanted.sum() >= k:
        return left.compress(is_wanted)
    # The pool's order breaks ties, and so the nearest to the cone's axis come first.
    order = np.lexsort((np.where(is_good, 0, ranks), ~is_good, ~is_wanted))
    return left.take(np.sort(order[:k]))


def with_anchors(picks: Indices, anchors: Indices, pool: Pool, families: Indices) -> Indices:
    """Return as many rows of the pool as `picks` has, which start with the anchors.

    `families` has a label for each row of the pool. An anchor takes the place of the pick whose
    objectives are nearest, among those whose family has another. If there is none, only the first
    anchor stays, and takes the nearest's place.
    """
    if pool.yardstick is None:
        return picks
    anchors = anchors[: len(picks)]
    rows = picks
    for anchor in anchors[~np.isin(anchors, picks)].tolist():
        rows = np.append(rows, anchor)
        has_relative = (families[rows, None] == families[rows]).sum(axis=1) > 1
        may_go = ~np.isin(rows, anchors)
        if (may_go & has_relative).any():
            may_go &= has_relative
        elif anchor != anchors[0]:
            may_go = rows == anchor
        offsets = (pool.table.F[rows] - pool.table.F[anchor]) / pool.yardstick.span
        rows = np.delete(rows, np.where(may_go, np.abs(offsets).max(axis=1), np.inf).argmin())
    rows = np.concatenate([anchors[np.isin(anchors, rows)], rows[~np.isin(rows, anchors)]])
    # After the stand-in, designs inside the cone come first.
    is_late = ~pool.in_cone[rows]
    is_late[:1] = False
    return rows[np.argsort(is_late, kind="stable")]


def findings(pool: Pool, where: tuple[str, ...], left: Indices, n_tried: int) -> list[Finding]:
    """Return what there is to say of the rows that are `left`, of about `n_tried` evaluations."""
    stated = " and ".join(where)
    tried = f"about {counted(n_tried, 'evaluation')}"
    remedy = "run again on the narrower problem, with this run's results as x0 and f0"
    if len(left) == 0 or pool.yardstick is None:
        sentence = f"Nothing is left where {stated}: no feasible design is known there"
        if n_tried:
            sentence += f", after {tried}"
        return [Finding(f"{sentence}. To look for one, {remedy}.", "nothing_left")]

    price = pool.yardstick.prices(pool.table.F[left[:1]])[0]
    sentence = f"Where {stated}, the best design found is no worse than the first choice."
    if price > 0:
        sentence = (
            f"Where {stated}, the best design found falls short of the first choice by "
            f"{_percent(price)} of the front's span."
        )
    found = [Finding(sentence)]
    if not pool.in_cone[left[0]]:
        found.append(Finding("It lies outside the cone."))
    if price > _ALIKE and n_tried < pool.least_tried:
        sentence = f"Little was tried there, {tried}, so better designs may exist: {remedy}."
        found.append(Finding(sentence, "little_tried"))
    return found


def _percent(share: float) -> str:
    if share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if share < 0.1 else f"{share:,.0%}"
