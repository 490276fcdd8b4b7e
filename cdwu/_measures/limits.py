"""Each objective's worst acceptable value. A method sees a missed limit as a violation."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._util.checks import as_floats, with_signs
from .._util.names import positions_of
from .._util.types import Floats, Rows

Limits: TypeAlias = Sequence[float | None] | Mapping[str, float | None] | Floats

# So small that any unmet constraint counts for more: first a design must work at all.
_WEIGHT, _MOST_EXCESS = 2.0**-700, 2.0**300


def as_limits(limits: Any, names: Sequence[str]) -> Floats | None:
    """One value for each of the named objectives, and NaN where there is no limit."""
    if limits is None:
        return None
    if isinstance(limits, Mapping):
        listed = [None] * len(names)
        for position, name in zip(positions_of("limits", limits, names), limits, strict=True):
            listed[position] = limits[name]
        limits = listed
    values = np.atleast_1d(as_floats("limits", limits))
    if values.shape != (len(names),):
        raise ValueError(
            f"limits must have a number or None for each objective ({len(names)}), "
            f"got shape {values.shape}"
        )
    return np.where(np.isfinite(values), values, np.nan) if np.isfinite(values).any() else None


def _excess(F: Floats, limits: Floats) -> Floats:
    """Summed over the limits, as shares of each, so that units do not matter."""
    with np.errstate(over="ignore"):
        shares = np.fmax(F - limits, 0) / np.where(np.abs(limits) > 0, np.abs(limits), 1)
        total: Floats = np.minimum(shares.sum(axis=1), _MOST_EXCESS)
    return total


def with_limits(rows: Rows, limits: Floats | None) -> Rows:
    """`limits` are minimised, like the rows."""
    if limits is None:
        return rows
    missed = _excess(rows.F, limits) * _WEIGHT
    return rows._replace(violation=np.where(rows.violation > 0, rows.violation, missed))


def split_violation(rows: Rows, limits: Floats | None) -> tuple[Floats, Floats]:
    """What `with_limits` merged: the constraints' violation, and the excess over the limits."""
    if limits is None:
        return rows.violation, np.zeros(len(rows.F))
    excess = _excess(rows.F, limits)
    return np.where(rows.violation == excess * _WEIGHT, 0, rows.violation), excess


def missed_limits(
    rows: Rows, limits: Floats | None, signs: Floats | None, names: Sequence[str]
) -> str | None:
    """How the least-violating row misses the limits; None if it fails a constraint instead."""
    closest = rows.take(rows.violation.argmin().reshape(1))
    if limits is None or split_violation(closest, limits)[0][0] > 0:
        return None
    values, bounds = with_signs(closest.F[0], signs), with_signs(limits, signs)
    misses = [
        f"{names[m]} {values[m]:,.6g}, which misses its limit of {bounds[m]:,.6g} by "
        f"{abs(values[m] - bounds[m]):,.4g}"
        for m in np.flatnonzero(closest.F[0] > limits).tolist()
    ]
    return f"No design meets the limits: the closest has {', and '.join(misses)}."
