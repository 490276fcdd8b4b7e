"""How a run's answer moved: the evidence for `success`, for `tol`, and for `Result.convergence`."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._core import kernels
from .._measures.cone import inside
from .._measures.dominance import first_front
from .._measures.elites import elites_in
from .._measures.normalisation import estimate_ideal_and_nadir
from .._methods import MethodState
from .._record.evaluations import FAILED, Evaluations, Log
from .._record.legend import as_frame
from .._util.checks import as_number, with_signs
from .._util.stored import Plain, Stored
from .._util.types import Columns, Flags, Floats, Geometry

if TYPE_CHECKING:
    from .run import Answer, Phase, Run, Snapshot

# Four looks for each doubling of the evaluations.
_GROWTH = 2**0.25
_MOST_LOOKS = 64
# Rows that a look keeps: of the answer and the initial sample, and of a later generation.
_ROWS, _TRIED_ROWS = 200, 28
# A population with up to this many values is held as it is, and measured only if that is asked
# for. Measuring every look would take 4% of the paper's run.
_SMALL_POPULATION = 4096
# A front that is only a point is measured by this share of the way from the initial sample.
_LEAST_SIZE = 1e-3
_WINDOW = 0.7
_LEAST_GENERATIONS = 10


class Measures(NamedTuple):
    # The least and the mean distance from a design of the answer to its nearest neighbour.
    uniformity: float
    spacing: float
    # Shares of the population.
    feasible: float
    in_cone: float
    # The answer's objectives, if it is feasible.
    F: Floats
    # Some of the last generation: its objectives, then its violation.
    tried: Floats
    # The least and the median value of each constraint in that generation.
    G: Floats

    @classmethod
    def of_front(cls, F: Floats) -> "Measures":
        """With all else unknown."""
        nan = math.nan
        return cls(nan, nan, nan, nan, F, np.empty((0, F.shape[1] + 1)), np.empty((0, 2)))


class Look:
    """The run at one time."""

    def __init__(
        self, n_evals: int, n_failed: int, measures: Measures | Callable[[], Measures]
    ) -> None:
        self.n_evals, self.n_failed, self._measures = n_evals, n_failed, measures

    @property
    def measures(self) -> Measures:
        if not isinstance(measures := self._measures, Measures):
            measures = self._measures = measures()
        return measures

    @cached_property
    def packed(self) -> Columns:
        """One object for the run, so that a checkpoint that is added to holds it once."""
        *numbers, F, tried, G = self.measures
        head = np.array([self.n_evals, self.n_failed, *numbers, F.size, tried.size, G.size])
        return {"values": np.concatenate([head, F.ravel(), tried.ravel(), G.ravel()])}


class Trace(NamedTuple):
    """A run's looks. Their times depend on nothing but the evaluations spent."""

    looks: tuple[Look, ...] = ()
    # The next is taken once this many evaluations are in.
    due: float = 0
    # How far the front or the spread had lately moved at the last look, if the run has a `tol`.
    movement: float | None = None

    @classmethod
    def of(cls, looks: tuple[Look, ...]) -> "Trace":
        if len(looks) > _MOST_LOOKS:
            # Thin the older half, but keep the initial sample.
            looks = looks[: _MOST_LOOKS // 2 : 2] + looks[_MOST_LOOKS // 2 :]
        return cls(looks, max(1, looks[-1].n_evals * _GROWTH)) if looks else cls()

    def log(self) -> Log:
        return Log.of(*(look.packed for look in self.looks))

    @classmethod
    def from_log(cls, log: Log, n_obj: int, movement: float | None) -> "Trace":
        looks, values = [], log.whole().get("values", np.empty(0))
        while len(values):
            n_evals, n_failed, *numbers = values[:6].tolist()
            *arrays, values = np.split(values[9:], values[6:9].astype(np.intp).cumsum())
            shaped = [a.reshape(-1, n) for a, n in zip(arrays, (n_obj, n_obj + 1, 2), strict=True)]
            looks.append(Look(int(n_evals), int(n_failed), Measures._make(numbers + shaped)))
        return cls.of(tuple(looks))._replace(movement=movement)

    def is_within(self, tol: float | None) -> bool:
        return tol is not None and self.movement is not None and self.movement <= tol


def as_tol(tol: object) -> float | None:
    return None if tol is None else as_number("tol", tol, 0, 1)


def with_look(run: "Run", snapshot: "Snapshot", batch: Evaluations) -> "Snapshot":
    """`snapshot` is what `batch` has just made of the run's."""
    state, phase, looks = snapshot.state, snapshot.phase, snapshot.trace.looks
    if state is None or phase is None:
        return snapshot
    measure = partial(_measured_state, state, phase, batch, _TRIED_ROWS if looks else _ROWS)
    is_small = max(state["population"].X.size, batch.X.size) <= _SMALL_POPULATION
    look = Look(snapshot.n_evals, snapshot.n_failed, measure if is_small else measure())
    snapshot = snapshot._replace(trace=Trace.of((*looks, look)))
    if run.tol is None:
        return snapshot
    return snapshot._replace(trace=snapshot.trace._replace(movement=movement_of(run, snapshot)))


def _measured_state(
    state: MethodState, phase: "Phase", batch: Evaluations, n_tried: int
) -> Measures:
    population: Evaluations = state["population"]
    if population.size <= _ROWS:
        designs = phase.method._answer(state, phase.request)
    else:
        designs = _sample(population, _ROWS).feasible()
        designs = designs.take(first_front(designs.F, 1))
    batch = _sample(batch, _ROWS)
    batch = batch.take(np.flatnonzero(batch.state != FAILED))
    few, G = _sample(batch, n_tried), batch.extra.get("G") if batch.size else None
    return _measured(designs, population, phase)._replace(
        tried=np.column_stack([few.F, few.violation]),
        G=np.empty((0, 2)) if G is None else np.column_stack([G.min(axis=0), np.median(G, axis=0)]),
    )


def _measured(designs: Evaluations, population: Evaluations, phase: "Phase") -> Measures:
    request, designs = phase.request, _sample(designs, _ROWS).feasible()
    uniformity = spacing = math.nan
    if designs.size > 1:
        is_scaled = getattr(phase.method, "scale_variables", True)
        points, divisor = request.metric.place(designs, is_scaled)
        distances = kernels.nearest_distances(
            points if divisor is None else points / divisor, None, 1
        )
        uniformity, spacing = float(distances.min()), float(distances.mean())
    within = inside(population.F, request.geometry, 1) & (population.state != FAILED)
    in_cone = 0.0 if phase.is_exploring else float(within.mean())
    feasible, none = float((population.violation == 0).mean()), np.empty((0, phase.n_obj + 1))
    return Measures(uniformity, spacing, feasible, in_cone, designs.F, none, np.empty((0, 2)))


def _sample(table: Evaluations, n: int) -> Evaluations:
    return table if table.size <= n else table.take(np.arange(n) * table.size // n)


class Course:
    """A run's looks, seen from its latest answer, which is the last of them."""

    def __init__(self, looks: tuple[Look, ...], phase: "Phase", elites: Floats | None) -> None:
        self.looks, self.phase, self._elites = looks, phase, elites
        self.now = looks[-1]

    @classmethod
    def of(cls, snapshot: "Snapshot", answer: "Answer") -> "Course":
        looks = snapshot.trace.looks
        last = looks[-1] if looks and looks[-1].n_evals == snapshot.n_evals else None

        def measure() -> Measures:
            now = _measured(*answer)
            return now._replace(tried=last.measures.tried, G=last.measures.G) if last else now

        now = Look(snapshot.n_evals, snapshot.n_failed, measure)
        return cls((*looks[: -1 if last else None], now), answer.phase, snapshot.elites)

    def before(self, share: float) -> Look | None:
        """The last look at which at most this share of the evaluations had been spent."""
        most = share * self.now.n_evals
        return next((look for look in self.looks[-2::-1] if look.n_evals <= most), None)

    @cached_property
    def known(self) -> Floats:
        """The best objectives that the run remembers, inside the cone or not."""
        F = self.now.measures.F
        return F if self._elites is None else np.concatenate([F, elites_in(self._elites)])

    @cached_property
    def size(self) -> Floats:
        """The front's span in each objective."""
        ideal, nadir = estimate_ideal_and_nadir(self.known, 1)
        first = self.looks[0].measures.tried[:, :-1]
        way = np.abs(np.median(first, axis=0) - ideal) if len(first) else np.abs(ideal)
        size = np.maximum(nadir - ideal, _LEAST_SIZE * way)
        if self.phase.n_obj == 1:
            size = np.maximum(np.minimum(np.abs(ideal), way), _LEAST_SIZE * way)
        return np.where(size > 0, size, np.inf)

    def gap(self, look: Look) -> float:
        """How far an earlier answer lay behind the latest, as a share of the front's size."""
        then, now = look.measures.F, self.now.measures.F
        if len(then) == 0 or len(now) == 0:
            return math.nan
        geometry = self.phase.request.geometry
        then, now = _in_cone(then, geometry) / self.size, _in_cone(now, geometry) / self.size
        # Designs that merely move along a front fall short of each other both ways.
        gained = np.maximum(kernels.shortfalls(then, now), 0).mean()
        lost = np.maximum(kernels.shortfalls(now, then), 0).mean()
        return max(0.0, float(gained - lost))

    def movement(self) -> float | None:
        """How far the front has lately moved; None if it is too soon to tell."""
        earlier = self.before(_WINDOW)
        if (
            earlier is None
            or self.now.n_evals < _LEAST_GENERATIONS * self.phase.request.size
            or math.isnan(gap := self.gap(earlier))
        ):
            return None
        return gap


def _in_cone(F: Floats, geometry: Geometry | None) -> Floats:
    """Or all rows, if none is."""
    within = inside(F, geometry, 1)
    return F[within] if within.any() else F


def movement_of(run: "Run", snapshot: "Snapshot") -> float | None:
    """What `tol` is compared with, at the last look."""
    if snapshot.phase is None or not snapshot.trace.looks:
        return None
    return Course(snapshot.trace.looks, snapshot.phase, snapshot.elites).movement()


def settling_of(run: "Run") -> str:
    """How near the run is to settling, in a few words."""
    movement = run.snapshot.trace.movement if run.tol else movement_of(run, run.snapshot)
    if movement is None:
        return ""
    return f"moving {movement:.1%}" + ("" if run.tol is None else f" (stops at {run.tol:.1%})")


class Convergence(Stored, stored_as="Convergence"):
    """How the answer moved in the course of a run: at most 65 rows, the last for the result.

    Its columns are `n_evals`; `gap`, how far the answer then lay behind the final one, as a share
    of the front's size; `uniformity`, the least distance between two of its designs; and
    `feasible` and `in_cone`, as shares of the population. NaN marks a time with too few feasible
    designs.

    Examples
    --------
    >>> from cdwu import minimize, problems
    >>> columns = minimize(problems.DTLZ2(4), max_evals=5_000, seed=1).convergence.columns()
    >>> int(columns["n_evals"][-1]), bool(columns["gap"][0] > columns["gap"][-2])
    (5000, True)
    """

    def __init__(self, course: Course | None = None) -> None:
        self._course = course

    def _plain(self) -> Plain:
        return {"_columns": self._columns, "_sample": self._sample}

    @classmethod
    def _from_plain(cls, state: Plain) -> "Convergence":
        convergence = cls()
        vars(convergence).update(state)
        return convergence

    @cached_property
    def _columns(self) -> Columns:
        course = self._course
        looks = () if course is None else course.looks
        columns = {
            "n_evals": np.array([look.n_evals for look in looks], np.intp),
            "gap": np.array([course.gap(look) for look in looks] if course else []),
        }
        for name in ("uniformity", "feasible", "in_cone"):
            columns[name] = np.array([getattr(look.measures, name) for look in looks])
        return columns

    @cached_property
    def _sample(self) -> tuple[Floats, Flags]:
        """At most 2,000 evaluated objectives in the user's signs, and which were feasible."""
        if (course := self._course) is None:
            return np.empty((0, 0)), np.empty(0, bool)
        tried = np.concatenate([look.measures.tried for look in course.looks])
        return with_signs(tried[:, :-1], course.phase.controller.signs), tried[:, -1] == 0

    def __len__(self) -> int:
        return len(self._columns["n_evals"])

    def __repr__(self) -> str:
        return f"<cdwu.Convergence: {len(self)} rows>"

    def columns(self) -> Columns:
        """A dictionary of arrays."""
        return {name: column.copy() for name, column in self._columns.items()}

    def to_frame(self) -> Any:
        """`columns()` as a pandas DataFrame."""
        return as_frame(self.columns())
