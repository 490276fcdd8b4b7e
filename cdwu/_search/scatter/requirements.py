"""The constraints and the limits as one list of one-sided checks, and designs judged by them.

A constraint with a range makes two checks, so that each is as smooth as the value itself. There
are H checks. The *excess* of check h is sign[h] * values[column[h]] - bound[h], and is met at 0 or
below.
"""

from typing import NamedTuple

import numpy as np

from ..._util.types import Floats, Indices
from ..record.evaluations import (
    FAILED,
    Evaluations,
    has_failed,
    measured_objectives,
    states_of,
    total_violation,
)
from ..record.goals import Goals, with_limits


class Requirements(NamedTuple):
    """What a design's values must meet."""

    n_obj: int
    # Minimised; None if there are none.
    limits: Floats | None
    # These three have a value for each check.
    column: Indices
    sign: Floats
    bound: Floats

    @classmethod
    def of(cls, goals: Goals, n_obj: int, n_constraints: int) -> "Requirements":
        """Return the checks that these goals make."""
        limits = goals.minimised_limits(n_obj)
        lowest = np.full(n_obj + n_constraints, np.nan)
        highest = np.full(n_obj + n_constraints, np.nan)
        if limits is not None:
            highest[:n_obj] = limits
        lowest[n_obj:], highest[n_obj:] = goals.ends(n_constraints)

        has_floor = np.flatnonzero(~np.isnan(lowest))
        has_ceiling = np.flatnonzero(~np.isnan(highest))
        return cls(
            n_obj=n_obj,
            limits=limits,
            column=np.concatenate([has_floor, has_ceiling]),
            sign=np.repeat([-1.0, 1.0], [len(has_floor), len(has_ceiling)]),
            bound=np.concatenate([-lowest[has_floor], highest[has_ceiling]]),
        )

    @property
    def size(self) -> int:
        return len(self.column)

    def signed(self, values: Floats) -> Floats:
        """Return for each check (n, H) its value, with the sign under which lower is safer."""
        return np.ascontiguousarray(self.sign * values[:, self.column])

    def excess(self, values: Floats) -> Floats:
        """Return each check's excess, (n, H)."""
        return self.signed(values) - self.bound

    def worst_by_value(self, excess: Floats, n_values: int) -> Floats:
        """Return for each value (n, K) the greatest excess of its checks; -inf if it has none."""
        worst = np.full((len(excess), n_values), -np.inf)
        for check, column in enumerate(self.column.tolist()):
            worst[:, column] = np.maximum(worst[:, column], excess[:, check])
        return worst

    def judged(
        self, designs: Evaluations, values: Floats, margins: Floats, ruled_out: Floats
    ) -> Evaluations:
        """Return the designs with these values, and feasible only if they keep their margins.

        `margins` is (n, H), and the "G" of the result includes them. `ruled_out` (n,) is added to
        the violation. A design that lacks a value has failed, unless it breaks a constraint.
        """
        n_obj = self.n_obj
        F = values[:, :n_obj].copy()
        worst = self.worst_by_value(self.excess(values) + margins, values.shape[1])
        G = np.ascontiguousarray(worst[:, n_obj:])
        violation = total_violation(np.column_stack([G, ruled_out]))
        lacks_objectives = np.isnan(F).any(axis=1) & ~(G > 0).any(axis=1)
        violation[np.isnan(violation) | lacks_objectives] = np.inf
        state = states_of(violation)
        F[state == FAILED] = 0

        extra = dict(designs.extra)
        if G.shape[1]:
            extra["G"] = G
        table = designs._replace(F=F, violation=violation, state=state, extra=extra)
        if self.limits is None:
            return table
        with_margins = table._replace(F=self.limits + worst[:, :n_obj])
        return with_limits(with_margins, self.limits)._replace(F=F)


def values_of(table: Evaluations, n_constraints: int) -> Floats:
    """Return the values (n, K) of some evaluations, with NaN for each that is not finite."""
    measured = table.extra.get("measured", table.extra.get("G"))
    if measured is None:
        measured = np.full((table.size, n_constraints), np.nan)
    values = np.hstack([measured_objectives(table), measured])
    values[~np.isfinite(values)] = np.nan
    values[has_failed(table)] = np.nan
    return values
