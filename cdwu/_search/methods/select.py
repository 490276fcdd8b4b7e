"""Pick rows from a table of evaluated designs, or a shortlist from a run's answer."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._core import kernels
from ..._util.checks import (
    as_first_picks,
    as_matrix,
    as_objectives,
    as_pick_count,
    as_threads,
    as_vector,
    objective_signs,
    require_finite,
    with_signs,
)
from ..._util.names import numbered
from ..._util.types import Flags, Floats, Indices
from ..measures.compromise import compromise
from ..measures.cone import Cone, as_cone, check_ideal_and_nadir, check_objective_count, inside
from ..measures.controller import ConeController
from ..record.evaluations import Evaluations
from ..record.goals import Limits, as_limits, missed_limits, with_limits
from . import DWU, Band, Method, Metric, Request, as_method
from .band.spreading import covering_picks


class Selection(NamedTuple):
    picks: Indices
    # The user's cone, with the ideal and nadir that were used.
    cone: Cone | None
    remarks: list[str]


def select(
    X: ArrayLike,
    F: ArrayLike,
    k: int,
    *,
    cone: Cone | None = None,
    method: Method | str | None = None,
    maximize: ArrayLike = False,
    limits: Limits | None = None,
    violation: ArrayLike | None = None,
    keep: ArrayLike | None = None,
    n_threads: int | None = None,
) -> Indices:
    """Pick `k` good and different rows of a table of designs.

    With `DWU()` and `Band`, the picks cover the trade-offs that are wanted, and differ as much as
    they can within that. A single pick is the compromise: the non-dominated row that is nearest to
    the cone's axis, or with no cone the even trade-off.

    Parameters
    ----------
    X : array_like, (n, D)
        The designs.
    F : array_like, (n, M)
        Their objectives.
    k : int
        How many rows to pick. `Band` may return fewer.
    cone : Cone, optional
        The trade-offs that are wanted; by default, the whole front. With `DWU()` and `Band`, a
        normalised cone that holds no part of the front is turned to the nearest part.
    method : Method or str, optional
        `DWU()` by default.
    maximize : bool or sequence of bool
        Which objectives are better when higher.
    limits : sequence or dict, optional
        Each objective's worst acceptable value, or None. Rows that miss one follow those that
        meet all.
    violation : array_like, (n,), optional
        Feasible rows (at most 0) come first, then the others by rising violation, then failed
        ones (NaN), whose objectives are not read.
    keep : sequence of int, optional
        Rows that come first, and count toward `k`.
    n_threads : int, optional
        By default, all that are available. The picks do not depend on it.

    Returns
    -------
    ndarray of int
        Row indices in pick order. Ties go to the lowest index.

    Warns
    -----
    UserWarning
        If the cone was turned, fewer than `k` rows come back, or too few are feasible.

    Examples
    --------
    >>> X = [[0.0], [0.1], [0.5], [1.0]]
    >>> select(X, [[0, 3], [1, 2], [2, 1], [3, 0]], 3).tolist()
    [0, 3, 2]
    >>> select([[0], [1], [2]], [[0, 4], [1, 1], [4, 0]], 1).tolist()
    [1]
    """
    selection = select_with_remarks(
        X, F, k, cone, method, maximize, violation, keep, n_threads, limits=limits
    )
    for remark in selection.remarks:
        warnings.warn(remark, stacklevel=2)
    return selection.picks


def _as_table(X: ArrayLike, F: ArrayLike, violation: ArrayLike | None) -> Evaluations:
    designs, objectives = as_matrix("X", X), as_objectives("F", F)
    if len(objectives) != len(designs):
        raise ValueError(
            f"F must have one row for each row of X ({len(designs)}), got shape {objectives.shape}"
        )
    total = None
    if violation is not None:
        total = as_vector("violation", violation, len(designs), "row of X", finite=False)
        total = np.where(np.isnan(total), np.inf, np.maximum(total, 0))
        objectives = np.where(total[:, None] < np.inf, objectives, 0)
    require_finite("F", objectives)
    return Evaluations.of(designs, objectives, total)


def select_with_remarks(
    X: ArrayLike,
    F: ArrayLike,
    k: int,
    cone: Cone | None,
    method: Method | str | None,
    maximize: ArrayLike,
    violation: ArrayLike | None,
    keep: ArrayLike | None,
    n_threads: int | None,
    *,
    limits: Limits | None = None,
    divisor: Floats | None = None,
    objectives: Sequence[str] | None = None,
) -> Selection:
    """A `divisor` replaces the columns' spans. `objectives` are names for the remarks."""
    table, cone, method = _as_table(X, F, violation), as_cone(cone), as_method(method)
    (n, n_obj), threads = table.F.shape, as_threads(n_threads)
    k = as_pick_count(k, n)
    kept, signs = as_first_picks("keep", keep, n, k), objective_signs(maximize, n_obj)
    check_objective_count(cone, n_obj)
    check_ideal_and_nadir(cone, signs)
    names = objectives or numbered("f", n_obj)
    method = method._for_objectives(names)
    if (bounds := as_limits(limits, names)) is not None:
        bounds = with_signs(bounds, signs)
    if k == 0:
        return Selection(kept, cone, [])
    table = with_limits(table._replace(F=with_signs(table.F, signs)), bounds)
    feasible_F = table.F[table.violation == 0] if table.violation.any() else table.F
    is_judged = cone is not None and cone.is_normalized and len(kept) < k
    controller = ConeController(cone, signs, method._turns_cone).estimated(feasible_F, threads)
    if is_judged:
        controller = controller.reaching(feasible_F, threads)
    geometry, remarks = controller.geometry, controller.remarks()
    request = Request(k, geometry, controller.is_normalized, threads, Metric(ranges=divisor))
    method._admit(table, request)
    picks = _picks(method, table, request, kept)

    picked = table.take(picks)
    remarks += method._remarks(picked, request)
    if len(feasible_F) == 0:
        missed = missed_limits(table, bounds, signs, names)
        remarks = [missed or "No row is feasible; the picks are the least-violating ones."]
    elif is_judged and not method._turns_cone:
        within = inside(feasible_F, geometry, threads)
        remarks += controller.misses(feasible_F[within], feasible_F, threads, in_run=False)
    if bounds is not None and len(feasible_F) and (n := (bounds < picked.F).any(axis=1).sum()):
        remarks.append(f"The limits are missed by {n} of the {len(picks)} picks.")
    return Selection(picks, controller.cone, remarks)


def _picks(method: Method, table: Evaluations, request: Request, kept: Indices) -> Indices:
    picks = method._select(table, request, kept)
    is_ours = isinstance(method, Band) or (isinstance(method, DWU) and method.strict)
    if is_ours and len(picks) == request.size == 1 and len(kept) == 0:
        rows = kernels.feasible_inside(table.F, table.violation, request.geometry)
        if len(rows):
            return rows[compromise(table.F[rows], request.geometry, request.threads)]
    return picks


def shortlist_of(answer: Evaluations, in_cone: Flags, request: Request, *, scaled: bool) -> Indices:
    """Rows of a run's answer, in pick order; those inside the cone first."""
    (points, divisor), k = request.metric.place(answer, scaled), request.size
    rows = np.flatnonzero((in_cone | ~in_cone.any()) & (answer.violation == 0))
    picks: Indices = np.empty(0, np.intp)
    if len(rows) and k == 1:
        return rows[compromise(answer.F[rows], request.geometry, request.threads)]
    if n := min(k, len(rows)):
        picks = rows[
            covering_picks(points[rows], divisor, answer.F[rows], n, picks, request.threads)
        ]
    return kernels.maxmin_select(points, k, divisor, None, None, picks, request.threads)
