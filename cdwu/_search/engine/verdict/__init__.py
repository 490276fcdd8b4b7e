"""Judge a run's answer, so that a poor one never passes in silence.

`settling` asks whether the search has come to rest, `front` whether the answer is the best and the
whole of what the run has seen, and `problem` whether the way the problem is stated hinders it.
`scatter` asks what noise and tolerances leave of its values.
asv_bench/measure_verdict.py sets the verdict beside the true distance from known fronts.
"""

from ...measures.cone import inside
from ..analysis import ConvergenceAnalysis
from ..run import Answer, Run
from . import front, problem, scatter, settling
from .remark import Remark, troubles_in

__all__ = ["Remark", "judge", "troubles_in"]


def judge(
    run: Run,
    answer: Answer,
    analysis: ConvergenceAnalysis,
    *,
    stopped_by: str | None,
    was_exploring: bool,
) -> list[Remark]:
    """Return what there is to say of a concluded run's answer.

    `was_exploring` tells whether the run was still exploring before it was concluded. Only a final
    answer is compared with other evaluations, which takes a while.
    """
    remarks = scatter.undeclared_noise(run, answer, analysis)
    if run.evidence is not None:
        remarks += scatter.measurement(run, run.evidence, answer.designs)
    return remarks + _on_the_search(run, answer, analysis, stopped_by, was_exploring=was_exploring)


def _on_the_search(
    run: Run,
    answer: Answer,
    analysis: ConvergenceAnalysis,
    stopped_by: str | None,
    *,
    was_exploring: bool,
) -> list[Remark]:
    """Return the remarks that take the answer's values as they are."""
    options = run.options
    designs = answer.designs
    phase = answer.phase
    is_exhausted = stopped_by == "exhausted"
    is_final = stopped_by is not None or options.max_evals is None
    if (designs.violation > 0).any():
        if options.scatters:
            return [scatter.infeasibility(options)]
        return [problem.infeasibility(options, phase, designs)]
    if was_exploring and not is_exhausted:
        sentence = (
            "The run has only looked for the whole front, and has yet to concentrate on the "
            "cone; let it go on, or give the cone's ideal and nadir."
        )
        return [Remark(sentence, "exploring")]

    remarks = [Remark(sentence) for sentence in phase.controller.remarks()]
    has_trade_off = phase.n_obj > 1
    if is_final:
        remarks += problem.penalties(analysis)
        remarks += problem.equalities(analysis)
        unsettled = [] if is_exhausted else settling.remarks(analysis, stopped_by)
        unsettled += scatter.error_of_choice(analysis)
        if _holds_the_one_best(analysis, answer):
            has_trade_off = False
    else:
        unsettled = settling.remarks_so_far(run, analysis)

    if options.cone is not None and has_trade_off:
        if not is_exhausted:
            remarks += front.normalisation(analysis, run.steering.exploration)
        if misses := _cone_misses(analysis):
            return remarks + misses + unsettled

    is_explained = not {"penalty", "short", "too_noisy"}.isdisjoint(
        troubles_in(remarks + unsettled)
    )
    if is_final and has_trade_off and not is_explained:
        remarks += front.beaten(analysis, designs.F) or front.coverage(analysis)
    remarks += unsettled
    is_sound = is_final and not troubles_in(remarks)
    return remarks + front.size(analysis, designs, is_sound=is_sound)


def _holds_the_one_best(analysis: ConvergenceAnalysis, answer: Answer) -> bool:
    """Return whether the objectives agree, and the answer has the design that is best in all.

    A cone then has nothing to choose.
    """
    if not analysis.objectives_agree:
        return False
    worst_objectives = analysis.normalised(answer.designs.F).max(axis=1)
    return bool(worst_objectives.min() <= settling.SETTLED)


def _cone_misses(analysis: ConvergenceAnalysis) -> list[Remark]:
    """Report a cone that holds no design, or none of the front."""
    phase = analysis.phase
    threads = phase.request.threads
    found = analysis.own[inside(analysis.own, phase.request.geometry, threads)]
    sentences = phase.controller.misses(found, analysis.known, threads, in_run=True)
    return [Remark(sentence, "cone") for sentence in sentences]
