"""C-DWU, or any other of cdwu's methods, as a pymoo algorithm."""

import dataclasses
import inspect
import itertools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableDuplicateElimination
from pymoo.core.population import Population
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.util.display.multi import MultiObjectiveOutput

from .._engine._engine import Engine
from .._engine._result import Result
from .._engine._settings import Settings, check_settings
from .._measures._cone import Cone, as_cone, check_objective_count, lacks_frame
from .._methods import Method, as_method
from .._running._minimize import minimize
from .._running._pymoo_mixed import MixedVariables
from .._running._pymoo_problem import finite_if_infeasible
from .._running._pymoo_variables import variables_of
from .._util._checks import as_count, as_threads
from .._util._types import Floats, OnError, Rows
from ._algorithm import ArrayAlgorithm, warn
from ._batch import Batch, View
from ._designs import new_rows, offspring, sample
from ._ledger import Ledger, find
from ._operators import Operators, Pm, Sbx, Unsupported, duplicate_distance, read_pm, read_sbx
from ._terminations import budget_of, is_running_out

_PYMOOS_ARGUMENTS = inspect.signature(Algorithm).parameters.keys() - {"kwargs"}
_OTHERS_ARGUMENTS = {*inspect.signature(minimize).parameters, "selection", "survival", "mating"}
_OPERATORS = dict.fromkeys(("sampling", "crossover", "mutation", "n_offsprings"))
_USE_THE_SURVIVAL = "To use pymoo's other operators, give DWUSurvival to one of its algorithms."
# As in pymoo.
_MATING_ATTEMPTS = 100


