"""Turn a run into a `Result`."""

from typing import Any

import numpy as np

from ..._util.wording import argument
from ..measures.cone import inside
from ..record.evaluations import FAILED, Evaluations
from ..record.history import History
from ..record.legend import Legend
from .convergence import Convergence, Course
from .result import Population, Result
from .run import Phase, Run, as_reported
from .settings import Settings, described
from .verdict import Remark, judge

_STATUS = {
    None: "So far",
    "max_evals": "Finished",
    "exhausted": "Finished",
    "converged": "Stopped by {tol}",
    "max_time": "Stopped by {max_time}",
    "callback": "Stopped by the callback",
    "interrupt": "Interrupted",
    "error": "Stopped by an error",
}


def report(run: Run, stopped_by: str | None) -> Result:
    settings, space, is_exhausted = run.settings, run.settings.space, stopped_by == "exhausted"
    snapshot, answer = as_reported(run, is_exhausted)
    phase = snapshot.phase if answer is None else answer.phase
    n_obj = len(settings.goals.objectives or ()) if phase is None else phase.n_obj
    legend = Legend.of(space, settings.goals, n_obj, run.n_constraints or 0)
    status = _STATUS[stopped_by].format(max_time=argument("max_time"), tol=argument("tol"))
    failures = f", of which {snapshot.n_failed:,} failed" if snapshot.n_failed else ""
    remarks = [Remark(f"{status}: {snapshot.n_evals:,} evaluations{failures}.")]
    if is_exhausted:
        remarks.append(Remark(_exhaustion(settings)))
    if is_exhausted and settings.has_rule and (answer is None or space.n_designs == np.inf):
        sentence = (
            f"Almost nothing passes: check that it returns values that are met at 0 or below, or "
            f"map designs onto it with {argument('repair')}."
        )
        remarks.append(Remark(sentence, "cheap_constraints"))
    if answer is None:
        none = np.empty((0, space.n_var)), np.empty((0, len(legend.objectives)))
        course = None
        designs = population = Evaluations.of(*none)
        remarks.append(Remark("No evaluation has succeeded, so there are no designs.", "failed"))
    else:
        designs, population, _ = answer
        course = Course(settings, snapshot, answer)
        remarks += judge(run, snapshot, answer, course, stopped_by)
    return Result(
        **_fields(designs, phase, legend),
        population=Population(**_fields(population, phase, legend)),
        n_evals=snapshot.n_evals,
        n_failed=snapshot.n_failed,
        seed=settings.seed,
        cone=settings.cone and (settings.cone if phase is None else phase.controller.cone),
        message=" ".join(remark.sentence for remark in remarks),
        stopped_by=stopped_by,
        history=History(run.history, legend, space.n_var) if settings.history else None,
        _settings=described(settings)
        | {"max_evals": run.max_evals, "tol": run.tol, "on_error": run.on_error},
        convergence=Convergence(course),
        _troubles=tuple(remark.trouble for remark in remarks if remark.trouble),
        _scales_variables=getattr(settings.method, "scale_variables", True),
    )


def _exhaustion(settings: Settings) -> str:
    if settings.has_rule:
        return f"No other design was found that meets {argument('cheap_constraints')}."
    if settings.has_repair:
        return "The space is exhausted: repair gave no design that was not evaluated before."
    if settings.space.n_designs == np.inf:
        return "The space is exhausted: no design was found that was not evaluated before."
    return f"The space is exhausted: all {settings.space.n_designs:,} designs have been evaluated."


def _fields(table: Evaluations, phase: Phase | None, legend: Legend) -> dict[str, Any]:
    in_cone = np.zeros(table.size, dtype=bool)
    if phase is not None and not phase.is_exploring:
        within = inside(table.F, phase.request.geometry, phase.request.threads)
        in_cone = (table.state != FAILED) & within
    shown = zip(("X", "F", "_G", "violation", "_outputs"), legend.shown(table), strict=True)
    return dict(shown, in_cone=in_cone, _legend=legend)
