"""The executor behind --workers and --scheduler."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from .._running._evaluation import KilledWorker
from .._util._checks import as_count
from .._util._extras import needs_extra


def _start_worker() -> None:
    # Ctrl-C reaches every process on the terminal; only the parent should act on it.
    signal.signal(signal.SIGINT, lambda *_: None)
    # What the user's code prints is not data.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


class _Workers(ThreadPoolExecutor):
    """A pool for each process, so that a design that crashes one fails alone."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._starting, self._closed = threading.Lock(), False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._run, partial(fn, *args, **kwargs))

    def _run(self, call: Callable[[], Any]) -> Any:
        thread = threading.get_ident()
        try:
            with self._starting:
                if self._closed:
                    raise CancelledError
                if thread not in self._pools:
                    spawn = multiprocessing.get_context("spawn")
                    self._pools[thread] = ProcessPoolExecutor(1, spawn, _start_worker)
                future = self._pools[thread].submit(call)
            return future.result()
        except BrokenExecutor:
            with self._starting:
                self._pools.pop(thread).shutdown()
            raise KilledWorker("the worker process died") from None

    def close(self) -> None:
        """Any evaluation still under way is no longer wanted, and may take hours."""
        with self._starting:
            self._closed = True
            for pool in self._pools.values():
                for process in list((pool._processes or {}).values()):
                    process.terminate()
        self.shutdown(cancel_futures=True)
        for pool in self._pools.values():
            pool.shutdown()


@contextmanager
def executor_from(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    if scheduler is not None:
        with needs_extra("dask"):
            from distributed import Client
        with Client(scheduler, timeout=10) as client:
            yield client
    elif workers is not None:
        with closing(_Workers(as_count("--workers", workers, 1))) as pool:
            yield pool
    else:
        yield None
