"""Read a table of any supported kind, which is told from its content."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ._source import check_cells, check_size, decode, read_bytes
from ._table import Column, Table, split_list
from ._text import read_text
from ._workbook import read_workbook


class ReadOptions(NamedTuple):
    """What settles an ambiguous file; None leaves it to be detected."""

    delimiter: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    sheet: str | None = None


def read_table(path: str, options: ReadOptions, references: Sequence[str] = ()) -> Table:
    """`references` are the columns that the user named, which help to find the header."""
    names = [name for value in references for name in split_list(value)]
    try:
        data = read_bytes(path)
        if data.startswith(b"PK\x03\x04"):
            _refuse(options, "a workbook", "delimiter", "encoding")
            return read_workbook(data, options.sheet, names, options.header_line)
        if data.startswith(b"PAR1") and not data[4:5].isalnum() and b"\0" in data[:4096]:
            _refuse(options, "a Parquet file", *options._fields)
            return _read_parquet(data)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("it is an old .xls workbook, or has a password; save it as .xlsx")
        _refuse(options, "a text file", "sheet")
        text = decode(data, options.encoding, names)
        return read_text(text, options.delimiter, names, options.header_line)
    except ValueError as error:
        raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from error


def _refuse(options: ReadOptions, kind: str, *names: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {kind}")


def _read_parquet(data: bytes) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
        check_cells(sum(chunk.num_values for chunk in chunks), 1)
        check_size(sum(group.total_byte_size for group in groups), len(data))
        # Repeated text is stored once, so only reading shows how large it grows.
        batches, size = [], 0
        for batch in file.iter_batches(4096):
            check_size(size := size + batch.nbytes)
            batches.append(batch)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"it cannot be read as a Parquet file: {error}") from error
    if about.num_rows == 0:
        raise ValueError("it is empty")
    parsed, columns = pa.Table.from_batches(batches), []
    for cells in (column.combine_chunks() for column in parsed.columns):
        kinds = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
        stored = None
        if any(is_kind(cells.type) for is_kind in kinds):
            stored = pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        columns.append(Column(cells, stored))
    names = [name.strip() for name in parsed.column_names]
    return Table(names, columns, np.arange(1, about.num_rows + 1), line_word="row")
