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
from ..measures.dispersion import spans_of
from ..measures.families import families_of
from ..record.evaluations import Evaluations
from ..record.goals import Limits, as_limits, missed_limits, with_limits
from . import Method, Metric, Request, as_method
from .band.spreading import covering_picks
from .plan_picks import most_different

# A design within this share of an objective's span from its best value stands for that end.
_END_TOLERANCE = 0.02


class Selection(NamedTuple):
    """The rows that were picked from a table, and what the user should know about them."""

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
    X : array_like of shape (n, D)
        The designs.
    F : array_like of shape (n, M)
        Their objectives.
    k : int
        How many rows to pick, from 0 to n. `Band` may return fewer.
    cone : Cone, optional
        The trade-offs that are wanted; by default, the whole front. With `DWU()` and `Band`, a
        normalised cone that holds no part of the front is turned to the nearest part.
    method : Method or {"dwu", "published", "nsga2", "band"}, optional
        `DWU()` by default.
    maximize : bool or sequence of bool, default False
        Which objectives are better when higher.
    limits : sequence or dict, optional
        Each objective's worst acceptable value, or None. Rows that miss one follow those that
        meet all.
    violation : array_like of shape (n,), optional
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

    Raises
    ------
    ValueError
        If an argument has the wrong shape or is out of its range, or if `X`, or `F` in a row that
        has not failed, is not finite. With `Band`, also if its tolerance has nothing to be measured
        from: a row is better than the cone's apex, or the only objective's best value is 0.

    Warns
    -----
    UserWarning
        If the cone was turned, fewer than `k` rows come back, no row is feasible, or some picks
        miss the limits.

    Examples
    --------
    >>> X = [[0.0], [0.1], [0.5], [1.0]]
    >>> select(X, [[0, 3], [1, 2], [2, 1], [3, 0]], 3).tolist()
    [0, 3, 2]

    A single pick is the compromise:

    >>> select([[0], [1], [2]], [[0, 4], [1, 1], [4, 0]], 1).tolist()
    [1]
    """
    selection = select_with_remarks(
        X,
        F,
        k,
        cone=cone,
        method=method,
        maximize=maximize,
        violation=violation,
        keep=keep,
        n_threads=n_threads,
        limits=limits,
    )
    for remark in selection.remarks:
        warnings.warn(remark, stacklevel=2)
    return selection.picks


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
    """Do what `select` does, but return its warnings as remarks.

    A `divisor`, (D,), replaces the spans of the columns of `X`. `objectives` are names for the
    columns of `F`, by which limits, margins and the remarks know them.
    """
    # Check the arguments.
    table = _as_table(X, F, violation)
    cone = as_cone(cone)
    method = as_method(method)
    threads = as_threads(n_threads)
    n_rows, n_obj = table.F.shape
    k = as_pick_count(k, n_rows)
    kept = as_first_picks("keep", keep, n_rows, k)
    signs = objective_signs(maximize, n_obj)
    check_objective_count(cone, n_obj)
    check_ideal_and_nadir(cone, signs)
    names = objectives or numbered("f", n_obj)
    method = method._for_objectives(names)
    worst_values = as_limits(limits, names)
    if k == 0:
        return Selection(picks=kept, cone=cone, remarks=[])

    # From here on all objectives are minimised, and a row that misses a limit is not feasible.
    if worst_values is not None:
        worst_values = with_signs(worst_values, signs)
    table = table._replace(F=with_signs(table.F, signs))
    table = with_limits(table, worst_values)
    feasible_F = table.F
    if table.violation.any():
        feasible_F = table.F[table.violation == 0]

    # Place the cone. Whether it reaches the front matters only if something is left to pick.
    controller = ConeController(cone, signs, method._turns_cone).estimated(feasible_F, threads)
    must_reach_front = cone is not None and cone.is_normalized and len(kept) < k
    if must_reach_front:
        controller = controller.reaching(feasible_F, threads)

    request = Request(
        size=k,
        geometry=controller.geometry,
        normalized=controller.is_normalized,
        threads=threads,
        metric=Metric(ranges=divisor),
    )
    method._admit(table, request)
    picks = _pick(method, table, request, kept)

    # Say how the picks fall short of what was asked.
    if len(feasible_F) == 0:
        remark = missed_limits(table, worst_values, signs, names)
        if not remark:
            remark = "No row is feasible; the picks are the least-violating ones."
        return Selection(picks=picks, cone=controller.cone, remarks=[remark])
    picked = table.take(picks)
    remarks = controller.remarks() + method._remarks(picked, request)
    if must_reach_front and not method._turns_cone:
        is_inside = inside(feasible_F, request.geometry, threads)
        remarks += controller.misses(feasible_F[is_inside], feasible_F, threads, in_run=False)
    remarks += _remarks_on_limits(picked.F, worst_values)
    return Selection(picks=picks, cone=controller.cone, remarks=remarks)


def _as_table(X: ArrayLike, F: ArrayLike, violation: ArrayLike | None) -> Evaluations:
    """Return a user's arrays as a table. A failed row gets an infinite violation, and F = 0."""
    designs = as_matrix("X", X)
    objectives = as_objectives("F", F)
    if len(objectives) != len(designs):
        raise ValueError(
            f"F must have one row for each row of X ({len(designs)}), got shape {objectives.shape}"
        )
    violations = None
    if violation is not None:
        given = as_vector("violation", violation, len(designs), "row of X", finite=False)
        violations = np.where(np.isnan(given), np.inf, np.maximum(given, 0))
        has_failed = violations == np.inf
        objectives = np.where(has_failed[:, None], 0, objectives)
    require_finite("F", objectives)
    return Evaluations.of(designs, objectives, violations)


