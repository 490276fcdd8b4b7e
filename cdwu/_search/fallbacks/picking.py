"""The best designs that are left under some conditions, and what to say of them."""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Indices
from ..measures.compromise import compromise
from ..measures.normalisation import estimate_ideal_and_nadir
from .pool import Pool
from .pricing import Yardstick

# Designs whose objectives are within this share of the front's span are as good as each other.
_ALIKE = 0.01


class Finding(NamedTuple):
    """A sentence for a shortlist's message, and the kind of trouble that it reports, if any."""

    sentence: str
    trouble: str | None = None


def contenders(pool: Pool, left: Indices, k: int) -> Indices:
    """Return the good designs among the rows that are `left`, with lesser ones up to `k`.

    Good are those of the answer, and the front of what is left. The best stand-in comes first.
    """
    F = pool.table.F[left]
    ranks = kernels.pareto_rank(F, 0)
    _, nadir = estimate_ideal_and_nadir(F[ranks == 0], 0)
    # Beyond the nadir are designs that stay on the front by a negligible gain.
    is_good = (ranks == 0) & (nadir >= F).all(axis=1)
    is_good |= pool.answer_rows[left] >= 0
    is_good[0] = True
    is_wanted = is_good & pool.in_cone[left]
    is_wanted[0] = True
    if is_wanted.sum() >= k:
        return left[is_wanted]
    # The pool's order, and so the nearest to the cone, breaks ties.
    order = np.lexsort((np.where(is_good, 0, ranks), ~is_good, ~is_wanted))
    return left[np.sort(order[:k])]


def with_stand_in(F: Floats, picks: Indices, pool: Pool, yardstick: Yardstick) -> Indices:
    """Return picks among the contenders `F` that start with the first, the best stand-in.

    It takes the place of a pick that is as good as the same, or else of the last one that is not
    the compromise of what is left.
    """
    gaps = np.abs((F[picks] - F[0]) / yardstick.span).max(axis=1)
    if 0 in picks:
        dropped = picks == 0
    elif gaps.min() <= _ALIKE or len(picks) == 1:
        dropped = picks == picks[gaps.argmin()]
    else:
        dropped = picks == picks[picks != compromise(F, pool.geometry, 0)[0]][-1]
    return np.concatenate([np.zeros(1, np.intp), picks[~dropped]])


def findings(pool: Pool, where: tuple[str, ...], left: Indices, n_tried: int) -> list[Finding]:
    """Return what there is to say of the rows that are `left`, of about `n_tried` evaluations."""
    stated = " and ".join(where)
    tried = f"about {n_tried:,} evaluation{'s' * (n_tried != 1)}"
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
    if price > _ALIKE and pool.is_little(n_tried):
        sentence = f"Little was tried there, {tried}, so better designs may exist: {remedy}."
        found.append(Finding(sentence, "little_tried"))
    return found


def _percent(share: float) -> str:
    if share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if share < 0.1 else f"{share:,.0%}"
