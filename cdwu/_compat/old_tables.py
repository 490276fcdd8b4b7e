"""The tables of evaluations in versions 1 and 2, as those of version 3.

Version 2 had no ids. Its states held only X, F and a violation, into which a missed limit was
packed; constraints and outputs were in a log of `details`, under a key of those three.
"""

import numpy as np

from .._core import kernels
from .._search.record.evaluations import OFF_LIMITS, Evaluations, blank, states_of, take
from .._search.record.goals import excess_over
from .._util.types import Columns, Floats
from .old_dwu import State

# The violation of a design that only missed limits was its excess over them times this.
_PACKED_LIMIT = 2.0**-700
# In version 3, the first key of such a design's fitness.
_OFF_LIMITS_KEY = np.finfo(float).max / 2


class OldTables:
    """Makes `Evaluations` of one run's old arrays. Equal rows are taken for one evaluation."""

    def __init__(
        self, *, history: Columns, details: Columns, limits: Floats | None, generation: int
    ) -> None:
        """`limits` are minimised. `generation` is given to the rows that do not know theirs."""
        self._details = {name: column for name, column in details.items() if name != "key"}
        self._limits = limits
        self._generation = generation
        # An evaluation's id is its row in the history. Others get the next free one.
        self._ids = _first_rows(_keys(history) if "F" in history else [])
        self.next_id = len(history.get("X", ()))
        self._rows_in_details = _first_rows(details["key"].tolist() if details else [])

    def whole(self, old: Columns) -> Evaluations:
        """Return rows that have their own outputs. If they have a "row", that is their id."""
        columns = dict(old)
        violation = old["violation"]
        state = states_of(violation)
        if self._limits is not None and "F" in old:
            excess = excess_over(old["F"], self._limits)
            is_off_limits = (violation > 0) & (violation == excess * _PACKED_LIMIT)
            columns["violation"] = np.where(is_off_limits, excess, violation)
            state = np.where(is_off_limits, OFF_LIMITS, state)
        added = {
            "id": columns.pop("row", np.arange(len(violation))),
            "state": state,
            "generation": np.full(len(violation), self._generation),
        }
        return Evaluations.from_columns(added | columns)

    def held(self, old: Columns) -> Evaluations:
        """Return rows that a method kept, with their ids and the outputs from the details."""
        keys = _keys(old)
        for key in keys:
            if key not in self._ids:
                self._ids[key] = self.next_id
                self.next_id += 1
        ids = np.array([self._ids[key] for key in keys], np.intp)
        rows = np.array([self._rows_in_details.get(key, -1) for key in keys], np.intp)
        details = take(self._details, rows)
        for name, column in details.items():
            column[rows < 0] = blank(name, column, 1)
        return self.whole(old | details | {"row": ids})

    def state(self, old: Columns) -> State:
        """Return a method's state, with a table in place of each pair such as NAME_X and NAME_F."""
        arrays = {name: array for name, array in old.items() if name != "narrowed"}
        population = self.held({name: arrays.pop(name) for name in ("X", "F", "violation")})
        state: State = {"population": population}
        for name in [name.removesuffix("_X") for name in arrays if name.endswith("_X")]:
            X = arrays.pop(f"{name}_X")
            F = arrays.pop(f"{name}_F")
            state[name] = self.held({"X": X, "F": F, "violation": np.zeros(len(X))})
        if "standing" in arrays:
            fitness = arrays.pop("standing").copy()
            is_off_limits = population.state == OFF_LIMITS
            fitness[is_off_limits, 0] = _OFF_LIMITS_KEY
            fitness[is_off_limits, 1] = population.violation[is_off_limits]
            state["fitness"] = fitness
        return state | arrays


def _keys(columns: Columns) -> list[int]:
    keys: list[int] = kernels.row_keys(columns["X"], columns["F"], columns["violation"]).tolist()
    return keys


def _first_rows(keys: list[int]) -> dict[int, int]:
    """Return the first row that has each key."""
    rows: dict[int, int] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, row)
    return rows
