"""Evaluate on the user's executor or Dask cluster."""

import os
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from ..._util.types import Floats
from .calls import Function, Pool, call_in_worker, snapshot

_SECONDS_TO_START = 60


def _arrays_in(returned: Any) -> list[Floats]:
    if isinstance(returned, dict):
        returned = tuple(returned.values())
    parts = returned if isinstance(returned, tuple) else (returned,)
    return [part for part in parts if type(part) is np.ndarray and part.dtype != object]


class _OutputWatch:
    """A result is copied as soon as it is returned, but that is too late if another thread is
    filling the same array. Only the function can mend that, so say so."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._last: tuple[threading.Thread, list[Floats], list[bytes]] | None = None
        self._first_time = threading.Lock()

    def __call__(self, argument: Floats) -> Any:
        returned = self._function(argument)
        own, thread = snapshot(returned), threading.current_thread()
        arrays = _arrays_in(returned)
        contents = [array.tobytes() for array in _arrays_in(own)]
        last, self._last = self._last, (thread, arrays, contents)
        if (
            last is not None
            and last[0] is not thread
            and any(
                np.shares_memory(old, new) and old.tobytes() != was
                for old, was, new in zip(last[1], last[2], arrays, strict=False)
            )
            and self._first_time.acquire(blocking=False)
        ):
            warnings.warn(
                "fun fills one output array from several threads, so a design may get another's "
                "values. Make a new array in each call.",
                stacklevel=1,
            )
        return own


@contextmanager
def borrowed_pool(executor: Any, function: Function, timeout: float | None) -> Iterator[Pool]:
    if hasattr(executor, "get_executor"):
        from .dask import dask_pool

        with dask_pool(executor, function, timeout) as pool:
            yield pool
        return
    if not callable(getattr(executor, "submit", None)):
        raise ValueError(
            f"executor must be a concurrent.futures executor or a Dask Client, got {executor!r}"
        )
    n_slots = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    if isinstance(executor, ThreadPoolExecutor) and n_slots > 1:
        function = _OutputWatch(function)
    task = partial(call_in_worker, function, caller=os.getpid(), timeout=timeout)

    def submit(argument: Floats) -> "Future[Any]":
        future: Future[Any] = executor.submit(task, argument)
        if not hasattr(future, "add_done_callback"):
            with suppress(Exception):
                future.cancel()
            raise ValueError(
                f"its submit gives a {type(future).__name__}, not a concurrent.futures.Future. "
                "For a job queue, submit and wait inside fun on a ThreadPoolExecutor, or ask and "
                "tell an Optimizer"
            )
        return future

    # Compiled code that never returns cannot be interrupted. Such a pool calls a task running
    # while up to two others are still ahead of it.
    is_stuck_after = None
    if timeout is not None and isinstance(executor, ProcessPoolExecutor):
        is_stuck_after = 4 * timeout + _SECONDS_TO_START
    yield Pool(submit, lambda: n_slots, is_stuck_after)
