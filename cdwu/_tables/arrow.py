"""Tables whose columns have types: Parquet files, and pandas, Polars and Arrow frames."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._util.delimited import cell_text
from .._util.types import Floats, Indices
from .source import arrow_reader, check_cells, check_size
from .table import Column, Table

_TICKS_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_parquet(data: bytes) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(arrow_reader(data))
        about = file.metadata
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
        check_cells(sum(chunk.num_values for chunk in chunks), 1)
        check_size(sum(group.total_byte_size for group in groups), len(data))
        # Repeated text is stored once, so only reading shows how large it grows.
        batches, size = [], 0
        for batch in file.iter_batches(4096):
            check_size(size := size + batch.get_total_buffer_size())
            batches.append(batch)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"it cannot be read as a Parquet file: {error}") from error
    if about.num_rows == 0:
        raise ValueError("it is empty")
    parsed = pa.Table.from_batches(batches)
    return _table_of(parsed.column_names, parsed.columns, np.arange(1, about.num_rows + 1))


def _library_of(frame: object) -> str:
    kinds = (kind for kind in type(frame).__mro__ if kind.__name__ in ("DataFrame", "Table"))
    for library in (kind.__module__.partition(".")[0] for kind in kinds):
        if library in ("pandas", "polars", "pyarrow"):
            return library
    raise ValueError(
        "table must be a pandas or Polars DataFrame, an Arrow table or a file's path, got "
        f"{type(frame).__name__}; for arrays, use cdwu.select"
    )


def read_frame(frame: Any) -> Table:
    """Rows count from 0. The index of a pandas frame follows its columns."""
    library = _library_of(frame)
    if len(frame) == 0:
        raise ValueError("the table has no rows")
    if library == "pandas":
        names = [flat_name(name) for name in frame.columns]
        series = [frame.iloc[:, j] for j in range(len(names))]
        for level, name in enumerate(frame.index.names):
            apart = name is not None and str(name) not in names
            names.append(str(name) if apart else f"__index_level_{level}__")
            series.append(frame.index.get_level_values(level))
        arrays = list(map(_array_of, series))
    else:
        arrow = frame.to_arrow() if library == "polars" else frame
        names, arrays = arrow.column_names, arrow.columns
    return _table_of(names, arrays, np.arange(len(frame)))


def flat_name(name: object) -> str:
    """The levels of a column's name are joined as Optuna joins them."""
    return "_".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)


def _array_of(values: Any) -> Any:
    with contextlib.suppress(pa.ArrowException, OverflowError, TypeError):
        array = pa.array(values, from_pandas=True)
        if not isinstance(array.type, pa.BaseExtensionType):
            return array
    # Values of several types, such as 0.5 and "auto", or of one that only pandas knows.
    missing = np.asarray(values.isna()) if hasattr(values, "isna") else None
    return pa.array(list(map(cell_text, values)), pa.string(), mask=missing)


def column_of(values: Any) -> Column:
    cells = _usable(_array_of(values))
    return Column(cells, _numbers_in(cells))


def rows_of_frame(frame: Any, rows: Indices, added: Mapping[str, Floats]) -> Any:
    """A new frame of the same kind, with more columns."""
    library = _library_of(frame)
    if library == "pandas":
        picked, depth = frame.iloc[rows].copy(), frame.columns.nlevels
        for name, values in added.items():
            picked[name if depth == 1 else (name, *[""] * (depth - 1))] = values
        return picked
    if library == "polars":
        import polars

        more = [polars.Series(name, values, nan_to_null=True) for name, values in added.items()]
        return frame[rows.tolist()].with_columns(more)
    return pa.table(
        [
            *(_usable(column).take(rows) for column in frame.columns),
            *(pa.array(values, from_pandas=True) for values in added.values()),
        ],
        names=[*frame.column_names, *added],
    )


def _table_of(names: Sequence[str], arrays: Sequence[Any], lines: Indices) -> Table:
    columns = [Column(cells, _numbers_in(cells)) for cells in map(_usable, arrays)]
    return Table([name.strip() for name in names], columns, lines, line_word="row")


def _numbers_in(cells: Any) -> Floats | None:
    scale = 1.0
    if pa.types.is_duration(cells.type):
        cells, scale = cells.cast(pa.int64()), _TICKS_A_SECOND[cells.type.unit]
    kinds = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
    if not any(is_kind(cells.type) for is_kind in kinds):
        return None
    values: Floats = pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return values if scale == 1 else values / scale


def _usable(cells: Any) -> Any:
    """In one piece, and of a type that Arrow can take rows from."""
    if (kind := _without_views(cells.type)) != cells.type:
        cells = cells.cast(kind)
    if isinstance(cells, pa.ChunkedArray):
        return cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()
    return cells


def _without_views(kind: Any) -> Any:
    def inner(field: Any) -> Any:
        return field.with_type(_without_views(field.type))

    if "_view" not in str(kind):
        return kind
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _without_views(kind.value_type), kind.ordered)
    if pa.types.is_struct(kind):
        return pa.struct(list(map(inner, kind)))
    if pa.types.is_map(kind):
        return pa.map_(inner(kind.key_field), inner(kind.item_field))
    if hasattr(kind, "value_field"):
        field = inner(kind.value_field)
        return kind if field == kind.value_field else pa.large_list(field)
    return {"string_view": pa.large_string(), "binary_view": pa.large_binary()}.get(str(kind), kind)
