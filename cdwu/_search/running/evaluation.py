"""Share designs out among calls of the user's function, and find which designs it fails on."""

import math
import threading
import time
from collections.abc import Callable, Collection, Generator, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

from ..._util.checks import as_count, as_number
from ..._util.types import Floats, Indices
from .calls import KilledWorker, Pool, Raised, Timed, TimedOut, call
from .executors import borrowed_pool
from .objective import Objective

if TYPE_CHECKING:
    from ..engine.result import Result
    from .optimizer import Optimizer

# Several pieces for each worker even out unequal run times.
_PIECES_PER_WORKER = 2

# Turns what the function returned for so many designs into their values, or into their failure.
Reader: TypeAlias = Callable[[Any, int], Any]
Outcomes: TypeAlias = Generator["Outcome", None, None]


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


class Job(NamedTuple):
    """Designs for one call. Their `numbers` count through the whole run."""

    ids: Indices
    X: Floats

    def parts(self, size: int) -> list["Job"]:
        starts = range(0, len(self.X), max(1, size))
        return [Job(self.ids[i : i + size], self.X[i : i + size]) for i in starts]


class Outcome(NamedTuple):
    job: Job
    # The designs' values as read, or the exception that they failed with.
    values: Any


@dataclass
class Usage:
    """How busy the workers have been, in seconds."""

    n_slots: int = 1
    n_calls: int = 0
    work: float = 0
    longest: float = 0
    began: float = math.inf
    ended: float = 0

    def add(self, seconds: float) -> None:
        self.ended = time.monotonic()
        # From the first call on, since starting the workers is no idling.
        self.began = min(self.began, self.ended - seconds)
        self.n_calls, self.work = self.n_calls + 1, self.work + seconds
        self.longest = max(self.longest, seconds)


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
        self._read, self.pool, self._skip_failures = read, pool, skip_failures
        # In a batch, whether a design overran would depend on the designs beside it.
        self._one_by_one = timed or not self.vectorized
        self.usage = Usage()

    def plain_call(self) -> Callable[[Floats], Any] | None:
        """Where one call here evaluates a generation, that call. `outcomes` reads what it gives."""
        if self.pool is not None or self._one_by_one:
            return None
        return partial(call, self._function)

    def outcomes(self, job: Job, returned: tuple[object, ...] = ()) -> Outcomes:
        """Every design's outcome, in any order. `returned` may hold that of `plain_call`.

        When a call on several designs fails, each is tried alone, so that which designs fail
        does not depend on how they were grouped.
        """
        unexplained = []
        for outcome in [self._outcome(job, *returned)] if returned else self._run(self._parts(job)):
            if isinstance(outcome.values, Exception) and len(outcome.job.X) > 1:
                unexplained.append(outcome)
            else:
                yield outcome
        if unexplained:
            yield from self._run(_singles([outcome.job for outcome in unexplained]))
            if not self._skip_failures:
                yield from [o for o in unexplained if not _is_death(o.values)][:1]

    def outcomes_ahead(self, more: Callable[[], Job]) -> Outcomes:
        """One call for each design, asking for `more` whenever an outcome has been taken."""
        while jobs := more().parts(1):
            yield from self._run(jobs, lambda: more().parts(1))

    def _parts(self, job: Job) -> list[Job]:
        size = 1 if self._one_by_one else len(job.X)
        if self.pool is not None and not self._one_by_one:
            with _blaming_the_executor():
                size = math.ceil(size / (_PIECES_PER_WORKER * max(1, self.pool.n_slots())))
        return job.parts(size)

    def _argument(self, job: Job) -> Floats:
        return job.X if self.vectorized else job.X[0]

    def _outcome(self, job: Job, returned: Any) -> Outcome:
        if type(returned) is Raised:
            return Outcome(job, returned.error)
        try:
            return Outcome(job, self._read(returned, len(job.X)))
        except ValueError as error:
            vars(error).update(designs=job.X.copy(), returned=returned)
            error.add_note(
                "That call's designs and result are this error's .designs and .returned."
            )
            raise

    def _run(self, jobs: list[Job], more: Callable[[], list[Job]] = list) -> Outcomes:
        if (pool := self.pool) is None:
            for job in jobs:
                yield self._outcome(job, call(self._function, self._argument(job)))
            return
        futures: dict[Future[Any], Job] = {}
        finished: SimpleQueue[Future[Any]] = SimpleQueue()
        running_since: dict[Future[Any], float] = {}
        suspects, n_submitted = list[Job](), 0
        try:
            while jobs or futures:
                with _blaming_the_executor():
                    self.usage.n_slots = self.usage.n_slots if n_submitted else pool.n_slots()
                    for job in jobs:
                        futures[future := pool.submit(self._argument(job))] = job
                        future.add_done_callback(finished.put)
                    n_submitted += len(jobs)
                    future, returned = _next_of(futures, finished, running_since, pool.patience)
                job = futures.pop(future)
                if type(returned) is Timed:
                    self.usage.add(returned.seconds)
                    returned = returned.value
                if type(returned) is _Died and n_submitted > 1:
                    suspects.append(job)
                else:
                    yield self._outcome(
                        job, Raised(*returned) if type(returned) is _Died else returned
                    )
                jobs = [] if suspects else more()
        finally:
            for future in futures:
                future.cancel()
        # Dask blames every task that a dead worker held, so each design gets a trial of its own.
        for job in _singles(suspects):
            yield from self._run([job])


class _Died(NamedTuple):
    error: Exception


def _next_of(
    futures: Collection["Future[Any]"],
    finished: "SimpleQueue[Future[Any]]",
    running_since: dict["Future[Any]", float],
    patience: float | None,
) -> tuple["Future[Any]", Any]:
    """The next call to end or to be given up, and what came of it."""
    while True:
        try:
            # Waking now and then lets Ctrl-C through on Windows.
            future = finished.get(timeout=0.5)
        except Empty:
            now = time.monotonic()
            for future in futures if patience else ():
                if future.running() and now - running_since.setdefault(future, now) > (
                    patience or 0
                ):
                    return future, Raised(TimedOut("no result within the timeout"))
            continue
        if future in futures:
            error = future.exception()
            is_death = isinstance(error, Exception) and _is_death(error)
            return future, _Died(cast(Exception, error)) if is_death else future.result()


def _singles(jobs: list[Job]) -> list[Job]:
    return [one for job in sorted(jobs, key=lambda job: job.ids[0]) for one in job.parts(1)]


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
