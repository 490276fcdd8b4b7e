"""Check a user's margin, and put it in the order of the objectives once those are known."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ...._util.checks import as_number
from ...._util.names import as_names, positions_of

# One amount for every objective, one for each in order, or pairs of a name and an amount.
Margin: TypeAlias = float | tuple[float, ...] | tuple[tuple[str, float], ...]


def as_margin(value: Any) -> Margin:
    """Return a number, a sequence or a mapping as a `Margin`, which is hashable, as Band is."""
    if hasattr(value, "keys"):
        value = list(dict(value).items())
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str) or not isinstance(value, Sequence):
        return _as_amount("margin", value)
    if len(value) == 0:
        raise ValueError("margin must have an amount for each objective, got none")
    if all(_is_named_amount(item) for item in value):
        as_names("margin", [name for name, _ in value])
        return tuple((name, _as_amount(f"margin[{name!r}]", amount)) for name, amount in value)
    return tuple(_as_amount(f"margin[{m}]", amount) for m, amount in enumerate(value))


def _is_named_amount(item: Any) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[0], str)


def _as_amount(name: str, value: object) -> float:
    """Return a finite number that is not negative, or raise ValueError."""
    amount = as_number(name, value, 0)
    if amount == math.inf:
        raise ValueError(f"{name} must be finite; leave out an objective that does not matter")
    return amount


def in_order(margin: Any, objectives: Sequence[str]) -> tuple[float, ...]:
    """Return a `Margin` as one amount for each of these objectives, or raise ValueError."""
    if not isinstance(margin, tuple):
        return (margin,) * len(objectives)
    if isinstance(margin[0], tuple):
        return _named_in_order(dict(margin), objectives)
    if len(margin) != len(objectives):
        raise ValueError(
            f"margin must have one amount for each objective ({len(objectives)}), got {len(margin)}"
        )
    return margin


def _named_in_order(amounts: Mapping[str, float], objectives: Sequence[str]) -> tuple[float, ...]:
    """Return the amount for each objective. The names must be exactly the objectives'."""
    # This raises for a name that is no objective's.
    positions_of("margin", amounts, objectives)
    for name in objectives:
        if name not in amounts:
            raise ValueError(f"margin needs an amount for every objective, and lacks {name}")
    return tuple(amounts[name] for name in objectives)
