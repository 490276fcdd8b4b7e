"""pymoo's loop on whole arrays. `pop`, `opt` and `off` are built when something reads them."""

import inspect
import time
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population, pop_from_array_or_individual
from pymoo.core.result import Result

from .._engine.engine import Engine
from .._util.types import Floats
from .batch import Array, Batch, View, batch_of, evaluate, has_usual_violation
from .ledger import Ledger
from .stand_in import StandIn, is_pymoos_own_display
from .terminations import is_pymoos_own

STEPS = ("_initialize_infill", "_initialize_advance", "_infill", "_advance")


class ArrayAlgorithm(Algorithm):  # type: ignore[misc]
    """A subclass says what to evaluate, tells the engine, and finds its population and optimum."""

    _engine: Engine
    _ledger: Ledger
    is_initialized: bool
    verbose: bool
    n_iter: int

    def _designs(self) -> Any:
        """The next designs as pymoo holds them: an array, a `Population`, or None for none."""
        raise NotImplementedError

    def _read(self, designs: Any) -> Floats:
        raise NotImplementedError

    def _tell(self, batch: Batch) -> Batch:
        """Tell the engine, and return the batch with the values that it was told."""
        raise NotImplementedError

    def _find_population(self) -> View:
        raise NotImplementedError

    def _find_optimum(self) -> View:
        raise NotImplementedError

    @cached_property
    def pop(self) -> Any:
        return self._find_population().population()

    @cached_property
    def opt(self) -> Any:
        return self._find_optimum().population()

    @cached_property
    def off(self) -> Any:
        return self._find_offspring().population()

    def _find_offspring(self) -> View:
        whole = self._whole()
        return View(whole, self._ledger.latest_rows(whole))

    def _whole(self) -> Batch:
        return self._ledger.whole(self._engine.held)

    def setup(self, problem: Any, verbose: Any = None, progress: Any = False, **given: Any) -> Any:
        # pymoo's own would ignore a `verbose` given to the constructor.
        self.verbose = self.verbose if verbose is None else verbose
        return super().setup(problem, self.verbose, progress, **given)

    def next(self) -> None:
        if self._needs_individuals():
            super().next()
        else:
            self._next_by_arrays()

    def _needs_individuals(self) -> bool:
        evaluator = self.evaluator
        return (
            self.problem is None
            or self.archive is not None
            or type(evaluator) is not Evaluator
            or evaluator.callback is not None
            or not vars(evaluator).keys().isdisjoint(("eval", "_eval"))
            or self._overridden(("infill", "advance", *STEPS)) is not None
            or not has_usual_violation()
        )

    def _overridden(self, methods: tuple[str, ...]) -> str | None:
        for name in methods:
            module = getattr(getattr(self, name), "__module__", None) or ""
            if not module.startswith(("cdwu._pymoo.", "pymoo.core.algorithm")):
                return name
        return None

    def _next_by_arrays(self) -> None:
        if not self.is_initialized:
            self._initialize()
        designs = self._designs()
        if designs is None:
            self.advance()
        elif isinstance(designs, Population):
            designs.set(n_gen=self.n_iter, n_iter=self.n_iter)
            self.evaluator.eval(self.problem, designs, algorithm=self)
            self.advance(infills=designs)
        else:
            self._take(evaluate(self, designs, self._read))
            self._forget("off")
            self.is_initialized = True
            self._post_advance()
            if not self.has_next():
                self.finalize()

    def _post_advance(self) -> None:
        if self.save_history:
            super()._post_advance()
            return
        termination, display, stand_in = self.termination, self.display, StandIn(self)
        self._set_optimum()
        termination.update(stand_in if is_pymoos_own(termination) else self)
        display(stand_in if self.verbose and is_pymoos_own_display(display) else self)
        self.callback(self)
        self.n_iter += 1

    def _new_population(self) -> Any:
        designs = self._designs()
        if designs is None or isinstance(designs, Population):
            return designs
        return Population.new(X=designs)

    def _take_population(self, infills: Any) -> None:
        self._take(batch_of(self.problem, pop_from_array_or_individual(infills), self._read))

    def _take(self, batch: Batch) -> None:
        told = self._tell(batch)
        self._ledger.add(told, self._engine.held)
        self._forget("pop", "opt")

    def _forget(self, *names: str) -> None:
        for name in names:
            self.__dict__.pop(name, None)

    def result(self) -> Any:
        if "pop" in vars(self) or "opt" in vars(self) or self.problem.n_obj == 1:
            return super().result()
        optimum = self._find_optimum()
        best = optimum.batch.take(optimum.rows)
        if optimum.batch.built(optimum.rows).any() or not (best.outputs["CV"] <= 0).any():
            return super().result()
        result = _Result(self._find_population(), optimum)
        result.start_time, result.end_time = self.start_time, time.time()
        result.exec_time = result.end_time - result.start_time
        result.problem, result.history = self.problem, self.history
        result.archive, result.data = self.archive, self.data
        absent: Array = np.empty((len(best.X), 0))
        for name in ("X", "F", "CV", "G", "H"):
            setattr(result, name, best.outputs.get(name, absent))
        return result


class _Result(Result):  # type: ignore[misc]
    """It is pickled and copied as pymoo's own."""

    def __init__(self, population: View, optimum: View) -> None:
        super().__init__()
        del self.pop, self.opt
        self._views = population, optimum

    @cached_property
    def pop(self) -> Any:
        return self._views[0].population()

    @cached_property
    def opt(self) -> Any:
        return self._views[1].population()

    def __reduce__(self) -> Any:
        state = {**vars(self), "pop": self.pop, "opt": self.opt}
        del state["_views"]
        return Result, (), state


def warn(message: str) -> None:
    """Warn from the user's line, however deep in pymoo's loop this is."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("cdwu.", "pymoo.")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
