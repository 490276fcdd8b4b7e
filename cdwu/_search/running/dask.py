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
from .calls import Function, Pool, call_in_worker, pickled


class _SentFunction(WorkerPlugin):  # type: ignore[misc]
    """A plugin also reaches workers that join or restart later, which scattered data does not."""

    def __init__(self, payload: bytes) -> None:
        self._payload = payload

    @functools.cached_property
    def function(self) -> Function:
        function: Function = pickle.loads(self._payload)
        return function


def _evaluate(name: str, timeout: float | None, argument: Floats) -> Any:
    function = get_worker().plugins[name].function
    return call_in_worker(function, argument, None, timeout, cloudpickle.dumps)


@contextmanager
def dask_pool(client: Any, function: Function, timeout: float | None) -> Iterator[Pool]:
    name = f"cdwu-{uuid.uuid4().hex}"
    # Dask would otherwise take two equal designs for one task.
    executor = client.get_executor(pure=False)
    plugin = _SentFunction(pickled(function))
    try:
        client.register_plugin(plugin, name)
        yield Pool(
            functools.partial(executor.submit, _evaluate, name, timeout),
            lambda: sum(client.nthreads().values()),
        )
    finally:
        # The cluster may be gone.
        with suppress(Exception):
            client.unregister_worker_plugin(name)
