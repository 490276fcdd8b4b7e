"""A generation's designs, by pymoo's sampling and its elimination of duplicates."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling

from .._core import kernels
from .._util.types import Floats, Indices


def sample(algorithm: Any, sampling: Any) -> Any:
    """An array, or a `Population` if the sampling is one or makes its own."""
    if isinstance(sampling, np.ndarray) and not isinstance(sampling, Population):
        return np.array(sampling, ndmin=2)
    arguments = algorithm.problem, algorithm.pop_size
    keywords = {"algorithm": algorithm, "random_state": algorithm.random_state}
    if (
        isinstance(sampling, Sampling)
        and (type(sampling).do, type(sampling).__call__) == (Sampling.do, Sampling.__call__)
        and getattr(sampling, "vtype", None) is getattr(sampling, "repair", None) is None
    ):
        return np.array(sampling._do(*arguments, **keywords))
    return Initialization(sampling).do(*arguments, **keywords)


def new_rows(known: Floats, X: Floats, distance: float | None) -> Indices:
    """The rows of `X` that duplicate neither a known design nor an earlier row."""
    if distance is None:
        return np.arange(len(X))
    twins = kernels.earlier_twins(kernels.join_rows(known, X), distance, 1)
    return np.flatnonzero(twins[len(known) :] < 0)


def offspring(
    breed: Callable[[], Floats], n: int, known: Floats, distance: float | None, attempts: int
) -> Floats:
    """`n` children that are no duplicates, or as many as that many attempts find."""
    if distance is None:
        return breed()[:n]
    found = known[:0]
    for _ in range(attempts):
        missing = n - len(found)
        X = breed()[: 2 * missing + 8]
        rows = new_rows(kernels.join_rows(known, found), X, distance)[:missing]
        found = kernels.join_rows(found, kernels.take_rows(X, rows))
        if len(found) == n:
            break
    return found
