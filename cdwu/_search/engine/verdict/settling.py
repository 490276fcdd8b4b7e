"""Whether a run's answer has settled, and what to do if it has not."""

import math

from ...._util.wording import argument, setting
from ..analysis import HALFWAY, NEAR_THE_END, ConvergenceAnalysis
from ..run import Run
from .front import is_few
from .remark import Remark

# A run has settled if its answer was this near the final one at half time, as a share of the
# front's size.
SETTLED = 0.04
# Or if it was this near shortly before the end, in a run so long that a pause is no chance.
_AT_REST = 0.02
_LONG_ENOUGH = 2000
# An observation up to this share of the evaluations shows something of the run's course.
_EARLY_ENOUGH = 0.9
# A surrogate is advised for budgets up to this.
_MOST_FOR_A_SURROGATE = 1000
# An advised population is at least the first, and a multiple of the second.
_LEAST_POP_SIZE = 10
_POP_SIZE_STEP = 5


def remarks(analysis: ConvergenceAnalysis, stopped_by: str | None) -> list[Remark]:
    """Report a run that has not settled, or of which that cannot be told."""
    if failures := analysis.recent_failures():
        sentence = (
            f"{failures.n_failed:,} of the last {failures.n_evals:,} evaluations failed, so the "
            "search may have stalled rather than settled: mend the model, or rule such designs out "
            "with bounds or a constraint."
        )
        return [Remark(sentence, "failing")]
    advice = _advice(analysis, stopped_by)
    if analysis.is_short:
        sentence = (
            "The run is too short to tell whether its answer has settled, which takes "
            f"{analysis.least_evals:,} evaluations: {advice}."
        )
        return [Remark(sentence, "short")]
    halfway = analysis.before(HALFWAY)
    if halfway is None:
        return _remarks_without_a_first_half(analysis, advice)
    gap = analysis.gap(halfway)
    if _has_settled(analysis, gap):
        return []
    if math.isnan(gap):
        sentence = "The first feasible design came too late to tell whether the answer has settled"
        return [Remark(f"{sentence}: {advice}.", "short")]
    what = "front" if analysis.phase.n_obj > 1 else "best value"
    amount = f"{gap:.1%} of" if gap < 1 else "more than"
    sentence = f"The {what} was still advancing, by {amount} its size in the last half of the run"
    return [Remark(f"{sentence}: {advice}.", "advancing")]


def remarks_so_far(run: Run, analysis: ConvergenceAnalysis) -> list[Remark]:
    """Return `remarks` for a run under way, as of its last observation.

    A callback gets a result in every generation, so they are found once for each observation. The
    elites play no part, as they change in between.
    """
    if not run.convergence.observations:
        return remarks(analysis, None)
    last = run.convergence.observations[-1]
    if last.remarks is None:
        last.remarks = remarks(ConvergenceAnalysis(run, use_elites=False), None)
    return last.remarks


def _has_settled(analysis: ConvergenceAnalysis, gap_at_half_time: float) -> bool:
    # A population that had only a part of the evaluations moves less, settled or not.
    was_near = gap_at_half_time <= SETTLED * analysis.effort
    rest = analysis.options.proposer.policy.rest
    if rest is not None:
        return was_near and analysis.gap(analysis.before(rest.since)) <= rest.most_gap
    # A front of few designs stands still for a while: by chance, or because a scout is far ahead.
    is_small = analysis.phase.n_obj > 1 and is_few(analysis, len(analysis.now.indicators.F))
    if was_near and is_small:
        return not analysis.gap(analysis.before(HALFWAY * analysis.effort)) > SETTLED
    if was_near:
        return True
    # Orders and subsets improve in steps, between which even a long run pauses.
    if any(slot.variable._is_integral for slot in analysis.options.space.plans):
        return False
    if is_small or analysis.now.n_evals < _LONG_ENOUGH or analysis.heads_for_zero:
        return False
    return analysis.gap(analysis.before(NEAR_THE_END)) <= _AT_REST * analysis.effort


def _remarks_without_a_first_half(analysis: ConvergenceAnalysis, advice: str) -> list[Remark]:
    """Judge a run that was stored without observations, or was told nearly all at once."""
    first = analysis.observations[0]
    if first is analysis.now and len(first.indicators.tried) == 0:
        return [Remark("The run was saved with no record of how its answer moved.")]
    if analysis.before(_EARLY_ENOUGH) is None:
        sentence = "Too few generations are on record to tell whether the answer has settled"
        return [Remark(f"{sentence}: {advice}.", "short")]
    if analysis.gap(first) <= _AT_REST:
        return []
    return [Remark(f"The front was still advancing at the end: {advice}.", "advancing")]


def _advice(analysis: ConvergenceAnalysis, stopped_by: str | None) -> str:
    """Return how to let the run settle, given what stopped it."""
    if stopped_by == "converged":
        return f"lower {argument('tol')}"
    if stopped_by == "max_time":
        return f"raise {argument('max_time')}"
    if stopped_by != "max_evals":
        return "let it go on"
    ways = [f"raise {argument('max_evals')}"]
    if not analysis.options.surrogate:
        n_evals = analysis.now.n_evals
        # About as many generations as designs in each.
        n_steps = math.ceil(math.sqrt(n_evals) / _POP_SIZE_STEP)
        fitting = max(_LEAST_POP_SIZE, _POP_SIZE_STEP * n_steps)
        if 2 * fitting <= analysis.options.pop_size:
            ways.append(f"fit the population to the budget with {setting('pop_size', fitting)}")
        if n_evals <= _MOST_FOR_A_SURROGATE:
            ways.append(f"for a costly model use {setting('surrogate', True)}")
    return ", or ".join(ways)
