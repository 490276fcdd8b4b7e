"""Evaluate in processes of our own, which can be killed.

They are loky's: it starts them without running the user's script again, and kills a process with
its descendants. A death breaks a whole loky pool, so each process has a pool to itself.
"""

import io
import math
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from typing import Any

import cloudpickle
from loky import ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.process_executor import TerminatedWorkerError

from ..._util.types import Floats
from . import reaper
from .calls import Function, KilledWorker, Pool, Raised, Ticket, Timed, TimedOut
from .worker_calls import call_in_worker, pickled

_SECONDS_BETWEEN_POLLS = 0.05
# A longer wait between two polls means that this process was suspended, with its results unread.
# The rest of such a wait does not count toward a timeout.
_MOST_SECONDS_A_POLL = 10 * _SECONDS_BETWEEN_POLLS
_SECONDS_TO_EXIT = 3.0
_SECONDS_BETWEEN_EXIT_POLLS = 0.005
# loky would replace a worker whose memory grows, as a model's may, by one that has no function.
_LEAK_LIMIT_VARIABLE = "LOKY_MAX_MEMORY_LEAK_SIZE"
_NO_LEAK_LIMIT = "1e30"

# In a worker process, the function that it has loaded.
_function: Function


def _load(payload: bytes, start_method: str | None) -> None:
    """Prepare this worker process and load the function, as the worker's first task."""
    global _function
    if sys.platform == "win32":
        # Ctrl-C reaches every process on the console; only the parent should act on it.
        signal.signal(signal.SIGINT, lambda *_: None)
    else:
        os.setsid()
    del os.environ[_LEAK_LIMIT_VARIABLE]
    # loky makes its own start method the default, which a pool of the model's cannot pass on.
    multiprocessing.set_start_method(start_method, force=True)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # What a model printed last, before it was killed, tells most.
        sys.stdout.reconfigure(line_buffering=True)
    _function = pickle.loads(payload)


def _evaluate(X: Floats, ticket: Ticket) -> Timed:
    """Call the function that this worker has loaded. The parent keeps the time limit."""
    return call_in_worker(_function, X, ticket, dumps=cloudpickle.dumps)


class _RecordingContext(LokyContext):  # type: ignore[misc]
    """Keeps the process that a pool makes with it, since a pool does not show its processes."""

    def Process(self, **settings: Any) -> Any:
        self.process = super().Process(**settings)
        return self.process


class _Worker:
    """One process, as its parent sees it. `loading` is the future of its first task."""

    def __init__(self, payload: bytes, closed: threading.Event) -> None:
        context = _RecordingContext()
        environment = {_LEAK_LIMIT_VARIABLE: _NO_LEAK_LIMIT}
        self.pool = ProcessPoolExecutor(1, context=context, env=environment)
        start_method = multiprocessing.get_start_method(allow_none=True)
        try:
            self.loading = self.pool.submit(_load, payload, start_method)
        except UnboundLocalError as error:
            # loky trips over its own clean-up when it cannot open a pipe.
            raise error.__context__ or error from None
        self.process = context.process
        self._closed = closed

    def result(self, future: "Future[Any]", timeout: float | None = None) -> Any:
        """Wait for one of this worker's tasks, and return its result.

        Raises `KilledWorker`, `TimedOut`, or `CancelledError` once the run is over.
        """
        limit = math.inf if timeout is None else timeout
        seconds_left = limit
        while seconds_left > 0:
            began = time.monotonic()
            # loky misses a death while a forked child of the worker lives on.
            is_alive = self.process.is_alive()
            is_done = bool(wait([future], min(seconds_left, _SECONDS_BETWEEN_POLLS)).done)
            if is_done and not isinstance(future.exception(), TerminatedWorkerError):
                return future.result()
            if is_done or not is_alive:
                raise KilledWorker(f"the worker process died{self._cause_of_death()}")
            if self._closed.is_set():
                raise CancelledError
            seconds_left -= min(time.monotonic() - began, _MOST_SECONDS_A_POLL)
        raise TimedOut.after(limit)

    def _cause_of_death(self) -> str:
        """Return the end of a sentence with the signal or the exit status, if that is known."""
        code = self.process.exitcode
        if code is None:
            return ""
        if code < 0:
            return f" of signal {-code} ({signal.strsignal(-code)})"
        return f", status {code}"

    def kill(self) -> None:
        """Kill the process, and the programs that it started."""
        self.pool.shutdown(kill_workers=True)
        reaper.kill_group(self.process.pid)


