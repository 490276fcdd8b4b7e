"""C-DWU, or any other of cdwu's methods, as a pymoo algorithm."""

import dataclasses
import itertools
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.util.display.multi import MultiObjectiveOutput

from .._engine.candidates import Repair, as_repair
from .._engine.engine import Engine
from .._engine.result import Result
from .._measures.cone import Cone, as_cone, check_objective_count
from .._methods import Method
from .._record.goals import Limits
from .._record.outputs import Outputs
from .._running.pymoo_problem import finite_if_infeasible
from .._util.checks import as_count, as_threads
from .._util.types import Floats, OnError
from .algorithm import ArrayAlgorithm, warn
from .batch import Batch, View, batch_of
from .designs import new_rows, offspring, sample
from .ledger import Ledger, find
from .options import OTHERS_ARGUMENTS, PYMOOS_ARGUMENTS, Options, refuse
from .terminations import budget_of, is_running_out

_OPTIONS = {field.name for field in dataclasses.fields(Options)}
# As in pymoo.
_MATING_ATTEMPTS = 100


class CDWU(ArrayAlgorithm):
    """C-DWU as a pymoo algorithm, with cdwu's own selection.

    The arguments up to `n_threads` are as in `cdwu.minimize`. With only these, and the same seed
    and generations, the designs are those that it finds. `sampling`, `crossover` (SBX), `mutation`
    (PM), `repair`, `n_offsprings` and `eliminate_duplicates` are as in pymoo's genetic algorithms,
    and other arguments go to its `Algorithm`. Any may also be given to pymoo's `minimize`. The
    result gains `cone`, as it was used, `message` and `success`; without success, the run warns.
    """

    _repair: Repair | None = None

    def __init__(
        self,
        cone: Cone | None = None,
        pop_size: int = 100,
        *,
        method: Method | str | None = None,
        limits: Limits | None = None,
        x0: Any = None,
        repeats: bool | None = None,
        on_error: OnError = "raise",
        n_threads: int | None = None,
        sampling: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        repair: Any = None,
        n_offsprings: int | None = None,
        eliminate_duplicates: Any = False,
        **settings: Any,
    ) -> None:
        refuse(settings.keys() - PYMOOS_ARGUMENTS)
        super().__init__(**{"output": MultiObjectiveOutput(), **settings})
        self.cone, self.pop_size = as_cone(cone), as_count("pop_size", pop_size, 2)
        ours = method, limits, x0, repeats, on_error, n_threads
        self._options = Options(
            *ours, sampling, crossover, mutation, repair, n_offsprings, eliminate_duplicates
        )

    def _setup(self, problem: Any, **given: Any) -> None:
        unknown = given.keys() - _OPTIONS - PYMOOS_ARGUMENTS - {"cone", "pop_size"}
        refuse(unknown & OTHERS_ARGUMENTS)
        for name in sorted(unknown):
            warn(f"CDWU has no argument {name!r}; pymoo only stores it as an attribute.")
        changes = {name: given[name] for name in given.keys() & _OPTIONS}
        options = self._options = dataclasses.replace(self._options, **changes)
        self._variables = options.variables(problem)
        settings = options.settings(self._variables, self.cone, self.pop_size, self.seed)
        # Mistakes in these two would otherwise cost a generation's evaluations.
        check_objective_count(settings.cone, problem.n_obj)
        settings.goals.minimised_limits(problem.n_obj)
        repair = self._repaired_by_pymoo if options.has_pymoos_repair else options.repair
        self._repair = as_repair(repair if options.calls_repair else None, settings.space, True)
        budget = budget_of(self.termination, settings.n_children)
        threads = as_threads(options.n_threads)
        self._engine = Engine.start(settings, budget, options.on_error, threads, self._repair)
        # The budget has sized exploration; when to stop is for pymoo to say.
        self._engine.run = self._engine.run._replace(max_evals=None)
        self._ledger = Ledger()
        self._forget("_views", "_verdicts")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        # The release that wrote version 1 checkpoints ran an `Optimizer`.
        if isinstance(state["_options"], dict):
            self._options = Options(**state["_options"])
        if "_optimizer" in state:
            self._forget("_optimizer", "_individuals", "_latest")
            self._engine, self._ledger = state["_optimizer"]._engine, Ledger()
            self._variables = self._options.variables(self.problem)
            if self.is_initialized:
                self._adopt([*self.pop, *state["_individuals"].values()])

    def _adopt(self, individuals: list[Any]) -> None:
        def as_batch() -> Batch:
            return _within_floats(batch_of(self.problem, [*dict.fromkeys(individuals)], self._read))

        # That release kept one individual for each X, though a noisy problem gives several F.
        for held in self._engine.held():
            X, F, violation = held.take(np.flatnonzero(find(as_batch(), held) < 0))[1:4]
            individuals.extend(
                Population.new(X=self._variables.shown(X), F=F, CV=violation[:, None])
            )
        self._ledger.add(as_batch(), self._engine.held)

    def _repaired_by_pymoo(self, designs: Any) -> Floats:
        X = self._engine.settings.space.as_designs("X", designs)
        population = Population.new(X=self._variables.shown(X))
        keywords = {"algorithm": self, "random_state": self.random_state}
        return self._read(self._options.repair(self.problem, population, **keywords).get("X"))

    def _repaired(self, X: Floats) -> Floats:
        return X if self._repair is None or len(X) == 0 else self._repair(X)

    def _designs(self) -> Any:
        engine, options = self._engine, self._options
        if options.sampling is not None and not self.is_initialized:
            if not engine.is_waiting:
                self._sampled = self._sample()
            return self._sampled
        # Without repeats, the engine itself leaves duplicates out.
        if options.distance is not None and engine.settings.repeats and not engine.is_waiting:
            if len(X := self._distinct_designs()):
                engine.offer(X)
        else:
            X = engine.ask()[0]
        if len(X) == 0:
            self.termination.force_termination = True
            self._forget("_views", "_verdicts")
            return None
        return self._variables.shown(X)

    def _sample(self) -> Any:
        designs, settings = sample(self, self._options.sampling), self._engine.settings
        is_population, space = isinstance(designs, Population), settings.space
        X = self._read(designs.get("X") if is_population else designs)
        is_new = np.array([not (is_population and each.evaluated) for each in designs], bool)
        if self._variables.integrality and X.shape[1] == space.n_var:
            X = np.where(is_new[:, None], np.clip(np.rint(X), *space.box[:2]), X)
        X = space.as_designs("sampling", X)
        X[is_new] = self._repaired(X[is_new])
        rows = new_rows(X[:0], X, self._options.distance if settings.repeats else 0.0)
        self._engine.offer(X[rows])
        if not is_population:
            return self._variables.shown(X[rows])
        designs[is_new].set("X", self._variables.shown(X[is_new]))
        return designs[rows]

    def _distinct_designs(self) -> Floats:
        engine, distance, attempts = self._engine, self._options.distance, itertools.count()
        if engine.state is None:
            X = self._repaired(engine.proposal(0))
            return X[new_rows(X[:0], X, distance)]
        return offspring(
            lambda: self._repaired(engine.proposal(next(attempts))),
            engine.settings.n_children,
            engine.state["population"].X,
            distance,
            _MATING_ATTEMPTS,
        )

    def _infill(self) -> Any:
        return self._new_population()

    def _advance(self, infills: Any = None, **_: Any) -> None:
        if infills is not None:
            self._take_population(infills)
        elif not self.termination.force_termination or self._engine.is_waiting:
            raise ValueError("CDWU must be told the designs that it asked for, in their order")

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _read(self, designs: Any) -> Floats:
        return self._variables.read(designs)

    def _tell(self, batch: Batch) -> Batch:
        engine = self._engine
        asked, rows = engine.ask()
        if not np.array_equal(batch.X, asked):
            raise ValueError("CDWU must be told the designs that it asked for, in their order")
        if is_running_out(self.termination):
            engine.cut_exploration_short()
        batch = _within_floats(batch)
        engine.tell(Outputs(batch.F.copy(), batch.violation), rows)
        if engine.is_exhausted:
            self.termination.force_termination = True
        self._forget("_sampled", "_views", "_verdicts")
        return batch

    @cached_property
    def _views(self) -> tuple[View, View]:
        """The optimum and the population."""
        found, whole = self._engine.answer(), self._whole()
        if found is None:
            best, last = np.empty(0, np.intp), self._ledger.latest_rows(whole)
        else:
            best, last = (find(whole, rows) for rows in found[:2])
        return View(whole, best if len(best) else last[:1]), View(whole, last)

    def _find_optimum(self) -> View:
        return self._views[0]

    def _find_population(self) -> View:
        return self._views[1]

    def _set_optimum(self) -> None:
        """`opt` is found when it is read."""

    def _verdict(self) -> Result:
        """cdwu's own result, made at most once a generation."""
        stopped_by = None if self.has_next() else "max_evals"
        verdicts: dict[str | None, Result] = self.__dict__.setdefault("_verdicts", {})
        if stopped_by not in verdicts:
            verdicts[stopped_by] = self._engine.result(stopped_by)
        return verdicts[stopped_by]

    def _finalize(self) -> None:
        if not self._verdict().success:
            warn(self._verdict().message)

    def result(self) -> Any:
        result, ours = super().result(), self._verdict()
        result.cone, result.message, result.success = ours.cone, ours.message, ours.success
        return result


def _within_floats(batch: Batch) -> Batch:
    if batch.violation.size == 0:
        return batch
    values = finite_if_infeasible(np.hstack([batch.F, batch.violation]), batch.F.shape[1])
    return batch._replace(F=values[:, :-1].copy(), violation=values[:, -1:].copy())
