"""One call of the user's function, and the ids of the evaluations that the call makes."""

import copy
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._util.types import Floats, Indices

Function: TypeAlias = Callable[[Floats], Any]
# The id of one design (D,). For designs (n, D), their ids (n,) or the first of n consecutive ids,
# which spares every generation of a plain run an array that few functions ask for.
Ids: TypeAlias = int | Indices

_current_call: ContextVar[tuple[Floats, Ids] | None] = ContextVar("current_call", default=None)


class KilledWorker(RuntimeError):
    """A design took its worker process down, and the executor carries on. Dask's has this name."""


class TimedOut(TimeoutError):
    """An evaluation overran `timeout`. It has failed, but never ends a run."""

    @classmethod
    def after(cls, timeout: float) -> "TimedOut":
        return cls(f"no result within the timeout of {timeout:g} s")


class Raised(NamedTuple):
    """The function's exception as a value, so that it is not mistaken for an executor's own."""

    error: Exception


class Timed(NamedTuple):
    """What came of a call in a worker, and how long the call took there."""

    value: Any
    seconds: float


class Pool(NamedTuple):
    """Somewhere to make calls: our own workers, an executor or a Dask cluster."""

    # Starts a call. Its future holds what the function returned or a `Raised`; if the worker
    # lived to tell, inside a `Timed`.
    submit: Callable[[Floats, Ids], "Future[Any]"]
    # How many calls can run at once. A cluster may grow or shrink.
    n_slots: Callable[[], int]
    # Seconds after which a running call is given up, where the worker itself may fail to.
    patience: float | None = None


class CurrentEvaluation(NamedTuple):
    """What the user's function can learn about the evaluation that it is making."""

    # The evaluation's row in the history; an array (n,) if the call is vectorised.
    id: int | Indices


def current_evaluation() -> CurrentEvaluation | None:
    """Return the evaluation at hand inside the user's function, and None outside it.

    It is a context variable, so calls on other threads and nested runs each see their own. A
    thread that the function itself starts sees it only if it is given the function's context.
    """
    current_call = _current_call.get()
    if current_call is None:
        return None
    X, ids = current_call
    if isinstance(ids, np.ndarray):
        # A copy, since the function may write to it.
        return CurrentEvaluation(id=ids.copy())
    if X.ndim == 1:
        return CurrentEvaluation(id=ids)
    return CurrentEvaluation(id=np.arange(ids, ids + len(X), dtype=np.intp))


def call(function: Function, X: Floats, ids: Ids) -> Any:
    """Return what the function returns for `X`, or its exception in a `Raised`.

    While the function runs, `current_evaluation` gives it the ids.
    """
    token = _current_call.set((X, ids))
    try:
        # A copy, since the function may write to it and the design may be needed again.
        return function(X.copy())
    except Exception as error:
        return Raised(error)
    finally:
        _current_call.reset(token)


def copy_of(returned: Any) -> Any:
    """Return a deep copy of the function's result, or the result itself if it cannot be copied.

    The function may fill the same array again before this result has been read.
    """
    with suppress(Exception):
        return copy.deepcopy(returned)
    return returned
