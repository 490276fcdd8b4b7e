"""The tables that `cdwu run` writes, and the designs and results that --x0 and --f0 read."""

import argparse
import contextlib
import itertools
import math
import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from ..._search.engine.result import Result
from ..._search.space import Space
from ..._search.space.variables import Value
from ..._util.delimited import cell_text, delimited_text, split_list
from ..._util.files import is_stream
from ..._util.legend import legend_header, read_legend
from ..._util.names import as_names, numbered, suggestion
from ..._util.types import Floats
from .arguments import TYPED_TABLES, Parser, data_stream, named_texts, suffix_of
from .problem import Problem

_NO_VALUE = ("", "nan", "na", "n/a", "#n/a")
_OURS = ("violation", "in_cone", "generation", "error")


def _with_legend(row_word: str, columns: dict[str, Any], result: Result) -> dict[str, Any]:
    """The legend heads a last column, which numbers the rows."""
    names = list(columns)
    entries = result._described.entries(names)
    if (
        entries[-1].column == "violation"
        and not result.constraints
        and np.isnan(result.limits).all()
    ):
        del columns[entries.pop().column]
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
        if suffix_of(path) in TYPED_TABLES:
            from .. import tables

            tables.write_columns(stream, path, columns)
            return
        cells = (map(cell_text, column.tolist()) for column in columns.values())
        rows = [list(columns), *zip(*cells, strict=True)]
        text = delimited_text(rows, "\t" if suffix_of(path) in (".tsv", ".tab") else ",")
        # Without the mark, Excel reads UTF-8 as the system's old code page.
        marked = not (path == "-" or is_stream(path)) and not text.isascii()
        stream.write(text.encode("utf-8-sig" if marked else "utf-8", "backslashreplace"))


class _Column(NamedTuple):
    texts: list[str]
    # NaN for a cell that is not a number.
    numbers: list[float]

    def cells(self) -> list[Any]:
        """Text that is no number stays, so that an error can show it."""
        pairs = zip(self.texts, self.numbers, strict=True)
        return [text if math.isnan(number) else number for text, number in pairs]


def add_start_arguments(parser: Parser) -> None:
    add = parser.add_argument_group(
        "starting points", "Each is 1,2.5 or a=1,b=steel or a table's file, and may be repeated."
    ).add_argument
    add("--x0", action="append", default=[], metavar="DESIGN", help="evaluate it first")
    add(
        "--f0",
        action="append",
        nargs="?",
        default=[],
        metavar="RESULTS",
        help="what the model gave for each --x0; alone, it means that their tables hold them",
    )


def start_files(a: argparse.Namespace) -> dict[str, str | None]:
    return {f"the table {text}": text for text in a.x0 + a.f0 if text and os.path.isfile(text)}


def starts_from(a: argparse.Namespace, problem: Problem) -> dict[str, Any]:
    """The arguments x0 and f0 for `minimize`."""
    if not a.x0:
        if a.f0:
            raise ValueError("--f0 needs --x0, the designs whose results it holds")
        return {}
    space = Space.of(problem.objective.bounds, problem.objective.integrality)
    x0 = np.concatenate([_designs(text, space) for text in a.x0])
    if not a.f0:
        return {"x0": x0}
    if a.f0 == [None] and all(map(os.path.isfile, a.x0)):
        sources = a.x0
    elif None in (sources := a.f0):
        raise ValueError("--f0 needs its values, unless it stands alone and each --x0 is a file")
    rows = [row for text in sources for row in _results(text, problem, space)]
    if len(rows) != len(x0):
        raise ValueError(f"--x0 has {len(x0)} designs, but --f0 has results for {len(rows)}")
    if all(isinstance(row, tuple) for row in rows):
        return {"x0": x0, "f0": tuple(zip(*rows, strict=True))}
    if len(set(map(type, rows))) > 1:
        raise ValueError("--f0 must have all its results by name, or all in order")
    return {"x0": x0, "f0": rows}


def _typed(text: str) -> _Column:
    with contextlib.suppress(ValueError):
        return _Column([text], [float(text)])
    return _Column([text], [math.nan])


def _named_columns(flag: str, text: str, names: Sequence[str]) -> dict[str, _Column] | None:
    """None for values in order."""
    if os.path.isfile(text):
        return _read(text, names)
    if text.lower().endswith((".csv", ".tsv", ".xlsx", ".parquet")) and "=" not in text:
        raise ValueError(f"{flag} {text}: No such file")
    if "=" not in text:
        return None
    try:
        return {name: _typed(cell) for name, cell in named_texts(text).items()}
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"{flag}: {error}") from None


