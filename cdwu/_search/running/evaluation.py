"""Share designs out among calls of the user's function, and find which designs it fails on."""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ..._util.checks import as_count, as_number
from ..._util.types import Floats, Indices
from ..engine.options import Options
from .calls import Function, Pool, Raised, Ticket, call
from .executors import borrowed_pool
from .external import Assignment, ExternalModel, Work
from .objective import ByName, Objective
from .waiting import CallsUnderWay, is_worker_death

if TYPE_CHECKING:
    from ..engine.result import Result
    from .optimizer import Optimizer

# Several parts for each worker even out unequal run times.
_PARTS_PER_WORKER = 2

# Turns what the function returned for so many designs into their values, or into their failure.
Reader: TypeAlias = Callable[[Any, int], Any]
Outcomes: TypeAlias = Generator["Outcome", None, None]


class EvaluationError(RuntimeError, ValueError):
    """An evaluation failed, and that ended the run.

    `minimize` raises it when the function raises an exception or returns NaN or an infinity,
    unless `on_error` is "skip"; and when the executor itself fails. The function's or the
    executor's exception is the `__cause__`.

    Parameters
    ----------
    message : str
        What went wrong.
    design : ndarray of shape (D,), optional
        The design at fault.

    Attributes
    ----------
    design : ndarray of shape (D,) or None
        The design at fault, or None if no single one is.
    result : Result
        The work so far. `minimize` sets it.
    optimizer : Optimizer
        The run so far, which can carry on by ask and tell. `minimize` sets it.

    Examples
    --------
    >>> from cdwu import minimize
    >>> try:
    ...     minimize(lambda x: 1 / 0, [(4, 4)], vectorized=False)
    ... except EvaluationError as error:
    ...     error.design.tolist(), error.result.n_evals, error.__cause__
    ([4.0], 0, ZeroDivisionError('division by zero'))
    """

    result: "Result"
    optimizer: "Optimizer"

    def __init__(self, message: str, design: Floats | None = None) -> None:
        super().__init__(message)
        self.design = design


# As pickles and tracebacks name it.
EvaluationError.__module__ = "cdwu"


class Job(NamedTuple):
    """Designs to evaluate (n, D), and the ids of their evaluations (n,)."""

    ids: Indices
    X: Floats

    def parts(self, size: int) -> list["Job"]:
        """Split into jobs of at most `size` designs, in order."""
        starts = range(0, len(self.X), max(1, size))
        return [Job(self.ids[i : i + size], self.X[i : i + size]) for i in starts]


class Outcome(NamedTuple):
    """What came of one call."""

    job: Job
    # The designs' values as read, or the exception that they failed with.
    values: Any


@dataclass
class Usage:
    """How busy the workers have been. Times are in seconds."""

    n_slots: int = 1
    n_calls: int = 0
    # The sum and the greatest of the calls' durations.
    work: float = 0
    longest: float = 0
    # From the first call's start, since starting the workers is no idling, to the last one's end.
    began: float = math.inf
    ended: float = 0

    def add(self, seconds: float) -> None:
        """Count a call that has just ended."""
        self.ended = time.monotonic()
        self.began = min(self.began, self.ended - seconds)
        self.n_calls += 1
        self.work += seconds
        self.longest = max(self.longest, seconds)


