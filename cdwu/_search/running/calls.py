"""One call of the user's function, and what it can learn of the evaluations that it makes."""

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

# A seed fits a signed 32-bit integer, which any simulator takes.
_LARGEST_SEED = 2**31 - 1
_ODD_FACTOR = 0x4F1BBCDD

# The arguments of the `call` under way.
_current_call: ContextVar[tuple[Floats, Ids, int] | None] = ContextVar("call", default=None)


class Ticket(NamedTuple):
    """What goes to a worker with some designs, for `evaluation`."""

    ids: Ids
    # The root of the seeds.
    stream: int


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
    submit: Callable[[Floats, Ticket], "Future[Any]"]
    # How many calls can run at once. A cluster may grow or shrink.
    n_slots: Callable[[], int]
    # Seconds after which a running call is given up, where the worker itself may fail to.
    patience: float | None = None


class CurrentEvaluation(NamedTuple):
    """What `evaluation` tells a model: whole numbers, or arrays (n,) if it is vectorised."""

    # The evaluation's row in the history.
    id: int | Indices
    seed: int | Indices


def evaluation() -> CurrentEvaluation:
    """Tell a model which evaluation it is making, and give it a seed for its random numbers.

    A model that draws from this seed gives one noisy run for each `seed` of `minimize`, whatever
    the workers, and also after a resume. Each repeat of a design has a new seed.

    Calls on other threads and nested runs each see their own. A thread that the model itself
    starts sees none, so hand it the seed.

    Returns
    -------
    named tuple
        `id` is the evaluation's row in the history. `seed` is from 0 to 2**31 - 1, and no other
        evaluation of the run has it. For a vectorised model, both are arrays with a value for
        each design.

    Raises
    ------
    RuntimeError
        If it is not called from a model that `minimize` or `verify` is evaluating.

    Examples
    --------
    >>> import cdwu
    >>> def model(x):
    ...     rng = np.random.default_rng(cdwu.evaluation().seed)
    ...     return rng.normal([x[0], 1 - x[0]], 0.01)
    >>> settings = dict(vectorized=False, noisy=True, pop_size=20, max_evals=2000, seed=1)
    >>> first = cdwu.minimize(model, [(0, 1)], **settings)
    >>> np.array_equal(first.F, cdwu.minimize(model, [(0, 1)], **settings).F)
    True
    """
    current_call = _current_call.get()
    if current_call is None:
        raise RuntimeError(
            "cdwu.evaluation() works only inside a model that minimize or verify is calling, and "
            "on the thread that called it; with ask and tell, give the model seeds of your own"
        )
    X, ids, stream = current_call
    if X.ndim == 1:
        return CurrentEvaluation(id=int(ids), seed=_seeds_of(int(ids), stream))
    if not isinstance(ids, np.ndarray):
        ids = np.arange(ids, ids + len(X), dtype=np.intp)
    # A copy, since the function may write to it.
    return CurrentEvaluation(id=ids.copy(), seed=_seeds_of(ids, stream))


def _seeds_of(ids: Any, stream: int) -> Any:
    """Shuffle the numbers below 2**31, in an order that `stream` chooses.

    Each step can be undone, so different ids have different seeds. No product passes 2**62.
    """
    seeds = ids & _LARGEST_SEED
    for key in (stream & _LARGEST_SEED, (stream >> 32) & _LARGEST_SEED):
        seeds = ((seeds ^ key) * _ODD_FACTOR) & _LARGEST_SEED
        seeds = seeds ^ (seeds >> 15)
    return seeds


def call(function: Function, stream: int, X: Floats, ids: Ids) -> Any:
    """Return what the function returns for `X`, or its exception in a `Raised`.

    While the function runs, `evaluation` gives it the ids, and seeds from the `stream`.
    """
    token = _current_call.set((X, ids, stream))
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
