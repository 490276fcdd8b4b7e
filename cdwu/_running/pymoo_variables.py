"""A pymoo problem's variables as a cdwu space, and its designs in either form."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._space import Ordinal, Space
from .._util.checks import as_matrix
from .._util.types import Floats
from .pymoo_mixed import MixedVariables, is_mixed, mixed_variables


@dataclass(frozen=True, eq=False)
class Variables:
    """Variables of one type, which pymoo holds in a matrix."""

    bounds: Any
    integrality: Any
    vtype: type = float

    def shown(self, X: Floats) -> NDArray[Any]:
        """The designs as the problem expects them."""
        return X.astype(self.vtype)

    def read(self, designs: Any) -> Floats:
        return as_matrix("X", designs)


def variables_of(
    problem: Any, bounds: Any = None, integrality: Any = None
) -> Variables | MixedVariables:
    """A user's `bounds` and `integrality` replace the problem's, if its type can hold them."""
    if is_mixed(problem):
        return mixed_variables(problem, bounds, integrality)
    vtype = _vtype_of(problem)
    if bounds is None:
        bounds = _bounds_of(problem, vtype)
    if vtype is float:
        return Variables(bounds, integrality)
    space = Space.of(bounds, integrality)
    if integrality is None and space.declared is None:
        space = Space.of(bounds, integrality := True)
    for j, variable in enumerate(space.variables):
        if not (space.box[2, j] or _lists_whole_numbers(variable)):
            cause = "integrality" if space.declared is None else "bounds"
            raise ValueError(
                f"{cause} leaves variable {j} real, but the pymoo problem has "
                f"vtype={vtype.__name__}; leave {cause} out, or give the problem vtype=float"
            )
    low, high, _ = space.box
    if vtype is bool and (low.min() < 0 or high.max() > 1):
        raise ValueError("the pymoo problem has vtype=bool, so its bounds must be within 0 and 1")
    return Variables(bounds, integrality, vtype)


def _lists_whole_numbers(variable: object) -> bool:
    return isinstance(variable, Ordinal) and all(type(x) is int for x in variable.values)


def _vtype_of(problem: Any) -> type:
    try:
        kind = np.dtype(problem.vtype).kind
    except TypeError:
        return float
    return {"b": bool, "i": int, "u": int}.get(kind, float)


def _bounds_of(problem: Any, vtype: type) -> Floats:
    low, high = problem.xl, problem.xu
    if vtype is bool and problem.n_var > 0:
        low = np.zeros(problem.n_var) if low is None else low
        high = np.ones(problem.n_var) if high is None else high
    if low is None or high is None or isinstance(low, dict):
        raise ValueError("the pymoo problem must have numeric bounds xl and xu, or vars")
    return np.column_stack([low, high]).astype(float)
