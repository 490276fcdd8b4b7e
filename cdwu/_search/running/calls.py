"""One call of the user's function, as it is made here or in a worker."""

import contextvars
import copy
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._util.types import Floats
from ..record.outputs import outputs_by_name, plain_value

Function: TypeAlias = Callable[[Floats], Any]

_SECONDS_TO_CLEAN_UP = 1.0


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


class Timed(NamedTuple):
    value: Any
    seconds: float


class Pool(NamedTuple):
    """Somewhere to make calls. A future holds what the function returned or a `Raised`, and
    from a worker that lives, inside a `Timed`."""

    submit: Callable[[Floats], "Future[Any]"]
    n_slots: Callable[[], int]
    # Seconds after which a running call is given up, where the worker itself may fail to.
    patience: float | None = None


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
    is_here, began = os.getpid() == caller, time.monotonic()
    if timeout is None:
        returned = call(function, argument)
    elif is_here or threading.current_thread() is not threading.main_thread() or os.name == "nt":
        returned = _call_or_abandon(function, argument, timeout)
    else:
        returned = _call_or_interrupt(function, argument, timeout)
    if type(returned) is not Raised:
        returned = snapshot(returned if is_here else _outputs_fit_to_travel(returned, dumps))
    elif not is_here:
        returned = Raised(_fit_to_travel(returned.error, dumps))
    return Timed(returned, time.monotonic() - began)


class _Overran(BaseException):
    """A model's own `except Exception` lets it through."""


def _call_or_interrupt(function: Function, argument: Floats, timeout: float) -> Any:
    """The call stays on the main thread, as a model that uses signals needs. Ours is one that
    models leave alone, unlike the alarm."""
    began, ended, is_running = time.monotonic(), threading.Event(), True

    def interrupt(*_: object) -> None:
        if is_running:
            raise _Overran

    def watch(main: int) -> None:
        pause = timeout
        while not ended.wait(pause):
            signal.pthread_kill(main, signal.SIGVTALRM)
            pause = _SECONDS_TO_CLEAN_UP

    watcher = threading.Thread(target=watch, args=[threading.get_ident()], daemon=True)
    previous, returned = signal.signal(signal.SIGVTALRM, interrupt), None
    try:
        with suppress(_Overran):
            watcher.start()
            returned = call(function, argument)
            is_running = False
    finally:
        is_running = False
        ended.set()
        watcher.join()
        signal.signal(signal.SIGVTALRM, previous)
    return returned if time.monotonic() - began < timeout else Raised(TimedOut.after(timeout))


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


def _can_travel(value: object, dumps: Callable[[object], bytes]) -> bool:
    """What cannot be pickled hangs a Dask cluster, and what cannot be unpickled breaks a pool."""
    try:
        pickle.loads(dumps(value))
    except Exception:
        return False
    return True


def _outputs_fit_to_travel(returned: Any, dumps: Callable[[object], bytes]) -> Any:
    """An output that cannot travel goes as the text that would be kept of it anyway."""
    if getattr(returned, "dtype", None) == np.float64 or _can_travel(returned, dumps):
        return returned
    if (named := outputs_by_name(returned)) is None:
        return plain_value(returned)
    return {k: v if _can_travel(v, dumps) else plain_value(v) for k, v in named.items()}


def _fit_to_travel(error: Exception, dumps: Callable[[object], bytes]) -> Exception:
    trace = "".join(traceback.format_exception(error))
    if not _can_travel(error, dumps):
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
