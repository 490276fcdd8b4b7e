"""The tables that `cdwu run` writes: its designs and its history."""

import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..._search import Result, legend_of
from ..._util.delimited import cell_text, delimited_text, list_text
from ..._util.files import is_stream
from ..._util.legend import LISTS, legend_header, read_legend
from ..._util.names import numbered
from .arguments import TYPED_TABLES, data_stream, suffix_of


def write_run(result: Result, out: str | None, history: str | None) -> None:
    """Write the designs and the history, where they have a path. Neither is lost with the other."""
    with ExitStack() as writes:
        if history is not None and result.history is not None and len(result.history):
            columns = _with_legend("evaluation", result.history.columns(), result)
            writes.callback(_write_or_rescue, history, columns)
        if out is not None:
            _write_or_rescue(out, _with_legend("design", _design_columns(result), result))


def _design_columns(result: Result) -> dict[str, Any]:
    """Return the result's columns, with any unnamed constraints moved to the end.

    Scripts count on x1..., f1..., violation and in_cone coming first, in that order.
    """
    columns = result.columns()
    n_constraints = len(result.constraints)
    if result.constraints == numbered("g", n_constraints):
        start = result.X.shape[1]
        if result.space is not None and result.space.plans:
            start = len(result.space.all_table_headers)
        start += result.F.shape[1]
        for name in list(columns)[start : start + n_constraints]:
            columns[name] = columns.pop(name)
    return columns


def _with_legend(row_word: str, columns: dict[str, Any], result: Result) -> dict[str, Any]:
    """Return the columns and a last one, which numbers the rows and is headed by the legend.

    A run with no constraint and no limit loses its column of violations.
    """
    names = list(columns)
    n_rows = len(columns[names[0]])
    entries = legend_of(result).entries(names)
    is_unconstrained = not result.constraints and np.isnan(result.limits).all()
    if entries[-1].column == "violation" and is_unconstrained:
        entries.pop()
        del columns["violation"]
    return columns | {legend_header(row_word, entries): np.arange(1, n_rows + 1)}


def _write_or_rescue(path: str, columns: Mapping[str, Any]) -> None:
    """Write the table; or else write it to a temporary file, and raise an error that names that.

    The run may have taken days, and by now its file may be open in a spreadsheet.
    """
    try:
        _write_table(path, columns)
    except BrokenPipeError:
        raise
    except Exception as error:
        descriptor, rescue = tempfile.mkstemp(".csv", "cdwu-")
        os.close(descriptor)
        _write_table(rescue, columns)
        raise ValueError(f"{error}. The table for {path} is in {rescue} instead.") from error


def _write_table(path: str, columns: Mapping[str, Any]) -> None:
    """Write the kind of file that the ending of `path` names. Text needs no optional library."""
    if suffix_of(path) not in (".parquet", ".pq"):
        columns = _with_lists_as_text(columns)
    with data_stream(path) as stream:
        if suffix_of(path) in TYPED_TABLES:
            from .. import tables

            tables.write_columns(stream, path, list(columns), columns.values())
        else:
            stream.write(_delimited_bytes(path, columns))


def _with_lists_as_text(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return the columns with each order and subset in JSON. The last header is the legend."""
    written = dict(columns)
    for entry in read_legend(list(columns)[-1]) or ():
        if entry.role in LISTS:
            written[entry.column] = np.array(list(map(list_text, columns[entry.column])), object)
    return written


def _delimited_bytes(path: str, columns: Mapping[str, Any]) -> bytes:
    """Return the content of a CSV or TSV file."""
    cells = [map(cell_text, column.tolist()) for column in columns.values()]
    rows = [list(columns), *zip(*cells, strict=True)]
    delimiter = "\t" if suffix_of(path) in (".tsv", ".tab") else ","
    text = delimited_text(rows, delimiter)
    # Without a byte-order mark, Excel reads UTF-8 as the system's old code page.
    is_file = path != "-" and not is_stream(path)
    needs_mark = is_file and not text.isascii()
    return text.encode("utf-8-sig" if needs_mark else "utf-8", "backslashreplace")
