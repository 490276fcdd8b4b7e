"""How much worse than the best a design may be."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._measures.dominance import covered
from ..._util.checks import as_number
from ..._util.names import as_names, positions_of
from ..._util.types import Flags, Floats

# One amount for every objective, one for each in order, or pairs of a name and an amount.
Margin: TypeAlias = float | tuple[float, ...] | tuple[tuple[str, float], ...]


class Allowance(NamedTuple):
    """Its methods take minimised objectives that have been through `seen`."""

    tolerance: float
    margin: Floats | None
    apex: Floats

    @property
    def is_from_apex(self) -> bool:
        return self.margin is None and len(self.apex) > 1

    def seen(self, F: Floats) -> Floats:
        return F - self.apex if self.is_from_apex else F

    def loosened(self, seen: Floats, times: float = 1) -> Floats:
        """These values, made worse by so many times the allowance."""
        if self.margin is not None:
            return seen + times * self.margin
        if self.is_from_apex:
            return np.maximum(seen * (1 + times * self.tolerance), seen)
        return seen + times * self.tolerance * np.abs(seen)

    def beaten(self, seen: Floats, others: Floats, threads: int, times: float = 1) -> Flags:
        """Whether another beats each row by more than is allowed, in every objective.

        An objective with no allowance, such as one at its ideal, could never be beaten, and would
        excuse any values in the others. So there a tie is enough.
        """
        bar = self.loosened(others, times)
        has_room = bar > others
        is_strict = has_room if has_room.all() else has_room | ~has_room.any(axis=1, keepdims=True)
        return covered(seen, np.where(is_strict, np.nextafter(bar, np.inf), bar), threads)


def as_margin(value: Any) -> Margin:
    if hasattr(value, "keys"):
        value = list(dict(value).items())
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str) or not isinstance(value, Sequence):
        return _as_amount("margin", value)
    if len(value) == 0:
        raise ValueError("margin must have an amount for each objective, got none")
    if all(_is_named(each) for each in value):
        as_names("margin", [name for name, _ in value])
        return tuple((name, _as_amount(f"margin[{name!r}]", amount)) for name, amount in value)
    return tuple(_as_amount(f"margin[{m}]", amount) for m, amount in enumerate(value))


def _is_named(each: Any) -> bool:
    return isinstance(each, list | tuple) and len(each) == 2 and isinstance(each[0], str)


def _as_amount(name: str, value: object) -> float:
    if (amount := as_number(name, value, 0)) == math.inf:
        raise ValueError(f"{name} must be finite; leave out an objective that does not matter")
    return amount


def in_order(margin: Any, objectives: Sequence[str]) -> tuple[float, ...]:
    if not isinstance(margin, tuple):
        return (margin,) * len(objectives)
    if isinstance(margin[0], tuple):
        amounts: Mapping[str, float] = dict(margin)
        positions_of("margin", amounts, objectives)
        if lacking := [name for name in objectives if name not in amounts]:
            raise ValueError(f"margin needs an amount for every objective, and lacks {lacking[0]}")
        return tuple(amounts[name] for name in objectives)
    if len(margin) != len(objectives):
        raise ValueError(
            f"margin must have one amount for each objective ({len(objectives)}), got {len(margin)}"
        )
    return margin
