"""Bring a function, a built-in problem and a pymoo problem to one form."""

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from .._space import Bounds
from .._util.checks import as_count, as_flag
from ..problems import _Benchmark
from .function import Objective
from .pymoo_problem import is_pymoo_problem, pymoo_objective


def as_objective(
    fun: Any,
    bounds: Bounds | None,
    integrality: ArrayLike | None,
    n_constraints: int,
    vectorized: bool,
    n_threads: int | None,
) -> Objective:
    if isinstance(fun, Objective):
        return fun
    n_constraints = as_count("n_constraints", n_constraints, 0)
    vectorized = as_flag("vectorized", vectorized)
    if isinstance(fun, type):
        raise ValueError(f"fun is a class; expected an object of it, such as {fun.__name__}()")
    if is_pymoo_problem(fun):
        objective = pymoo_objective(fun, bounds, integrality, n_constraints, vectorized)
        return objective._replace(takes_arrays=True)
    if not callable(fun):
        raise ValueError(f"fun must be a function or a problem object, got {fun!r}")
    if bounds is None and (bounds := getattr(fun, "bounds", None)) is None:
        raise ValueError(
            "bounds must be given with a function: a (low, high) pair for each variable"
        )
    if isinstance(fun, _Benchmark) and n_threads is not None:
        fun = partial(fun, n_threads=n_threads)
    return Objective(fun, bounds, integrality, n_constraints, vectorized)
