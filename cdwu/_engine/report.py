"""Turn a snapshot of a run into a `Result`."""

from typing import Any

import numpy as np

from .._measures.cone import inside
from .._methods import population_of
from .._record.columns import Legend, typed_outputs
from .._record.history import History, for_user
from .._record.log import Batch
from .._record.record import Record, details_of
from .._record.result import Population, Result
from .._util.checks import with_signs
from .._util.names import numbered
from .._util.types import Rows
from .phase import Phase
from .settings import Settings
from .snapshot import Snapshot, freeze_frame, reviewed
from .verdict import Remark, judge

_STATUS = {
    None: "So far",
    "max_evals": "Finished",
    "exhausted": "Finished",
    "max_time": "Stopped by max_time",
    "callback": "Stopped by the callback",
    "interrupt": "Interrupted",
    "error": "Stopped by an error",
}


def as_reported(settings: Settings, snapshot: Snapshot, is_exhausted: bool) -> Snapshot:
    snapshot = freeze_frame(settings, snapshot)
    return reviewed(settings, snapshot) if is_exhausted else snapshot


def report(
    settings: Settings,
    snapshot: Snapshot,
    record: Record,
    n_constraints: int,
    stopped_by: str | None,
    is_final: bool,
    as_version_1: bool,
) -> Result:
    """Only a final answer is compared with other evaluations, which takes a while."""
    is_exhausted = stopped_by == "exhausted"
    in_opening = snapshot.phase is not None and snapshot.phase.in_opening and not is_exhausted
    snapshot = as_reported(settings, freeze_frame(settings, snapshot, as_version_1), is_exhausted)
    state, phase, space = snapshot.state, snapshot.phase, settings.space
    legend = _legend(settings, phase, n_constraints)
    failures = f", of which {snapshot.n_failed:,} failed" if snapshot.n_failed else ""
    remarks = [Remark(f"{_STATUS[stopped_by]}: {snapshot.n_evals:,} evaluations{failures}.")]
    if is_exhausted:
        remarks.append(Remark(_exhaustion(settings)))
    if state is None or phase is None:
        n_obj = len(legend.objectives)
        best = last = Rows(np.empty((0, space.n_var)), np.empty((0, n_obj)), np.empty(0))
        remarks.append(Remark("No evaluation has succeeded, so there are no designs.", "failed"))
    else:
        best, last = phase.method._answer(state, phase.request), population_of(state)
        remarks += judge(settings, snapshot, phase, best, last, in_opening, is_exhausted, is_final)
    details = record.details.whole()
    return Result(
        **_fields(best, phase, legend, details),
        population=Population(**_fields(last, phase, legend, details)),
        n_evals=snapshot.n_evals,
        n_failed=snapshot.n_failed,
        seed=settings.seed,
        cone=settings.cone if settings.cone is None or phase is None else phase.cone,
        message=" ".join(remark.sentence for remark in remarks),
        stopped_by=stopped_by,
        history=None if record.history is None else History(record.history, legend, space.n_var),
        _troubles=tuple(remark.trouble for remark in remarks if remark.trouble),
        _scales_variables=getattr(settings.method, "scale_variables", True),
    )


def _exhaustion(settings: Settings) -> str:
    if settings.has_repair:
        return "The space is exhausted: repair gave no design that was not evaluated before."
    if settings.space.n_designs == np.inf:
        return "The space is exhausted: no design was found that was not evaluated before."
    return f"The space is exhausted: all {settings.space.n_designs:,} designs have been evaluated."


def _legend(settings: Settings, phase: Phase | None, n_constraints: int) -> Legend:
    goals = settings.goals
    n_obj = len(goals.objectives or ()) if phase is None else phase.n_obj
    legend = Legend.unnamed(n_obj)._replace(
        space=settings.space,
        objectives=goals.names(n_obj),
        constraints=tuple(goals.constraints or numbered("g", n_constraints)),
    )
    if phase is not None and phase.signs is not None:
        legend = legend._replace(maximize=phase.signs < 0)
    if phase is not None and phase.limits is not None:
        legend = legend._replace(limits=with_signs(phase.limits, phase.signs))
    return legend


def _fields(rows: Rows, phase: Phase | None, legend: Legend, details: Batch) -> dict[str, Any]:
    in_cone = np.zeros(len(rows.X), dtype=bool)
    if phase is not None and not phase.in_opening:
        within = inside(rows.F, phase.request.geometry, phase.request.threads)
        in_cone = (rows.violation < np.inf) & within
    found = details_of(rows, details)
    return for_user(rows, legend)._asdict() | {
        "in_cone": in_cone,
        "_G": found.get("G", np.full((len(rows.X), len(legend.constraints)), np.nan)),
        "_outputs": typed_outputs(found),
        "_legend": legend,
    }