def _read(path: str, names: Sequence[str]) -> dict[str, _Column]:
    from ..tables import read_columns

    return {name: _Column(*column) for name, column in read_columns(path, names).items()}


def _designs(text: str, space: Space) -> Floats:
    if (columns := _named_columns("--x0", text, space.headers)) is None:
        if len(cells := split_list(text)) != space.n_var:
            raise ValueError(
                f"--x0 needs a value for each variable ({space.n_var}), or a file; got {text!r}"
            )
        columns = dict(zip(space.headers, map(_typed, cells), strict=True))
    labels = {name: v.labels for name, v in zip(space.headers, space.variables, strict=True)}
    values = {
        name: column.cells() if (own := labels.get(name)) is None else _as_labels(column, own)
        for name, column in columns.items()
    }
    for name, variable in zip(space.headers, space.variables, strict=True):
        if variable.when and name in values:
            own = variable.labels or ()
            values[name] = [math.nan if _is_empty(c) and c not in own else c for c in values[name]]
    if os.path.isfile(text):
        return space.as_designs(f"--x0 {text} (counting rows from 0)", values)
    return space.as_designs("--x0", values, exact=True)


def _is_empty(cell: object) -> bool:
    return isinstance(cell, str) and cell.lower() in _NO_VALUE


def _as_labels(column: _Column, labels: Sequence[Value]) -> list[Any]:
    """As we write them, or as a spreadsheet saves them again."""
    exact = {cell_text(label): label for label in labels}
    loose: dict[Any, Value] = {}
    for label in labels:
        loose[label if type(label) in (int, float) else str(label).strip().casefold()] = label
    return [
        exact.get(text, loose.get(text, loose.get(text.casefold(), loose.get(number, text))))
        for text, number in zip(*column, strict=True)
    ]


def _results(text: str, problem: Problem, space: Space) -> list[Any]:
    """For each design, its outputs by name, a pair (F, G), or a list."""
    objectives = problem.settings.get("objectives")
    constraints = as_names("constraints", problem.settings.get("constraints") or ())
    if (columns := _named_columns("--f0", text, space.headers)) is None:
        return [[_numbers(text, "a value", _typed(cell))[0] for cell in split_list(text)]]
    if os.path.isfile(text):
        columns = _outputs_among(columns, space, (*(objectives or ()), *constraints))
    f_names = objectives or _numbered_among("f", columns) or numbered("f", 1)
    g_names = constraints or _numbered_among("g", columns)
    for name in (*f_names, *g_names):
        if name not in columns:
            raise ValueError(f"--f0 {text} has no {name!r}{suggestion(name, columns)}")
    known = {name: _numbers(text, repr(name), columns[name]) for name in (*f_names, *g_names)}
    rows = range(len(known[f_names[0]]))
    if not objectives or g_names != constraints:
        return [([known[f][i] for f in f_names], [known[g][i] for g in g_names]) for i in rows]
    others = {name: _as_output(column) for name, column in columns.items() if name not in known}
    return [{name: values[i] for name, values in (known | others).items()} for i in rows]


def _outputs_among(
    columns: dict[str, _Column], space: Space, used: Sequence[str]
) -> dict[str, _Column]:
    """In a run's file, a name that was taken already has gained an underscore."""
    ours = [name for name in columns if not name or read_legend(name)]
    last = {name.rstrip("_"): name for name in columns if name not in used}
    ours += [last[name] for name in _OURS if name in last]
    return {
        name[:-1] if name.endswith("_") and name[:-1] in space.headers else name: column
        for name, column in columns.items()
        if name not in (*ours, *space.headers)
    }


def _numbered_among(prefix: str, columns: dict[str, _Column]) -> tuple[str, ...]:
    return tuple(itertools.takewhile(columns.__contains__, numbered(prefix, len(columns))))


def _numbers(source: str, what: str, column: _Column) -> list[float]:
    """An empty cell is a failed evaluation, as in a history."""
    for row, cell in enumerate(column.cells()):
        if isinstance(cell, str) and not _is_empty(cell):
            raise ValueError(
                f"--f0 {source} has {cell!r} for {what} in row {row}, counting from 0; expected "
                "a number"
            )
    return column.numbers


def _as_output(column: _Column) -> list[Any]:
    """Numbers only if they read back the same, since 007 or 1e5 may be a code."""
    if all(text == cell_text(number) for text, number in zip(*column, strict=True)):
        return list(column.numbers)
    return [text or None for text in column.texts]
