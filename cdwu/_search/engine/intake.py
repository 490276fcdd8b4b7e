"""Turn users' results into what a method sees, and match their designs to those that wait."""

import functools
import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core import kernels
from ..._util.names import suggestion
from ..._util.types import Floats, Indices, packed
from ..._util.wording import argument, setting
from ..record.evaluations import FAILED, INFEASIBLE, OUTPUT, Evaluations, states_of
from ..record.goals import Goals, with_limits
from ..record.legend import Legend
from ..record.outputs import Outputs, WrongShape, flag_note, read_outputs
from ..record.pending import UNASKED, Pending
from ..space import Real, Space
from .run import Run
from .settings import Settings

# Relative errors: of a number that went through text with 15 digits, and through single precision.
_LAST_DIGIT, _SINGLE_PRECISION = 1e-14, 1e-7
# Rounding that moves a variable by more than this share of its range makes another design.
_COARSEST_ROUNDING = 0.05
_LEAST_FLAGS = 8


@functools.lru_cache(maxsize=4)
def _all_feasible(n: int) -> tuple[Floats, Indices]:
    """The violations and states, shared because they take a noticeable part of a small
    generation's time to make."""
    violation, state = np.zeros(n), np.zeros(n, np.intp)
    violation.flags.writeable = state.flags.writeable = False
    return violation, state


def as_evaluations(ids: Indices, X: Floats, told: Outputs | list[str], run: Run) -> Evaluations:
    """`told` holds the designs' results, or the errors that they failed with."""
    goals, phase = run.settings.goals, run.snapshot.phase
    n, born = len(X), np.empty(len(X), np.intp)
    born.fill(run.snapshot.generation)
    if isinstance(told, list) or phase is None:
        failures = np.full(n, math.inf), np.full(n, FAILED), born, {"error": np.array(told, object)}
        return Evaluations(ids, X, np.empty((n, 0)), *failures)
    signs, G, extra = phase.controller.signs, told.G, told.others
    F = told.F if signs is None else told.F * signs
    is_finite = kernels.first_non_finite(F) < 0
    if G is None or G.shape[1] == 0:
        violation, state = _all_feasible(n)
    else:
        is_finite &= kernels.first_non_finite(G) < 0
        extra = extra | {"G": goals.margins(G)} | ({"measured": G} if goals.ranges else {})
        violation = _violation_of(extra["G"])
        state = states_of(violation)
    if not is_finite and (failed := told.failed(goals)).any():
        values = told.values()
        violation, state = np.where(failed, math.inf, violation), np.where(failed, FAILED, state)
        F, extra = np.where(failed[:, None], 0, F), extra | {"error": np.full(n, None)}
        extra["error"][failed] = [f"not finite: {row}" for row in values[failed].tolist()]
    batch = packed(Evaluations, (ids, X, F, violation, state, born, extra))
    if phase.limits is not None:
        batch = with_limits(batch, phase.limits)
    phase.method._admit(batch, phase.request)
    return batch


def with_violations(batch: Evaluations, violation: Floats) -> Evaluations:
    """For designs that were not proposed, and so may break the cheap constraints."""
    breaks = (violation > 0) & (batch.state != FAILED)
    unmet = np.where(batch.state == INFEASIBLE, batch.violation, 0)
    total = _violation_of(np.column_stack([unmet, violation]))
    return batch._replace(
        violation=np.where(breaks, total, batch.violation),
        state=np.where(breaks, INFEASIBLE, batch.state),
    )


def refuse_failures(batch: Evaluations, told: Outputs, space: Space) -> None:
    row = int((batch.state == FAILED).argmax())
    raise ValueError(
        f"{'G' if np.isfinite(told.F[row]).all() else 'F'} has NaN or an infinity in row {row}, "
        f"for the design {shown(space, batch.X[row])}; expected finite numbers. With "
        f"{setting('on_error', 'skip')}, such a row counts as a failed evaluation."
    )


def check_spread(legend: Legend, told: Outputs) -> None:
    """Which outputs there are is known only from the first results."""
    known = [*(legend.space.headers if legend.space else ()), *legend.objectives]
    known += [*legend.constraints, *(name.removeprefix(OUTPUT) for name in told.others)]
    for name in legend.spread or ():
        if name not in known and np.isfinite(told.F).any():
            raise ValueError(
                f"{argument('spread')} names {name!r}, which is neither a variable nor an output "
                f"({', '.join(known)}){suggestion(name, known)}"
            )


