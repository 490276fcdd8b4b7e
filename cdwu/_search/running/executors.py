"""Evaluate on the user's executor or Dask cluster."""

import os
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._util.types import Floats
from .calls import Function, Pool, Ticket, copy_of
from .worker_calls import call_in_worker

# A process pool calls a task running while up to two others are still ahead of it. With the
# task's own timeout and one to spare, that makes four.
_TIMEOUTS_OF_PATIENCE = 4
_SECONDS_TO_START = 60


@contextmanager
def borrowed_pool(executor: Any, function: Function, timeout: float | None) -> Iterator[Pool]:
    """Yield a pool that submits to a `concurrent.futures` executor or a Dask `Client`.

    The executor is the user's, and is left running.
    """
    if hasattr(executor, "get_executor"):
        from .dask import dask_pool

        with dask_pool(executor, function, timeout) as pool:
            yield pool
    else:
        yield _executor_pool(executor, function, timeout)


def _executor_pool(executor: Any, function: Function, timeout: float | None) -> Pool:
    """Return a pool that submits to anything with the `submit` of `concurrent.futures`."""
    if not callable(getattr(executor, "submit", None)):
        raise ValueError(
            f"executor must be a concurrent.futures executor or a Dask Client, got {executor!r}"
        )
    n_slots = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    if isinstance(executor, ThreadPoolExecutor) and n_slots > 1:
        function = _SharedOutputWatch(function)
    caller_pid = os.getpid()

    def submit(X: Floats, ticket: Ticket) -> "Future[Any]":
        task = partial(
            call_in_worker, function, ticket=ticket, caller_pid=caller_pid, timeout=timeout
        )
        return _as_future(executor.submit(task, X))

    # A worker cannot interrupt compiled code that never returns, so the caller gives up too.
    patience = None
    if timeout is not None and isinstance(executor, ProcessPoolExecutor):
        patience = _TIMEOUTS_OF_PATIENCE * timeout + _SECONDS_TO_START
    return Pool(submit=submit, n_slots=lambda: n_slots, patience=patience)


def _as_future(submitted: Any) -> "Future[Any]":
    """Return what `submit` gave if it is a future. Anything else is cancelled and refused."""
    if not hasattr(submitted, "add_done_callback"):
        with suppress(Exception):
            submitted.cancel()
        raise ValueError(
            f"its submit gives a {type(submitted).__name__}, not a concurrent.futures.Future. "
            "For a job queue, submit and wait inside fun on a ThreadPoolExecutor, or ask and "
            "tell an Optimizer"
        )
    future: Future[Any] = submitted
    return future


class _Output(NamedTuple):
    """The arrays that one call returned, and the bytes that they held then."""

    thread: threading.Thread
    arrays: list[Floats]
    contents: list[bytes]

    def is_overwritten_by(self, later: "_Output") -> bool:
        """Return whether a call on another thread has put other values in one of the arrays."""
        if later.thread is self.thread:
            return False
        for array, content, other in zip(self.arrays, self.contents, later.arrays, strict=False):
            if np.shares_memory(array, other) and array.tobytes() != content:
                return True
        return False


class _SharedOutputWatch:
    """The function, with one warning if several threads fill the same output array.

    A result is copied as soon as it is returned, but that is too late if another thread is
    filling the same array. Only the function can mend that.
    """

    def __init__(self, function: Function) -> None:
        self._function = function
        self._last: _Output | None = None
        # Never released, so that only one thread ever warns.
        self._right_to_warn = threading.Lock()

    def __call__(self, X: Floats) -> Any:
        returned = self._function(X)
        copied = copy_of(returned)
        output = _Output(
            thread=threading.current_thread(),
            arrays=_arrays_in(returned),
            contents=[array.tobytes() for array in _arrays_in(copied)],
        )
        last = self._last
        self._last = output
        is_shared = last is not None and last.is_overwritten_by(output)
        if is_shared and self._right_to_warn.acquire(blocking=False):
            warnings.warn(
                "fun fills one output array from several threads, so a design may get another's "
                "values. Make a new array in each call.",
                stacklevel=1,
            )
        return copied


def _arrays_in(returned: Any) -> list[Floats]:
    """Return the plain arrays in a result that is one array, or a tuple or dictionary of them."""
    if isinstance(returned, dict):
        parts = list(returned.values())
    elif isinstance(returned, tuple):
        parts = list(returned)
    else:
        parts = [returned]
    return [part for part in parts if type(part) is np.ndarray and part.dtype != object]
