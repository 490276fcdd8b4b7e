"""What can be believed of an answer whose results scatter, and whether they do unannounced."""

import numpy as np

from ...._util.wording import argument, counted, setting
from ...methods import Band
from ...record.evaluations import Evaluations
from ...scatter.evidence import Evidence
from ...scatter.finals import block_of_builds
from ..analysis import ConvergenceAnalysis
from ..options import Options
from ..run import Answer, Run
from .remark import Remark

# Noise has kept the search from the front, if its estimates of the answer were off by more than
# this share of the front's size.
MOST_ERROR = 0.04


def undeclared_noise(run: Run, answer: Answer, analysis: ConvergenceAnalysis) -> list[Remark]:
    """Report a model that was taken to be exact, and is not."""
    n_obj = answer.phase.n_obj
    front_size = np.full(n_obj, np.inf) if answer.designs.violation.any() else analysis.size
    if (noise := run.noise_watch.finding(front_size)) is None:
        return []
    goals = run.options.goals
    names = (*goals.names(n_obj), *goals.constraint_names(run.n_constraints or 0))
    how_alike = "the same" if noise.is_of_repeats else "nearly the same"
    sentence = (
        f"The model seems to be noisy: {names[noise.value]} differs by about "
        f"{noise.difference:.2g} between evaluations of {how_alike} design. These values are then "
        f"the luckiest, and too good: run again with {setting('noisy', True)}."
    )
    return [Remark(sentence, "noise")]


def infeasibility(options: Options) -> Remark:
    """Report an answer in which no design is known to be feasible."""
    wanted = "is known to be feasible, given the noise"
    remedy = f"raise {argument('max_evals')}"
    if options.reliability is not None:
        wanted = f"is known to be feasible in {100 * options.reliability:.6g}% of its builds"
        remedy += f", or lower {argument('reliability')} or {argument('uncertainty')}"
    return Remark(
        f"No design {wanted}; these come closest. If some should be, {remedy}.", "infeasible"
    )


def measurement(run: Run, evidence: Evidence, designs: Evaluations) -> list[Remark]:
    """Say where the reported values come from."""
    options = run.options
    finals = evidence.finals
    remarks = []
    if options.noisy and evidence.readings.moments.degrees.any() and not evidence.has_scatter:
        sentence = "Every repeat gave the same values: the model is exact, or has a fixed seed."
        remarks.append(Remark(sentence))
    if options.noisy and options.proposer.policy.fits_means:
        remarks.append(Remark("The values are the fit's estimates of the means."))
    if not options.has_finals:
        return remarks
    if finals is None or not finals.has_results:
        return [*remarks, _unmeasured(options)]

    counts = []
    if options.noisy and not options.proposer.policy.fits_means:
        counts.append(counted(finals.n_each(of_builds=False), "repeat"))
    if options.reliability is not None:
        counts.append(counted(finals.n_each(of_builds=True), "build"))
    when = "" if finals.is_open else f"As the run stood after {finals.n_searched:,} evaluations, "
    sentence = f"{when}each design was measured afresh, with about {' and '.join(counts)}"
    n_dropped = finals.designs.size - designs.size
    if n_dropped and not designs.violation.any():
        sentence += (
            f"; {n_dropped} more did not pass, and {'was' if n_dropped == 1 else 'were'} dropped"
        )
    remarks.append(Remark(f"{sentence[0].upper()}{sentence[1:]}."))
    if options.reliability is not None:
        remarks += _on_builds(run, finals.n_each(of_builds=True), options.reliability)
    return remarks


def _unmeasured(options: Options) -> Remark:
    """Report an answer that has had no finals."""
    fault = "The designs' reliability has not been measured"
    if options.noisy and not options.proposer.policy.fits_means:
        fault = "These values also chose the designs, and so tend to be too good"
    remedy = f"let the run spend a larger {argument('max_evals')} to its end"
    return Remark(f"{fault}: {remedy}, or measure a few with {argument('verify')}.", "unmeasured")


def _on_builds(run: Run, n_builds: int, reliability: float) -> list[Remark]:
    """Report builds that cannot show the reliability."""
    if not run.n_constraints and run.phase is not None and run.phase.limits is None:
        return [Remark("There is no constraint or limit, so a build fails only if the model does.")]
    if n_builds >= block_of_builds(reliability) and n_builds * (1 - reliability) > 0.999:
        return []
    sentence = (
        f"That is too few to show a reliability of {100 * reliability:.6g}%: measure a few designs "
        f"with {argument('verify')}."
    )
    return [Remark(sentence, "unmeasured" if n_builds < block_of_builds(reliability) else None)]


def error_of_choice(analysis: ConvergenceAnalysis) -> list[Remark]:
    """Report noise that is too great for the budget; or say what it leaves of Band's promise."""
    error = analysis.error
    if error > MOST_ERROR:
        amount = f"{error:.0%} of" if error < 1 else "more than"
        sentence = (
            f"The search could tell designs apart only to about {amount} the front's size, so "
            f"better ones may have been missed: raise {argument('max_evals')}, or make each "
            "evaluation less noisy."
        )
        return [Remark(sentence, "too_noisy")]
    if isinstance(analysis.phase.method, Band) and error > 0:
        sentence = f"Band's promise holds to within the noise: about {2 * error:.1%} of the span."
        return [Remark(sentence)]
    return []
