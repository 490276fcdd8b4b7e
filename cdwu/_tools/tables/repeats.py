"""Rows that repeat a design with other results: each of them stands for their means.

The best of several noisy readings is too good, and would win the design a place by luck.
"""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._search import CONFIDENT_MARGIN, Moments
from ..._util.types import Floats, Indices
from ..._util.wording import argument, counted, setting
from .conventions import EQUALITY
from .designs import DesignTable
from .variables import text_variable


class Pooled(NamedTuple):
    """What pooling shows of each usable row's design."""

    # (n,) The position of its first row, and how many rows it has.
    first: Indices
    counts: Floats
    # (n, M) The standard errors of its objectives; NaN if it has one row.
    errors: Floats

    def standing_for_designs(self, chosen: Indices) -> Indices:
        """Return the positions of the `chosen` rows and of each other design's first, in order."""
        stands = self.first == np.arange(len(self.first))
        stands[self.first[chosen]] = False
        stands[chosen] = True
        return np.flatnonzero(stands)

    def remarks_on(self, picks: Indices) -> list[str]:
        """Point out the picks that have had no repeat."""
        n_single = int(np.count_nonzero(self.counts[picks] == 1))
        if n_single == 0:
            return []
        return [
            f"Results scatter, and {counted(n_single, 'pick')} had one row only: such a result "
            "may have been lucky."
        ]


def pooled(designs: DesignTable) -> tuple[DesignTable, Pooled | None]:
    """Return the designs with means in place of their rows' results, if any repeat differs.

    A design is then feasible only if its constraints' means are, with confidence.
    """
    notes = _remarks_on_conditions(designs)
    designs = designs._replace(warnings=[*designs.warnings, *notes])
    if not designs.variables or not _may_repeat(designs.X):
        return designs, None
    identities = designs.identities(np.arange(len(designs.rows)))
    _, first_rows, owners = np.unique(identities, return_index=True, return_inverse=True)
    values = np.hstack([designs.F, designs.G])
    moments = Moments.empty(len(first_rows), values.shape[1]).with_readings(owners, values)
    if not moments.squares.any():
        return designs, None

    n_obj = designs.F.shape[1]
    F, G = np.hsplit(moments.mean[owners], [n_obj])
    errors = moments.standard_errors()[owners]
    violation = None
    if designs.violation is not None:
        margins = CONFIDENT_MARGIN * np.nan_to_num(errors[:, n_obj:])
        violation = np.maximum(G + margins, 0).sum(axis=1)
    count = moments.counts[:, 0]
    n_repeated = int(np.count_nonzero(count > 1))
    note = (
        f"Pooled {int(count[count > 1].sum()):,} rows as repeats of "
        f"{counted(n_repeated, 'design')}, whose results are now their means. If they are no "
        f"repeats, name what tells them apart in {argument('variables')}, or use "
        f"{setting('pool', False)}."
    )
    designs = designs._replace(
        F=np.ascontiguousarray(F), G=G, violation=violation, notes=[*designs.notes, note]
    )
    return designs, Pooled(first=first_rows[owners], counts=count[owners], errors=errors[:, :n_obj])


def _may_repeat(X: Floats) -> bool:
    """Return whether two rows have the same numbers. Most large tables have none, and end here."""
    keys = np.sort(kernels.row_keys(X))
    return bool((keys[1:] == keys[:-1]).any())


def _remarks_on_conditions(designs: DesignTable) -> list[str]:
    """Warn of a condition on a result that has left out some of a design's repeats."""
    results = [*designs.columns.objectives, *designs.columns.constraints]
    table = designs.table
    remarks = []
    for condition in designs.conditions:
        if condition.column not in results or condition.sign[0] not in "<>":
            continue
        left_out = designs.left_out.rows_for(condition.cause)
        if len(left_out) == 0 or not designs.variables:
            continue
        rows = np.concatenate([left_out, designs.rows])
        codes = [text_variable(table, j, rows, None)[1] for j in designs.columns.variables]
        keys = kernels.row_keys(np.column_stack(codes))
        if np.isin(keys[: len(left_out)], keys[len(left_out) :]).any():
            remarks.append(
                f"{setting('where', condition.text)} leaves out some repeats of a design and keeps "
                f"the others, which biases its results; {argument('limits')} judges the means."
            )
    return remarks


def means_of(designs: DesignTable, positions: Indices) -> dict[int, Floats]:
    """Return some pooled designs' results, by the table's columns that are to show them."""
    columns = designs.columns
    means = dict(zip(columns.objectives, designs.F[positions].T, strict=True))
    for column, values in zip(columns.constraints, designs.G[positions].T, strict=True):
        # The cells of an equality, or of a list of constraints, are not what was judged.
        if designs.reader.is_numeric(column) and not designs.table.is_like(column, EQUALITY):
            means[column] = values
    return means