def _pick(method: Method, table: Evaluations, request: Request, kept: Indices) -> Indices:
    """Return the method's picks, or the compromise in place of a single one that is free."""
    picks = method._select(table, request, kept)
    is_single = len(picks) == request.size == 1 and len(kept) == 0
    if is_single and method._picks_compromise:
        rows = kernels.feasible_inside(table.F, table.violation, request.geometry)
        if len(rows):
            return rows[compromise(table.F[rows], request.geometry, request.threads)]
    return picks


def _remarks_on_limits(picked_F: Floats, worst_values: Floats | None) -> list[str]:
    """Return a sentence that counts the picks that miss a limit, if any do."""
    if worst_values is None:
        return []
    n_missing = (picked_F > worst_values).any(axis=1).sum()
    if n_missing == 0:
        return []
    return [f"The limits are missed by {n_missing} of the {len(picked_F)} picks."]


def shortlist_of(
    answer: Evaluations,
    in_cone: Flags,
    request: Request,
    *,
    scaled: bool,
    families: Indices | None = None,
) -> Indices:
    """Return `request.size` rows of a run's answer, in pick order.

    The feasible rows inside the cone come first: their compromise, then one of each of their other
    families, then the ends of the front, and then those that best cover the trade-offs. If they are
    too few, the greedy max-min adds others, again those of new families first. Dominance plays no
    part in the covering, as the method has judged that already.

    `families`, (n,), labels the rows. By default they are found from the answer.
    """
    k = request.size
    threads = request.threads
    if k == 0:
        return np.empty(0, np.intp)
    is_preferred = answer.violation == 0
    if in_cone.any():
        is_preferred &= in_cone
    rows = np.flatnonzero(is_preferred)
    if len(rows) and k == 1:
        return rows[compromise(answer.F[rows], request.geometry, threads)]

    if families is None:
        # Families are judged against the variables' ranges, whatever units the run spreads in.
        families = families_of(*request.metric.place(answer), threads, F=answer.F)
    points, divisor = request.metric.place(answer, scaled)
    if len(rows):
        n_preferred = min(k, len(rows))
        F = answer.F[rows]
        preferred = _Candidates(points=points[rows], divisor=divisor, families=families[rows], F=F)
        picks = compromise(F, request.geometry, threads)
        picks = _with_each_family(preferred, picks, n_preferred, threads)
        if request.metric.has_plans and (request.geometry is not None or F.shape[1] == 1):
            # Plans at evenly spaced trade-offs are often nearly the same, and all these are wanted.
            picks = rows[most_different(preferred.points, divisor, n_preferred, picks, threads)]
        else:
            # A user who named what to differ in cares more for that than for the very ends.
            if request.metric.weights is None:
                picks = _with_ends(preferred.points, divisor, F, picks, n_preferred, threads)
            picks = rows[covering_picks(preferred.points, divisor, F, n_preferred, picks, threads)]
    else:
        picks = kernels.maxmin_select(points, 1, divisor, None, None, np.empty(0, np.intp), threads)

    everything = _Candidates(points=points, divisor=divisor, families=families, F=None)
    picks = _with_each_family(everything, picks, k, threads)
    return kernels.maxmin_select(points, k, divisor, None, None, picks, threads)


class _Candidates(NamedTuple):
    """Designs from which a shortlist picks."""

    points: Floats
    divisor: Floats | None
    families: Indices
    # None if the trade-offs need not be covered.
    F: Floats | None


def _with_each_family(candidates: _Candidates, picks: Indices, k: int, threads: int) -> Indices:
    """Return one or more `picks`, and after them a row of each family that they lack, up to `k`.

    Each new row has the greatest product of its distances to the nearest pick in design space and
    in objective space. So the ends of the front and the remote families come early.
    """
    points, divisor, families, F = candidates
    objective_spans = None
    if F is not None and F.shape[1] > 1:
        objective_spans = spans_of(F)
    rows = np.flatnonzero(~np.isin(families, families[picks]))
    while len(rows) and len(picks) < k:
        design_gaps = kernels.nearest_distances(
            points[picks], points[rows], threads, False, divisor
        )
        scores = design_gaps
        if F is not None and objective_spans is not None:
            outcome_gaps = kernels.nearest_distances(
                F[picks], F[rows], threads, False, objective_spans
            )
            # If all that is left are twins of the picks, the designs alone decide.
            if outcome_gaps.any():
                scores = design_gaps * outcome_gaps
        best = rows[scores.argmax()]
        picks = np.append(picks, best)
        rows = rows[families[rows] != families[best]]
    return picks


def _with_ends(
    points: Floats, divisor: Floats | None, F: Floats, picks: Indices, k: int, threads: int
) -> Indices:
    """Return one or more `picks`, and after them a row for each end that they lack, up to `k`.

    Of the rows that stand for an end, it is the one that differs most from the picks. Nothing is
    added if `k` has no room for all ends beside the compromise, as some would be favoured.
    """
    n_obj = F.shape[1]
    if n_obj == 1 or k <= n_obj:
        return picks
    losses = F / spans_of(F)
    losses -= losses.min(axis=0)
    for is_at_end in (losses <= _END_TOLERANCE).T:
        if len(picks) < k and not is_at_end[picks].any():
            rows = np.flatnonzero(is_at_end)
            gaps = kernels.nearest_distances(points[picks], points[rows], threads, False, divisor)
            picks = np.append(picks, rows[gaps.argmax()])
    return picks