class Evaluator:
    """Turns jobs into outcomes, by calling the function here or in a pool."""

    def __init__(
        self,
        objective: Objective,
        read: Reader,
        pool: Pool | None,
        *,
        stream: int,
        has_timeout: bool,
        skip_failures: bool,
    ) -> None:
        self.vectorized = objective.vectorized
        self.pool = pool
        self.usage = Usage()
        self._function = objective.function
        self._read = read
        self._stream = stream
        self._skip_failures = skip_failures
        # In a batch, whether a design overran would depend on the designs beside it.
        self._one_by_one = has_timeout or not self.vectorized

    def plain_call(self) -> Callable[[Floats, int], Any] | None:
        """Return `call_once(X, first_id)` if one call here evaluates a generation, else None.

        The designs' ids count up from `first_id`. `outcomes` can read what the call returns.
        """
        if self.pool is not None or self._one_by_one:
            return None
        return partial(call, self._function, self._stream)

    def outcomes(self, job: Job, returned: tuple[object, ...] = ()) -> Outcomes:
        """Yield every design's outcome, in any order.

        `returned` is empty, or holds what the plain call has already returned for this job.

        When a call on several designs fails, each is tried alone, so that which designs fail
        does not depend on how they were grouped.
        """
        failed_batches = []
        for outcome in self._first_tries(job, returned):
            if isinstance(outcome.values, Exception) and len(outcome.job.X) > 1:
                failed_batches.append(outcome)
            else:
                yield outcome
        if not failed_batches:
            return
        yield from self._run(_singles([outcome.job for outcome in failed_batches]))
        if self._skip_failures:
            return
        # No single design has stopped the run, so the function cannot take a batch. A worker's
        # death shows no such thing.
        for outcome in failed_batches:
            if not is_worker_death(outcome.values):
                yield outcome
                return

    def outcomes_ahead(self, more: Callable[[], Job]) -> Outcomes:
        """Yield outcomes of single designs, asking for `more` whenever one has been taken."""

        def more_singles() -> list[Job]:
            return more().parts(1)

        while jobs := more_singles():
            yield from self._run(jobs, more_singles)

    def _first_tries(self, job: Job, returned: tuple[object, ...]) -> Outcomes:
        """Yield the outcome of the plain call if it has been made, or else those of new calls."""
        if returned:
            yield self.outcome_of(job, returned[0])
        else:
            yield from self._run(self._parts(job))

    def _parts(self, job: Job) -> list[Job]:
        """Split a job into one for each call."""
        if self._one_by_one:
            return job.parts(1)
        if self.pool is None:
            return job.parts(len(job.X))
        with _blaming_the_executor():
            n_parts = _PARTS_PER_WORKER * max(1, self.pool.n_slots())
        return job.parts(math.ceil(len(job.X) / n_parts))

    def _arguments(self, job: Job) -> tuple[Floats, Ticket]:
        """Return a job's designs as the function takes them, and their ticket."""
        if self.vectorized:
            return job.X, Ticket(job.ids, self._stream)
        return job.X[0], Ticket(int(job.ids[0]), self._stream)

    def outcome_of(self, job: Job, returned: Any) -> Outcome:
        """Read what a call returned. A wrong shape or name raises, with the call attached."""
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
        """Make one call for each job. In a pool, `more` adds jobs after each outcome."""
        if self.pool is not None:
            yield from self._run_in_pool(self.pool, jobs, more)
            return
        for job in jobs:
            X, ticket = self._arguments(job)
            yield self.outcome_of(job, call(self._function, ticket.stream, X, ticket.ids))

    def _run_in_pool(self, pool: Pool, jobs: list[Job], more: Callable[[], list[Job]]) -> Outcomes:
        """Submit the jobs, and yield their outcomes as they end.

        Dask blames every task that a dead worker held. So the designs of such jobs are suspects,
        and each gets a trial of its own once the others have ended.
        """
        calls: CallsUnderWay[Job] = CallsUnderWay(pool.patience)
        suspects = []
        n_submitted = 0
        try:
            while jobs or calls:
                with _blaming_the_executor():
                    if n_submitted == 0:
                        self.usage.n_slots = pool.n_slots()
                    for job in jobs:
                        X, ticket = self._arguments(job)
                        calls.add(pool.submit(X, ticket), job)
                    n_submitted += len(jobs)
                    job, ending = calls.take_next()
                if ending.seconds is not None:
                    self.usage.add(ending.seconds)
                if ending.is_lost and n_submitted > 1:
                    suspects.append(job)
                else:
                    yield self.outcome_of(job, ending.returned)
                jobs = [] if suspects else more()
        finally:
            calls.cancel()
        for job in _singles(suspects):
            yield from self._run([job])


def _singles(jobs: list[Job]) -> list[Job]:
    """Return one job for each design, in the order of their ids."""
    singles = []
    for job in sorted(jobs, key=lambda job: job.ids[0]):
        singles += job.parts(1)
    return singles


@contextmanager
def _blaming_the_executor() -> Iterator[None]:
    """Turn an exception into an `EvaluationError` that names the executor, and not a design."""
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
    stream: int,
    executor: Any = None,
    workers: int | None = None,
    timeout: float | None = None,
    skip_failures: bool = False,
) -> Iterator[Evaluator]:
    """Check `executor`, `workers` and `timeout`, and yield an evaluator that uses them.

    `stream` is the root of the evaluations' seeds. On leaving, no process of ours is left.
    """
    if workers is not None:
        workers = as_count("workers", workers, 1)
        if executor is not None:
            raise ValueError("give workers or executor, not both")
    timeout = _as_timeout(timeout)
    with _open_pool(objective.function, executor, workers, timeout) as pool:
        yield Evaluator(
            objective,
            read,
            pool,
            stream=stream,
            has_timeout=timeout is not None,
            skip_failures=skip_failures,
        )


class Prepared(NamedTuple):
    """A model that is ready for `open_evaluator`."""

    objective: Objective
    # What the evaluator is to keep.
    timeout: float | None
    # None unless the model works in folders.
    work: Work | None


def prepared(
    objective: Objective, options: Options, timeout: float | None, purpose: str = "search"
) -> Prepared:
    """Return the model as a function of arrays, for a run with these options."""
    model = objective.function
    if isinstance(model, ExternalModel):
        work = model._ready_for(Assignment.of(options, _as_timeout(timeout), purpose))
        return Prepared(objective._replace(function=work.function), None, work)
    if options.space.names is not None and not objective.takes_arrays:
        objective = objective._replace(function=ByName(model, options.model_space))
    return Prepared(objective, timeout, None)


def _as_timeout(timeout: object) -> float | None:
    """Return the timeout in seconds, or None if there is none or no thread could wait so long."""
    if timeout is None:
        return None
    seconds = as_number("timeout", timeout, 0)
    if seconds == 0:
        raise ValueError("timeout must be more than 0 seconds; None sets no limit")
    return seconds if seconds < threading.TIMEOUT_MAX else None


def _open_pool(
    function: Function, executor: Any, workers: int | None, timeout: float | None
) -> AbstractContextManager[Pool | None]:
    """Return a context for the pool to make calls in, which is None if they are made here."""
    if executor is not None:
        return borrowed_pool(executor, function, timeout)
    if workers is None and timeout is None:
        return nullcontext()
    # Only now, since it loads loky and psutil.
    from .workers import own_pool

    return own_pool(function, workers or 1, timeout)
