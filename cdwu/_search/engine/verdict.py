"""Judge a run's answer, so that a poor one never passes in silence.

asv_bench/measure_verdict.py sets the verdict beside the true distance from known fronts.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.names import numbered
from ..._util.types import Floats
from ..._util.wording import argument, setting
from ..measures.cone import geometry_of, inside
from ..measures.dominance import first_front
from ..measures.elites import beaten_share
from ..measures.penalties import likely_penalty
from ..methods import Band
from ..record.evaluations import Evaluations
from ..record.goals import missed_limits
from .convergence import Course
from .run import Answer, Phase, Run, Snapshot
from .settings import Settings

# How far past the ideal, with the nadir at 1, a design shows the ideal to be wrong.
_WELL_PAST = 0.1
_CLEARLY_BEATEN = 0.03
# Gaps behind the final answer. A run has settled if it was near at half time; or, if it is long
# enough that a pause is no chance, nearer still shortly before its end.
_SETTLED, _AT_REST, _LONG_ENOUGH = 0.04, 0.02, 2000
# A surrogate that has learnt the model comes to rest at once. One that has not only creeps.
_AT_REST_IF_FRUGAL = 0.015
_FAR_FEWER = 0.25
# A part of the front is left out if the answer falls this far short of it, beyond what its size
# makes unavoidable. It is trouble if more than that share of the known front is.
_LEFT_OUT, _MOST_LEFT_OUT = 0.1, 0.25
# The elites come last among the known rows, and are at most 1,024.
_COMPARED_ROWS, _MOST_KNOWN = 100, 2000
# A constraint acts as an equality if it is never met by more than this share of its usual miss.
_THIN = 0.01
_MOST_FOR_A_SURROGATE = 1000


class Remark(NamedTuple):
    sentence: str
    # The kind of trouble with the answer, if the sentence reports one.
    trouble: str | None = None


def judge(
    run: Run, snapshot: Snapshot, answer: Answer, course: Course, stopped_by: str | None
) -> list[Remark]:
    """`snapshot` is the run's, as reported. Only a final answer is compared with other
    evaluations, which takes a while."""
    settings, (best, _, phase), is_exhausted = run.settings, answer, stopped_by == "exhausted"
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
    is_plain = phase.n_obj == 1
    if is_final:
        remarks += _penalty_remarks(course) + _equality_remarks(course)
        unsettled = [] if is_exhausted else _settling_remarks(course, stopped_by)
        # With no trade-off, and the best design in the answer, a cone has nothing to choose.
        if course.objectives_agree:
            is_plain |= course.normalised(best.F).max(axis=1).min() <= _SETTLED
    else:
        unsettled = _settling_at_last_look(settings, snapshot, course)
    if settings.cone is not None and not is_plain:
        if not is_exhausted:
            remarks += _normalisation_remarks(snapshot, phase, course.known)
        found = course.own[inside(course.own, request.geometry, request.threads)]
        if missed := phase.controller.misses(found, course.known, request.threads, in_run=True):
            return remarks + [Remark(sentence, "cone") for sentence in missed] + unsettled
    is_explained = any(remark.trouble in ("penalty", "short") for remark in remarks + unsettled)
    if is_final and not is_plain and not is_explained:
        remarks += _beaten_remarks(course, best.F) or _coverage_remarks(course)
    is_sound = is_final and not any(remark.trouble for remark in remarks + unsettled)
    return remarks + unsettled + _size_remarks(course, best, is_sound)


def _infeasible(settings: Settings, phase: Phase, best: Evaluations) -> Remark:
    names = settings.goals.names(phase.n_obj)
    if missed := missed_limits(best, phase.limits, phase.controller.signs, names):
        return Remark(missed, "limits")
    least = best.violation.min()
    sentence = (
        f"No design is feasible; these are the least-violating, with total violation {least:.3g}."
    )
    if not settings.has_repair and any(low == high for low, high in settings.goals.ranges or ()):
        sentence += f" An equality is hard to hit: give a {argument('repair')} that meets it."
    return Remark(sentence, "infeasible")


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


def _settling_remarks(course: Course, stopped_by: str | None) -> list[Remark]:
    if failures := course.recent_failures():
        sentence = (
            f"{failures[0]:,} of the last {failures[1]:,} evaluations failed, so the search may "
            "have stalled rather than settled: mend the model, or rule such designs out with "
            "bounds or a constraint."
        )
        return [Remark(sentence, "failing")]
    advice, halfway = _advice(course, stopped_by), course.before(0.5)
    if course.is_short:
        sentence = "The run is too short to tell whether its answer has settled"
        return [
            Remark(
                f"{sentence}, which takes {course.least_evals:,} evaluations: {advice}.", "short"
            )
        ]
    if halfway is None:
        # An old release stored it, or nearly all its results were told at once.
        return _unrecorded_remarks(course, advice)
    if _has_settled(course, moved := course.gap(halfway)):
        return []
    if math.isnan(moved):
        sentence = "The first feasible design came too late to tell whether the answer has settled"
        return [Remark(f"{sentence}: {advice}.", "short")]
    what = "front" if course.phase.n_obj > 1 else "best value"
    amount = f"{moved:.1%} of" if moved < 1 else "more than"
    sentence = f"The {what} was still advancing, by {amount} its size in the last half of the run"
    return [Remark(f"{sentence}: {advice}.", "advancing")]


def _settling_at_last_look(settings: Settings, snapshot: Snapshot, course: Course) -> list[Remark]:
    """A callback gets a result in every generation, so this is found once a look. The elites
    play no part, as they change in between."""
    if not snapshot.trace.looks:
        return _settling_remarks(course, None)
    if (look := snapshot.trace.looks[-1]).remarks is None:
        look.remarks = _settling_remarks(Course(settings, snapshot._replace(elites=None)), None)
    return look.remarks


def _has_settled(course: Course, moved: float) -> bool:
    """`moved` is the gap at half time."""
    if course.settings.proposer.policy.selects_from_history:
        return moved <= _SETTLED and course.gap(course.before(0.7)) <= _AT_REST_IF_FRUGAL
    if moved <= _SETTLED:
        return True
    # A front of few designs stands still for a while by chance.
    is_few = course.phase.n_obj > 1 and _is_few(course, len(course.now.measures.F))
    if is_few or course.now.n_evals < _LONG_ENOUGH or course.heads_for_zero:
        return False
    return course.gap(course.before(0.85)) <= _AT_REST


def _unrecorded_remarks(course: Course, advice: str) -> list[Remark]:
    first = course.looks[0]
    if first is course.now and len(first.measures.tried) == 0:
        return [Remark("The run was saved with no record of how its answer moved.")]
    if course.before(0.9) is None:
        sentence = "Too few generations are on record to tell whether the answer has settled"
        return [Remark(f"{sentence}: {advice}.", "short")]
    if course.gap(first) <= _AT_REST:
        return []
    return [Remark(f"The front was still advancing at the end: {advice}.", "advancing")]


def _advice(course: Course, stopped_by: str | None) -> str:
    """How to let a run settle."""
    settings, n_evals = course.settings, course.now.n_evals
    if stopped_by == "converged":
        return f"lower {argument('tol')}"
    if stopped_by != "max_evals":
        return f"raise {argument('max_time')}" if stopped_by == "max_time" else "let it go on"
    ways = [f"raise {argument('max_evals')}"]
    # About as many generations as designs in each.
    fitting = max(10, 5 * math.ceil(math.sqrt(n_evals) / 5))
    if not settings.proposer.policy.selects_from_history:
        if 2 * fitting <= settings.pop_size:
            ways.append(f"fit the population to the budget with {setting('pop_size', fitting)}")
        if n_evals <= _MOST_FOR_A_SURROGATE:
            ways.append(f"for a costly model use {setting('surrogate', True)}")
    return ", or ".join(ways)


def _is_few(course: Course, n_found: int) -> bool:
    return n_found < _FAR_FEWER * min(course.settings.pop_size, _COMPARED_ROWS)


def _size_remarks(course: Course, best: Evaluations, is_sound: bool) -> list[Remark]:
    """Notes alone: a front may well be small."""
    phase = course.phase
    sentences = phase.method._remarks(best, phase.request)
    band, is_few = argument("Band"), _is_few(course, best.size)
    if phase.n_obj == 1:
        if is_few and not sentences:
            sentences = [f"With one objective only the best is kept; {band} gives others near it."]
    elif is_sound and course.objectives_agree:
        more = f"; {band} gives other designs near the best" * (is_few and not sentences)
        sentences = [f"The objectives agree, so there is no trade-off{more}.", *sentences]
    elif is_sound and not sentences:
        n_outcomes = len(set(kernels.row_keys(best.F).tolist()))
        if _is_few(course, n_outcomes):
            outcomes = "a single outcome" if n_outcomes == 1 else f"{n_outcomes} different outcomes"
            more = f"; {band} gives other designs near it" * is_few
            sentences = [f"The front that was found is small, with {outcomes}{more}."]
    return [*map(Remark, sentences)]


def _apex_and_span(course: Course) -> tuple[Floats, Floats, Floats]:
    """Where the method measures its tolerance from; and the ideal and the span."""
    geometry, (ideal, nadir) = course.phase.request.geometry, course.ideal_and_nadir
    if geometry is not None and course.phase.request.normalized:
        return geometry.apex, np.minimum(geometry.apex, ideal), geometry.span
    return ideal if geometry is None else geometry.apex, ideal, nadir - ideal


def _beaten_remarks(course: Course, F: Floats) -> list[Remark]:
    phase, known, (apex, ideal, span) = course.phase, course.known, _apex_and_span(course)
    geometry, elites = phase.request.geometry, phase.method._worst_allowed(known, apex)
    share = beaten_share(F, elites, ideal, span)
    if share <= _CLEARLY_BEATEN:
        return []
    within = elites[inside(known, geometry, phase.request.threads)]
    if geometry is not None and beaten_share(F, within, ideal, span) < share / 4:
        advice = "They lie outside the cone, which holds little of the front: widen or move it."
    else:
        advice = f"Raise {argument('max_evals')}."
    if not isinstance(phase.method, Band):
        advice = f"{advice[:-1]}, or use {argument('Band')}, which stays near the best."
    amount = f"{share:.0%}" if share < 1 else f"a factor of {1 + share:.2g}"
    sentence = f"Other designs that the run evaluated beat these by {amount} on average. {advice}"
    return [Remark(sentence, "beaten")]


def _coverage_remarks(course: Course) -> list[Remark]:
    """Parts of the wanted front that the run has seen, and its answer lacks."""
    phase, F = course.phase, course.normalised(course.now.measures.F)
    known = course.known[-_MOST_KNOWN:]
    known = course.in_cone(known[first_front(known, phase.request.threads)])
    front = course.normalised(phase.method._worst_allowed(known, _apex_and_span(course)[0]))
    front = _evenly_spread(front)
    # The rows come in max-min order, so the first are about the best cover of that size.
    unavoidable = kernels.shortfalls(front[: course.settings.pop_size // 4 + 1], front).max()
    left_out = (kernels.shortfalls(F, front) > _LEFT_OUT + max(unavoidable, 0)).mean()
    if left_out <= _MOST_LEFT_OUT:
        return []
    where = "the front" if phase.request.geometry is None else "the front inside the cone"
    sentence = (
        f"The answer leaves out {left_out:.0%} of {where} that the run has seen: raise "
        f"{argument('pop_size')}, or aim a {argument('cone')} at the part that you want."
    )
    return [Remark(sentence, "coverage")]


def _evenly_spread(points: Floats) -> Floats:
    """A crowd of points in one place counts once."""
    cells = kernels.row_keys(np.floor(points / (_LEFT_OUT / 4)) + 0.0)
    points = points[np.unique(cells, return_index=True)[1]]
    start, k = np.zeros(1, np.intp), min(_COMPARED_ROWS, len(points))
    return points[kernels.maxmin_select(points, k, None, None, None, start, 1)]


def _penalty_remarks(course: Course) -> list[Remark]:
    phase, answer = course.phase, course.now.measures.F
    tried = course.looks[0].measures.tried
    F = np.concatenate([tried[tried[:, -1] == 0, :-1], answer])
    for m, name in enumerate(course.settings.goals.names(phase.n_obj)):
        if (penalty := likely_penalty(F[:, m])) is None:
            continue
        n_taken = np.count_nonzero(answer[:, m] >= penalty)
        value = penalty * (1 if phase.controller.signs is None else phase.controller.signs[m])
        where = f"in {n_taken / len(answer):.0%} of the answer" if n_taken else "for some designs"
        sentence = (
            f"{name} is about {value:.2g} {where}, which looks like a penalty. Give {name} a "
            f"worst acceptable value in {argument('limits')}; or for such designs return NaN, with "
            f"{setting('on_error', 'skip')}; or return a constraint."
        )
        # On the front, it also moves the ideal or the nadir of a cone.
        is_on_front = F[first_front(F, 1), m].max() >= penalty
        is_harmful = n_taken or (is_on_front and phase.request.normalized)
        return [Remark(sentence, "penalty" if is_harmful else None)]
    return []


def _equality_remarks(course: Course) -> list[Remark]:
    """Breeding seldom lands on a thin feasible set, so the answer stays where it first did. The
    designs that nearly met it show how far the front extends."""
    first, phase = course.looks[0].measures, course.phase
    if phase.n_obj == 1 or len(first.G) == 0 or (first.tried[:, -1] == 0).mean() > 0.1:
        return []
    looks = [look.measures for look in course.looks if len(look.measures.G)]
    least, usual = np.min([each.G[:, 0] for each in looks], axis=0), first.G[:, 1]
    is_equality = (usual > 0) & (least > -_THIN * usual)
    tried = np.concatenate([each.tried for each in looks])
    is_near = tried[:, -1] <= np.quantile(first.tried[:, -1], 0.25, method="lower")
    near = tried[is_near & np.isfinite(tried).all(axis=1), :-1]
    if not is_equality.any() or len(near) == 0 or course.objectives_agree:
        return []
    F, near = course.now.measures.F, np.ascontiguousarray(near)
    near = np.concatenate([F, near[first_front(near, 1)]])
    if phase.limits is not None:
        near = near[~(near > phase.limits).any(axis=1)]
    span = np.ptp(near, axis=0)
    # Seen along the diagonal, it does not matter how far before the front a design lies.
    F, near = (rows / np.where(span > 0, span, np.inf) for rows in (F, course.in_cone(near)))
    F, near = (rows - rows.mean(axis=1, keepdims=True) for rows in (F, near))
    hole = kernels.nearest_distances(F, near, 1).max()
    if hole <= 2 * _LEFT_OUT + course.settings.pop_size ** (-1 / (phase.n_obj - 1)):
        return []
    names = course.settings.goals.constraints or numbered("g", len(usual))
    sentence = (
        f"The constraint {names[is_equality.argmax()]} is an equality, which a search seldom "
        f"hits, and much of the front is empty: give a {argument('repair')} that moves each "
        "design onto it, or solve it for one variable."
    )
    return [Remark(sentence, "equality")]
