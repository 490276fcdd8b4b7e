"""A table's columns by name, for a caller that knows what they mean."""

from collections.abc import Sequence

import numpy as np

from .formats.read import ReadOptions, read_table
from .numbers import NumberReader
from .table import plain_name


def read_columns(path: str, names: Sequence[str]) -> dict[str, tuple[list[str], list[float]]]:
    """Each column's cells as text, and as numbers or NaN. `names` are expected in the header."""
    # A row may start with a value such as #10.
    has_lines = not path.lower().endswith((".parquet", ".pq"))
    table = read_table(path, ReadOptions(no_comments=has_lines or None), names)
    rows = np.arange(len(table.lines))
    rows = rows[~table.blank(rows)]
    for row in rows.tolist():
        if fault := table.faults.get(table.lines[row]):
            raise ValueError(f"{path}, {table.place(row)}: {fault}")
    if table.torn_from is not None:
        raise ValueError(f"{path} ends within its last row")
    spelt = {plain_name(name): name for name in names if name not in table.names}
    reader, columns = NumberReader(table, None), {}
    for j, header in enumerate(table.names):
        texts = table.columns[j].words(rows).to_pylist()
        is_plain = reader.notation(j).kind == "plain"
        numbers = reader.values(j)[rows] if is_plain else np.full(len(rows), np.nan)
        columns[spelt.get(plain_name(header), header.strip())] = texts, numbers.tolist()
    return columns
