"""Turn a run into a `Result`."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._util.wording import argument, counted
from ..fallbacks.kept import Kept
from ..measures.cone import inside
from ..methods.phase import Phase
from ..record.evaluations import FAILED, Evaluations, Log
from ..record.history import History
from ..record.legend import Legend
from ..scatter.review import reviewed
from .analysis import ConvergenceAnalysis
from .convergence import Convergence
from .description import described
from .generation import conclude
from .options import Options
from .result import Population, Result, shown_fields
from .run import Run, setting_of
from .verdict import Remark, judge, troubles_in

# How a message begins, by what stopped the run.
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


def result_of(run: Run, stopped_by: str | None) -> Result:
    """Conclude a draft of a run, and return its answer with the verdict."""
    options = run.options
    n_var = options.space.n_var
    is_exhausted = stopped_by == "exhausted"
    was_exploring = run.phase is not None and run.phase.is_exploring
    answer = conclude(run, is_exhausted=is_exhausted)
    phase = run.phase if answer is None else answer.phase
    n_obj = len(options.goals.objectives or ()) if phase is None else phase.n_obj
    legend = Legend.of(options.space, options.goals, n_obj, run.n_constraints or 0)

    remarks = [_status(run, stopped_by)]
    if run.n_excluded:
        remarks.append(_exclusion(run.n_excluded))
    if n_partial := run.campaign.n_partial:
        sentence = f"The answer leaves out {counted(n_partial, 'result')} that lacked a measurement"
        if options.surrogate:
            sentence += "; the fit uses what was measured"
        remarks.append(Remark(f"{sentence}."))
    if is_exhausted and run.campaign.cancelled is not None:
        remarks.append(Remark("No design is left that was neither evaluated nor cancelled."))
    elif is_exhausted:
        remarks += _exhaustion(options, has_answer=answer is not None)
    if answer is None:
        analysis = None
        designs = Evaluations.of(np.empty((0, n_var)), np.empty((0, n_obj)))
        population = designs
        remarks.append(Remark("No evaluation has succeeded, so there are no designs.", "failed"))
    else:
        analysis = ConvergenceAnalysis(run, answer)
        designs = answer.designs
        population = answer.population
        remarks += judge(run, answer, analysis, stopped_by=stopped_by, was_exploring=was_exploring)

    history = None
    if options.history:
        history = History(run.history, legend._replace(space=options.model_space), n_var)
    cone = options.cone
    # A run that was given no cone reports none, even if it was stored with one to work in.
    if cone is not None and phase is not None:
        cone = phase.controller.cone
    return Result(
        **_population_fields(designs, phase, legend),
        population=Population(**_population_fields(population, phase, legend)),
        n_evals=run.n_evals,
        n_failed=run.n_failed,
        seed=options.seed,
        cone=cone,
        message=" ".join(remark.sentence for remark in remarks),
        stopped_by=stopped_by,
        history=history,
        convergence=Convergence(analysis),
        _settings=described(options),
        _troubles=troubles_in(remarks),
        _scales_variables=options.method._scales_variables,
        _kept=_kept_by(run),
    )


def _kept_by(run: Run) -> Kept | None:
    """Return a run's fallbacks for its result, which has the user's history apart from them."""
    if run.fallbacks is None:
        return None
    if run.evidence is not None and run.phase is not None:
        review = partial(reviewed, run.evidence, setting_of(run, run.phase))
        return Kept(run.fallbacks, Log(), run.evidence.n_offered, run.options.cone, review)
    own_history = Log() if run.options.history else run.history
    return Kept(run.fallbacks, own_history, n_tried=run.next_id, cone=run.options.cone)


def _status(run: Run, stopped_by: str | None) -> Remark:
    """Return the first sentence of a message."""
    status = _STATUS[stopped_by].format(max_time=argument("max_time"), tol=argument("tol"))
    failures = f", of which {run.n_failed:,} failed" if run.n_failed else ""
    return Remark(f"{status}: {run.n_evals:,} evaluations{failures}.")


def _exclusion(n_excluded: int) -> Remark:
    """Count the known results whose designs the space lacks."""
    source = argument("f0")
    if n_excluded == 1:
        return Remark(f"1 known result in {source} is outside the space, and was left out.")
    return Remark(
        f"{n_excluded:,} known results in {source} are outside the space, and were left out."
    )


def _exhaustion(options: Options, *, has_answer: bool) -> list[Remark]:
    """Say why no design was left to evaluate."""
    n_designs = options.space.n_designs
    if options.has_cheap_constraints:
        remarks = [Remark(f"No other design was found that meets {argument('cheap_constraints')}.")]
        if not has_answer or n_designs == math.inf:
            sentence = (
                "Almost nothing passes: check that it returns values that are met at 0 or below, "
                f"or map designs onto it with {argument('repair')}."
            )
            remarks.append(Remark(sentence, "cheap_constraints"))
        return remarks
    if options.has_repair:
        cause = "repair gave no design that was not evaluated before"
    elif n_designs == math.inf:
        cause = "no design was found that was not evaluated before"
    else:
        cause = f"all {n_designs:,} designs have been evaluated"
    return [Remark(f"The space is exhausted: {cause}.")]


def _population_fields(table: Evaluations, phase: Phase | None, legend: Legend) -> dict[str, Any]:
    """Return the fields of a `Population` of these evaluations, in the user's units and signs."""
    in_cone = np.zeros(table.size, dtype=bool)
    if phase is not None and not phase.is_exploring:
        is_inside = inside(table.F, phase.request.geometry, phase.request.threads)
        in_cone = is_inside & (table.state != FAILED)
    return shown_fields(table, legend) | {"in_cone": in_cone, "_legend": legend}
