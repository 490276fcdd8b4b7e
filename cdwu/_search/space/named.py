"""What `ask` returns in a named space."""

from typing import Any

import numpy as np

from ..._util.names import suggestion
from ..._util.stored import Plain, Stored
from ..._util.types import Floats
from .space import Space


class NamedDesigns(Stored, np.ndarray[Any, np.dtype[np.float64]], stored_as="Designs"):
    """A float array with one design a row, which also maps each name to that variable's values
    as the function sees them. So it can be passed to the same model as `minimize` calls."""

    _space: Space | None = None

    def keys(self) -> tuple[str, ...]:
        return () if self._space is None else self._space.headers

    def __getitem__(self, index: Any) -> Any:
        space, plain = self._space, np.asarray(self)
        if space is not None and isinstance(index, str):
            if index not in space.headers:
                raise KeyError(f"there is no variable {index!r}{suggestion(index, space.headers)}")
            return (space.columns(plain) if self.ndim == 2 else space.values(plain))[index]
        picks_rows = self.ndim == 2 and not isinstance(index, tuple) and np.ndim(index) <= 1
        return named(plain[index], space) if picks_rows and index is not None else plain[index]

    def copy(self, order: Any = "C") -> Any:
        return named(np.asarray(self).copy(order), self._space)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def _plain(self) -> Plain:
        return {"X": np.asarray(self), "space": self._space}

    @classmethod
    def _from_plain(cls, state: Plain) -> Any:
        return named(**state)


def named(X: Floats, space: Space | None) -> Floats:
    if space is None or space.names is None:
        return X
    designs = X.view(NamedDesigns)
    designs._space = space
    return designs
