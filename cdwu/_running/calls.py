"""One call of the user's function, as it is made here or in a worker."""

import contextvars
import copy
import os
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

from .._util.types import Floats

Function: TypeAlias = Callable[[Floats], Any]


class KilledWorker(RuntimeError):
    """A design took its worker process down, and the executor carries on. Dask's has this name."""


class TimedOut(TimeoutError):
    """An evaluation overran `timeout`. It has failed, but never ends a run."""

    @classmethod
    def after(cls, timeout: float) -> "TimedOut":
        return cls(f"no result within the timeout of {timeout:g} s")


class Raised(NamedTuple):
    """Carries a design's failure back from a worker, apart from the executor's own."""

    error: Exception


class Pool(NamedTuple):
    """Somewhere to make calls. A future holds what the function returned, or a `Raised`."""

    submit: Callable[[Floats], "Future[Any]"]
    n_slots: Callable[[], int]


def call(function: Function, argument: Floats) -> Any:
    try:
        # A copy, since the function may write to it and the design may be needed again.
        return function(argument.copy())
    except Exception as error:
        return Raised(error)


def call_in_worker(
    function: Function,
    argument: Floats,
    caller: int | None,
    timeout: float | None = None,
    dumps: Callable[[object], bytes] = pickle.dumps,
) -> Any:
    """`caller` is the id of the process that wants the result, and `dumps` how it gets there."""
    if timeout is None:
        returned = call(function, argument)
    else:
        returned = _call_or_abandon(function, argument, timeout)
    if type(returned) is not Raised:
        return snapshot(returned)
    return returned if os.getpid() == caller else Raised(_fit_to_travel(returned.error, dumps))


def _call_or_abandon(function: Function, argument: Floats, timeout: float) -> Any:
    """The clock runs in the worker, so that time in a queue does not count. The call has a thread
    of its own, so that one that never ends does not use up the executor."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call(function, argument))
        except BaseException as error:
            future.set_exception(error)

    began = time.monotonic()
    threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
    # Compiled code that holds the GIL keeps this thread from waking in time.
    if wait([future], timeout).done and time.monotonic() - began <= timeout:
        return future.result()
    return Raised(TimedOut.after(timeout))


def snapshot(returned: Any) -> Any:
    """The function may fill the same array again before this result has been read."""
    with suppress(Exception):
        return copy.deepcopy(returned)
    return returned


def _fit_to_travel(error: Exception, dumps: Callable[[object], bytes]) -> Exception:
    trace = "".join(traceback.format_exception(error))
    try:
        pickle.loads(dumps(error))
    except Exception:
        # An exception that cannot be unpickled would break the whole pool.
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error


def pickled(function: Function) -> bytes:
    """By value where need be, so that lambdas, closures and a notebook's functions travel."""
    import cloudpickle

    try:
        payload: bytes = cloudpickle.dumps(function)
    except Exception as error:
        raise ValueError(
            f"fun cannot be sent to another process: {error}. Open what it holds inside the "
            "function, or define it in a module that the workers can import."
        ) from error
    return payload
