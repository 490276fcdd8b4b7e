"""What `ask` returns in a named space."""

from typing import Any

import numpy as np

from ..._util.extras import needs_extra
from ..._util.names import suggestion
from ..._util.stored import Plain, Stored
from ..._util.types import Floats
from .space import Space


class NamedDesigns(Stored, np.ndarray[Any, np.dtype[np.float64]], stored_as="Designs"):
    """A float array with one design a row, which also maps each name to that variable's values.

    The values are those that the model gets, so the array can be passed to the same model as
    `minimize` calls. Whole rows of it, and copies, keep the names; all else is a plain array.
    """

    _space: Space | None = None

    def keys(self) -> tuple[str, ...]:
        """Return the variables' names."""
        return () if self._space is None else self._space.headers

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a column for each variable, in which an idle one is NaN.

        With the results added, `Optimizer.tell` takes it back, in any order.
        """
        if self._space is None:
            raise ValueError("only whole rows of what ask returned know their variables")
        with needs_extra("tables"):
            import pandas
        return pandas.DataFrame(self._space.shown(np.atleast_2d(np.asarray(self))))

    def __getitem__(self, index: Any) -> Any:
        space = self._space
        X = np.asarray(self)
        if space is not None and isinstance(index, str):
            if index not in space.headers:
                raise KeyError(f"there is no variable {index!r}{suggestion(index, space.headers)}")
            if self.ndim == 2:
                return space.columns(X)[index]
            return space.values(X)[index]
        if self.ndim == 2 and _picks_rows(index):
            return named(X[index], space)
        return X[index]

    def copy(self, order: Any = "C") -> Any:
        """Return a copy that keeps the names."""
        return named(np.asarray(self).copy(order), self._space)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # What is computed from designs is not designs. [()] makes a scalar of a 0-d array.
        return np.asarray(array)[()]

    def _plain(self) -> Plain:
        return {"X": np.asarray(self), "space": self._space}

    @classmethod
    def _from_plain(cls, state: Plain) -> Any:
        return named(state["X"], state["space"])


def _picks_rows(index: Any) -> bool:
    """Return whether an index into a matrix takes whole rows and adds no axis."""
    return index is not None and not isinstance(index, tuple) and np.ndim(index) <= 1


def named(X: Floats, space: Space | None) -> Floats:
    """Return a view of `X` that knows the names, or `X` itself if the space has none."""
    if space is None or space.names is None:
        return X
    designs = X.view(NamedDesigns)
    designs._space = space
    return designs
