"""A call as a worker makes it: within a time limit, and with a result that can be sent back."""

import contextvars
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._util.types import Floats
from ..record.outputs import outputs_by_name, plain_value
from .calls import Function, Raised, Ticket, Timed, TimedOut, call, copy_of

Dumps: TypeAlias = Callable[[object], bytes]

# How long an interrupted function may clean up before it is interrupted again.
_SECONDS_TO_CLEAN_UP = 1.0


class _Overran(BaseException):
    """Interrupts a call. A model's own `except Exception` lets it through."""


def pickled(function: Function) -> bytes:
    """Return the function as bytes for a worker.

    It is pickled by value where need be, so that lambdas, closures and a notebook's functions
    can be sent.
    """
    import cloudpickle

    try:
        payload: bytes = cloudpickle.dumps(function)
    except Exception as error:
        raise ValueError(
            f"fun cannot be sent to another process: {error}. Open what it holds inside the "
            "function, or define it in a module that the workers can import."
        ) from error
    return payload


def call_in_worker(
    function: Function,
    X: Floats,
    ticket: Ticket,
    *,
    caller_pid: int | None = None,
    timeout: float | None = None,
    dumps: Dumps = pickle.dumps,
) -> Timed:
    """Call the function, and return its result or a `Raised`, with the time that it took.

    `caller_pid` is the process that wants the result, if it may be this one. `dumps` is how the
    result gets to any other. The clock runs here, so that time in a queue does not count.
    """
    is_in_caller = os.getpid() == caller_pid
    began = time.monotonic()
    evaluate = partial(call, function, ticket.stream, X, ticket.ids)
    if timeout is None:
        returned = evaluate()
    elif not is_in_caller and _can_interrupt():
        returned = _call_or_interrupt(evaluate, timeout)
    else:
        returned = _call_or_abandon(evaluate, timeout)

    if type(returned) is Raised:
        if not is_in_caller:
            returned = Raised(_sendable_error(returned.error, dumps))
    elif is_in_caller:
        returned = copy_of(returned)
    else:
        returned = copy_of(_sendable_outputs(returned, dumps))
    return Timed(returned, time.monotonic() - began)


def _can_interrupt() -> bool:
    """Return whether a signal can stop a call on this thread."""
    return threading.current_thread() is threading.main_thread() and os.name != "nt"


def _call_or_interrupt(evaluate: Callable[[], Any], timeout: float) -> Any:
    """Make the call on this thread, and interrupt it with a signal if it overruns.

    The call stays on the main thread, as a model that uses signals needs. Models leave SIGVTALRM
    alone, unlike SIGALRM.
    """
    began = time.monotonic()
    ended = threading.Event()
    main_thread = threading.get_ident()
    is_running = True
    returned = None

    def interrupt(*_: object) -> None:
        if is_running:
            raise _Overran

    def watch() -> None:
        pause = timeout
        while not ended.wait(pause):
            signal.pthread_kill(main_thread, signal.SIGVTALRM)
            pause = _SECONDS_TO_CLEAN_UP

    watcher = threading.Thread(target=watch, daemon=True)
    previous_handler = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        with suppress(_Overran):
            watcher.start()
            returned = evaluate()
            is_running = False
    finally:
        is_running = False
        ended.set()
        watcher.join()
        signal.signal(signal.SIGVTALRM, previous_handler)
    if time.monotonic() - began < timeout:
        return returned
    return Raised(TimedOut.after(timeout))


def _call_or_abandon(evaluate: Callable[[], Any], timeout: float) -> Any:
    """Make the call on a thread of its own, and leave that running if it overruns.

    So a call that never ends does not use up one of the executor's threads.
    """
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(evaluate())
        except BaseException as error:
            future.set_exception(error)

    began = time.monotonic()
    threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
    # Compiled code that holds the GIL keeps this thread from waking in time, so read the clock.
    if wait([future], timeout).done and time.monotonic() - began <= timeout:
        return future.result()
    return Raised(TimedOut.after(timeout))


def _is_sendable(value: object, dumps: Dumps) -> bool:
    """Return whether the value can be pickled and unpickled.

    What cannot be pickled hangs a Dask cluster, and what cannot be unpickled breaks a pool.
    """
    try:
        pickle.loads(dumps(value))
    except Exception:
        return False
    return True


def _sendable_outputs(returned: Any, dumps: Dumps) -> Any:
    """Return the outputs, with text for any that cannot be sent: no more of it would be kept."""
    if getattr(returned, "dtype", None) == np.float64 or _is_sendable(returned, dumps):
        return returned
    outputs = outputs_by_name(returned)
    if outputs is None:
        return plain_value(returned)
    sendable = {}
    for name, value in outputs.items():
        if _is_sendable(value, dumps):
            sendable[name] = value
        else:
            sendable[name] = plain_value(value)
    return sendable


def _sendable_error(error: Exception, dumps: Dumps) -> Exception:
    """Return the error, or a stand-in if it cannot be sent, with its traceback as a note."""
    trace = "".join(traceback.format_exception(error))
    if not _is_sendable(error, dumps):
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error
