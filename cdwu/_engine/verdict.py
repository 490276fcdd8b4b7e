"""Judge a run's answer, so that a poor one never passes in silence."""

from typing import NamedTuple

import numpy as np

from .._measures.cone import geometry_of, inside
from .._measures.elites import beaten_share, elites_in
from .._measures.normalisation import estimate_ideal_and_nadir
from .._methods import Band
from .._record.evaluations import Evaluations
from .._record.goals import missed_limits
from .._util.types import Floats
from .._util.wording import argument
from .convergence import Course
from .run import Answer, Phase, Run, Snapshot
from .settings import Settings

# How far past the ideal, with the nadir at 1, a design shows the ideal to be wrong.
_WELL_PAST = 0.1
_CLEARLY_BEATEN = 0.03
_STILL_ADVANCING = 0.04
_FAR_FEWER = 0.25
# A discrete space may have a small front. It surely has more to give only if the run has seen
# less than this share of it.
_BARELY_SEEN = 1e-3


class Remark(NamedTuple):
    sentence: str
    # The kind of trouble with the answer, if the sentence reports one.
    trouble: str | None = None


def judge(
    run: Run, snapshot: Snapshot, answer: Answer, course: Course, stopped_by: str | None
) -> list[Remark]:
    """`snapshot` is the run's, as reported. Only a final answer is compared with other
    evaluations, which takes a while."""
    settings, (best, last, phase), is_exhausted = run.settings, answer, stopped_by == "exhausted"
    is_final = stopped_by is not None or run.max_evals is None
    if (best.violation > 0).any():
        return [_infeasible(settings, phase, best)]
    if run.snapshot.phase is not None and run.snapshot.phase.is_exploring and not is_exhausted:
        sentence = (
            "The run has only looked for the whole front, and has yet to concentrate on the "
            "cone; let it go on, or give the cone's ideal and nadir."
        )
        return [Remark(sentence, "exploring")]
    request, remarks = phase.request, [*map(Remark, phase.controller.remarks())]
    own = np.concatenate([best.F, last.F[last.violation == 0]])
    known = own if snapshot.elites is None else np.concatenate([own, elites_in(snapshot.elites)])
    if settings.cone is not None and phase.n_obj > 1:
        if not is_exhausted:
            remarks += _normalisation_remarks(snapshot, phase, known)
        found = own[inside(own, request.geometry, request.threads)]
        if missed := phase.controller.misses(found, known, request.threads, in_run=True):
            return remarks + [Remark(sentence, "cone") for sentence in missed]
    remarks += _size_remarks(settings, snapshot, phase, best, is_exhausted)
    if is_final and phase.n_obj > 1:
        remarks += _beaten_remarks(phase, best.F, known)
    if not is_exhausted and not any(remark.trouble for remark in remarks):
        remarks += _settling_remarks(course)
    return remarks


def _infeasible(settings: Settings, phase: Phase, best: Evaluations) -> Remark:
    names = settings.goals.names(phase.n_obj)
    if missed := missed_limits(best, phase.limits, phase.controller.signs, names):
        return Remark(missed, "limits")
    least = best.violation.min()
    return Remark(
        f"No design is feasible; these are the least-violating, with total violation {least:.3g}.",
        "infeasible",
    )


def _normalisation_remarks(snapshot: Snapshot, phase: Phase, known: Floats) -> list[Remark]:
    if not phase.request.normalized or (asked := phase.controller.asked) is None:
        return []
    ideal, span, _, _ = geometry_of(asked, phase.controller.signs)
    if snapshot.exploration.ended_too_soon:
        trouble = "The front was still advancing when the cone's ideal and nadir were estimated"
    elif ((ideal - known.min(axis=0)) / span > _WELL_PAST).any():
        trouble = "Some designs were much better than the cone's ideal"
    else:
        return []
    sentence = (
        f"{trouble}, so the cone may be holding the search back: give a better ideal and nadir, "
        f"or start afresh with more {argument('max_evals')} to estimate them."
    )
    return [Remark(sentence, "normalisation")]


def _size_remarks(
    settings: Settings, snapshot: Snapshot, phase: Phase, best: Evaluations, is_exhausted: bool
) -> list[Remark]:
    n_found, n_asked = len(best.X), settings.pop_size
    is_few = n_found < _FAR_FEWER * n_asked
    has_more = not is_exhausted and snapshot.n_evals < _BARELY_SEEN * settings.space.n_designs
    sentences = phase.method._remarks(best, phase.request)
    if is_few and not sentences and phase.n_obj == 1:
        band = argument("Band")
        return [Remark(f"With one objective only the best is kept; {band} gives others near it.")]
    if is_few and not sentences and has_more:
        sentences = [
            f"Only {n_found} of the {n_asked} designs asked for are on the front that was found: "
            f"raise {argument('max_evals')}, or use {argument('Band')}, which also "
            "returns designs near the front."
        ]
    return [Remark(sentence, "few" if is_few and has_more else None) for sentence in sentences]


def _beaten_remarks(phase: Phase, F: Floats, known: Floats) -> list[Remark]:
    geometry, threads = phase.request.geometry, phase.request.threads
    if geometry is not None and phase.request.normalized:
        ideal, span = np.minimum(geometry.apex, known.min(axis=0)), geometry.span
    else:
        ideal, nadir = estimate_ideal_and_nadir(known, threads)
        span = nadir - ideal
    elites = phase.method._worst_allowed(known, ideal if geometry is None else geometry.apex)
    share = beaten_share(F, elites, ideal, span)
    if share <= _CLEARLY_BEATEN:
        return []
    within = elites[inside(known, geometry, threads)]
    if geometry is not None and beaten_share(F, within, ideal, span) < share / 4:
        advice = "They lie outside the cone, which holds little of the front: widen or move it."
    else:
        advice = f"Raise {argument('max_evals')}."
    if not isinstance(phase.method, Band):
        advice = f"{advice[:-1]}, or use {argument('Band')}, which stays near the best."
    amount = f"{share:.0%}" if share < 1 else f"a factor of {1 + share:.2g}"
    sentence = f"Other designs that the run evaluated beat these by {amount} on average. {advice}"
    return [Remark(sentence, "beaten")]


def _settling_remarks(course: Course) -> list[Remark]:
    movement, advice = course.movement(), f"raise {argument('max_evals')}"
    if movement is None:
        return [Remark(f"The run was too short to tell whether it has settled: {advice}.", "short")]
    if movement <= _STILL_ADVANCING:
        return []
    return [Remark(f"The front was still advancing fast at the end: {advice}.", "advancing")]
