"""A pymoo problem as a function of arrays. pymoo itself is not imported."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util._types import Floats
from ._function import Objective

# pymoo's own allowance for an equality constraint.
_EQUALITY_TOLERANCE = 1e-4


@dataclass(frozen=True)
class _PymooFunction:
    problem: Any

    def __call__(self, X: Floats) -> Floats:
        problem = self.problem
        designs = X.astype(int) if has_integer_variables(problem) else X
        F, G, H = problem.evaluate(designs, return_values_of=["F", "G", "H"])
        columns = [F]
        if problem.n_ieq_constr:
            columns.append(G)
        if problem.n_eq_constr:
            columns.append(np.abs(H) - _EQUALITY_TOLERANCE)
        return finite_if_infeasible(np.concatenate(columns, axis=-1), problem.n_obj)


def finite_if_infeasible(values: Floats, n_obj: int) -> Floats:
    """To pymoo, a design that breaks a constraint with infinite values is merely infeasible: a bar
    of no thickness has infinite stress. So it is not counted as a failed evaluation here."""
    infeasible = (values[..., n_obj:] > 0).any(axis=-1, keepdims=True)
    largest = np.finfo(float).max
    return np.where(infeasible, np.clip(values, -largest, largest), values)


def is_pymoo_problem(problem: object) -> bool:
    return all(hasattr(problem, name) for name in ("evaluate", "xl", "xu", "n_ieq_constr"))


def has_integer_variables(problem: Any) -> bool:
    return isinstance(problem.vtype, type) and issubclass(
        problem.vtype, int | np.integer | np.bool_
    )


def pymoo_bounds(problem: Any) -> Floats:
    if problem.xl is None or problem.xu is None or isinstance(problem.xl, dict):
        raise ValueError(
            "the pymoo problem must have numeric bounds xl and xu; mixed-variable problems and "
            "problems without bounds are not supported"
        )
    return np.column_stack([problem.xl, problem.xu]).astype(float)


def pymoo_objective(
    fun: Any,
    bounds: ArrayLike | None,
    integrality: ArrayLike | None,
    n_constraints: int,
    vectorized: bool,
) -> Objective:
    own = fun.n_ieq_constr + fun.n_eq_constr
    if n_constraints not in (0, own):
        raise ValueError(f"n_constraints is {n_constraints}, but the pymoo problem has {own}")
    if integrality is None and has_integer_variables(fun):
        integrality = True
    bounds = pymoo_bounds(fun) if bounds is None else bounds
    # One design at a time, where it would loop anyway, so that a failure costs no repeats.
    one_by_one = getattr(fun, "elementwise", False) and (
        type(fun.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    )
    return Objective(_PymooFunction(fun), bounds, integrality, own, vectorized and not one_by_one)
