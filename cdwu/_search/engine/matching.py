"""Find the designs that a user tells among those that wait for their results."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._util.types import Flags, Floats, Indices
from ..record.designs import design_keys, rows_by_design
from ..record.pending import UNASKED, Pending
from ..space import Space
from .intake import shown

# Relative errors: of a number that went through text with 15 digits, and through single precision.
_LAST_DIGIT = 1e-14
_SINGLE_PRECISION = 1e-7
# Rounding that moves a variable by more than this share of its range makes another design.
_COARSEST_ROUNDING = 0.05
# Up to this share, it is only how the same design was written down.
_FINE_ROUNDING = 1e-3
# The numbers of decimals that a value may have been rounded to; -6 is to millions.
_DECIMALS = range(15, -7, -1)
# Half a unit of the last digit, and a little for round-off.
_HALF_A_DIGIT = 0.5000001


class Match(NamedTuple):
    """Told designs, and which of the pending ones they are."""

    # As they are taken in: one that is off in its last digit has become the waiting one.
    X: Floats
    # Each one's row among the pending designs, or UNASKED.
    rows: Indices
    # For the user, if some look like rounded copies.
    warning: str | None = None


class Matcher:
    """Finds told designs among the pending ones, in a time that does not grow with their number."""

    def __init__(self) -> None:
        self._indexed: Floats | None = None
        self._rows_by_design: dict[int, list[int]] = {}

    def match(
        self, X: Floats, pending: Pending, space: Space, *, takes_rounded: bool = False
    ) -> Match:
        """Give each told design a row in which it waits. Copies of a design get different rows.

        With `takes_rounded`, a rounded copy of a waiting design is taken for that.
        """
        if self._indexed is not pending.X:
            self._rows_by_design = rows_by_design(pending.X)
            self._indexed = pending.X
        untried: dict[int, Iterator[int]] = {}
        rows = np.full(len(X), UNASKED, np.intp)
        for i, key in enumerate(design_keys(X)):
            for row in untried.setdefault(key, iter(self._rows_by_design.get(key, ()))):
                if pending.waits is None or pending.waits[row]:
                    rows[i] = row
                    break
        if (rows != UNASKED).all():
            return Match(X, rows)
        return _with_rounded_copies(X.copy(), rows, pending, space, takes_rounded)


def _with_rounded_copies(
    X: Floats, rows: Indices, pending: Pending, space: Space, takes_rounded: bool
) -> Match:
    """Look for rounded copies of waiting designs among the unmatched ones; changes `X` and `rows`.

    One that is off in the last digit is taken for the waiting design. One that is rounded more is a
    new design unless `takes_rounded`, since the model saw other values.
    """
    is_free = np.zeros(len(pending.X), bool)
    is_free[pending.waiting()] = True
    is_free[rows[rows != UNASKED]] = False
    unmatched = np.flatnonzero(rows == UNASKED)
    n_nearly_exact = 0
    # From a told design's place in X to the row of the waiting one that it is like.
    rounded: dict[int, int] = {}
    for i, slack in zip(unmatched, _possible_rounding(X[unmatched], space), strict=True):
        # The first variable rules most rows out cheaply.
        near = np.flatnonzero(is_free & (np.abs(pending.X[:, 0] - X[i, 0]) <= slack[0]))
        gaps = np.abs(pending.X[near] - X[i])
        same = near[(gaps <= _LAST_DIGIT * np.abs(X[i])).all(axis=1)]
        alike = near[(gaps <= slack).all(axis=1)]
        if takes_rounded and len(alike):
            shares = np.abs(pending.X[alike] - X[i]) / np.where(slack > 0, slack, 1)
            same = alike[[shares.max(axis=1).argmin()]]
        if len(same):
            X[i] = pending.X[same[0]]
            rows[i] = same[0]
            is_free[same[0]] = False
            n_nearly_exact += 1
        elif len(alike):
            rounded[int(i)] = int(alike[0])

    warning = None
    if rounded:
        first = min(rounded)
        warning = (
            f"{len(rounded)} of the designs told look like rounded copies of waiting ones: row "
            f"{first} is {shown(space, X[first])}, and {shown(space, pending.X[rounded[first]])} "
            "waits. They were taken in as new designs, and the others still wait. Tell the exact "
            "values from ask, or give the variables a step."
        )
    elif n_nearly_exact and not takes_rounded:
        warning = (
            f"{n_nearly_exact} of the designs told are waiting ones rounded in the last digit, "
            "and were taken for them."
        )
    return Match(X, rows, warning)


def are_close(X: Floats, others: Floats, space: Space) -> Flags:
    """Return for each two rows whether they differ by too little to be told apart in a sheet."""
    low, high, _ = space.box
    size = np.where([layout.log for layout in space.layouts], np.abs(X), high - low)
    return np.asarray((np.abs(X - others) <= _FINE_ROUNDING * size).all(axis=1))


def alike_as_rounded(designs: Floats, x: Floats, space: Space) -> Flags:
    """Return of which `designs` the design `x` may be a rounded copy."""
    return np.asarray((np.abs(designs - x) <= _possible_rounding(x[None], space)).all(axis=1))


def _possible_rounding(X: Floats, space: Space) -> Floats:
    """Return how far rounding may have moved each value, judging by its last digit."""
    low, high, _ = space.box
    slack = np.zeros(X.shape)
    with np.errstate(all="ignore"):
        for decimals in _DECIMALS:
            slack[np.round(X, decimals) == X] = _HALF_A_DIGIT * 10.0**-decimals
    slack = np.minimum(slack, _COARSEST_ROUNDING * (high - low))
    slack = np.maximum(slack, _SINGLE_PRECISION * np.abs(X))
    return np.where(space.is_continuous, slack, 0)
