"""Call the user's function, here or through an executor, and find which designs it fails on."""

import os
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor, Future
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._util._checks import as_floats
from .._util._types import Floats
from ._function import Objective

if TYPE_CHECKING:
    from .._engine._optimizer import Optimizer
    from .._engine._result import Result

# Several pieces for each worker even out unequal run times.
_PIECES_PER_WORKER = 2


class EvaluationError(RuntimeError, ValueError):
    """The function raised an exception, which is the `__cause__`, or gave a non-finite result.

    `design` is the design at fault, or None if no single one is. `result` holds the work so far,
    and `optimizer` can carry on from it.
    """

    result: "Result"
    optimizer: "Optimizer"

    def __init__(self, message: str, design: Floats | None = None) -> None:
        super().__init__(message)
        self.design = design


class KilledWorker(RuntimeError):
    """A design took its worker process down, and the executor carries on. Dask's has this name."""


class Outcome(NamedTuple):
    """For designs start to stop - 1: their values, one a row, or what the function raised."""

    start: int
    stop: int
    values: Floats | Exception


class _Raised(NamedTuple):
    """Carries the function's own exception back from a worker, apart from the executor's."""

    error: Exception


def _call(function: Callable[[Floats], Any], argument: Floats) -> Any:
    try:
        # A copy, since the function may write to it and the design may be needed again.
        return function(argument.copy())
    except Exception as error:
        return _Raised(error)


def _call_in_worker(function: Callable[[Floats], Any], argument: Floats, caller: int) -> Any:
    returned = _call(function, argument)
    if not isinstance(returned, _Raised) or os.getpid() == caller:
        return returned
    import pickle
    import traceback

    error = returned.error
    trace = "".join(traceback.format_exception(error))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        # An exception that cannot be unpickled would break the whole pool.
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return _Raised(error)


class Evaluator:
    def __init__(self, objective: Objective, executor: Any, skip_failures: bool) -> None:
        self._objective, self._skip_failures = objective, skip_failures
        self.vectorized = objective.vectorized
        self._client = executor if hasattr(executor, "get_executor") else None
        # Dask would otherwise take two equal designs for one task.
        self._executor = executor if self._client is None else executor.get_executor(pure=False)
        if executor is not None and not callable(getattr(self._executor, "submit", None)):
            raise ValueError(
                f"executor must be a concurrent.futures executor or a Dask Client, got {executor!r}"
            )

    def plain_call(self) -> Callable[[Floats], Any] | None:
        """Where one call here evaluates a generation, that call. `outcomes` reads what it gives."""
        if self._executor is not None or not self.vectorized:
            return None
        return partial(_call, self._objective.function)

    def outcomes(
        self, X: Floats, returned: tuple[object, ...] = ()
    ) -> Generator[Outcome, None, None]:
        """Every design's outcome, in any order. `returned` may hold that of `plain_call`.

        When a call on several designs raises, each is tried alone, so that which designs fail
        does not depend on how they were grouped.
        """
        n = len(X)
        size = 1 if not self.vectorized else -(-n // self._n_pieces())
        pieces = [(start, min(start + size, n)) for start in range(0, n, size)]
        run = self._run_here if self._executor is None else self._run_on_executor
        unexplained = []
        for outcome in [self._outcome(0, n, *returned)] if returned else run(X, pieces):
            if isinstance(outcome.values, Exception) and outcome.stop - outcome.start > 1:
                unexplained.append(outcome)
            else:
                yield outcome
        if unexplained:
            yield from run(X, [(i, i + 1) for piece in unexplained for i in range(*piece[:2])])
            if not self._skip_failures:
                yield unexplained[0]

    def _n_pieces(self) -> int:
        if self._executor is None:
            return 1
        if self._client is not None:
            workers = sum(self._client.nthreads().values())
        else:
            workers = getattr(self._executor, "_max_workers", None) or os.cpu_count()
        return _PIECES_PER_WORKER * max(1, workers or 1)

    def _argument(self, X: Floats, start: int, stop: int) -> Floats:
        return X[start:stop] if self.vectorized else X[start]

    def _run_here(self, X: Floats, pieces: list[tuple[int, int]]) -> Generator[Outcome, None, None]:
        for start, stop in pieces:
            returned = _call(self._objective.function, self._argument(X, start, stop))
            yield self._outcome(start, stop, returned)

    def _run_on_executor(
        self, X: Floats, pieces: list[tuple[int, int]]
    ) -> Generator[Outcome, None, None]:
        futures: dict[Future[Any], tuple[int, int]] = {}
        finished: SimpleQueue[Future[Any]] = SimpleQueue()
        try:
            for piece in pieces:
                future = self._executor.submit(
                    _call_in_worker,
                    self._objective.function,
                    self._argument(X, *piece),
                    os.getpid(),
                )
                futures[future] = piece
                future.add_done_callback(finished.put)
            while futures:
                try:
                    # Waking now and then lets Ctrl-C through on Windows.
                    future = finished.get(timeout=0.5)
                except Empty:
                    continue
                yield self._outcome(*futures.pop(future), _returned(future))
        finally:
            for future in futures:
                future.cancel()

    def _outcome(self, start: int, stop: int, returned: Any) -> Outcome:
        if type(returned) is _Raised:
            return Outcome(start, stop, returned.error)
        if returned is None and not self.vectorized:
            return Outcome(start, stop, ValueError("the result is None"))
        values, n = as_floats("the result of fun", returned), stop - start
        n_constraints = self._objective.n_constraints
        if not self.vectorized:
            if values.ndim == 0 and not np.isfinite(values):
                return Outcome(start, stop, ValueError(f"the result is {values}"))
            if values.ndim <= 1 and values.size > n_constraints:
                return Outcome(start, stop, values.reshape(1, -1))
        elif values.ndim == 2 and len(values) == n and values.shape[1] > n_constraints:
            return Outcome(start, stop, values)
        width = "n_objectives" + (f" + {n_constraints} (n_constraints)" if n_constraints else "")
        if not self.vectorized:
            raise ValueError(
                f"fun returned shape {values.shape} for one design; expected ({width},)"
            )
        known = (
            values.shape[0] if values.ndim == 2 and values.shape[1] == n != len(values) else width
        )
        raise ValueError(
            f"fun returned shape {values.shape} for {n} designs; expected ({n}, {known}), one row "
            "for each design, as np.column_stack makes. For a function of a single design, pass "
            "vectorized=False."
        )


def _returned(future: Future[Any]) -> Any:
    try:
        return future.result()
    except Exception as error:
        if type(error).__name__ == KilledWorker.__name__:
            return _Raised(error)
        hint = (
            ""
            if isinstance(error, BrokenExecutor)
            else " A process pool must be able to pickle fun."
        )
        raise EvaluationError(f"the executor failed with {error!r}.{hint}") from error
