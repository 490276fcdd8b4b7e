"""Read what the user's function returned."""

from typing import Any

import numpy as np

from .._record.goals import Goals
from .._record.outputs import Outputs, WrongShape, read_outputs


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
    width = "n_objectives" + (f" + {count} (n_constraints)" if count else "")
    if not vectorized:
        raise ValueError(f"fun returned shape {shape} for one design; expected ({width},)")
    known = shape[0] if len(shape) == 2 and shape[1] == n != shape[0] else width
    raise ValueError(
        f"fun returned shape {shape} for {n} designs; expected ({n}, {known}), one row for each "
        "design, as np.column_stack makes. For a function of a single design, pass "
        "vectorized=False."
    )


def _is_lone_nan(returned: Any) -> bool:
    is_number = isinstance(returned, float | np.floating) or (
        isinstance(returned, np.ndarray) and returned.ndim == 0 and returned.dtype.kind == "f"
    )
    return is_number and not np.isfinite(returned)
