"""How much worse than the best a design may be."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...._util.checks import as_number
from ...._util.names import as_names, positions_of
from ...._util.types import Flags, Floats, Geometry
from ...measures.dominance import covered

# One amount for every objective, one for each in order, or pairs of a name and an amount.
Margin: TypeAlias = float | tuple[float, ...] | tuple[tuple[str, float], ...]


# As a share of an objective's usual magnitude.
_ROUND_OFF = 2.0**-44


class Allowance(NamedTuple):
    """Its methods take minimised objectives."""

    tolerance: float
    margin: Floats | None
    apex: Floats
    round_off: Floats
    # Otherwise, with one objective, the tolerance is a share of its magnitude.
    is_from_apex: bool

    def in_run(self, best: Floats, round_off: Floats, geometry: Geometry | None) -> "Allowance":
        return self._replace(apex=best if geometry is None else geometry.apex, round_off=round_off)

    def of_objectives(self, kept: Flags) -> "Allowance":
        margin = None if self.margin is None else self.margin[kept]
        return self._replace(margin=margin, apex=self.apex[kept], round_off=self.round_off[kept])

    def room(self, F: Floats) -> Floats:
        """How much worse than these values is allowed."""
        if self.margin is not None:
            return np.tile(self.margin, (len(F), 1))
        if not self.is_from_apex:
            return self.tolerance * np.abs(F)
        return self.tolerance * np.maximum(F - self.apex, 0)

    def lacks_room(self, F: Floats) -> Flags:
        return np.asarray((self.room(F) <= self.round_off).any(axis=1))

    def beaten(self, F: Floats, others: Floats, threads: int, times: float = 1) -> Flags:
        """Whether another beats each row by more than so many allowances, in every objective.

        An objective with no allowance, such as one at its ideal, could never be beaten, and would
        excuse any values in the others. So there a tie is enough, unless nothing is ever allowed.
        """
        room, tie = self.room(others), self.round_off
        bars, has_room = np.nextafter(others + times * room, np.inf), room > tie
        if not has_room.all() and np.any(self.tolerance if self.margin is None else self.margin):
            is_ideal = np.asarray(~has_room.any(axis=1))
            bars = np.where(has_room | is_ideal[:, None], bars, others - tie)
            bars = np.concatenate([bars, worse_somewhere(others[is_ideal], room[is_ideal], tie)])
        return covered(F, bars, threads)


def worse_somewhere(F: Floats, amounts: Floats, tie: Floats) -> Floats:
    """The least values that are nowhere better than a row, and worse by more than its amount in
    some objective: a row for each row and objective."""
    far = np.nextafter(F + amounts + tie, np.inf)
    return np.where(np.eye(len(tie), dtype=bool)[:, None], far, F - tie).reshape(-1, len(tie))


def round_off_in(F: Floats) -> Floats:
    """The difference in each objective that is a tie. Its usual magnitude is the median of the
    powers of two that it takes, so that a common penalty counts once."""
    round_off = np.zeros(F.shape[1])
    for m, values in enumerate(F.T):
        if powers := sorted(set(np.frexp(values[values != 0])[1].tolist())):
            round_off[m] = math.ldexp(_ROUND_OFF, powers[(len(powers) - 1) // 2])
    return round_off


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
