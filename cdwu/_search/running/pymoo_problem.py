"""A pymoo problem as a function of arrays. pymoo itself is not imported."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util.types import Floats
from ..record.goals import EQUALITY_TOLERANCE
from ..record.outputs import WithOthers
from .pymoo_variables import MixedVariables, Variables

_PYMOOS_OUTPUTS = ("X", "F", "G", "H", "CV", "dF", "dG", "dH")


@dataclass(frozen=True)
class PymooFunction:
    problem: Any
    variables: Variables | MixedVariables

    def __call__(self, X: Floats) -> Floats | WithOthers:
        problem, designs = self.problem, self.variables.shown(np.atleast_2d(X))
        # As a dictionary, since pymoo's wrappers delete the constraints that they fold into F.
        out = problem.evaluate(designs, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        columns = [out["F"]]
        if problem.n_ieq_constr:
            columns.append(out["G"])
        if problem.n_eq_constr:
            columns.append(np.abs(out["H"]) - EQUALITY_TOLERANCE)
        values = finite_if_infeasible(np.column_stack(columns), problem.n_obj)
        rows = slice(None) if X.ndim == 2 else 0
        # Meshes and gradients would not fit a table, and pymoo's wrappers hide theirs with "__".
        others = {
            name: column.reshape(-1)[rows]
            for name, column in out.items()
            if name not in _PYMOOS_OUTPUTS and str(name)[:2] != "__" and column.size == len(designs)
        }
        return WithOthers(values[rows], others) if others else values[rows]


def finite_if_infeasible(values: Floats, n_obj: int) -> Floats:
    """To pymoo, a design that breaks a constraint with infinite values is merely infeasible: a bar
    of no thickness has infinite stress. So it is not counted as a failed evaluation here."""
    infeasible = (values[..., n_obj:] > 0).any(axis=-1, keepdims=True)
    largest = np.finfo(float).max
    return np.where(infeasible, np.clip(values, -largest, largest), values)


def is_pymoo_problem(problem: object) -> bool:
    return all(hasattr(problem, name) for name in ("evaluate", "xl", "xu", "n_ieq_constr"))
