"""Turn the results that a user gave into evaluations, as a method sees them."""

import functools
import math
from typing import Any

import numpy as np

from ..._util.names import suggestion
from ..._util.types import Flags, Floats, Indices
from ..._util.wording import argument, setting
from ..measures.cone import check_objective_count
from ..measures.controller import ConeController
from ..methods.phase import Phase
from ..record.evaluations import (
    FAILED,
    INFEASIBLE,
    IS_PARTIAL,
    OUTPUT,
    PARTIAL_F,
    Evaluations,
    has_failed,
    states_of,
    total_violation,
)
from ..record.goals import Goals, with_limits
from ..record.legend import OUR_COLUMNS, Legend
from ..record.outputs import FOLDER, Outputs, WrongShape, flag_note, read_outputs
from ..record.pending import KNOWN
from ..space import Space, Subset
from ..space.trials import outputs_of_trials, trial_columns
from .options import Options
from .run import Run, new_phase

# With fewer designs than this, constraints that are all 0 or 1 may be chance.
_LEAST_TO_SUSPECT_FLAGS = 8


def as_evaluations(
    run: Run, ids: Indices, X: Floats, told: Outputs | list[str], keeps_partial: bool = False
) -> Evaluations:
    """Return the evaluations of the designs `X`.

    `told` holds their results, or the errors that they failed with. The first results show how many
    objectives and constraints there are, which is entered in the run: it must be a draft. Raises
    ValueError for results that do not fit the run. With `keeps_partial`, a row that has NaN for
    only some of its values is no failure.
    """
    n = len(X)
    generation = np.empty(n, np.intp)
    generation.fill(run.generation)
    if isinstance(told, list):
        return _failures(ids, X, generation, told)

    goals = run.options.goals
    phase = _phase_for(run, told)
    signs = phase.controller.signs
    F = told.F if signs is None else told.F * signs
    is_finite = told.is_finite()
    extra = told.others
    if told.G is None or told.G.shape[1] == 0:
        violation, state = _all_feasible(n)
    else:
        extra = extra | {"G": goals.margins(told.G)}
        if goals.ranges:
            extra["measured"] = told.G
        violation = total_violation(extra["G"])
        state = states_of(violation)
    batch = Evaluations(ids, X, F, violation, state, generation, extra)
    if not is_finite:
        failed = told.failed(goals)
        batch = _with_failures(batch, told, failed)
        if keeps_partial:
            batch = _with_partial_rows(batch, told, F, failed, goals)
    if phase.limits is not None:
        batch = with_limits(batch, phase.limits)
    # One noisy reading may well be better than the best that can be.
    admitted = batch.take(ids[:0]) if run.options.noisy else batch
    phase.method._admit(admitted, phase.request)
    if not is_finite and run.options.on_error == "raise" and ids[0] != KNOWN:
        _refuse_failures(batch, told, run.options.model_space)
    return batch


def with_violations(batch: Evaluations, violation: Floats) -> Evaluations:
    """Add each design's `violation` of the bounds or the cheap constraints, if it was told."""
    breaks = (violation > 0) & (batch.state != FAILED)
    unmet = np.where(batch.state == INFEASIBLE, batch.violation, 0)
    total = total_violation(np.column_stack([unmet, violation]))
    return batch._replace(
        violation=np.where(breaks, total, batch.violation),
        state=np.where(breaks, INFEASIBLE, batch.state),
    )


def known_results(options: Options, f0: Any) -> Outputs:
    """Return the results in `f0` of those designs that the space has.

    It may be an earlier run's table, whose other columns are no outputs.
    """
    if (columns := trial_columns("f0", f0)) is not None:
        f0 = outputs_of_trials(columns, options.goals.objectives, options.goals.constraints or ())
    is_flat = isinstance(f0, list | tuple | np.ndarray) and all(map(np.isscalar, f0))
    n_given = len(options.x0_is_included)
    is_alone = is_flat and n_given == 1
    try:
        known = read_outputs(options.goals, "f0", f0, None if is_alone else n_given)
    except WrongShape as error:
        raise ValueError(f"{error} of x0") from None
    no_outputs = {*options.space.headers, *OUR_COLUMNS}
    no_outputs.update(options.space.all_table_headers)
    if OUTPUT + "in_cone" in known.others:
        errors = [f"{name}_error" for name in options.goals.names(known.F.shape[1])]
        no_outputs.update([*errors, "reliability"])
    others = {
        name: column
        for name, column in known.others.items()
        if name.removeprefix(OUTPUT) not in no_outputs
    }
    return known._replace(others=others).take(np.flatnonzero(options.x0_is_included))


def flag_notes(G: Floats, goals: Goals) -> list[str]:
    """Return a warning for each constraint that is only 0 or 1 in a first generation."""
    G = G[np.isfinite(G).all(axis=1)]
    if len(G) < _LEAST_TO_SUSPECT_FLAGS or goals.ranges is not None:
        return []
    is_flag = np.isin(G, (0, 1)).all(axis=0) & G.any(axis=0)
    names = goals.constraint_names(G.shape[1])
    return [flag_note(names[column]) for column in np.flatnonzero(is_flag)]


def shown(space: Space, x: Floats) -> object:
    """Return one design as a message shows it."""
    if not space.names:
        return x.tolist()
    subsets = [slot for slot in space.plans if isinstance(slot.variable, Subset)]
    members = space.shown(x[None]) if subsets else {}
    return space.values(x) | {slot.name: members[slot.name][0] for slot in subsets}


