"""The files that `cdwu run` writes: named columns, and a legend that says what they are."""

import math
import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._record.result import Result
from .._space import Choice, Ordinal, Variable
from .._util.delimited import cell_text, delimited_text
from .._util.extras import needs_extra
from .._util.files import is_stream
from .._util.legend import Entry, legend_header
from .._util.names import numbered
from .arguments import data_stream

_TYPED = (".xlsx", ".parquet", ".pq")
_NOT_WRITTEN = (".xls", ".xlsm", ".xlsb", ".ods")


def _suffix(path: str | None) -> str:
    return Path(path or "").suffix.lower()


def check_table_path(flag: str, path: str | None) -> None:
    """Fail now, rather than after the run."""
    if (suffix := _suffix(path)) in _NOT_WRITTEN:
        raise ValueError(f"{flag} cannot write {suffix}; use .csv, .tsv, .xlsx or .parquet")
    if suffix in _TYPED:
        with needs_extra("tables"):
            import openpyxl  # noqa: F401

            from .. import _tables  # noqa: F401


def _variable_entry(name: str, variable: Variable) -> Entry:
    if isinstance(variable, Choice):
        return Entry("choice", name)
    if isinstance(variable, Ordinal):
        return Entry("ordinal", name, list(map(cell_text, variable.values)))
    return Entry("log" if variable.log else "in", name)


def _with_legend(row_word: str, columns: dict[str, Any], result: Result) -> dict[str, Any]:
    """The legend heads a last column, which numbers the rows."""
    # The columns start with the variables and the objectives, and ours end them. A name that was
    # taken already has gained underscores.
    names, variables = list(columns), result.space.variables if result.space else ()
    entries = list(map(_variable_entry, names, variables))
    for name, maximized, limit in zip(
        names[len(variables) :], result.maximize, result.limits, strict=False
    ):
        order = [] if math.isnan(limit) else [cell_text(limit)]
        entries.append(Entry("max" if maximized else "min", name, order))
    violation = [name for name in names if name.rstrip("_") == "violation"][-1]
    if result.constraints or not np.isnan(result.limits).all() or violation != "violation":
        entries.append(Entry("violation", violation))
    else:
        del columns[violation]
    return columns | {legend_header(row_word, entries): np.arange(1, len(columns[names[0]]) + 1)}


def _design_columns(result: Result) -> dict[str, Any]:
    """Scripts count on x1..., f1..., violation and in_cone coming first, in that order."""
    columns = result.columns()
    if result.constraints == numbered("g", len(result.constraints)):
        start = result.X.shape[1] + result.F.shape[1]
        for name in list(columns)[start : start + len(result.constraints)]:
            columns[name] = columns.pop(name)
    return columns


def write_run(result: Result, out: str | None, history: str | None) -> None:
    """Write the designs and the history, where they have a path. Neither is lost with the other."""
    with ExitStack() as writes:
        if history is not None and result.history is not None and len(result.history):
            columns = _with_legend("evaluation", result.history.columns(), result)
            writes.callback(_write_or_rescue, history, columns)
        if out is not None:
            _write_or_rescue(out, _with_legend("design", _design_columns(result), result))


def _write_or_rescue(path: str, columns: Mapping[str, Any]) -> None:
    """The run may have taken days, and by now its file may be open in a spreadsheet."""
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
    """The kind of file follows the ending of `path`."""
    with data_stream(path) as stream:
        if _suffix(path) in _TYPED:
            from .. import _tables

            _tables.write_columns(stream, path, columns)
            return
        cells = (map(cell_text, column.tolist()) for column in columns.values())
        rows = [list(columns), *zip(*cells, strict=True)]
        text = delimited_text(rows, "\t" if _suffix(path) in (".tsv", ".tab") else ",")
        # Without the mark, Excel reads UTF-8 as the system's old code page.
        marked = not (path == "-" or is_stream(path)) and not text.isascii()
        stream.write(text.encode("utf-8-sig" if marked else "utf-8", "backslashreplace"))
