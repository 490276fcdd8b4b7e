"""The user's `repair` and `cheap_constraints`, which a design passes before it is evaluated."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._util.checks import as_floats
from ..._util.types import Floats, Indices
from ..._util.wording import argument
from ..space import Space


class UserFunction(NamedTuple):
    """A function that takes designs in the same form as the model does."""

    function: Callable[[Any], Any]
    # Whether it takes many designs at once.
    vectorized: bool

    def results(self, space: Space, X: Floats) -> list[Any]:
        """Return what it gives: one result for all the designs, or one for each."""
        if self.vectorized:
            designs = space.columns(X) if space.names else X.copy()
            return [self.function(designs)]
        if space.names:
            return [self.function(space.values(x)) for x in X]
        return [self.function(x.copy()) for x in X]


class Admission(NamedTuple):
    """Decides in what form a proposed design is evaluated, and whether at all."""

    space: Space
    repair: UserFunction | None = None
    cheap_constraints: UserFunction | None = None

    @classmethod
    def of(
        cls, space: Space, repair: object, cheap_constraints: object, vectorized: bool
    ) -> "Admission":
        """Check the two arguments, each of which may be None."""
        return cls(
            space,
            _as_user_function("repair", repair, vectorized),
            _as_user_function("cheap_constraints", cheap_constraints, vectorized),
        )

    def admitted(self, X: Floats) -> Floats:
        """Return the designs repaired, and without those that break the cheap constraints."""
        X = self.repaired(X)
        if self.cheap_constraints is None or len(X) == 0:
            return X
        return X[self.passing_rows(X)]

    def passing_rows(self, X: Floats) -> Indices:
        """Return the rows that meet the cheap constraints."""
        return np.flatnonzero(self.violations(X) == 0)

    def repaired(self, X: Floats) -> Floats:
        """Return what the repair makes of the designs, which is checked to be in the space."""
        if self.repair is None or len(X) == 0:
            return X
        results = self.repair.results(self.space, X)
        if any(result is None for result in results):
            raise ValueError("repair returned None; it must return the repaired designs")
        designs = results[0] if self.repair.vectorized else results
        repaired = self.space.as_designs("the result of repair", designs, exact=True)
        if len(repaired) != len(X):
            raise ValueError(f"repair was given {len(X)} designs, and returned {len(repaired)}")
        return repaired

    def violations(self, X: Floats) -> Floats:
        """Return each design's sum of unmet cheap constraints."""
        if self.cheap_constraints is None:
            return np.zeros(len(X))
        results = self.cheap_constraints.results(self.space, X)
        n_designs = len(X) if self.cheap_constraints.vectorized else None
        return np.concatenate([_total_violation(result, n_designs) for result in results])


def _as_user_function(name: str, function: object, vectorized: bool) -> UserFunction | None:
    if function is None:
        return None
    if not callable(function):
        raise ValueError(f"{name} must be a function or None, got {function!r}")
    return UserFunction(function, vectorized)


def _total_violation(result: Any, n_designs: int | None) -> Floats:
    """Sum what one call of the cheap constraints gave, for each of its designs.

    `n_designs` is None for a single design, whose values lack the designs' axis. NaN counts as
    worse than any violation.
    """
    name = f"the result of {argument('cheap_constraints')}"
    total = np.zeros(n_designs or 1)
    for part in _parts_of(result):
        G = as_floats(name, part)
        if np.asarray(part).dtype == bool:
            raise ValueError(
                f"{name} is True or False; expected a margin that is met at 0 or below, such as "
                "a + b - 1 for a + b <= 1"
            )
        if n_designs is None and G.ndim > 1:
            raise ValueError(f"{name} has shape {G.shape}; expected a list of numbers")
        if n_designs is not None and (G.ndim > 2 or G.shape[:1] != (n_designs,)):
            raise ValueError(
                f"{name} has shape {G.shape}; expected {n_designs} rows, one for each design"
            )
        total += np.maximum(G.reshape(len(total), -1), 0).sum(axis=1)
    return np.nan_to_num(total, nan=np.finfo(float).max)


def _parts_of(result: Any) -> Iterable[Any]:
    """Split a dictionary, a tuple or a list of arrays into its constraints."""
    if isinstance(result, Mapping):
        return result.values()
    if isinstance(result, tuple):
        return result
    if isinstance(result, list) and all(isinstance(part, np.ndarray) for part in result):
        return result
    return [result]
