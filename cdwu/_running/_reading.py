"""Read what the user's function returned."""

from typing import Any

import numpy as np

from .._util._checks import as_floats
from .._util._types import Floats
from ._function import Objective


def read_values(objective: Objective, returned: Any, n: int) -> Floats | Exception:
    """The values of `n` designs, one a row, or what they failed with. A wrong shape raises."""
    vectorized, n_constraints = objective.vectorized, objective.n_constraints
    if returned is None and not vectorized:
        return ValueError("the result is None")
    values = as_floats("the result of fun", returned)
    if not vectorized:
        if values.ndim == 0 and not np.isfinite(values):
            return ValueError(f"the result is {values}")
        if values.ndim <= 1 and values.size > n_constraints:
            return values.reshape(1, -1)
    elif values.ndim == 2 and len(values) == n and values.shape[1] > n_constraints:
        return values
    width = "n_objectives" + (f" + {n_constraints} (n_constraints)" if n_constraints else "")
    if not vectorized:
        raise ValueError(f"fun returned shape {values.shape} for one design; expected ({width},)")
    known = values.shape[0] if values.ndim == 2 and values.shape[1] == n != len(values) else width
    raise ValueError(
        f"fun returned shape {values.shape} for {n} designs; expected ({n}, {known}), one row "
        "for each design, as np.column_stack makes. For a function of a single design, pass "
        "vectorized=False."
    )
