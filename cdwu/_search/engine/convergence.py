"""How a run's answer moved: the evidence for `success`, for `tol`, and for `Result.convergence`."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ..._core import kernels
from ..._util.checks import as_number, with_signs
from ..._util.stored import Plain, Stored
from ..._util.types import Columns, Flags, Floats
from ..measures.cone import inside
from ..measures.dominance import first_front
from ..measures.elites import elites_in
from ..measures.normalisation import estimate_ideal_and_nadir
from ..methods import MethodState
from ..record.evaluations import FAILED, Evaluations, Log
from ..record.legend import as_frame
from .settings import Settings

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
# Fewer evaluations than this show nothing: so many generations, or with a surrogate so many
# designs, and so many for each variable.
_LEAST_GENERATIONS, _LEAST_PER_VARIABLE = 10, 20
_LEAST_IF_FRUGAL, _LEAST_PER_VARIABLE_IF_FRUGAL = 50, 5
# A value that heads for 0 would never settle as a share of itself, and is measured by a share of
# its way from the initial sample.
_LEAST_SIZE = 0.03
# So many different outcomes in one order are no chance.
_LEAST_TO_AGREE = 10
_ROUND_OFF = 1e-9
# Band's spread creeps up by a percent or two with each doubling, for millions of evaluations.
_SPREAD_WEIGHT = 0.2
# More than this share of failures among the latest evaluations could be why nothing moves.
_MOSTLY = 0.5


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
        # What the verdict made of it, if asked in the course of the run.
        self.remarks: list[Any] | None = None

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
    # `Course.movement` at the last look, if the run has a `tol`.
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
    movement = Course(run.settings, snapshot).movement()
    return snapshot._replace(trace=snapshot.trace._replace(movement=movement))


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
    G = np.empty((0, 2)) if G is None else np.sort(G, axis=0)[[0, (len(G) - 1) // 2]].T.copy()
    tried = np.column_stack([few.F, few.violation])
    return _measured(designs, population, phase)._replace(tried=tried, G=G)


def _measured_answer(answer: "Answer", same_time: Look | None) -> Measures:
    now = _measured(*answer)
    if same_time is None:
        return now
    return now._replace(tried=same_time.measures.tried, G=same_time.measures.G)


def _measured(designs: Evaluations, population: Evaluations, phase: "Phase") -> Measures:
    request, designs = phase.request, _sample(designs, _ROWS).feasible()
    uniformity = spacing = math.nan
    if designs.size > 1:
        is_scaled = getattr(phase.method, "scale_variables", True)
        points, divisor = request.metric.place(designs, is_scaled)
        distances = kernels.nearest_distances(points, None, 1, divisor=divisor)
        uniformity, spacing = float(distances.min()), float(distances.mean())
    within = inside(population.F, request.geometry, 1) & (population.state != FAILED)
    in_cone = 0.0 if phase.is_exploring else float(within.mean())
    feasible, none = float((population.violation == 0).mean()), np.empty((0, phase.n_obj + 1))
    return Measures(uniformity, spacing, feasible, in_cone, designs.F, none, np.empty((0, 2)))


def _sample(table: Evaluations, n: int) -> Evaluations:
    return table if table.size <= n else table.take(np.arange(n) * table.size // n)


class Course:
    """A run's looks, seen from its latest answer, which is the last of them."""

    def __init__(self, settings: Settings, snapshot: "Snapshot", answer: "Answer | None" = None):
        """Without an `answer`, the snapshot's last look is the latest."""
        looks, self._answer, self._elites = snapshot.trace.looks, answer, snapshot.elites
        if answer is not None:
            last = looks[-1] if looks and looks[-1].n_evals == snapshot.n_evals else None
            now = Look(snapshot.n_evals, snapshot.n_failed, partial(_measured_answer, answer, last))
            looks = (*looks[: -1 if last else None], now)
        self.settings, self.looks, self.now = settings, looks, looks[-1]
        self.phase = cast("Phase", snapshot.phase) if answer is None else answer.phase

    def before(self, share: float) -> Look | None:
        """The last look at which at most about this share of the evaluations had been spent."""
        most = 1.01 * share * self.now.n_evals
        return next((look for look in self.looks[-2::-1] if look.n_evals <= most), None)

    @cached_property
    def own(self) -> Floats:
        """The feasible objectives of the answer and the population."""
        if self._answer is None:
            return self.now.measures.F
        return np.concatenate([table.F[table.violation == 0] for table in self._answer[:2]])

    @cached_property
    def known(self) -> Floats:
        """Those, and the best that the run remembers, inside the cone or not."""
        elites = self._elites
        return self.own if elites is None else np.concatenate([self.own, elites_in(elites)])

    @cached_property
    def ideal_and_nadir(self) -> tuple[Floats, Floats]:
        return estimate_ideal_and_nadir(self.known, self.phase.request.threads)

    @cached_property
    def _outcomes(self) -> Floats:
        """Feasible objectives from the start of the run and from its end, sorted."""
        tried = np.concatenate([self.looks[0].measures.tried, self.now.measures.tried])
        F = np.concatenate([tried[tried[:, -1] == 0, :-1], self.now.measures.F])
        return F[np.lexsort(F.T)]

    @cached_property
    def objectives_agree(self) -> bool:
        """Whether all put the designs in one order, as a single objective does."""
        F = self._outcomes
        if not (F[1:] >= F[:-1] - _ROUND_OFF * np.abs(F[:-1])).all():
            return False
        n_steps = np.count_nonzero((F[1:] != F[:-1]).any(axis=1))
        return self.phase.n_obj == 1 or bool(n_steps >= _LEAST_TO_AGREE)

    @cached_property
    def _is_one_objective(self) -> bool:
        """But for units and offsets. Seen from afar, objectives that conflict also agree, though
        never so exactly."""
        if not self.objectives_agree:
            return False
        F = self._outcomes / 2 - self._outcomes[0] / 2
        F = F[:, F[-1] > 0] / F[-1, F[-1] > 0]
        return bool((np.abs(F - F[:, :1]) <= _ROUND_OFF).all())

    @property
    def heads_for_zero(self) -> bool:
        """Whether the one objective's best value fell tenfold in the last half of the run."""
        best, halfway = self.ideal_and_nadir[0], (self.before(0.5) or self.now).measures.F
        has_fallen = (np.abs(best) <= np.abs(halfway) / 10).all(axis=0).any()
        return bool(has_fallen) and self._is_one_objective

    @cached_property
    def size(self) -> Floats:
        """The front's span in each objective. A front of one point has none, and is measured by
        its own magnitude, or by its way from the initial sample if that is less."""
        ideal, nadir = self.ideal_and_nadir
        size, is_point = nadir - ideal, (self.known <= ideal).all(axis=1).any()
        if is_point or self.objectives_agree:
            first = self.looks[0].measures.tried[:, :-1]
            first, way = first[np.isfinite(first).all(axis=1)], np.abs(ideal)
            if len(first):
                way = np.abs(np.quantile(first, 0.25, axis=0, method="lower") - ideal)
            shares = np.minimum(np.abs(ideal), way) / np.where(way > 0, way, np.inf)
            if self._is_one_objective:
                shares[:] = max(shares.max(), _LEAST_SIZE * self.heads_for_zero)
            size = np.where(shares > 0, shares, _LEAST_SIZE) * way
        return np.where(size > 0, size, np.inf)

    def gap(self, look: Look | None) -> float:
        """How far an earlier answer lay behind the latest, as a share of the front's size; NaN
        unless both are feasible."""
        if look is None or len(look.measures.F) == 0 or len(self.now.measures.F) == 0:
            return math.nan
        then, now = (self.in_cone(each.measures.F) for each in (look, self.now))
        then, now = self.normalised(then), self.normalised(now)
        # Designs that merely move along a front fall short of each other both ways.
        gained = np.maximum(kernels.shortfalls(then, now), 0).mean()
        lost = np.maximum(kernels.shortfalls(now, then), 0).mean()
        return max(0.0, float(gained) - float(lost))

    def normalised(self, F: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.fmax(np.fmin((F - self.ideal_and_nadir[0]) / self.size, 1e100), -1e100)

    def in_cone(self, F: Floats) -> Floats:
        """Or all rows, if none is."""
        within = inside(F, self.phase.request.geometry, 1)
        return F[within] if within.any() else F

    @property
    def least_evals(self) -> int:
        """How many evaluations must have worked before a run can be said to have settled."""
        settings = self.settings
        n_var = int(np.count_nonzero(settings.space.box[0] < settings.space.box[1]))
        if settings.proposer.policy.selects_from_history:
            return max(_LEAST_IF_FRUGAL, _LEAST_PER_VARIABLE_IF_FRUGAL * n_var)
        return max(_LEAST_GENERATIONS * settings.pop_size, _LEAST_PER_VARIABLE * n_var)

    @property
    def is_short(self) -> bool:
        return self.now.n_evals - self.now.n_failed < self.least_evals

    def recent_failures(self) -> tuple[int, int] | None:
        """How many of how many of the latest evaluations failed, if most did."""
        for look in filter(None, map(self.before, (0.5, 0.85))):
            failed, spent = self.now.n_failed - look.n_failed, self.now.n_evals - look.n_evals
            if failed > _MOSTLY * spent:
                return failed, spent
        return None

    def movement(self) -> float | None:
        """How far the front has advanced, or its designs have spread, over the last half of the
        run. None if that tells nothing yet."""
        earlier = self.before(0.5)
        if earlier is None or self.is_short or self.recent_failures():
            return None
        then, now, gap = earlier.measures, self.now.measures, self.gap(earlier)
        if math.isnan(gap) or then.in_cone == 0 < now.in_cone:
            return None
        # The sum of the distances to neighbours grows as designs part, and as more are found.
        before, after = (np.nan_to_num(each.spacing) * len(each.F) for each in (then, now))
        return max(gap, _SPREAD_WEIGHT * float(1 - before / after) if after > before else 0.0)


def settling_of(run: "Run") -> str:
    """How near the run is to settling, in a few words."""
    movement = run.snapshot.trace.movement
    if run.tol is None and run.snapshot.trace.looks:
        movement = Course(run.settings, run.snapshot).movement()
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
