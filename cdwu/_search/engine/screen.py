"""The user's functions that a design passes before it is evaluated."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._util.checks import as_floats
from ..._util.types import Floats
from ..._util.wording import argument
from ..space import Space


def _called(function: Callable[[Any], Any], space: Space, X: Floats, vectorized: bool) -> list[Any]:
    """What it returns for all the designs, or for each, given them as the model is."""
    if vectorized:
        return [function(space.columns(X) if space.names else X.copy())]
    return [function(space.values(x) if space.names else x.copy()) for x in X]


class Repair(NamedTuple):
    """The user's `repair`, as a function from checked designs to checked designs."""

    space: Space
    function: Callable[[Any], Any]
    vectorized: bool

    def __call__(self, X: Floats) -> Floats:
        name, space = "the result of repair", self.space
        returned = _called(self.function, space, X, self.vectorized)
        if any(each is None for each in returned):
            raise ValueError("repair returned None; it must return the repaired designs")
        repaired = space.as_designs(name, returned[0] if self.vectorized else returned, exact=True)
        if len(repaired) != len(X):
            raise ValueError(f"repair was given {len(X)} designs, and returned {len(repaired)}")
        return repaired


def as_repair(repair: object, space: Space, vectorized: bool) -> Repair | None:
    if repair is not None and not callable(repair):
        raise ValueError(f"repair must be a function or None, got {repair!r}")
    return None if repair is None else Repair(space, repair, vectorized)


class Rule(NamedTuple):
    """The user's `cheap_constraints`, as a function from designs to their violations."""

    space: Space
    function: Callable[[Any], Any]
    vectorized: bool

    def __call__(self, X: Floats) -> Floats:
        returned = _called(self.function, self.space, X, self.vectorized)
        n = len(X) if self.vectorized else None
        return np.concatenate([_violations(values, n) for values in returned])


def _violations(values: Any, n: int | None) -> Floats:
    """For `n` designs, or a single one. NaN is worse than any violation."""
    name = f"the result of {argument('cheap_constraints')}"
    is_listed = isinstance(values, tuple) or (
        isinstance(values, list) and all(isinstance(each, np.ndarray) for each in values)
    )
    total = np.zeros(n or 1)
    for part in (
        values.values() if isinstance(values, Mapping) else values if is_listed else [values]
    ):
        G = as_floats(name, part)
        if np.asarray(part).dtype == bool:
            raise ValueError(
                f"{name} is True or False; expected a margin that is met at 0 or below, such as "
                "a + b - 1 for a + b <= 1"
            )
        if G.ndim > (2 if n else 1) or (n and G.shape[:1] != (n,)):
            expected = f"{n} rows, one for each design" if n else "a list of numbers"
            raise ValueError(f"{name} has shape {G.shape}; expected {expected}")
        total += np.maximum(G.reshape(len(total), -1), 0).sum(axis=1)
    return np.nan_to_num(total, nan=np.finfo(float).max)


def as_rule(rule: object, space: Space, vectorized: bool) -> Rule | None:
    if rule is not None and not callable(rule):
        raise ValueError(f"cheap_constraints must be a function or None, got {rule!r}")
    return None if rule is None else Rule(space, rule, vectorized)


class Screen(NamedTuple):
    repair: Repair | None = None
    rule: Rule | None = None

    def repaired(self, X: Floats) -> Floats:
        return X if self.repair is None or len(X) == 0 else self.repair(X)

    def admitted(self, X: Floats) -> Floats:
        """Repaired, and without those that break the rule."""
        X = self.repaired(X)
        return X if self.rule is None or len(X) == 0 else X[self.rule(X) == 0]
