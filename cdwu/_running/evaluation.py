"""Share designs out among calls of the user's function, and find which designs it fails on."""

import math
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from .._util.checks import as_count, as_number
from .._util.types import Floats
from .calls import KilledWorker, Pool, Raised, call
from .executors import borrowed_pool
from .objective import Objective

if TYPE_CHECKING:
    from .._engine.result import Result
    from .optimizer import Optimizer

# Several pieces for each worker even out unequal run times.
_PIECES_PER_WORKER = 2

# Turns what the function returned for so many designs into their values, or into their failure.
Reader: TypeAlias = Callable[[Any, int], Any]
_Piece: TypeAlias = tuple[int, int]


class EvaluationError(RuntimeError, ValueError):
    """The function raised an exception, which is the `__cause__`, or gave a non-finite result.

    Attributes
    ----------
    design : ndarray or None
        The design at fault, or None if no single one is.
    result : Result
        The work so far.
    optimizer : Optimizer
        It can carry on from there.

    Examples
    --------
    >>> from cdwu import minimize
    >>> try:
    ...     minimize(lambda x: 1 / 0, [(4, 4)], vectorized=False)
    ... except EvaluationError as error:
    ...     error.design.tolist(), error.result.n_evals
    ([4.0], 0)
    """

    result: "Result"
    optimizer: "Optimizer"

    def __init__(self, message: str, design: Floats | None = None) -> None:
        super().__init__(message)
        self.design = design


# As pickles and tracebacks name it.
EvaluationError.__module__ = "cdwu"


class Outcome(NamedTuple):
    """For designs start to stop - 1: their values as read, or the exception they failed with."""

    start: int
    stop: int
    values: Any


class Evaluator:
    def __init__(
        self,
        objective: Objective,
        read: Reader,
        pool: Pool | None,
        *,
        timed: bool,
        skip_failures: bool,
    ) -> None:
        self._function, self.vectorized = objective.function, objective.vectorized
        self._read, self._pool, self._skip_failures = read, pool, skip_failures
        # In a batch, whether a design overran would depend on the designs beside it.
        self._one_by_one = timed or not self.vectorized

    def plain_call(self) -> Callable[[Floats], Any] | None:
        """Where one call here evaluates a generation, that call. `outcomes` reads what it gives."""
        if self._pool is not None or self._one_by_one:
            return None
        return partial(call, self._function)

    def outcomes(
        self, X: Floats, returned: tuple[object, ...] = ()
    ) -> Generator[Outcome, None, None]:
        """Every design's outcome, in any order. `returned` may hold that of `plain_call`.

        When a call on several designs fails, each is tried alone, so that which designs fail
        does not depend on how they were grouped.
        """
        unexplained = []
        for outcome in (
            [self._outcome(X, (0, len(X)), *returned)]
            if returned
            else self._run(X, self._pieces(X))
        ):
            if isinstance(outcome.values, Exception) and outcome.stop - outcome.start > 1:
                unexplained.append(outcome)
            else:
                yield outcome
        if unexplained:
            yield from self._run(X, _singles([outcome[:2] for outcome in unexplained]))
            if not self._skip_failures:
                yield from [o for o in unexplained if not _is_death(o.values)][:1]

    def _pieces(self, X: Floats) -> list[_Piece]:
        n = size = len(X)
        if self._one_by_one:
            size = 1
        elif self._pool is not None:
            with _blaming_the_executor():
                size = math.ceil(n / (_PIECES_PER_WORKER * max(1, self._pool.n_slots())))
        return [(start, min(start + size, n)) for start in range(0, n, max(1, size))]

    def _argument(self, X: Floats, piece: _Piece) -> Floats:
        return X[slice(*piece)] if self.vectorized else X[piece[0]]

    def _outcome(self, X: Floats, piece: _Piece, returned: Any) -> Outcome:
        start, stop = piece
        if type(returned) is Raised:
            return Outcome(start, stop, returned.error)
        try:
            return Outcome(start, stop, self._read(returned, stop - start))
        except ValueError as error:
            vars(error).update(designs=X[start:stop].copy(), returned=returned)
            error.add_note(
                "That call's designs and result are this error's .designs and .returned."
            )
            raise

    def _run(self, X: Floats, pieces: list[_Piece]) -> Generator[Outcome, None, None]:
        if self._pool is None:
            for piece in pieces:
                yield self._outcome(X, piece, call(self._function, self._argument(X, piece)))
        else:
            yield from self._run_on(self._pool, X, pieces)

    def _run_on(
        self, pool: Pool, X: Floats, pieces: list[_Piece]
    ) -> Generator[Outcome, None, None]:
        futures: dict[Future[Any], _Piece] = {}
        finished: SimpleQueue[Future[Any]] = SimpleQueue()
        suspects = []
        try:
            with _blaming_the_executor():
                for piece in pieces:
                    future = pool.submit(self._argument(X, piece))
                    futures[future] = piece
                    future.add_done_callback(finished.put)
            while futures:
                try:
                    # Waking now and then lets Ctrl-C through on Windows.
                    future = finished.get(timeout=0.5)
                except Empty:
                    continue
                piece = futures.pop(future)
                with _blaming_the_executor():
                    death = error if _is_death(error := future.exception()) else None
                    returned = Raised(death) if isinstance(death, Exception) else future.result()
                if death is not None and len(pieces) > 1:
                    suspects.append(piece)
                else:
                    yield self._outcome(X, piece, returned)
        finally:
            for future in futures:
                future.cancel()
        # Dask blames every task that a dead worker held, so each design gets a trial of its own.
        for piece in _singles(suspects):
            yield from self._run_on(pool, X, [piece])


def _singles(pieces: list[_Piece]) -> list[_Piece]:
    return [(i, i + 1) for piece in sorted(pieces) for i in range(*piece)]


def _is_death(error: object) -> bool:
    return type(error).__name__ == KilledWorker.__name__


@contextmanager
def _blaming_the_executor() -> Iterator[None]:
    try:
        yield
    except CancelledError as error:
        raise EvaluationError(
            "the executor cancelled an evaluation, as it does when it is shut down or its cluster "
            "is restarted."
        ) from error
    except Exception as error:
        hint = ""
        if "pickle" in str(error).lower() or "local object" in str(error):
            hint = " A process pool must be able to pickle fun and its results."
        raise EvaluationError(f"the executor failed with {error!r}.{hint}") from error


@contextmanager
def open_evaluator(
    objective: Objective,
    read: Reader,
    *,
    executor: Any = None,
    workers: int | None = None,
    timeout: float | None = None,
    skip_failures: bool = False,
) -> Iterator[Evaluator]:
    """Checks `executor`, `workers` and `timeout`. On leaving, no process of ours is left."""
    if workers is not None:
        workers = as_count("workers", workers, 1)
        if executor is not None:
            raise ValueError("give workers or executor, not both")
    if timeout is not None:
        if (timeout := as_number("timeout", timeout, 0)) == 0:
            raise ValueError("timeout must be more than 0 seconds; None sets no limit")
        timeout = timeout if timeout < threading.TIMEOUT_MAX else None
    place: AbstractContextManager[Pool | None] = nullcontext()
    if executor is not None:
        place = borrowed_pool(executor, objective.function, timeout)
    elif workers is not None or timeout is not None:
        from .workers import own_pool

        place = own_pool(objective.function, workers or 1, timeout)
    with place as pool:
        timed = timeout is not None
        yield Evaluator(objective, read, pool, timed=timed, skip_failures=skip_failures)
