"""Whether an answer is the best, and the whole, of the front that its run has seen."""

from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Floats
from ...._util.wording import argument
from ...measures.cone import geometry_of, inside
from ...measures.controller import Exploration
from ...measures.dominance import first_front
from ...measures.elites import beaten_share
from ...methods import Band
from ...record.evaluations import Evaluations
from ..analysis import ConvergenceAnalysis
from .remark import Remark

# How far past the ideal, with the nadir at 1, a design shows the ideal to be wrong.
_WELL_PAST = 0.1
# An answer is in trouble if other designs beat it by this share on average.
_CLEARLY_BEATEN = 0.03
# Those lie outside the cone if the ones inside it account for less than this share of that.
_MOSTLY_FROM_OUTSIDE = 0.25
# An answer is small if it has less than this share of the designs that it could have.
_FAR_FEWER = 0.25
# A part of the front is left out if the answer falls this far short of it, beyond what its size
# makes unavoidable.
LEFT_OUT = 0.1
# With two objectives, a point that it falls this far short of shows a gap to be a hole.
_IN_A_HOLE = 0.04
# It is trouble if more than this share of the known front is.
_MOST_LEFT_OUT = 0.25
# What is unavoidable is judged by a cover with one design for each so many of the population.
_DESIGNS_PER_COVERING_ONE = 4
# Points of the known front count once if they share a cell of this width.
_CELL_WIDTH = LEFT_OUT / 4
_MOST_COMPARED = 100
# The elites come last among the known rows, and are at most 1,024.
_MOST_KNOWN = 2000


class _Scale(NamedTuple):
    """How an answer is compared with other designs."""

    # Where the method measures its tolerance from.
    apex: Floats
    ideal: Floats
    span: Floats


def normalisation(analysis: ConvergenceAnalysis, exploration: Exploration) -> list[Remark]:
    """Report a normalised cone whose ideal or nadir is likely to be wrong."""
    controller = analysis.phase.controller
    if not analysis.phase.request.normalized or controller.asked is None:
        return []
    geometry = geometry_of(controller.asked, controller.signs)
    if exploration.ended_too_soon:
        trouble = "The front was still advancing when the cone's ideal and nadir were estimated"
    elif ((geometry.apex - analysis.known.min(axis=0)) / geometry.span > _WELL_PAST).any():
        trouble = "Some designs were much better than the cone's ideal"
    else:
        return []
    sentence = (
        f"{trouble}, so the cone may be holding the search back: give a better ideal and nadir, "
        f"or start afresh with more {argument('max_evals')} to estimate them."
    )
    return [Remark(sentence, "normalisation")]


def beaten(analysis: ConvergenceAnalysis, F: Floats) -> list[Remark]:
    """Report an answer, with objectives `F`, that other evaluations of its run clearly beat."""
    phase = analysis.phase
    geometry = phase.request.geometry
    scale = _scale_of(analysis)
    allowed = phase.method._worst_allowed(analysis.known, scale.apex)
    share = beaten_share(F, allowed, scale.ideal, scale.span)
    if share <= _CLEARLY_BEATEN:
        return []
    advice = f"Raise {argument('max_evals')}"
    if geometry is not None:
        within = allowed[inside(analysis.known, geometry, phase.request.threads)]
        if beaten_share(F, within, scale.ideal, scale.span) < _MOSTLY_FROM_OUTSIDE * share:
            advice = "They lie outside the cone, which holds little of the front: widen or move it"
    if not isinstance(phase.method, Band):
        advice += f", or use {argument('Band')}, which stays near the best"
    amount = f"{share:.0%}" if share < 1 else f"a factor of {1 + share:.2g}"
    sentence = f"Other designs that the run evaluated beat these by {amount} on average. {advice}."
    return [Remark(sentence, "beaten")]


