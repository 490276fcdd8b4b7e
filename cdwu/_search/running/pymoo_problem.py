"""A pymoo problem as a function of arrays. pymoo itself is not imported."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util.types import Columns, Floats
from ..record.goals import EQUALITY_TOLERANCE
from ..record.outputs import WithOthers
from .pymoo_variables import MixedVariables, Variables

_PYMOOS_OUTPUTS = ("X", "F", "G", "H", "CV", "dF", "dG", "dH")


@dataclass(frozen=True)
class PymooFunction:
    """Maps designs (n, D) or one design (D,) to the objectives, followed by the constraints.

    An equality H = 0 becomes the inequality |H| - tolerance <= 0. Other outputs of the problem
    stay with their designs.
    """

    problem: Any
    variables: Variables | MixedVariables

    def __call__(self, X: Floats) -> Floats | WithOthers:
        problem = self.problem
        designs = self.variables.shown(np.atleast_2d(X))
        # As a dictionary, since pymoo's wrappers delete the constraints that they fold into F.
        out = problem.evaluate(designs, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        columns = [out["F"]]
        if problem.n_ieq_constr:
            columns.append(out["G"])
        if problem.n_eq_constr:
            columns.append(np.abs(out["H"]) - EQUALITY_TOLERANCE)
        values = finite_if_infeasible(np.column_stack(columns), problem.n_obj)
        others = _other_outputs(out, len(designs))
        if X.ndim == 1:
            values = values[0]
            others = {name: column[0] for name, column in others.items()}
        if others:
            return WithOthers(values, others)
        return values


def _other_outputs(out: dict[str, Any], n_designs: int) -> Columns:
    """Return the problem's own outputs that have one value a design, each as an array (n,).

    Meshes and gradients would not fit a table, and pymoo's wrappers hide theirs with "__".
    """
    others = {}
    for name, column in out.items():
        is_pymoos = name in _PYMOOS_OUTPUTS or str(name).startswith("__")
        if not is_pymoos and column.size == n_designs:
            others[name] = column.reshape(-1)
    return others


def finite_if_infeasible(values: Floats, n_obj: int) -> Floats:
    """Return the values, with the largest float for each infinity of an infeasible design.

    To pymoo, a design that breaks a constraint with infinite values is merely infeasible: a bar
    of no thickness has infinite stress. So it is not counted as a failed evaluation here.
    """
    infeasible = (values[..., n_obj:] > 0).any(axis=-1, keepdims=True)
    largest = np.finfo(float).max
    return np.where(infeasible, np.clip(values, -largest, largest), values)


def is_pymoo_problem(problem: object) -> bool:
    """Return whether the object has the attributes of pymoo's `Problem`."""
    return all(hasattr(problem, name) for name in ("evaluate", "xl", "xu", "n_ieq_constr"))
