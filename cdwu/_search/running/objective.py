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
from .external import ExternalModel
from .pymoo_problem import PymooFunction, is_pymoo_problem
from .pymoo_variables import order_of, variables_of


class Objective(NamedTuple):
    """The function to minimise, with what its problem object or the arguments say about it."""

    function: Callable[[Floats], Any]
    bounds: Bounds
    integrality: ArrayLike | None
    n_constraints: int
    vectorized: bool
    # Whether the function takes arrays even in a named space, as that of a pymoo problem does.
    takes_arrays: bool = False


@dataclass(frozen=True)
class ByName:
    """A function of named variables, as a function of arrays."""

    # It comes first so that it is unpickled first, as that may load the module which the space's
    # values come from.
    function: Callable[[Any], Any]
    space: Space

    def __call__(self, X: Floats) -> Any:
        if X.ndim == 2:
            return self.function(self.space.columns(X))
        return self.function(self.space.values(X))


def as_objective(
    fun: Any,
    bounds: Bounds | None,
    integrality: ArrayLike | None,
    n_constraints: int,
    vectorized: bool,
    n_threads: int | None,
    known_space: Any = None,
    has_repair: bool = False,
) -> Objective:
    """Check `minimize`'s arguments about the function, and return them as one `Objective`.

    `known_space` stands in for bounds that neither the arguments nor the function have.
    """
    if isinstance(fun, Objective):
        return fun
    n_constraints = as_count("n_constraints", n_constraints, 0)
    vectorized = as_flag("vectorized", vectorized)
    if isinstance(fun, type):
        raise ValueError(f"fun is a class; expected an object of it, such as {fun.__name__}()")
    if is_pymoo_problem(fun):
        # A repair that makes orders of whole numbers is written for those, as are its checkpoints.
        if has_repair and bounds is None and integrality is None and order_of(fun) is not None:
            integrality = True
        return pymoo_objective(fun, bounds, integrality, n_constraints, vectorized)
    if not callable(fun):
        raise ValueError(f"fun must be a function or a problem object, got {fun!r}")
    if bounds is None:
        bounds = getattr(fun, "bounds", known_space)
    if bounds is None:
        raise ValueError(
            "bounds must be given with a function: a (low, high) pair for each variable"
        )
    if isinstance(fun, ExternalModel):
        vectorized = False
    if isinstance(fun, _Benchmark) and n_threads is not None:
        fun = partial(fun, n_threads=n_threads)
    return Objective(
        function=fun,
        bounds=bounds,
        integrality=integrality,
        n_constraints=n_constraints,
        vectorized=vectorized,
    )


def pymoo_objective(
    problem: Any,
    bounds: Any,
    integrality: ArrayLike | None,
    n_constraints: int,
    vectorized: bool,
) -> Objective:
    """Return a pymoo problem as an `Objective`. `bounds` and `integrality` may replace its own."""
    own_constraints = problem.n_ieq_constr + problem.n_eq_constr
    if n_constraints not in (0, own_constraints):
        raise ValueError(
            f"{argument('n_constraints')} is {n_constraints}, but the pymoo problem has "
            f"{own_constraints}"
        )
    variables = variables_of(problem, bounds, integrality)
    # One design at a time, where it would loop anyway, so that a failure costs no repeats.
    one_by_one = _loops_over_designs(problem)
    return Objective(
        function=PymooFunction(problem, variables),
        bounds=variables.bounds,
        integrality=variables.integrality,
        n_constraints=own_constraints,
        vectorized=vectorized and not one_by_one,
        takes_arrays=True,
    )


def _loops_over_designs(problem: Any) -> bool:
    """Return whether a pymoo problem is elementwise, and has no parallel runner of its own."""
    if not getattr(problem, "elementwise", False):
        return False
    return type(problem.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"


def read_returned(goals: Goals, vectorized: bool, returned: Any, n: int) -> Outputs | Exception:
    """Return the outputs of `n` designs, or the exception that stands for their failure.

    A function of one design fails by returning None or a lone NaN, however many outputs it has.
    A wrong shape or name is no failure but a mistake, and raises.
    """
    if not vectorized and returned is None:
        return ValueError("the result is None")
    try:
        if not vectorized and _is_lone_nan(returned):
            return ValueError(f"the result is {returned}")
        return read_outputs(goals, "the result of fun", returned, n if vectorized else None)
    except WrongShape as error:
        # About one part of the result, the reader's own words say most.
        if not str(error).startswith("the result"):
            raise ValueError(str(error)) from None
        shape = error.shape
    raise ValueError(_wrong_shape_message(shape, goals, vectorized, n))


def _wrong_shape_message(shape: tuple[int, ...], goals: Goals, vectorized: bool, n: int) -> str:
    """Return what to say when the whole result for `n` designs has the wrong shape."""
    width = "n_objectives"
    if goals.n_constraints:
        width += f" + {goals.n_constraints} ({argument('n_constraints')})"
    if not vectorized:
        return f"fun returned shape {shape} for one design; expected ({width},)"
    is_transposed = len(shape) == 2 and shape[1] == n and shape[0] != n
    if is_transposed:
        width = str(shape[0])
    return (
        f"fun returned shape {shape} for {n} designs; expected ({n}, {width}), one row for each "
        "design, as np.column_stack makes. For a function of a single design, pass "
        f"{setting('vectorized', False)}."
    )


def _is_lone_nan(returned: Any) -> bool:
    """Return whether a result is a single number that is not finite, or a missing value."""
    is_float = isinstance(returned, float | np.floating)
    if isinstance(returned, np.ndarray):
        is_float = returned.ndim == 0 and returned.dtype.kind == "f"
    if is_float:
        return not np.isfinite(returned)
    return is_missing(returned)
