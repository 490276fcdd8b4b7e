"""Turn a snapshot of a run into a `Result`."""

import numpy as np

from .._measures._cone import inside
from .._methods import Request, population_of
from .._methods._remarks import cone_remarks
from .._util._checks import with_signs
from .._util._types import Floats, Rows
from ._result import Population, Result
from ._settings import Settings
from ._snapshot import Phase, Snapshot, freeze_frame

# How far past the ideal, as a share of the frame's span, a design shows the frame to be wrong.
_WELL_PAST = 0.1
_STATUS = {
    None: "So far",
    "max_evals": "Finished",
    "max_time": "Stopped by max_time",
    "callback": "Stopped by the callback",
    "interrupt": "Interrupted",
    "error": "Stopped by an error",
}


def report(settings: Settings, snapshot: Snapshot, stopped_by: str | None) -> Result:
    in_opening = snapshot.phase is not None and snapshot.phase.in_opening
    snapshot = freeze_frame(settings, snapshot)
    state, phase, cone = snapshot.state, snapshot.phase, settings.cone
    failures = f", of which {snapshot.n_failed:,} failed" if snapshot.n_failed else ""
    sentences = [f"{_STATUS[stopped_by]}: {snapshot.n_evals:,} evaluations{failures}."]
    if state is None or phase is None:
        X, F = np.empty((0, settings.space.n_var)), np.empty((0, phase.n_obj if phase else 0))
        answer = population = Population(X, F, np.empty(0), np.empty(0, dtype=bool))
        sentences.append("No evaluation has succeeded, so there are no designs.")
    else:
        cone = None if cone is None else phase.cone
        best, last = phase.method._answer(state, phase.request), population_of(state)
        answer, population = _for_user(best, phase), _for_user(last, phase)
        if (best.violation > 0).any():
            sentences.append(
                "No design is feasible; these are the least-violating, with total violation "
                f"{best.violation.min():.3g}."
            )
        elif in_opening and cone is not None:
            sentences.append(
                "The run has only looked for the whole front, and has yet to concentrate on the "
                "cone; let it go on, or give the cone's ideal and nadir."
            )
        else:
            sentences += phase.method._remarks(best, phase.request)
            if cone is not None:
                feasible = last.violation == 0
                found = np.concatenate(
                    [best.F[answer.in_cone], last.F[feasible & population.in_cone]]
                )
                known = np.concatenate([last.F[feasible], best.F, *snapshot.sampled_F])
                sentences += _frame_remarks(snapshot, known, phase.request)
                sentences += cone_remarks(found, known, phase.request, in_run=True)
    return Result(
        answer.X,
        answer.F,
        answer.violation,
        answer.in_cone,
        population,
        snapshot.n_evals,
        snapshot.n_failed,
        settings.seed,
        cone,
        " ".join(sentences),
        stopped_by,
    )


def _frame_remarks(snapshot: Snapshot, known: Floats, request: Request) -> list[str]:
    if not request.normalized or request.geometry is None:
        return []
    ideal, span = request.geometry.apex, request.geometry.span
    if snapshot.opening.ended_too_soon:
        trouble = "The front was still advancing when the cone's frame was frozen"
    elif ((ideal - known.min(axis=0)) / span > _WELL_PAST).any():
        trouble = "Some designs were much better than the cone's ideal"
    else:
        return []
    return [
        f"{trouble}, so the cone may be holding the search back: give a better ideal and nadir, "
        "or start afresh with more max_evals to estimate them."
    ]


def _for_user(rows: Rows, phase: Phase) -> Population:
    measured = rows.violation < np.inf
    in_cone = measured & inside(rows.F, phase.request.geometry, phase.request.threads)
    if phase.in_opening:
        in_cone[:] = False
    F = np.where(measured[:, None], with_signs(rows.F, phase.signs), np.nan)
    return Population(rows.X.copy(), F, rows.violation.copy(), in_cone)
