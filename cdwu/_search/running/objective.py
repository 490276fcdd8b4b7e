"""Bring a function, a built-in problem and a pymoo problem to one form, and read its results."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import as_count, as_flag, is_missing
from ..._util.types import Floats
from ..._util.wording import argument, setting
from ...problems import _Benchmark
from ..record.goals import Goals
from ..record.outputs import Outputs, WrongShape, read_outputs
from ..space import Bounds, Space
from .pymoo_problem import PymooFunction, is_pymoo_problem
from .pymoo_variables import variables_of


class Objective(NamedTuple):
    function: Callable[[Floats], Any]
    bounds: Bounds
    integrality: ArrayLike | None
    n_constraints: int
    vectorized: bool
    # Whether the function takes arrays even in a named space, as that of a pymoo problem does.
    takes_arrays: bool = False


@dataclass(frozen=True)
class ByName:
    """A function of named variables, as one of arrays. The function is unpickled first, as that
    may load the module which the space's values come from."""

    function: Callable[[Any], Any]
    space: Space

    def __call__(self, X: Floats) -> Any:
        return self.function(self.space.columns(X) if X.ndim == 2 else self.space.values(X))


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


def pymoo_objective(
    fun: Any,
    bounds: Any,
    integrality: ArrayLike | None,
    n_constraints: int,
    vectorized: bool,
) -> Objective:
    own = fun.n_ieq_constr + fun.n_eq_constr
    if n_constraints not in (0, own):
        raise ValueError(
            f"{argument('n_constraints')} is {n_constraints}, but the pymoo problem has {own}"
        )
    variables = variables_of(fun, bounds, integrality)
    # One design at a time, where it would loop anyway, so that a failure costs no repeats.
    one_by_one = getattr(fun, "elementwise", False) and (
        type(fun.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    )
    function = PymooFunction(fun, variables)
    return Objective(
        function, variables.bounds, variables.integrality, own, vectorized and not one_by_one
    )


def read_returned(goals: Goals, vectorized: bool, returned: Any, n: int) -> Outputs | Exception:
    """The outputs of `n` designs, or what they failed with. A wrong shape or name raises."""
    if not vectorized and returned is None:
        return ValueError("the result is None")
    try:
        if not vectorized and _is_lone_nan(returned):
            return ValueError(f"the result is {returned}")
        return read_outputs(goals, "the result of fun", returned, n if vectorized else None)
    except WrongShape as error:
        if not str(error).startswith("the result"):
            raise ValueError(str(error)) from None
        shape, count = error.shape, goals.n_constraints
    width = "n_objectives" + (f" + {count} ({argument('n_constraints')})" if count else "")
    if not vectorized:
        raise ValueError(f"fun returned shape {shape} for one design; expected ({width},)")
    known = shape[0] if len(shape) == 2 and shape[1] == n != shape[0] else width
    raise ValueError(
        f"fun returned shape {shape} for {n} designs; expected ({n}, {known}), one row for each "
        "design, as np.column_stack makes. For a function of a single design, pass "
        f"{setting('vectorized', False)}."
    )


def _is_lone_nan(returned: Any) -> bool:
    is_number = isinstance(returned, float | np.floating) or (
        isinstance(returned, np.ndarray) and returned.ndim == 0 and returned.dtype.kind == "f"
    )
    return not np.isfinite(returned) if is_number else is_missing(returned)
