"""How far a run's answer has moved, measured from its latest one.

Notation: objectives are minimised. z is an objective vector, normalised as (F - ideal) / size,
where `size` is the front's span. The *shortfall* of a set A from a point z is

    s(A, z) = min over a in A of max over m of (a[m] - z[m]),

the additive epsilon indicator. The *gap* of an earlier answer A behind the latest one B is

    gap = max(0, mean over b in B of max(s(A, b), 0) - mean over a in A of max(s(B, a), 0)).
"""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..measures.compromise import most_balanced
from ..measures.cone import inside
from ..measures.elites import elites_in
from ..measures.normalisation import estimate_ideal_and_nadir
from ..record.evaluations import SEARCH_ERROR
from .observations import (
    Indicators,
    Observation,
    feasible_objectives_of,
    indicators_of,
    objectives_of,
)
from .run import Answer, Run

# Times in a run, as shares of its evaluations.
HALFWAY = 0.5
NEAR_THE_END = 0.85
# An observation may be this much later than the time asked for.
_LEEWAY = 1.01
# A value that heads for 0 would never settle as a share of itself, and is measured by this share
# of its way from the initial sample.
_LEAST_SIZE = 0.03
# A front's size is at most this many times its compromise's distance from the ideal, but at least
# that share of its span.
_SPANS_PER_BEND = 6
_LEAST_OF_THE_SPAN = 0.1
# A best value heads for 0 if it fell by this factor in the last half of the run.
_STEEP_FALL = 10
# So many different outcomes in one order are no chance.
_LEAST_TO_AGREE = 10
_ROUND_OFF = 1e-9
_MOST_NORMALISED = 1e100
# Band's spread creeps up by a percent or two with each doubling, for millions of evaluations.
_SPREAD_WEIGHT = 0.2
# More than this share of failures among the latest evaluations could be why nothing moves.
_MOSTLY = 0.5
# Scouts get at most half of a generation, though they may have asked for more than is in yet.
_LEAST_EFFORT = 0.5
# A gap is a mean over many designs, and so shows movements of this share of one's error.
_SEEN_PER_ERROR = 0.5


class Failures(NamedTuple):
    """Of the last `n_evals` evaluations, `n_failed` failed."""

    n_failed: int
    n_evals: int


