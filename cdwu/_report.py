"""Turn a snapshot of a run into a `Result`."""

import numpy as np

from ._checks import with_signs
from ._cone import inside
from ._methods import Context, population_of
from ._result import Population, Result, cone_remarks
from ._search import Search, View, freeze_frame
from ._settings import Settings
from ._types import Floats, Rows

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


def report(settings: Settings, search: Search, stopped_by: str | None) -> Result:
    in_opening = search.view is not None and search.view.exploring
    search = freeze_frame(settings, search)
    state, view, cone = search.state, search.view, settings.cone
    failures = f", of which {search.n_failed:,} failed" if search.n_failed else ""
    sentences = [f"{_STATUS[stopped_by]}: {search.n_evals:,} evaluations{failures}."]
    if state is None or view is None:
        X, F = np.empty((0, settings.box.shape[1])), np.empty((0, view.n_obj if view else 0))
        answer = population = Population(X, F, np.empty(0), np.empty(0, dtype=bool))
        sentences.append("No evaluation has succeeded, so there are no designs.")
    else:
        cone = None if cone is None else view.cone
        best, last = view.method._answer(state, view.context), population_of(state)
        answer, population = _for_user(best, view), _for_user(last, view)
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
            sentences += view.method._remarks(best, view.context)
            if cone is not None:
                feasible = last.violation == 0
                found = np.concatenate(
                    [best.F[answer.in_cone], last.F[feasible & population.in_cone]]
                )
                known = np.concatenate([last.F[feasible], best.F, *search.scouts])
                sentences += _frame_remarks(search, known, view.context)
                sentences += cone_remarks(found, known, view.context, in_run=True)
    return Result(
        answer.X,
        answer.F,
        answer.violation,
        answer.in_cone,
        population,
        search.n_evals,
        search.n_failed,
        settings.seed,
        cone,
        " ".join(sentences),
        stopped_by,
    )


def _frame_remarks(search: Search, known: Floats, context: Context) -> list[str]:
    if not context.normalized or context.geometry is None:
        return []
    ideal, span, _ = context.geometry[0]
    if search.opening.ended_too_soon:
        trouble = "The front was still advancing when the cone's frame was frozen"
    elif ((ideal - known.min(axis=0)) / span > _WELL_PAST).any():
        trouble = "Some designs were much better than the cone's ideal"
    else:
        return []
    return [
        f"{trouble}, so the cone may be holding the search back: give a better ideal and nadir, "
        "or start afresh with more max_evals to estimate them."
    ]


def _for_user(rows: Rows, view: View) -> Population:
    measured = rows.violation < np.inf
    in_cone = measured & inside(rows.F, view.context.geometry, view.context.threads)
    if view.exploring:
        in_cone[:] = False
    F = np.where(measured[:, None], with_signs(rows.F, view.signs), np.nan)
    return Population(rows.X.copy(), F, rows.violation.copy(), in_cone)
