"""What a run records of itself from time to time: the evidence for `success` and for `tol`.

Notation: M objectives, all minimised, and C constraints.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Columns, Floats
from ..measures.cone import inside
from ..measures.dominance import first_front
from ..methods import MethodState
from ..methods.phase import Phase
from ..record.evaluations import FAILED, Evaluations, Log, evenly_sampled

# The evaluations grow by this factor from one observation to the next: four for each doubling.
_GROWTH = 2**0.25
_MOST_OBSERVATIONS = 64
# The most rows that an observation keeps of the answer, and of the initial sample.
_MOST_ROWS = 200
# The most that it keeps of a later generation.
_MOST_TRIED_ROWS = 28
# A population with up to this many values is held as it is, and measured only if that is asked
# for. Measuring every observation would take 4% of the paper's run.
_SMALL_POPULATION = 4096
# A stored observation begins with this many numbers, and then with the sizes of this many arrays.
_N_STORED_NUMBERS = 6
_N_STORED_ARRAYS = 3


class Indicators(NamedTuple):
    """How good a run's answer was at one time, and a sample of what it had just tried."""

    # The least and the mean distance from a design of the answer to its nearest neighbour.
    uniformity: float
    spacing: float
    # Shares of the population.
    feasible: float
    in_cone: float
    # (n, M) The answer's objectives; no rows unless it is feasible.
    F: Floats
    # (t, M + 1) Some evaluations of the last generation: their objectives, then their violation.
    tried: Floats
    # (C, 2) The least and the median value of each constraint in that generation.
    G: Floats


def objectives_of(tried: Floats) -> Floats:
    """Return the objectives among rows of `Indicators.tried`."""
    return tried[:, :-1]


def violations_of(tried: Floats) -> Floats:
    """Return the violations among rows of `Indicators.tried`."""
    return tried[:, -1]


def feasible_objectives_of(tried: Floats) -> Floats:
    """Return the objectives of the feasible rows of `Indicators.tried`."""
    return objectives_of(tried)[np.flatnonzero(violations_of(tried) == 0)]


class Observation:
    """The run at one time. Its indicators may be given as a function, which waits until needed."""

    def __init__(
        self, n_evals: int, n_failed: int, indicators: Indicators | Callable[[], Indicators]
    ) -> None:
        self.n_evals = n_evals
        self.n_failed = n_failed
        self._indicators = indicators
        # What the verdict made of it, if that was asked for in the course of the run.
        self.remarks: list[Any] | None = None

    @property
    def indicators(self) -> Indicators:
        if not isinstance(self._indicators, Indicators):
            self._indicators = self._indicators()
        return self._indicators

    @cached_property
    def stored(self) -> Columns:
        """All as one vector. It is one object for the run, so that a checkpoint holds it once."""
        indicators = self.indicators
        numbers = [
            self.n_evals,
            self.n_failed,
            indicators.uniformity,
            indicators.spacing,
            indicators.feasible,
            indicators.in_cone,
        ]
        arrays = [indicators.F.ravel(), indicators.tried.ravel(), indicators.G.ravel()]
        sizes = [array.size for array in arrays]
        return {"values": np.concatenate([np.array(numbers + sizes), *arrays])}

    @classmethod
    def read(cls, values: Floats, n_obj: int) -> tuple["Observation", Floats]:
        """Undo `stored` at the head of `values`, and return the values that are left too."""
        n_head = _N_STORED_NUMBERS + _N_STORED_ARRAYS
        numbers = values[:_N_STORED_NUMBERS].tolist()
        n_evals, n_failed, uniformity, spacing, feasible, in_cone = numbers
        ends = values[_N_STORED_NUMBERS:n_head].astype(np.intp).cumsum()
        F, tried, G, rest = np.split(values[n_head:], ends)
        indicators = Indicators(
            uniformity=uniformity,
            spacing=spacing,
            feasible=feasible,
            in_cone=in_cone,
            F=F.reshape(-1, n_obj),
            tried=tried.reshape(-1, n_obj + 1),
            G=G.reshape(-1, 2),
        )
        return cls(int(n_evals), int(n_failed), indicators), rest