class _Workers:
    """`count` threads, each of which starts a worker when it needs one and waits for its results.

    The reaper is told of every change, so that it can kill the workers if this process is killed.
    """

    def __init__(self, function: Function, count: int, timeout: float | None) -> None:
        self._payload = pickled(function)
        self._timeout = timeout
        self._threads = ThreadPoolExecutor(count, "cdwu-worker")
        self._by_thread: dict[int, _Worker] = {}
        self._listing_lock = threading.Lock()
        self._closed = threading.Event()
        self._reaper = subprocess.Popen(
            [sys.executable, "-P", reaper.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def submit(self, X: Floats, ticket: Ticket) -> "Future[Any]":
        return self._threads.submit(self._run, X, ticket)

    def _run(self, X: Floats, ticket: Ticket) -> Any:
        """Make a call in this thread's worker. A death or an overrun is the call's failure."""
        worker = self._ready_worker()
        try:
            return worker.result(worker.pool.submit(_evaluate, X, ticket), self._timeout)
        except (KilledWorker, TimedOut) as error:
            self._replace_worker(None)
            return Raised(error.with_traceback(None))
        except BaseException:
            self._replace_worker(None)
            raise

    def _ready_worker(self) -> _Worker:
        """Return this thread's worker, alive and with the function loaded."""
        worker = self._by_thread.get(threading.get_ident())
        # One that died while it was idle is no design's fault.
        if worker is not None and worker.process.is_alive():
            return worker
        worker = _Worker(self._payload, self._closed)
        self._replace_worker(worker)
        try:
            worker.result(worker.loading)
        except Exception as error:
            self._replace_worker(None)
            raise RuntimeError(f"a worker could not load fun: {error}") from error
        return worker

    def _replace_worker(self, worker: _Worker | None) -> None:
        """Kill this thread's worker, if it has one, and put the given one in its place."""
        thread = threading.get_ident()
        if thread in self._by_thread:
            self._by_thread[thread].kill()
        with self._listing_lock:
            self._by_thread.pop(thread, None)
            if worker is not None:
                self._by_thread[thread] = worker
            self._tell_reaper(_line_of_pids(self._by_thread.values()))

    def _tell_reaper(self, text: str) -> None:
        if self._reaper.stdin is not None:
            with suppress(OSError):
                self._reaper.stdin.write(text.encode())

    def close(self) -> None:
        """End every worker.

        An evaluation under way is no longer wanted, and may take hours, so it is killed. Idle
        workers get a moment to close their files and return their licences.
        """
        self._closed.set()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._by_thread.values():
            worker.pool.shutdown(wait=False)
        deadline = time.monotonic() + _SECONDS_TO_EXIT
        while self._alive() and time.monotonic() < deadline:
            time.sleep(_SECONDS_BETWEEN_EXIT_POLLS)
        self._tell_reaper(_line_of_pids(self._alive()) + reaper.END)
        self._reaper.communicate()

    def _alive(self) -> list[_Worker]:
        return [worker for worker in self._by_thread.values() if worker.process.is_alive()]


def _line_of_pids(workers: Iterable[_Worker]) -> str:
    return " ".join(str(worker.process.pid) for worker in workers) + "\n"


@contextmanager
def own_pool(function: Function, count: int, timeout: float | None) -> Iterator[Pool]:
    """Yield a pool of up to `count` worker processes, none of which outlives the context."""
    # A daemon, such as a worker of a multiprocessing.Pool, may have no children, lest they
    # outlive it. Ours cannot, so the ban is lifted meanwhile.
    this_process = multiprocessing.current_process()
    was_daemon = this_process.daemon
    this_process.daemon = False
    try:
        with closing(_Workers(function, count, timeout)) as workers:
            yield Pool(submit=workers.submit, n_slots=lambda: count)
    finally:
        this_process.daemon = was_daemon