def _phase_for(run: Run, told: Outputs) -> Phase:
    """Return the run's phase, after checking the results' width or learning it from them."""
    n_obj = told.F.shape[1]
    n_constraints = 0 if told.G is None else told.G.shape[1]
    phase = run.phase
    if phase is not None and phase.n_obj == n_obj and run.n_constraints == n_constraints:
        return phase

    options = run.options
    if phase is None:
        phase = first_phase(options, n_obj)
    before = "in f0" if options.x0_is_known else "before"
    if n_obj != phase.n_obj:
        raise ValueError(f"F must have {phase.n_obj} columns, as {before}; got {n_obj}")
    if run.n_constraints not in (None, n_constraints):
        raise ValueError(
            f"G must have {run.n_constraints} columns, as {before}; got {n_constraints}"
        )
    _check_spread(Legend.of(options.space, options.goals, n_obj, n_constraints), told)
    run.phase = phase
    run.n_constraints = n_constraints
    return phase


def first_phase(options: Options, n_obj: int) -> Phase:
    """Return the phase that a run begins with, if its options fit this many objectives."""
    check_objective_count(options.cone, n_obj)
    names = options.goals.objectives
    if names is not None and len(names) != n_obj:
        raise ValueError(
            f"objectives has {len(names)} names ({', '.join(names)}), but the results have "
            f"{n_obj} objectives"
        )
    signs = options.goals.signs(n_obj)
    controller = ConeController(options.cone, signs, options.method._turns_cone)
    return new_phase(options, controller, n_obj)


def _check_spread(legend: Legend, told: Outputs) -> None:
    """Check the names in `spread`. Which outputs there are is known only from the first results."""
    if legend.spread is None or not np.isfinite(told.F).any():
        return
    variables = () if legend.space is None else legend.space.headers
    others = [name.removeprefix(OUTPUT) for name in told.others]
    known = [*variables, *legend.objectives, *legend.constraints, *others]
    for name in legend.spread:
        if name not in known:
            raise ValueError(
                f"{argument('spread')} names {name!r}, which is neither a variable nor an output "
                f"({', '.join(known)}){suggestion(name, known)}"
            )


@functools.lru_cache(maxsize=4)
def _all_feasible(n: int) -> tuple[Floats, Indices]:
    """Return the violations and states of `n` feasible rows.

    They are shared, because they take a noticeable part of a small generation's time to make.
    """
    violation = np.zeros(n)
    state = np.zeros(n, np.intp)
    violation.flags.writeable = False
    state.flags.writeable = False
    return violation, state


def _failures(ids: Indices, X: Floats, generation: Indices, errors: list[str]) -> Evaluations:
    """Return the evaluations of designs on which the model raised."""
    n = len(X)
    extra = {"error": np.array(list(map(str, errors)), object)}
    folders = [getattr(error, "folder", None) for error in errors]
    if any(folders):
        extra[OUTPUT + FOLDER] = np.array(folders, object)
    return Evaluations(
        id=ids,
        X=X,
        F=np.empty((n, 0)),
        violation=np.full(n, math.inf),
        state=np.full(n, FAILED),
        generation=generation,
        extra=extra,
    )


def _with_failures(batch: Evaluations, told: Outputs, failed: Flags) -> Evaluations:
    """Mark the rows that have `failed`, by returning NaN or an infinity."""
    if not failed.any():
        return batch
    errors = np.full(batch.size, None)
    errors[failed] = [f"not finite: {row}" for row in told.values()[failed].tolist()]
    return batch._replace(
        F=np.where(failed[:, None], 0, batch.F),
        violation=np.where(failed, math.inf, batch.violation),
        state=np.where(failed, FAILED, batch.state),
        extra=batch.extra | {"error": errors},
    )


def _with_partial_rows(
    batch: Evaluations, told: Outputs, F: Floats, failed: Flags, goals: Goals
) -> Evaluations:
    """Mark those of the `failed` rows that lack only some values, and keep their objectives `F`."""
    values = told.values()
    is_lacking = np.isnan(values)
    is_partial = failed & ~is_lacking.all(axis=1) & ~np.isinf(values).any(axis=1)
    if not is_partial.any():
        return batch
    n_obj = F.shape[1]
    names = np.array([*goals.names(n_obj), *goals.constraint_names(values.shape[1] - n_obj)])
    errors = batch.extra["error"]
    for row in np.flatnonzero(is_partial).tolist():
        errors[row] = f"not measured: {', '.join(names[is_lacking[row]])}"
    return batch._replace(extra=batch.extra | {IS_PARTIAL: is_partial * 1.0, PARTIAL_F: F})


def _refuse_failures(batch: Evaluations, told: Outputs, space: Space) -> None:
    """Raise ValueError for the first row that has failed, if any has."""
    failed = np.flatnonzero(has_failed(batch))
    if len(failed) == 0:
        return
    row = int(failed[0])
    name = "G" if np.isfinite(told.F[row]).all() else "F"
    raise ValueError(
        f"{name} has NaN or an infinity in row {row}, for the design {shown(space, batch.X[row])}; "
        f"expected finite numbers. With {setting('on_error', 'skip')}, such a row counts as a "
        "failed evaluation."
    )
