"""Evaluate on a Dask cluster, to whose workers the function is sent once."""

import functools
import pickle
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle
from distributed import WorkerPlugin, get_worker

from ..._util.types import Floats
from .calls import Function, Pool, Ticket, Timed
from .worker_calls import call_in_worker, pickled


class _SentFunction(WorkerPlugin):  # type: ignore[misc]
    """Holds the function on each worker, and unpickles it at the first call.

    A plugin also reaches workers that join or restart later, which scattered data does not.
    """

    def __init__(self, payload: bytes) -> None:
        self._payload = payload

    @functools.cached_property
    def function(self) -> Function:
        function: Function = pickle.loads(self._payload)
        return function


def _evaluate(plugin_name: str, timeout: float | None, X: Floats, ticket: Ticket) -> Timed:
    """Call the function that this worker holds."""
    function = get_worker().plugins[plugin_name].function
    return call_in_worker(function, X, ticket, timeout=timeout, dumps=cloudpickle.dumps)


@contextmanager
def dask_pool(client: Any, function: Function, timeout: float | None) -> Iterator[Pool]:
    """Yield a pool that submits to the client. On leaving, its workers forget the function."""
    plugin_name = f"cdwu-{uuid.uuid4().hex}"
    # Dask would otherwise take two equal calls for one task.
    executor = client.get_executor(pure=False)
    plugin = _SentFunction(pickled(function))
    try:
        client.register_plugin(plugin, plugin_name)
        yield Pool(
            submit=functools.partial(executor.submit, _evaluate, plugin_name, timeout),
            n_slots=lambda: sum(client.nthreads().values()),
        )
    finally:
        # The cluster may be gone.
        with suppress(Exception):
            client.unregister_worker_plugin(plugin_name)