class CDWU(ArrayAlgorithm):
    """C-DWU as a pymoo algorithm, with cdwu's own selection.

    `cone`, `pop_size`, `method`, `x0`, `on_error` and `n_threads` are as in `cdwu.minimize`. With
    only these, and the same seed and generations, the designs are those that it finds. `sampling`,
    `crossover` (SBX), `mutation` (PM), `n_offsprings` and `eliminate_duplicates` are as in pymoo's
    genetic algorithms, and other arguments go to its `Algorithm`. Any may also be given to pymoo's
    `minimize`. The result gains `cone`, with the frame that was used, `message` and `success`.
    """

    def __init__(
        self,
        cone: Cone | None = None,
        pop_size: int = 100,
        *,
        method: Method | None = None,
        x0: ArrayLike | None = None,
        on_error: OnError = "raise",
        n_threads: int | None = None,
        sampling: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        n_offsprings: int | None = None,
        eliminate_duplicates: Any = False,
        **settings: Any,
    ) -> None:
        _refuse(settings.keys() - _PYMOOS_ARGUMENTS)
        super().__init__(**{"output": MultiObjectiveOutput(), **settings})
        self.cone, self.pop_size = cone, pop_size
        self._options: dict[str, Any] = {
            "method": method,
            "x0": x0,
            "on_error": on_error,
            "n_threads": n_threads,
            "sampling": sampling,
            "crossover": crossover,
            "mutation": mutation,
            "n_offsprings": n_offsprings,
            "eliminate_duplicates": eliminate_duplicates,
        }
        self._check(n_var=1)

    def _check(self, n_var: int) -> tuple[Sbx, Pm]:
        options = self._options
        self.cone, self.pop_size = as_cone(self.cone), as_count("pop_size", self.pop_size, 2)
        options["method"] = as_method(options["method"])
        if options["n_offsprings"] is not None:
            options["n_offsprings"] = as_count("n_offsprings", options["n_offsprings"], 1)
        if options["x0"] is not None and options["sampling"] is not None:
            raise ValueError("x0 and sampling both give the first designs; use one of them")
        crossover, mutation = options["crossover"], options["mutation"]
        try:
            elimination = options["eliminate_duplicates"]
            is_exact = type(elimination) is MixedVariableDuplicateElimination
            self._duplicate_distance = 0.0 if is_exact else duplicate_distance(elimination)
            # The one that is left out has the settings of cdwu's own.
            sbx = read_sbx(SBX(prob=1, eta=20) if crossover is None else crossover)
            return sbx, read_pm(PM(prob=1, eta=20) if mutation is None else mutation, n_var)
        except Unsupported as cause:
            raise ValueError(f"CDWU cannot run {cause}. {_USE_THE_SURVIVAL}") from None

    def _setup(self, problem: Any, **given: Any) -> None:
        options = self._options
        options.update({name: given[name] for name in given.keys() & options.keys()})
        unknown = given.keys() - options.keys() - _PYMOOS_ARGUMENTS - {"cone", "pop_size"}
        _refuse(unknown & _OTHERS_ARGUMENTS)
        for name in sorted(unknown):
            warn(f"CDWU has no argument {name!r}; pymoo only stores it as an attribute.")
        settings = self._settings_for(problem)
        check_objective_count(self.cone, problem.n_obj)
        budget = budget_of(self.termination, settings.n_children)
        threads = as_threads(options["n_threads"])
        self._engine = Engine.start(settings, budget, options["on_error"], threads)
        # The budget has sized the opening; when to stop is for pymoo to say.
        self._engine.max_evals = None
        self._ledger = Ledger()
        self._answer: tuple[str | None, Result] | None = None

    def _settings_for(self, problem: Any) -> Settings:
        options, variables = self._options, variables_of(problem)
        sbx, pm = self._check(max(1, problem.n_var))
        has_operators = options["crossover"] is not None or options["mutation"] is not None
        if isinstance(variables, MixedVariables):
            if has_operators:
                raise ValueError(
                    "crossover and mutation are for a problem on arrays; with vars, CDWU varies "
                    f"each variable by its kind. {_USE_THE_SURVIVAL}"
                )
        elif pm.rounds and variables.vtype is float:
            variables = dataclasses.replace(variables, integrality=True, vtype=int)
        self._variables = variables
        settings = check_settings(
            variables.bounds,
            self.cone,
            options["method"],
            self.pop_size,
            self.seed,
            False,
            variables.integrality,
            options["x0"],
        )
        if has_operators:
            pm = pm._replace(rounds=bool(variables.integrality))
            settings = dataclasses.replace(settings, variation=Operators(settings.space, sbx, pm))
        return dataclasses.replace(settings, n_children=options["n_offsprings"] or self.pop_size)

    def _designs(self) -> Any:
        engine, options = self._engine, self._options
        if options["sampling"] is not None and not self.is_initialized:
            if not engine.is_waiting:
                self._sampled = self._sample()
            return self._sampled
        if not engine.is_waiting and (
            options["n_offsprings"] or self._duplicate_distance is not None
        ):
            if len(X := self._distinct_designs()) == 0:
                self.termination.force_termination = True
                return None
            engine.offer(X)
        return self._variables.shown(engine.ask()[0])

    def _sample(self) -> Any:
        designs, space = sample(self, self._options["sampling"]), self._engine.settings.space
        is_population = isinstance(designs, Population)
        X = self._read(designs.get("X") if is_population else designs)
        if self._variables.integrality and not is_population and X.shape[1] == space.n_var:
            X = np.clip(np.rint(X), *space.box[:2])
        X = space.as_designs("sampling", X)
        rows = new_rows(X[:0], X, self._duplicate_distance)
        self._engine.offer(X[rows])
        return designs[rows] if is_population else self._variables.shown(X[rows])

    def _distinct_designs(self) -> Floats:
        engine, distance, attempts = self._engine, self._duplicate_distance, itertools.count()
        if engine.state is None:
            X = engine.proposal(0)
            return X[new_rows(X[:0], X, distance)]
        return offspring(
            lambda: engine.proposal(next(attempts)),
            engine.settings.n_children,
            engine.state["X"],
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
        asked, rows = self._engine.ask()
        if not np.array_equal(batch.X, asked):
            raise ValueError("CDWU must be told the designs that it asked for, in their order")
        if batch.violation.size:
            values = finite_if_infeasible(np.hstack([batch.F, batch.violation]), batch.F.shape[1])
            batch = batch._replace(F=values[:, :-1].copy(), violation=values[:, -1:].copy())
        if lacks_frame(self.cone) and is_running_out(self.termination):
            self._engine.cut_opening_short()
        self._engine.tell(rows, batch.F, batch.violation if batch.violation.size else None)
        self._answer = None
        self._forget("_sampled")
        return batch

    def _ours(self) -> Result:
        """cdwu's own result, made once a generation."""
        stopped_by = None if self.has_next() else "max_evals"
        if self._answer is None or self._answer[0] != stopped_by:
            self._answer = stopped_by, self._engine.result(stopped_by)
        return self._answer[1]

    def _view_of(self, designs: Any) -> View:
        whole = self._whole()
        return View(whole, find(whole, Rows(designs.X, designs.F, designs.violation)))

    def _find_population(self) -> View:
        population = self._ours().population
        return self._view_of(population) if len(population.X) else self._find_offspring()

    def _find_optimum(self) -> View:
        if len(self._ours().X):
            return self._view_of(self._ours())
        batch, rows = self._find_population()[:2]
        return View(batch, rows[:1])

    def _set_optimum(self) -> None:
        """`opt` is found when it is read."""

    def _finalize(self) -> None:
        if not getattr(self._ours(), "success", True):
            warn(self._ours().message)

    def result(self) -> Any:
        result, ours = super().result(), self._ours()
        result.cone, result.message = ours.cone, ours.message
        result.success = getattr(ours, "success", None)
        return result


def _refuse(names: set[str]) -> None:
    if names:
        raise ValueError(f"CDWU has no argument {min(names)!r}. {_USE_THE_SURVIVAL}")
