"""Tables whose columns have types: Parquet files, and pandas, Polars and Arrow frames."""

import contextlib
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._util.delimited import cell_text
from ..._util.legend import ATTRIBUTE, Entry, read_legend
from ..._util.types import Floats, Indices
from .source import arrow_reader, check_cells, check_columns, check_size
from .table import Column, Table

_TICKS_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_parquet(data: bytes) -> Table:
    try:
        file, has_wide_integers = _open_parquet(data)
        about = file.metadata
        check_cells(about.num_rows, about.num_columns)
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
    arrow = pa.Table.from_batches(batches)
    for j, field in enumerate(arrow.schema if has_wide_integers else ()):
        if field.type == pa.binary(16):
            cells = (
                c and str(int.from_bytes(c, "little", signed=True)) for c in arrow[j].to_pylist()
            )
            arrow = arrow.set_column(j, field.name, pa.array(cells, pa.string()))
    return _read_arrow(arrow, about.metadata, first_row=1)


def _open_parquet(data: bytes) -> tuple[Any, bool]:
    """Arrow refuses the schema in which Polars declares an Int128, but can do without it."""
    from pyarrow.parquet import ParquetFile

    # Parsing a footer of very many columns takes seconds. It starts with the version, and then the
    # length of the schema, root included, in groups of seven bits.
    start = max(0, len(data) - 8 - int.from_bytes(data[-8:-4], "little"))
    if found := re.match(rb"\x15[\2\4]\x19\xfc([\x80-\xff]*[\0-\x7f])", data[start : start + 9]):
        check_columns(sum((byte & 127) << 7 * i for i, byte in enumerate(found[1])) - 1)
    try:
        return ParquetFile(arrow_reader(data)), False
    except (pa.ArrowException, OSError) as error:
        if "more than 64 bits" not in str(error):
            raise
    return ParquetFile(arrow_reader(b"ARROW:unused".join(data.rsplit(b"ARROW:schema", 1)))), True


def _read_arrow(arrow: Any, metadata: Mapping[bytes, bytes] | None, first_row: int) -> Table:
    """pandas keeps a frame's `attrs`, and an index that is a range, in the metadata alone."""
    names, arrays, index = list(arrow.column_names), list(arrow.columns), []
    legend: list[Entry] = []
    with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError, OverflowError):
        about = json.loads((metadata or {})[b"pandas"])
        attrs = about.get("attributes") or json.loads((metadata or {}).get(b"PANDAS_ATTRS", "{}"))
        legend = _legend_in(attrs)
        for level in about["index_columns"]:
            if level in names:
                index.append(names.index(level))
            elif level["name"] is not None:
                ids = range(level["start"], level["stop"], level["step"])
                # Rows that were filtered since have lost their ids.
                if len(ids) == len(arrow) and str(level["name"]) not in names:
                    arrays.append(pa.array(np.arange(ids.start, ids.stop, ids.step)))
                    names.append(str(level["name"]))
                    index.append(len(names) - 1)
    return _table_of(names, arrays, first_row, index, legend)


def _legend_in(attrs: Mapping[str, object]) -> list[Entry]:
    return read_legend(str(attrs.get(ATTRIBUTE))) or []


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
    check_columns(frame.shape[1])
    if library == "pyarrow":
        return _read_arrow(frame, frame.schema.metadata, first_row=0)
    if library == "polars":
        return _table_of(frame.columns, list(map(_polars_array, frame.get_columns())), 0)
    names = [flat_name(name) for name in frame.columns]
    series = [column for _, column in frame.items()]
    for level, name in enumerate(frame.index.names):
        apart = name is not None and str(name) not in names
        names.append(str(name) if apart else f"__index_level_{level}__")
        series.append(frame.index.get_level_values(level))
    index = range(frame.shape[1], len(names))
    return _table_of(names, list(map(_array_of, series)), 0, index, _legend_in(frame.attrs))


def _polars_array(series: Any) -> Any:
    """Types that only Polars has, such as Int128, become text, which keeps every digit."""
    with contextlib.suppress(pa.ArrowException):
        if str(series.dtype) != "Object":
            return series.to_arrow()
    return pa.array([None if v is None else cell_text(v) for v in series.to_list()], pa.string())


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


def with_values(frame: Any, table: Table, values: Mapping[int, Floats]) -> Any:
    """Return a frame of `rows_of_frame` with other values in some of the `table`'s columns."""
    library = _library_of(frame)
    for column, numbers in values.items():
        if column in table.index:
            continue
        place = column - sum(level < column for level in table.index)
        if library == "pandas":
            frame.isetitem(place, numbers)
        elif library == "polars":
            import polars

            frame = frame.with_columns(polars.Series(frame.columns[place], numbers))
        else:
            frame = frame.set_column(place, frame.column_names[place], pa.array(numbers))
    return frame


def _table_of(
    names: Sequence[str],
    arrays: Sequence[Any],
    first_row: int,
    index: Sequence[int] = (),
    legend: Sequence[Entry] = (),
) -> Table:
    columns = [Column(cells, _numbers_in(cells)) for cells in map(_usable, arrays)]
    lines, names = first_row + np.arange(len(arrays[0])), [name.strip() for name in names]
    return Table(names, columns, lines, line_word="row", index=index, legend=legend)


def _numbers_in(cells: Any) -> Floats | None:
    scale = 1.0
    if pa.types.is_duration(cells.type):
        cells, scale = cells.cast(pa.int64()), _TICKS_A_SECOND[cells.type.unit]
    kinds = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
    if not any(is_kind(cells.type) for is_kind in kinds):
        return None
    if pa.types.is_float16(cells.type):
        return np.asarray(cells.to_numpy(zero_copy_only=False), dtype=float)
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
