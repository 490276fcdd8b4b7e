"""Wait for the calls that are under way in a pool, in the order in which they end."""

import time
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, Generic, NamedTuple, TypeVar

from .calls import KilledWorker, Raised, Timed, TimedOut

# Waking now and then lets Ctrl-C through on Windows.
_SECONDS_BETWEEN_WAKES = 0.5

_Job = TypeVar("_Job")


class Ending(NamedTuple):
    """How a call in a pool ended."""

    # What the function returned, or a `Raised`.
    returned: Any
    # How long the call took, if its worker lived to tell.
    seconds: float | None = None
    # Whether the executor gave the call up with a dead worker, which another call may have killed.
    is_lost: bool = False


def is_worker_death(error: object) -> bool:
    """Return whether this is our `KilledWorker` or Dask's, without importing Dask."""
    return type(error).__name__ == KilledWorker.__name__


class CallsUnderWay(Generic[_Job]):
    """The futures that have been submitted and not yet taken, each with its job.

    A call that has been seen running for `patience` seconds is given up as timed out.
    """

    def __init__(self, patience: float | None) -> None:
        self._patience = patience
        self._jobs: dict[Future[Any], _Job] = {}
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()
        self._running_since: dict[Future[Any], float] = {}

    def __len__(self) -> int:
        return len(self._jobs)

    def add(self, future: "Future[Any]", job: _Job) -> None:
        self._jobs[future] = job
        future.add_done_callback(self._finished.put)

    def take_next(self) -> tuple[_Job, Ending]:
        """Wait for a call to end or to be given up, and return its job and its ending.

        A failure of the executor itself is raised.
        """
        while True:
            try:
                future = self._finished.get(timeout=_SECONDS_BETWEEN_WAKES)
            except Empty:
                stuck = self._first_stuck()
                if stuck is not None:
                    overrun = Raised(TimedOut("no result within the timeout"))
                    return self._jobs.pop(stuck), Ending(overrun)
                continue
            # A call that was given up may still end later.
            if future in self._jobs:
                ending = _ending_of(future)
                return self._jobs.pop(future), ending

    def cancel(self) -> None:
        """Cancel the calls that have not started."""
        for future in self._jobs:
            future.cancel()

    def _first_stuck(self) -> "Future[Any] | None":
        """Return a call that has outlasted the patience, and note when others are first seen."""
        if self._patience is None:
            return None
        now = time.monotonic()
        for future in self._jobs:
            if future.running():
                since = self._running_since.setdefault(future, now)
                if now - since > self._patience:
                    return future
        return None


def _ending_of(future: "Future[Any]") -> Ending:
    """Read a finished future. Any exception in it but a worker's death is raised."""
    error = future.exception()
    if isinstance(error, Exception) and is_worker_death(error):
        return Ending(Raised(error), is_lost=True)
    result = future.result()
    if type(result) is Timed:
        return Ending(result.value, seconds=result.seconds)
    return Ending(result)