def coverage(analysis: ConvergenceAnalysis) -> list[Remark]:
    """Report parts of the wanted front that the run has seen, and its answer lacks."""
    phase = analysis.phase
    known = analysis.known[-_MOST_KNOWN:]
    wanted = analysis.in_cone(known[first_front(known, phase.request.threads)])
    allowed = phase.method._worst_allowed(wanted, _scale_of(analysis).apex)
    front = _evenly_spread(analysis.normalised(allowed))
    # The rows come in max-min order, so the first are about the best cover of that size.
    cover = front[: analysis.options.pop_size // _DESIGNS_PER_COVERING_ONE + 1]
    unavoidable = max(kernels.shortfalls(cover, front).max(), 0)
    answer = analysis.normalised(analysis.now.indicators.F)
    shortfalls = kernels.shortfalls(answer, front)
    left_out = (shortfalls > LEFT_OUT + unavoidable).mean()
    if phase.n_obj == 2:
        missed = front[shortfalls > _IN_A_HOLE + unavoidable]
        left_out = max(left_out, _share_in_holes(answer, missed))
    if left_out <= _MOST_LEFT_OUT:
        return []
    where = "the front" if phase.request.geometry is None else "the front inside the cone"
    sentence = (
        f"The answer leaves out {left_out:.0%} of {where} that the run has seen: raise "
        f"{argument('pop_size')}, or aim a {argument('cone')} at the part that you want."
    )
    return [Remark(sentence, "coverage")]


def _share_in_holes(answer: Floats, missed: Floats) -> float:
    """Return the share of a two-objective front that lies in gaps with a `missed` point in them.

    A run tries little where its answer has nothing, so to count the points there would make light
    of a hole. A gap with no known point is no hole: the front may well be broken there.
    """
    places = np.sort(answer[:, 0] - answer[:, 1])
    missed_places = missed[:, 0] - missed[:, 1]
    first = missed_places.min(initial=places[0])
    last = missed_places.max(initial=places[-1])
    if not first < last:
        return 0.0
    widths = np.diff(places, prepend=first, append=last)
    holes = np.unique(np.searchsorted(places, missed_places))
    return float(widths[holes].sum() / (last - first))


def size(analysis: ConvergenceAnalysis, designs: Evaluations, *, is_sound: bool) -> list[Remark]:
    """Explain an answer of few designs. That is no trouble, as a front may well be small.

    `is_sound` tells that the answer is final and has no trouble, which would be the likelier cause.
    """
    phase = analysis.phase
    sentences = phase.method._remarks(designs, phase.request)
    band = argument("Band")
    advises_band = is_few(analysis, designs.size) and not sentences
    if phase.n_obj == 1:
        if advises_band:
            sentences = [f"With one objective only the best is kept; {band} gives others near it."]
    elif is_sound and analysis.objectives_agree:
        advice = f"; {band} gives other designs near the best" if advises_band else ""
        sentences = [f"The objectives agree, so there is no trade-off{advice}.", *sentences]
    elif is_sound and not sentences:
        n_outcomes = len(set(kernels.row_keys(designs.F).tolist()))
        if is_few(analysis, n_outcomes):
            outcomes = "a single outcome" if n_outcomes == 1 else f"{n_outcomes} different outcomes"
            advice = f"; {band} gives other designs near it" if advises_band else ""
            sentences = [f"The front that was found is small, with {outcomes}{advice}."]
    return [Remark(sentence) for sentence in sentences]


def is_few(analysis: ConvergenceAnalysis, n_found: int) -> bool:
    """Return whether so many designs are far fewer than the population could hold."""
    return n_found < _FAR_FEWER * min(analysis.options.pop_size, _MOST_COMPARED)


def _scale_of(analysis: ConvergenceAnalysis) -> _Scale:
    """Return the scale of a normalised cone, or else of the known front."""
    request = analysis.phase.request
    geometry = request.geometry
    ideal, nadir = analysis.ideal_and_nadir
    if geometry is None:
        return _Scale(apex=ideal, ideal=ideal, span=nadir - ideal)
    if request.normalized:
        return _Scale(geometry.apex, ideal=np.minimum(geometry.apex, ideal), span=geometry.span)
    return _Scale(geometry.apex, ideal=ideal, span=nadir - ideal)


def _evenly_spread(points: Floats) -> Floats:
    """Return some of the points in max-min order. A crowd in one place counts once."""
    cells = kernels.row_keys(np.floor(points / _CELL_WIDTH))
    _, first_in_each = np.unique(cells, return_index=True)
    points = points[first_in_each]
    start = np.zeros(1, np.intp)
    k = min(_MOST_COMPARED, len(points))
    return points[kernels.maxmin_select(points, k, None, None, None, start, 1)]
