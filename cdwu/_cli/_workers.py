"""The executor behind --workers and --scheduler."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from .._checks import as_count
from .._extras import needs_extra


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


@contextmanager
def executor_from(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    if scheduler is not None:
        with needs_extra("dask"):
            from distributed import Client
        with Client(scheduler, timeout=10) as client:
            yield client
    elif workers is not None:
        count = as_count("--workers", workers, 1)
        pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
        try:
            yield pool
        finally:
            # Any evaluation still under way is no longer wanted, and may take hours.
            for process in list((pool._processes or {}).values()):
                process.terminate()
            pool.shutdown(cancel_futures=True)
    else:
        yield None