class ConvergenceAnalysis:
    """A run's observations, seen from its latest answer, which is the last of them.

    Without an `answer`, the run's last observation is the latest. It keeps no reference to the
    run, and works each thing out when it is first asked for.
    """

    def __init__(self, run: Run, answer: Answer | None = None, *, use_elites: bool = True) -> None:
        phase = run.phase if answer is None else answer.phase
        if phase is None:
            raise ValueError("a run without results has nothing to analyse")
        self.options = run.options
        self.phase = phase
        self.observations = run.convergence.observations
        if answer is not None:
            self.observations = _ending_with(answer, run)
        self.now = self.observations[-1]
        self._answer = answer
        self._evidence = run.evidence
        self._population_ids = () if run.method_state is None else run.method_state["population"].id
        n_aside = run.options.proposer.n_aside(run.proposer_state)
        # The share of the evaluations that went to improving the population.
        self.effort = max(1 - n_aside / max(run.n_evals, 1), _LEAST_EFFORT)
        self._elites = run.steering.elites if use_elites else None

    def before(self, share: float) -> Observation | None:
        """Return the last observation by which about this share of the evaluations was spent."""
        most = _LEEWAY * share * self.now.n_evals
        for observation in reversed(self.observations[:-1]):
            if observation.n_evals <= most:
                return observation
        return None

    # The front, and its size

    @cached_property
    def own(self) -> Floats:
        """The feasible objectives of the answer and the population."""
        if self._answer is None:
            return self.now.indicators.F
        tables = [self._answer.designs, self._answer.population]
        return np.concatenate([table.F[table.violation == 0] for table in tables])

    @cached_property
    def known(self) -> Floats:
        """`own`, and then the best objectives that the run remembers, inside the cone or not."""
        if self._elites is None:
            return self.own
        return np.concatenate([self.own, elites_in(self._elites)])

    @cached_property
    def ideal_and_nadir(self) -> tuple[Floats, Floats]:
        return estimate_ideal_and_nadir(self.known, self.phase.request.threads)

    @cached_property
    def size(self) -> Floats:
        """The front's span in each objective; infinite for one that takes no part."""
        ideal, _ = self.ideal_and_nadir
        is_point = (self.known <= ideal).all(axis=1).any()
        if is_point or self.objectives_agree:
            size = self._size_of_a_point()
        else:
            size = self._size_of_a_front()
        return np.where(size > 0, size, np.inf)

    def _size_of_a_front(self) -> Floats:
        """Return the span, but less for a front that bends sharply at its compromise.

        Its long arms are often designs that are best in one objective and hopeless in another.
        Beside them, any gain at the bend would look like none.
        """
        ideal, nadir = self.ideal_and_nadir
        span: Floats = nadir - ideal
        # Where `tol` stops one of the paper's methods is part of its result, which may not change.
        if not self.options.method._searches_widely:
            return span
        bend = self.known[most_balanced(self.known, ideal, nadir)] - ideal
        size: Floats = np.clip(_SPANS_PER_BEND * bend, _LEAST_OF_THE_SPAN * span, span)
        return size

    def _size_of_a_point(self) -> Floats:
        """Return what stands in for the span of a front that is a single point.

        That is the point's own magnitude, or its way from the initial sample if that is less.
        """
        ideal, _ = self.ideal_and_nadir
        initial = objectives_of(self.observations[0].indicators.tried)
        initial = initial[np.isfinite(initial).all(axis=1)]
        way = np.abs(ideal)
        if len(initial):
            way = np.abs(np.quantile(initial, 0.25, axis=0, method="lower") - ideal)
        shares = np.minimum(np.abs(ideal), way) / np.where(way > 0, way, np.inf)
        if self._is_one_objective:
            shares[:] = max(shares.max(), _LEAST_SIZE if self.heads_for_zero else 0.0)
        size: Floats = np.where(shares > 0, shares, _LEAST_SIZE) * way
        return size

    def normalised(self, F: Floats) -> Floats:
        """Return (F - ideal) / size, kept finite."""
        ideal, _ = self.ideal_and_nadir
        with np.errstate(all="ignore"):
            z = (F - ideal) / self.size
            return np.fmax(np.fmin(z, _MOST_NORMALISED), -_MOST_NORMALISED)

    def in_cone(self, F: Floats) -> Floats:
        """Return the rows inside the cone, or all if none is."""
        is_inside = inside(F, self.phase.request.geometry, 1)
        return F[is_inside] if is_inside.any() else F

    # Objectives without a trade-off

    @cached_property
    def _outcomes(self) -> Floats:
        """Feasible objectives from the start of the run and from its end, sorted."""
        first = self.observations[0].indicators
        last = self.now.indicators
        tried = np.concatenate([first.tried, last.tried])
        F = np.concatenate([feasible_objectives_of(tried), last.F])
        return F[np.lexsort(F.T)]

    @cached_property
    def objectives_agree(self) -> bool:
        """Whether all the objectives put the designs in one order, as a single one does."""
        earlier = self._outcomes[:-1]
        later = self._outcomes[1:]
        if not (later >= earlier - _ROUND_OFF * np.abs(earlier)).all():
            return False
        n_steps = np.count_nonzero((later != earlier).any(axis=1))
        return self.phase.n_obj == 1 or bool(n_steps >= _LEAST_TO_AGREE)

    @cached_property
    def _is_one_objective(self) -> bool:
        """Whether the objectives are the same but for their units and offsets.

        Seen from afar, objectives that conflict also agree, though never so exactly.
        """
        if not self.objectives_agree:
            return False
        # Halves, so that the difference cannot overflow.
        rises = self._outcomes / 2 - self._outcomes[0] / 2
        varies = rises[-1] > 0
        shares = rises[:, varies] / rises[-1, varies]
        return bool((np.abs(shares - shares[:, :1]) <= _ROUND_OFF).all())

    @property
    def heads_for_zero(self) -> bool:
        """Whether the one objective's best value fell steeply in the last half of the run."""
        best, _ = self.ideal_and_nadir
        halfway = (self.before(HALFWAY) or self.now).indicators.F
        has_fallen = (np.abs(best) <= np.abs(halfway) / _STEEP_FALL).all(axis=0).any()
        return bool(has_fallen) and self._is_one_objective

    # Noise

    @cached_property
    def error(self) -> float:
        """The error of the estimates that the latest answer was chosen by, as a share of the size.

        It is the median over its designs, in the objective where that is most; 0 without noise.
        """
        if self._evidence is None or not self.options.noisy:
            return 0.0
        if self._answer is not None:
            errors = self._answer.designs.extra[SEARCH_ERROR]
        else:
            confident = self._evidence.confident
            errors = confident.extra[SEARCH_ERROR][np.isin(confident.id, self._population_ids)]
        return float((np.median(errors, axis=0) / self.size).max())

    # Movement

    def gap(self, earlier: Observation | None) -> float:
        """Return how far an earlier answer lay behind the latest, as a share of the front's size.

        It is NaN unless both are feasible.
        """
        if earlier is None or len(earlier.indicators.F) == 0 or len(self.now.indicators.F) == 0:
            return math.nan
        then = self.normalised(self.in_cone(earlier.indicators.F))
        now = self.normalised(self.in_cone(self.now.indicators.F))
        # Designs that merely move along a front fall short of each other both ways.
        gained = np.maximum(kernels.shortfalls(then, now), 0).mean()
        lost = np.maximum(kernels.shortfalls(now, then), 0).mean()
        return max(0.0, float(gained) - float(lost))

    @property
    def least_evals(self) -> int:
        """How many evaluations must have worked before the run can count as settled."""
        low, high, _ = self.options.space.box
        n_free = int(np.count_nonzero(low < high))
        return self.options.proposer.least_evals(n_free, self.options.pop_size)

    @property
    def is_short(self) -> bool:
        return self.now.n_evals - self.now.n_failed < self.least_evals

    def recent_failures(self) -> Failures | None:
        """Return the failures of the run's last half, or of its very end, if they are most."""
        for share in (HALFWAY, NEAR_THE_END):
            earlier = self.before(share)
            if earlier is None:
                continue
            n_failed = self.now.n_failed - earlier.n_failed
            n_evals = self.now.n_evals - earlier.n_evals
            if n_failed > _MOSTLY * n_evals:
                return Failures(n_failed, n_evals)
        return None

    def movement(self) -> float | None:
        """Return how far the front advanced, or its designs spread, in the last half of the run.

        It is None while that tells nothing.
        """
        earlier = self.before(HALFWAY)
        if earlier is None or self.is_short or self.recent_failures():
            return None
        then = earlier.indicators
        now = self.now.indicators
        # A smaller movement than the noise allows to be seen proves nothing.
        gap = self.gap(earlier)
        if self.options.noisy:
            gap = max(gap, _SEEN_PER_ERROR * self.error)
        has_just_entered_the_cone = then.in_cone == 0 and now.in_cone > 0
        if math.isnan(gap) or has_just_entered_the_cone:
            return None
        spread_then = _total_spacing(then)
        spread_now = _total_spacing(now)
        if spread_now <= spread_then:
            return gap
        return max(gap, _SPREAD_WEIGHT * float(1 - spread_then / spread_now))


