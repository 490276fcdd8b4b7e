"""Write new experiments as rows that can be pasted into their sheet."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..._search import Mixture, Permutation, Space, Subset
from ..._util.delimited import cell_text, delimited_text
from ..._util.types import Floats
from ..tables import write_columns
from .plans import listed_cell, rounded_mixture

# A continuous variable is set to about this share of its range, or with `log` of its value.
_RESOLUTION = 1e-3


class Layout(NamedTuple):
    """How a sheet is laid out."""

    names: Sequence[str]
    # The place among the names of each column that the variables have in a table.
    columns: Sequence[int]
    delimiter: str = ","
    decimal: str = "."
    # Whether a spreadsheet needs a byte-order mark to read its like.
    needs_mark: bool = True

    def write(self, stream: BinaryIO, path: str | None, space: Space, X: Floats) -> None:
        """Write the header and a row for each design, as the kind of file that `path` ends in."""
        columns: list[list[Any]] = [[None] * len(X) for _ in self.names]
        shown = {name: values.tolist() for name, values in space.shown(X).items()}
        for slot in space.plans:
            if isinstance(slot.variable, Permutation | Subset):
                shown[slot.name] = [listed_cell(slot.variable, each) for each in shown[slot.name]]
        for place, cells in zip(self.columns, shown.values(), strict=True):
            columns[place] = cells
        suffix = Path(path or "").suffix.lower()
        if path is not None and suffix in (".xlsx", ".parquet", ".pq"):
            write_columns(stream, path, list(self.names), columns)
            return
        # Between spaces, an empty cell would not show.
        is_tabbed = suffix in (".tsv", ".tab") or self.delimiter == " "
        rows = [list(map(self._as_text, cells)) for cells in zip(*columns, strict=True)]
        text = delimited_text([self.names, *rows], "\t" if is_tabbed else self.delimiter)
        has_mark = self.needs_mark and path not in (None, "-") and not text.isascii()
        stream.write(text.encode("utf-8-sig" if has_mark else "utf-8"))

    def _as_text(self, value: Any) -> str:
        text = cell_text(value)
        return text.replace(".", self.decimal) if isinstance(value, float) else text


def rounded(space: Space, proposed: Floats, made: Floats) -> Floats:
    """Return the designs with no more digits than anyone could set. A repeat stays as `made`."""
    X = proposed.copy()
    is_free = space.is_continuous & (space.box[0] < space.box[1])
    for slot in space.plans:
        is_free[slot.columns] = False
        if isinstance(slot.variable, Mixture):
            for x in X:
                x[slot.columns] = rounded_mixture(slot.variable, x[slot.columns], _RESOLUTION)
    for j in np.flatnonzero(is_free).tolist():
        layout = space.layouts[j]
        for x in X:
            scale = x[j] if layout.log else layout.high - layout.low
            x[j] = round(float(x[j]), -math.floor(math.log10(_RESOLUTION * scale)))
    is_repeat = (proposed[:, None] == made).all(axis=2).any(axis=1)
    return np.where(is_repeat[:, None], proposed, space.canonical(space.nearest(X + 0.0)))
