"""Whether the way a problem is stated hinders the search: constraints, penalties, equalities."""

import numpy as np

from ...._core import kernels
from ...._util.types import Floats
from ...._util.wording import argument, setting
from ...measures.dominance import first_front
from ...measures.penalties import likely_penalty
from ...methods.phase import Phase
from ...record.evaluations import Evaluations
from ...record.goals import missed_limits
from ..analysis import ConvergenceAnalysis
from ..observations import Indicators, feasible_objectives_of, objectives_of, violations_of
from ..options import Options
from .front import LEFT_OUT
from .remark import Remark

# A constraint acts as an equality if it is never met by more than this share of its usual miss.
_THIN = 0.01
# There is none if more than this share of the initial sample is feasible.
_MOST_FEASIBLE_AT_RANDOM = 0.1
# A design nearly meets the constraints if it does as well as this best share of the initial sample.
_NEARLY_FEASIBLE = 0.25


def infeasibility(options: Options, phase: Phase, designs: Evaluations) -> Remark:
    """Report an answer whose designs miss the limits or the constraints."""
    names = options.goals.names(phase.n_obj)
    if missed := missed_limits(designs, phase.limits, phase.controller.signs, names):
        return Remark(missed, "limits")
    least = designs.violation.min()
    sentence = (
        f"No design is feasible; these are the least-violating, with total violation {least:.3g}."
    )
    has_equality = any(low == high for low, high in options.goals.ranges or ())
    if has_equality and not options.has_repair:
        sentence += f" An equality is hard to hit: give a {argument('repair')} that meets it."
    return Remark(sentence, "infeasible")


def penalties(analysis: ConvergenceAnalysis) -> list[Remark]:
    """Report the first objective that seems to have a penalty value, such as 1e6 for a failure."""
    phase = analysis.phase
    answer = analysis.now.indicators.F
    initial = feasible_objectives_of(analysis.observations[0].indicators.tried)
    F = np.concatenate([initial, answer])
    for m, name in enumerate(analysis.options.goals.names(phase.n_obj)):
        penalty = likely_penalty(F[:, m])
        if penalty is None:
            continue
        signs = phase.controller.signs
        as_returned = penalty if signs is None else penalty * signs[m]
        n_taken = np.count_nonzero(answer[:, m] >= penalty)
        where = f"in {n_taken / len(answer):.0%} of the answer" if n_taken else "for some designs"
        sentence = (
            f"{name} is about {as_returned:.2g} {where}, which looks like a penalty. Give {name} a "
            f"worst acceptable value in {argument('limits')}; or for such designs return NaN, with "
            f"{setting('on_error', 'skip')}; or return a constraint."
        )
        # On the front, it also moves the ideal or the nadir of a cone.
        is_on_front = F[first_front(F, 1), m].max() >= penalty
        is_harmful = n_taken > 0 or (is_on_front and phase.request.normalized)
        return [Remark(sentence, "penalty" if is_harmful else None)]
    return []


def equalities(analysis: ConvergenceAnalysis) -> list[Remark]:
    """Report a constraint that acts as an equality, if it leaves much of the front empty.

    Breeding seldom lands on a thin feasible set, so the answer stays where it first did. The
    designs that nearly met the constraint show how far the front extends.
    """
    n_obj = analysis.phase.n_obj
    initial = analysis.observations[0].indicators
    if n_obj == 1 or len(initial.G) == 0:
        return []
    if (violations_of(initial.tried) == 0).mean() > _MOST_FEASIBLE_AT_RANDOM:
        return []
    constrained = [each.indicators for each in analysis.observations if len(each.indicators.G)]
    least = np.min([each.G[:, 0] for each in constrained], axis=0)
    usual = initial.G[:, 1]
    is_equality = (usual > 0) & (least > -_THIN * usual)
    near = _nearly_feasible_objectives(initial, constrained)
    if not is_equality.any() or len(near) == 0 or analysis.objectives_agree:
        return []
    even_spacing = analysis.options.pop_size ** (-1 / (n_obj - 1))
    if _widest_hole(analysis, near) <= 2 * LEFT_OUT + even_spacing:
        return []
    name = analysis.options.goals.constraint_names(len(usual))[is_equality.argmax()]
    sentence = (
        f"The constraint {name} is an equality, which a search seldom hits, and much of the front "
        f"is empty: give a {argument('repair')} that moves each design onto it, or solve it for "
        "one variable."
    )
    return [Remark(sentence, "equality")]


def _nearly_feasible_objectives(initial: Indicators, observed: list[Indicators]) -> Floats:
    """Return the objectives of the observed evaluations whose violation is small."""
    most = np.quantile(violations_of(initial.tried), _NEARLY_FEASIBLE, method="lower")
    tried = np.concatenate([each.tried for each in observed])
    is_near = (violations_of(tried) <= most) & np.isfinite(tried).all(axis=1)
    return np.ascontiguousarray(objectives_of(tried)[is_near])


def _widest_hole(analysis: ConvergenceAnalysis, near: Floats) -> float:
    """Return how far from the answer the front of the `near` objectives reaches, in its spans."""
    answer = analysis.now.indicators.F
    front = np.concatenate([answer, near[first_front(near, 1)]])
    limits = analysis.phase.limits
    if limits is not None:
        front = front[~(front > limits).any(axis=1)]
    span = np.ptp(front, axis=0)
    span = np.where(span > 0, span, np.inf)
    answer = _along_the_diagonal(answer / span)
    wanted = _along_the_diagonal(analysis.in_cone(front) / span)
    return float(kernels.nearest_distances(answer, wanted, 1).max())


def _along_the_diagonal(z: Floats) -> Floats:
    """Project normalised objectives, so that their distance from the front does not matter."""
    projected: Floats = z - z.mean(axis=1, keepdims=True)
    return projected
