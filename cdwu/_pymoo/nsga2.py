"""pymoo's NSGA-II, on cdwu's core wherever that can do what was asked."""

import inspect
from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo import nsga2
from pymoo.core.algorithm import Algorithm
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.util.misc import termination_from_tuple

from .._core import kernels
from .._record.outputs import Outputs
from .._util.checks import as_matrix, as_threads
from .._util.types import Floats, Indices
from .algorithm import STEPS, ArrayAlgorithm, warn
from .batch import Batch, View, batch_of
from .designs import new_rows, offspring, sample
from .ledger import Ledger, find
from .operators import Unsupported, duplicate_distance, is_rounding
from .plan import Plan, plan_of

_LARGEST = np.finfo(float).max
_POSITIONAL = list(inspect.signature(nsga2.NSGA2).parameters)[1:-1]
_ARGUMENTS = {
    name
    for base in (nsga2.NSGA2, GeneticAlgorithm, Algorithm)
    for name in inspect.signature(base).parameters
} - {"kwargs"}
_PARTS_OF_MATING = {"selection", "crossover", "mutation"}
_CONSTRUCTOR_ONLY = {*_PARTS_OF_MATING, "sampling", "repair", "eliminate_duplicates", "n_threads"}


class NSGA2(ArrayAlgorithm, nsga2.NSGA2):  # type: ignore[misc]
    """pymoo's `NSGA2`, with the same arguments and result, and `n_threads` for the core.

    With SBX and polynomial mutation, on real or rounded variables, it runs on cdwu's core. It then
    has its own random numbers, so a seed's run is not the one that pymoo gives. With any other
    operator it is pymoo's own loop, and a warning names the argument that made it so.
    """

    def __init__(
        self, pop_size: int = 100, *operators: Any, n_threads: int | None = None, **settings: Any
    ) -> None:
        super().__init__(pop_size, *operators, **settings)
        given = {*_POSITIONAL[: len(operators)], *settings}
        for name in sorted(given - _ARGUMENTS):
            warn(f"NSGA2 has no argument {name!r}, so it has no effect, here or in pymoo.")
        if settings.get("mating") is not None:
            for name in sorted(given & _PARTS_OF_MATING):
                warn(f"{name} has no effect beside mating, which has its own.")
        if settings.get("termination") is not None:
            # pymoo's constructor overwrites it with the default.
            self.termination = termination_from_tuple(settings["termination"])
        self._threads = as_threads(n_threads)
        self._plan: Plan | None = None
        self._is_slow = False
        self._attempt = 0

    def _setup(self, problem: Any, **given: Any) -> None:
        for name in sorted(given.keys() & _CONSTRUCTOR_ONLY):
            warn(f"{name} has no effect in minimize or setup; give it to NSGA2 itself.")
        for name in sorted(given.keys() - _ARGUMENTS - _CONSTRUCTOR_ONLY - {"tournament_type"}):
            warn(f"NSGA2 has no argument {name!r}; pymoo only stores it as an attribute.")

    def _is_on_core(self) -> bool:
        """Catch up with whatever a script has changed since the last step."""
        if self._is_slow:
            return False
        try:
            if step := self._overridden(STEPS):
                raise Unsupported(f"{type(self).__name__}.{step}")
            plan = plan_of(self)
        except Unsupported as cause:
            self.pop, self.opt, self.off, self._is_slow = self.pop, self.opt, self.off, True
            self._forget("_engine", "_ledger", "_members")
            warn(
                f"cdwu's core cannot run {cause}, so this NSGA2 runs in pymoo's own loop, at "
                "pymoo's speed."
            )
            return False
        if self.is_initialized and (plan != self._plan or self._was_edited()):
            population = batch_of(self.problem, self.pop, self._read)
            self.off = self.off
            self._start(plan)
            self._take(population)
        self._plan = plan
        return True

    def _was_edited(self) -> bool:
        if vars(self).keys().isdisjoint(("pop", "opt", "off")):
            return False
        batch, rows = self._find_population()[:2]
        seen = vars(self).get("pop")
        if seen is None:
            rows = rows[batch.built(rows)]
            seen = batch.individuals[rows]
        if len(seen) != len(rows) or not (batch.individuals[rows] == seen).all():
            return True
        if len(rows) == 0:
            return False
        now = _within_floats(batch_of(self.problem, seen, self._read))
        pairs = zip(now[:3], batch[:3], strict=True)
        return any(new.tobytes() != old.take(rows, 0).tobytes() for new, old in pairs)

    def _start(self, plan: Plan) -> None:
        seed = int(self.random_state.integers(2**63))
        self._engine, self._ledger = plan.start(seed, self._threads), Ledger()

    def next(self) -> None:
        if self.problem is not None and self._is_on_core():
            super().next()
        else:
            nsga2.NSGA2.next(self)

    def _initialize_infill(self) -> Any:
        return self._new_population() if self._is_on_core() else super()._initialize_infill()

    def _infill(self) -> Any:
        return self._new_population() if self._is_on_core() else super()._infill()

    def _initialize_advance(self, infills: Any = None, **others: Any) -> None:
        if self._is_on_core():
            self._take_population(infills)
        else:
            super()._initialize_advance(infills, **others)

    def _advance(self, infills: Any = None, **others: Any) -> None:
        if not self._is_on_core():
            super()._advance(infills, **others)
        elif infills is not None and np.size(infills):
            self._take_population(infills)

    def _set_optimum(self, **others: Any) -> None:
        if self._is_slow:
            super()._set_optimum(**others)

    def _designs(self) -> Any:
        plan, state = self._current_plan, self._engine.state if self.is_initialized else None
        if not self.is_initialized:
            return self._first_designs()
        known = np.empty((0, self.problem.n_var)) if state is None else state["population"].X
        X = offspring(self._breed, plan.n_offsprings, known, plan.duplicate_distance, plan.attempts)
        if len(X) == 0:
            self.termination.force_termination = True
            return None
        if len(X) < plan.n_offsprings and self.verbose:
            print(f"WARNING: only {len(X)} of {plan.n_offsprings} offspring are no duplicates.")
        return np.rint(X).astype(int) if plan.pm.rounds else X

    @property
    def _current_plan(self) -> Plan:
        return self._plan or plan_of(self)

    def _breed(self) -> Floats:
        self._attempt += 1
        return self._engine.proposal(self._attempt)

    def _first_designs(self) -> Any:
        start = self.initialization
        try:
            rounds = is_rounding(start.repair)
            distance = duplicate_distance(start.eliminate_duplicates)
        except Unsupported:
            return super()._initialize_infill()
        if type(start) is not Initialization:
            return super()._initialize_infill()
        designs = sample(self, start.sampling)
        if isinstance(designs, Population):
            waiting = designs[np.array([not each.evaluated for each in designs], bool)]
            if rounds and len(waiting):
                start.repair(self.problem, waiting)
            X = self._read(designs.get("X"))
        else:
            designs = np.rint(designs).astype(int) if rounds else designs
            X = self._read(designs)
        return designs[new_rows(X[:0], X, distance)]

    def _read(self, designs: Any) -> Floats:
        X = as_matrix("X", designs)
        if X.shape[1] != self.problem.n_var:
            raise ValueError(f"X must have {self.problem.n_var} columns, got shape {X.shape}")
        return X

    def _tell(self, batch: Batch) -> Batch:
        if not self.is_initialized:
            self._start(self._current_plan)
        batch = _within_floats(batch)
        self._engine.offer(batch.X)
        self._engine.tell(Outputs(batch.F.copy(), batch.violation))
        self._forget("_members")
        return batch

    def _take_population(self, infills: Any) -> None:
        super()._take_population(infills)
        # The caller holds these individuals, so they get their ranks now.
        self.pop = self._find_population().population()

    def _find_population(self) -> View:
        if "_members" not in vars(self):
            self._members = self._find_members()
        return self._members

    def _find_members(self) -> View:
        whole, state = self._whole(), self._engine.state
        if state is None:
            return View(whole, self._ledger.latest_rows(whole))
        rank, crowding = state["fitness"].T
        rank = np.where(state["population"].violation > 0, np.nan, rank)
        return View(whole, find(whole, state["population"]), rank, -crowding / self.problem.n_obj)

    def _find_optimum(self) -> View:
        batch, rows, rank, crowding = self._find_population()
        best: Indices = np.empty(0, np.intp) if rank is None else np.flatnonzero(rank == 0)
        if rank is None or crowding is None or len(best) == 0:
            # The population is in order, so its first is the least infeasible.
            return View(batch, rows[:1])
        return View(batch, rows[best], rank[best], crowding[best])

    def _find_offspring(self) -> View:
        # Those that survived have ranks.
        self.pop = self.pop
        return super()._find_offspring()

    def _finalize(self) -> None:
        if self._is_slow or not self.is_initialized:
            return
        state = self._engine.state
        if state is None or state["population"].violation[0] == np.inf:
            warn("Every evaluation gave NaN, so the result means nothing.")
        elif state["population"].violation[0] > 0 and not self.return_least_infeasible:
            warn(
                "No design is feasible, so the result's X and F are None; "
                "return_least_infeasible=True reports the closest."
            )


def _within_floats(batch: Batch) -> Batch:
    """To pymoo an infinite value is a very bad one, and no failure."""
    if kernels.first_non_finite(batch.F) < 0 and np.isfinite(batch.violation).all():
        return batch
    F, violation = (np.clip(each, -_LARGEST, _LARGEST) for each in (batch.F, batch.violation))
    return batch._replace(F=F, violation=violation)