def flag_notes(G: Floats, goals: Goals) -> list[str]:
    """Flags that came as numbers, judging by a first generation."""
    G = G[np.isfinite(G).all(axis=1)]
    if len(G) < _LEAST_FLAGS or goals.ranges is not None:
        return []
    is_flag = np.isin(G, (0, 1)).all(axis=0) & G.any(axis=0)
    return [flag_note(goals.constraint_names(G.shape[1])[j]) for j in np.flatnonzero(is_flag)]


def known_results(settings: Settings, f0: Any) -> Outputs:
    """`f0` may be an earlier run's table, whose other columns are no outputs."""
    n, is_flat = (
        len(settings.x0),
        isinstance(f0, list | tuple | np.ndarray) and all(map(np.isscalar, f0)),
    )
    try:
        known = read_outputs(settings.goals, "f0", f0, None if n == 1 and is_flat else n)
    except WrongShape as error:
        raise ValueError(f"{error} of x0") from None
    ours = {*settings.space.headers, "violation", "in_cone", "generation", "error"}
    others = {name: a for name, a in known.others.items() if name.removeprefix(OUTPUT) not in ours}
    return known._replace(others=others)


def _violation_of(G: Floats) -> Floats:
    if G.shape[1] == 1:
        return np.maximum(G[:, 0], 0) + 0.0
    with np.errstate(over="ignore"):
        total: Floats = np.minimum(np.maximum(G, 0).sum(axis=1), sys.float_info.max)
    return total


def shown(space: Space, x: Floats) -> object:
    """One design, for a message."""
    return space.values(x) if space.names else x.tolist()


class RowIndex:
    """Finds told designs among the pending ones, in a time that does not grow with their number."""

    def __init__(self) -> None:
        self._X: Floats | None = None
        self._rows: dict[int, list[int]] = {}

    def matched(
        self, X: Floats, pending: Pending, space: Space
    ) -> tuple[Floats, Indices, str | None]:
        if self._X is not pending.X:
            self._rows = {}
            for row, key in enumerate(kernels.row_keys(pending.X).tolist()):
                self._rows.setdefault(key, []).append(row)
            self._X = pending.X
        waits, copies = pending.waits, dict[int, Iterator[int]]()
        found = np.empty(len(X), np.intp)
        for i, key in enumerate(kernels.row_keys(X).tolist()):
            rows = copies.setdefault(key, iter(self._rows.get(key, ())))
            found[i] = next((row for row in rows if waits is None or waits[row]), UNASKED)
        if (found != UNASKED).all():
            return X, found, None
        return _with_rounded_copies(X, found, pending, space)


def _with_rounded_copies(
    X: Floats, found: Indices, pending: Pending, space: Space
) -> tuple[Floats, Indices, str | None]:
    waiting, is_free, X = pending.X, np.zeros(len(pending.X), bool), X.copy()
    is_free[pending.waiting()], is_free[found[found >= 0]] = True, False
    rounded, nearly_exact = [], []
    strangers = np.flatnonzero(found < 0)
    for i, slack in zip(strangers, _rounding(X[strangers], space), strict=True):
        near = np.flatnonzero(is_free & (np.abs(waiting[:, 0] - X[i, 0]) <= slack[0]))
        gaps = np.abs(waiting[near] - X[i])
        if len(same := near[(gaps <= _LAST_DIGIT * np.abs(X[i])).all(axis=1)]):
            X[i], found[i], is_free[same[0]] = waiting[same[0]], same[0], False
            nearly_exact.append(i)
        elif len(like := near[(gaps <= slack).all(axis=1)]):
            rounded.append((i, like[0]))
    warning = None
    if rounded:
        i, place = rounded[0]
        warning = (
            f"{len(rounded)} of the designs told look like rounded copies of waiting ones: row {i} "
            f"is {shown(space, X[i])}, and {shown(space, waiting[place])} waits. They were taken "
            "in as new designs, and the others still wait. Tell the exact values from ask, or "
            "give the variables a step."
        )
    elif nearly_exact:
        warning = (
            f"{len(nearly_exact)} of the designs told are waiting ones rounded in the last digit, "
            "and were taken for them."
        )
    return X, found, warning


def _rounding(X: Floats, space: Space) -> Floats:
    """How far each value may have been moved, judging by its last digit."""
    low, high, _ = space.box
    slack = np.zeros(X.shape)
    with np.errstate(all="ignore"):
        for decimals in range(15, -7, -1):
            slack[np.round(X, decimals) == X] = 0.5000001 * 10.0**-decimals
    slack = np.minimum(slack, _COARSEST_ROUNDING * (high - low))
    is_continuous = [isinstance(v, Real) and v.step is None for v in space.variables]
    return np.where(is_continuous, np.maximum(slack, _SINGLE_PRECISION * np.abs(X)), 0)
