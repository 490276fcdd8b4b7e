"""The part of objective space that a picture shows.

Rows that are far worse than the rest would squeeze it into a corner, so a view is framed on what
matters: `view_of_designs` on given designs, or `view_of_front` on the front of all the rows.
Rows are (n, M) in the user's signs, and a view has M ends on each side.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._search import estimate_ideal_and_nadir
from ..._util.types import Floats
from .formats import ROUND_OFF
from .scales import Scale, ends_of, on_unit_scale, signs_of

# Room for labels on each side, as a share of the span.
_MARGIN_OF_DESIGNS = 0.12
_MARGIN_OF_FRONT = 0.08
# A limit or a target joins a view of designs from within this many spans of its centre.
_NEARBY_SPANS = 1.5
# A view from further back leaves out the worst tenth, and must be this many times as wide.
_BULK_QUANTILES = (0, 0.9)
_LEAST_ZOOM = 1.5
# A view of the front takes in rows that lie this many spans beyond what matters.
_SURROUNDING_SPANS = 0.75
_TYPICAL_QUANTILES = (0.02, 0.98)
_MOST_RANKED_ROWS = 5000


class View(NamedTuple):
    """The low and the high end of each axis."""

    low: Floats
    high: Floats

    @classmethod
    def spanning(cls, rows: Floats) -> "View":
        """Return the smallest view that holds the rows. NaN counts for nothing."""
        low, high = ends_of(rows)
        return cls(low, high)

    @property
    def span(self) -> Floats:
        return self.high - self.low

    def take(self, columns: Sequence[int]) -> "View":
        """Return the view of those objectives alone."""
        return View(self.low[list(columns)], self.high[list(columns)])

    def with_margin(self, share: float, *, widens_flat: bool) -> "View":
        """Return the view with that share of its span added on each side.

        An axis is flat if its span is mere round-off. With `widens_flat`, the size of its value,
        or else 1, stands in for the span. matplotlib has no need of that, as it widens one itself.
        """
        span = self.span
        if widens_flat:
            size = np.maximum(abs(self.low), abs(self.high))
            span = np.where(span > ROUND_OFF * size, span, np.where(size > 0, size, 1))
        return View(self.low - share * span, self.high + share * span)

    def shares(self, rows: Floats) -> Floats:
        """Return each value's place along its axis, from 0 at `low` to 1 at `high`."""
        return on_unit_scale(rows, self.low, self.high)

    def count_outside(self, rows: Floats) -> int:
        """Return how many rows lie out of view. One that has no place, as it failed, does not."""
        has_place = ~np.isnan(self.shares(rows)).any(axis=1)
        is_outside = ((rows < self.low) | (rows > self.high)).any(axis=1)
        return int((has_place & is_outside).sum())


def view_around(rows: Floats) -> View:
    """Return a view of all these rows, with a margin."""
    return View.spanning(rows).with_margin(_MARGIN_OF_DESIGNS, widens_flat=True)


def view_of_designs(scales: Sequence[Scale], designs: Floats) -> View:
    """Return a view of the designs, and of each limit and target that lies near them."""
    view = view_around(designs)
    limits, targets = _limits_and_targets(scales)
    for stated in (limits, targets):
        centre = (view.low + view.high) / 2
        is_near = abs(stated - centre) < _NEARBY_SPANS * view.span
        wider = view_around(np.vstack([designs, stated]))
        view = View(
            low=np.where(is_near, np.fmin(view.low, wider.low), view.low),
            high=np.where(is_near, np.fmax(view.high, wider.high), view.high),
        )
    return view


def view_from_further_back(scales: Sequence[Scale], close_up: View, tried: Floats) -> View | None:
    """Return a view of `close_up` and the bulk of the tried rows; None if it shows little more."""
    tried = tried[np.isfinite(tried).all(axis=1)]
    if len(tried) == 0:
        return None
    signs = signs_of(scales)
    bulk = view_around(signs * np.quantile(signs * tried, _BULK_QUANTILES, axis=0))
    whole = View.spanning(np.array([close_up.low, close_up.high, bulk.low, bulk.high]))
    if (whole.span > _LEAST_ZOOM * close_up.span).any():
        return whole
    return None


def view_of_front(
    scales: Sequence[Scale], rows: Floats, *, picks: Floats | None, true_front: Floats | None
) -> View:
    """Return a view of what matters among the rows, and of the other rows that lie near that.

    What matters is the front of the rows that meet the limits, the limits and the target, the true
    front, and the `picks`. If there are no picks, the typical rows stand in for them.
    """
    if len(rows) == 0:
        view = View(
            low=np.array([scale.low for scale in scales]),
            high=np.array([scale.high for scale in scales]),
        )
    else:
        landmarks = _landmarks(scales, rows, picks)
        if true_front is not None:
            landmarks = np.vstack([landmarks, true_front])
        view = _with_surroundings(View.spanning(landmarks), rows)
    return view.with_margin(_MARGIN_OF_FRONT, widens_flat=False)


def _landmarks(scales: Sequence[Scale], rows: Floats, picks: Floats | None) -> Floats:
    """Return points that a view of the front must hold. NaN stands for what was not stated."""
    signs = signs_of(scales)
    limits, targets = _limits_and_targets(scales)
    misses_a_limit = (signs * rows > signs * limits).any(axis=1)
    wanted = rows if misses_a_limit.all() else rows[~misses_a_limit]
    sample = wanted[:: 1 + len(wanted) // _MOST_RANKED_ROWS]
    if picks is None:
        picks = np.quantile(sample, _TYPICAL_QUANTILES, axis=0)
    # The sample may lack the best rows.
    best = signs * (signs * wanted).min(axis=0)
    ideal, nadir = estimate_ideal_and_nadir(signs * sample, 0)
    return np.vstack([picks, best, signs * ideal, signs * nadir, limits, targets])


def _with_surroundings(core: View, rows: Floats) -> View:
    """Return the view, grown to hold the rows that lie near it."""
    reach = np.where(core.high > core.low, _SURROUNDING_SPANS * core.span, np.inf)
    is_near = ((rows >= core.low - reach) & (rows <= core.high + reach)).all(axis=1)
    return View.spanning(np.vstack([core.low, core.high, rows[is_near]]))


def _limits_and_targets(scales: Sequence[Scale]) -> tuple[Floats, Floats]:
    limits = np.array([scale.limit for scale in scales])
    targets = np.array([scale.target for scale in scales])
    return limits, targets