class ConvergenceLog(NamedTuple):
    """A run's observations. Their times depend on nothing but the evaluations spent."""

    observations: tuple[Observation, ...] = ()
    # The next is taken once this many evaluations are in.
    due: float = 0
    # `ConvergenceAnalysis.movement` at the last one, if the run has a `tol`.
    movement: float | None = None

    def plus(self, observation: Observation) -> "ConvergenceLog":
        """Return the log with one more observation, whose movement is still to be found."""
        observations = (*self.observations, observation)
        if len(observations) > _MOST_OBSERVATIONS:
            # Thin the older half, but keep the initial sample.
            half = _MOST_OBSERVATIONS // 2
            observations = observations[:half:2] + observations[half:]
        return ConvergenceLog(observations, due=max(1, observation.n_evals * _GROWTH))

    def as_log(self) -> Log:
        """Return the observations as a checkpoint holds them."""
        return Log.of(*(observation.stored for observation in self.observations))

    @classmethod
    def from_log(cls, log: Log, n_obj: int, movement: float | None) -> "ConvergenceLog":
        """Undo `as_log`."""
        convergence = cls()
        values = log.whole().get("values", np.empty(0))
        while len(values):
            observation, values = Observation.read(values, n_obj)
            convergence = convergence.plus(observation)
        return convergence._replace(movement=movement)


def observed(
    phase: Phase,
    state: MethodState,
    batch: Evaluations,
    *,
    n_evals: int,
    n_failed: int,
    is_first: bool,
) -> Observation:
    """Return an observation of the method's `state`, which has just taken in `batch`."""
    n_tried = _MOST_ROWS if is_first else _MOST_TRIED_ROWS
    measure = partial(_indicators_of_generation, phase, state, batch, n_tried)
    is_small = max(state["population"].X.size, batch.X.size) <= _SMALL_POPULATION
    return Observation(n_evals, n_failed, measure if is_small else measure())


def indicators_of(phase: Phase, designs: Evaluations, population: Evaluations) -> Indicators:
    """Measure an answer's `designs` and its `population`. What was tried is left empty."""
    request = phase.request
    designs = evenly_sampled(designs, _MOST_ROWS).feasible()
    uniformity = math.nan
    spacing = math.nan
    if designs.size > 1:
        points, divisor = request.metric.place(designs, phase.method._scales_variables)
        distances = kernels.nearest_distances(points, None, 1, divisor=divisor)
        uniformity = float(distances.min())
        spacing = float(distances.mean())
    is_inside = inside(population.F, request.geometry, 1) & (population.state != FAILED)
    return Indicators(
        uniformity=uniformity,
        spacing=spacing,
        feasible=float((population.violation == 0).mean()),
        in_cone=0.0 if phase.is_exploring else float(is_inside.mean()),
        F=designs.F,
        tried=np.empty((0, phase.n_obj + 1)),
        G=np.empty((0, 2)),
    )


def _indicators_of_generation(
    phase: Phase, state: MethodState, batch: Evaluations, n_tried: int
) -> Indicators:
    """Measure a method's state, and keep up to `n_tried` rows of the generation."""
    population: Evaluations = state["population"]
    if population.size <= _MOST_ROWS:
        designs = phase.method._answer(state, phase.request)
    else:
        designs = evenly_sampled(population, _MOST_ROWS).feasible()
        designs = designs.take(first_front(designs.F, 1))
    indicators = indicators_of(phase, designs, population)

    batch = evenly_sampled(batch, _MOST_ROWS)
    worked = batch.take(np.flatnonzero(batch.state != FAILED))
    kept = evenly_sampled(worked, n_tried)
    indicators = indicators._replace(tried=np.column_stack([kept.F, kept.violation]))
    if worked.size == 0 or "G" not in worked.extra:
        return indicators
    ordered = np.sort(worked.extra["G"], axis=0)
    median = ordered[(worked.size - 1) // 2]
    return indicators._replace(G=np.column_stack([ordered[0], median]))