def settling_of(run: Run) -> str:
    """Return a few words on how near the run is to settling, for the progress bar."""
    tol = run.options.tol
    movement = run.convergence.movement
    if tol is None and run.convergence.observations:
        movement = ConvergenceAnalysis(run).movement()
    if movement is None:
        return ""
    if tol is None:
        return f"moving {movement:.1%}"
    return f"moving {movement:.1%} (stops at {tol:.1%})"


def _total_spacing(indicators: Indicators) -> float:
    """Return the sum of the distances to neighbours. It grows as designs part or more are found."""
    return float(np.nan_to_num(indicators.spacing)) * len(indicators.F)


def _ending_with(answer: Answer, run: Run) -> tuple[Observation, ...]:
    """Return the run's observations with one of the answer last, in place of any at that time."""
    observations = run.convergence.observations
    n_evals = run.n_evals
    finals = None if run.evidence is None else run.evidence.finals
    if finals is not None and finals.has_results:
        # The answer has not changed since.
        n_evals = finals.n_searched
        observations = tuple(each for each in observations if each.n_evals <= n_evals)
    same_time = None
    if observations and observations[-1].n_evals == n_evals:
        same_time = observations[-1]
        observations = observations[:-1]
    measure = partial(_indicators_of_answer, answer, same_time)
    return (*observations, Observation(n_evals, min(run.n_failed, n_evals), measure))


def _indicators_of_answer(answer: Answer, same_time: Observation | None) -> Indicators:
    """Measure an answer. What was tried comes from an observation of the same time, if any."""
    indicators = indicators_of(answer.phase, answer.designs, answer.population)
    if same_time is None:
        return indicators
    return indicators._replace(tried=same_time.indicators.tried, G=same_time.indicators.G)
