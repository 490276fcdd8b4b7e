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
from .calls import Function, KilledWorker, Pool, Raised, TimedOut, call_in_worker, pickled

_SECONDS_BETWEEN_LOOKS = 0.05
_SECONDS_TO_EXIT = 3.0
# loky would replace a worker whose memory grows, as a model's may, by one that has no function.
_LEAK_LIMIT = "LOKY_MAX_MEMORY_LEAK_SIZE"

_function: Function


def _load(payload: bytes, start_method: str | None) -> None:
    """A worker's first task."""
    global _function
    if sys.platform == "win32":
        # Ctrl-C reaches every process on the console; only the parent should act on it.
        signal.signal(signal.SIGINT, lambda *_: None)
    else:
        os.setsid()
    del os.environ[_LEAK_LIMIT]
    # loky makes its own start method the default, which a pool of the model's cannot pass on.
    multiprocessing.set_start_method(start_method, force=True)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # What a model printed last, before it was killed, tells most.
        sys.stdout.reconfigure(line_buffering=True)
    _function = pickle.loads(payload)


def _evaluate(argument: Floats) -> Any:
    return call_in_worker(_function, argument, None, dumps=cloudpickle.dumps)


class _RecordingContext(LokyContext):  # type: ignore[misc]
    """A pool does not show its processes, but takes a context that makes them."""

    def Process(self, **settings: Any) -> Any:
        self.process = super().Process(**settings)
        return self.process


class _Worker:
    def __init__(self, payload: bytes, closed: threading.Event) -> None:
        context = _RecordingContext()
        self.pool = ProcessPoolExecutor(1, context=context, env={_LEAK_LIMIT: "1e30"})
        start_method = multiprocessing.get_start_method(allow_none=True)
        try:
            self.loading = self.pool.submit(_load, payload, start_method)
        except UnboundLocalError as error:
            # loky trips over its own clean-up when it cannot open a pipe.
            raise error.__context__ or error from None
        self.process, self._closed = context.process, closed

    def result(self, future: "Future[Any]", timeout: float | None = None) -> Any:
        """Raises `KilledWorker`, `TimedOut`, or `CancelledError` once the run is over."""
        left = timeout or math.inf
        while left > 0:
            began, pause = time.monotonic(), min(left, _SECONDS_BETWEEN_LOOKS)
            # loky misses a death while a forked child of the worker lives on.
            alive = self.process.is_alive()
            done = wait([future], pause).done
            if done and not isinstance(future.exception(), TerminatedWorkerError):
                return future.result()
            if done or not alive:
                raise KilledWorker(f"the worker process died{self._cause_of_death()}")
            if self._closed.is_set():
                raise CancelledError
            # A much longer pause means that this process was suspended, with its results unread.
            left -= min(time.monotonic() - began, 10 * _SECONDS_BETWEEN_LOOKS)
        raise TimedOut.after(timeout or math.inf)

    def _cause_of_death(self) -> str:
        if (code := self.process.exitcode) is None:
            return ""
        return f" of signal {-code} ({signal.strsignal(-code)})" if code < 0 else f", status {code}"

    def kill(self) -> None:
        self.pool.shutdown(kill_workers=True)
        reaper.kill_group(self.process.pid)


class _Workers:
    """Each of `count` threads starts a worker when it needs one, and waits for its results."""

    def __init__(self, function: Function, count: int, timeout: float | None) -> None:
        self._payload, self._timeout = pickled(function), timeout
        self._threads = ThreadPoolExecutor(count, "cdwu-worker")
        self._workers: dict[int, _Worker] = {}
        self._listing, self._closed = threading.Lock(), threading.Event()
        self._reaper = subprocess.Popen(
            [sys.executable, "-P", reaper.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def submit(self, argument: Floats) -> "Future[Any]":
        return self._threads.submit(self._run, argument)

    def _run(self, argument: Floats) -> Any:
        worker = self._ready_worker()
        try:
            return worker.result(worker.pool.submit(_evaluate, argument), self._timeout)
        except (KilledWorker, TimedOut) as error:
            self._replace_worker(None)
            return Raised(error.with_traceback(None))
        except BaseException:
            self._replace_worker(None)
            raise

    def _ready_worker(self) -> _Worker:
        worker = self._workers.get(threading.get_ident())
        # One that died while it was idle is no design's fault.
        if worker is not None and worker.process.is_alive():
            return worker
        self._replace_worker(worker := _Worker(self._payload, self._closed))
        try:
            worker.result(worker.loading)
        except Exception as error:
            self._replace_worker(None)
            raise RuntimeError(f"a worker could not load fun: {error}") from error
        return worker

    def _replace_worker(self, worker: _Worker | None) -> None:
        thread = threading.get_ident()
        if thread in self._workers:
            self._workers[thread].kill()
        with self._listing:
            self._workers.pop(thread, None)
            if worker is not None:
                self._workers[thread] = worker
            self._tell_reaper(_line_of_ids(self._workers.values()))

    def _tell_reaper(self, line: str) -> None:
        if self._reaper.stdin is not None:
            with suppress(OSError):
                self._reaper.stdin.write(line.encode())

    def close(self) -> None:
        """An evaluation under way is no longer wanted, and may take hours, so it is killed. Idle
        workers get a moment to close their files and return their licences."""
        self._closed.set()
        self._threads.shutdown(cancel_futures=True)
        workers = self._workers.values()
        for worker in workers:
            worker.pool.shutdown(wait=False)
        deadline = time.monotonic() + _SECONDS_TO_EXIT
        while (alive := [w for w in workers if w.process.is_alive()]) and (
            time.monotonic() < deadline
        ):
            time.sleep(0.005)
        self._tell_reaper(_line_of_ids(alive) + reaper.END)
        self._reaper.communicate()


def _line_of_ids(workers: Iterable[_Worker]) -> str:
    return " ".join(str(worker.process.pid) for worker in workers) + "\n"


@contextmanager
def own_pool(function: Function, count: int, timeout: float | None) -> Iterator[Pool]:
    # A worker of a multiprocessing.Pool may have no children, lest they outlive it. Ours cannot.
    this = multiprocessing.current_process()
    is_daemon, this.daemon = this.daemon, False
    try:
        with closing(_Workers(function, count, timeout)) as workers:
            yield Pool(workers.submit, lambda: count)
    finally:
        this.daemon = is_daemon
