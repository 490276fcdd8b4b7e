"""What a result has of its run's fallbacks: the designs, and how much was tried where."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._util.stored import Plain, Stored
from ..._util.types import Floats, Indices
from ..measures.cone import Cone
from ..record.evaluations import Evaluations, Log
from ..space import Space
from ..space.layout import CONTINUOUS, LISTED
from .parts import LEAST_AMOUNT, parts_of
from .store import Store

# A part's evaluations are taken to lie evenly on this many values in it.
_VALUES_IN_A_PART = 8


class Tally(NamedTuple):
    """How many evaluations had each of some values of one column of X. NaN stands for idle."""

    values: Floats
    counts: Floats
    # Whether it has each evaluation by itself, in their order.
    is_of_rows: bool = False
    # Whether each count is that of its own value, and not a share of a part's.
    is_exact: bool = False

    @classmethod
    def of(cls, values: Floats) -> "Tally":
        """Return the tally of one evaluation for each value."""
        return cls(values, np.broadcast_to(1.0, len(values)), is_of_rows=True, is_exact=True)


class _Contents(NamedTuple):
    table: Evaluations | None
    # The most parts of a range, and the evaluations in each part.
    most_parts: int
    tried: Indices


class Kept(Stored, stored_as="Kept"):
    """A run's store as it was when a result was made. Nothing is worked out until it is read.

    `history` has every evaluation, if the run keeps those for itself and not for the user. If
    what the run makes of a design may change, `review` turns the store's designs into today's.
    """

    def __init__(
        self,
        store: Store,
        history: Log,
        n_tried: int,
        cone: Cone | None,
        review: Callable[[Evaluations | None], Evaluations] | None = None,
    ) -> None:
        self._review = review
        self._store = store
        self._history = history
        # Known results count too.
        self.n_tried = n_tried
        # As the user gave it.
        self.cone = cone

    @cached_property
    def _contents(self) -> _Contents:
        cells = self._store.entered()
        table = cells.table
        if self._history.n_rows:
            table = self._history.evaluations().feasible()
        if self._review is not None:
            table = self._review(table)
        return _Contents(table=table, most_parts=cells.resolution.parts, tried=cells.tried)

    def _plain(self) -> Plain:
        contents = self._contents
        return {
            "columns": None if contents.table is None else contents.table.columns(),
            "most_parts": contents.most_parts,
            "tried": contents.tried,
            "n_tried": self.n_tried,
            "cone": self.cone,
        }

    @classmethod
    def _from_plain(cls, state: Plain) -> "Kept":
        kept = object.__new__(cls)
        kept.n_tried = state["n_tried"]
        kept.cone = state["cone"]
        table = None if state["columns"] is None else Evaluations.from_columns(state["columns"])
        kept._contents = _Contents(table, most_parts=state["most_parts"], tried=state["tried"])
        return kept

    @property
    def table(self) -> Evaluations | None:
        """The feasible designs that were kept, if there are any."""
        return self._contents.table

    def tallies(self, space: Space) -> list[Tally]:
        """Return a tally for each column of X, which is exact for a variable of few values."""
        parts = parts_of(space, self._contents.most_parts)
        shares = (np.arange(_VALUES_IN_A_PART) + 0.5) / _VALUES_IN_A_PART
        tallies = []
        for column, layout in enumerate(space.layouts):
            own = parts.of_column(column)
            starts = parts.starts[own]
            tried = self._contents.tried[own]
            if layout.kind == LISTED:
                values = starts
                counts = tried.astype(float)
            else:
                ends = np.append(starts[1:], layout.high)
                ends[ends == LEAST_AMOUNT] = 0
                values = (starts[:, None] + (ends - starts)[:, None] * shares).ravel()
                counts = np.repeat(tried / _VALUES_IN_A_PART, _VALUES_IN_A_PART)
            if layout.kind not in (CONTINUOUS, LISTED):
                steps = np.rint((values * layout.denominator - layout.first) / layout.stride)
                values = (layout.first + steps * layout.stride) / layout.denominator
            if space.variables[space.owners[column]].when:
                values = np.append(values, np.nan)
                counts = np.append(counts, self.n_tried - tried.sum())
            tallies.append(Tally(values, counts, is_exact=len(tried) == layout.n_values))
        return tallies
