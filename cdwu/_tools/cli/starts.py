"""The flags --x0 and --f0, and the designs and results that their values stand for.

Such a value, a `source`, is one row typed in order (1,2.5), one typed by name (a=1,b=steel), or a
table's file. Each becomes columns of cells, which are then matched to the problem.

No file is parsed here. `tables.read_columns` does that with the reader of `cdwu select`, so the two
commands agree on encodings, delimiters, decimal marks and guarded text. It needs the extra
`tables`; typed rows need none. Each variable reads its own cells.
"""

import argparse
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._search import (
    OUR_COLUMNS,
    KnownDesigns,
    Space,
    TypedColumn,
    as_known_designs,
    says_no_value,
)
from ..._util.delimited import cell_text, split_list
from ..._util.legend import read_legend
from ..._util.names import as_names, numbered, suggestion
from ..._util.types import Floats
from .arguments import Parser, named_texts
from .problem import Problem

# A source that ends so, and names no file, is a mistyped path rather than a value.
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")


class _UnnamedOutputs(NamedTuple):
    """One design's results, for a model that does not return them by name."""

    objectives: list[float]
    constraints: list[float]


def add_start_arguments(parser: Parser) -> None:
    """Add --x0 and --f0. An --f0 that stands alone is parsed as None."""
    group = parser.add_argument_group(
        "starting points", "Each is 1,2.5 or a=1,b=steel or a table's file, and may be repeated."
    )
    group.add_argument(
        "--x0", action="append", default=[], metavar="DESIGN", help="evaluate it first"
    )
    group.add_argument(
        "--f0",
        action="append",
        nargs="?",
        default=[],
        metavar="RESULTS",
        help="what the model gave for each --x0; alone, it means that their tables hold them",
    )


def start_files(arguments: argparse.Namespace) -> dict[str, str | None]:
    """Return the files that --x0 and --f0 name, each under the words for it in a message."""
    sources = arguments.x0 + arguments.f0
    return {f"the table {path}": path for path in sources if path and os.path.isfile(path)}


def starts_from(arguments: argparse.Namespace, problem: Problem) -> dict[str, Any]:
    """Return the arguments x0 and f0 for `minimize`, where their flags are given."""
    if not arguments.x0:
        if arguments.f0:
            raise ValueError("--f0 needs --x0, the designs whose results it holds")
        return {}
    space = Space.of(problem.objective.bounds, problem.objective.integrality)
    if not arguments.f0:
        return {"x0": np.concatenate([designs_in(source, space) for source in arguments.x0])}
    known = [known_designs_in(source, space) for source in arguments.x0]
    x0 = KnownDesigns(
        X=np.concatenate([each.X for each in known]),
        is_included=np.concatenate([each.is_included for each in known]),
    )
    n_designs = len(x0.is_included)
    results = []
    for source in _result_sources(arguments):
        results += results_in(source, problem, space)
    if len(results) != n_designs:
        raise ValueError(f"--x0 has {n_designs} designs, but --f0 has results for {len(results)}")
    return {"x0": x0, "f0": as_f0(results)}


def _result_sources(arguments: argparse.Namespace) -> list[str]:
    """Return the values of --f0; or, if it stands alone, the files of --x0."""
    if None not in arguments.f0:
        return list(arguments.f0)
    if arguments.f0 == [None] and all(map(os.path.isfile, arguments.x0)):
        return list(arguments.x0)
    raise ValueError("--f0 needs its values, unless it stands alone and each --x0 is a file")


def _named_columns(flag: str, source: str, space: Space) -> dict[str, TypedColumn] | None:
    """Return a source's columns by name, or None for a row that is typed in order."""
    if os.path.isfile(source):
        from ..tables import read_columns

        columns = read_columns(source, space.all_table_headers)
        return {name: TypedColumn(texts, numbers) for name, (texts, numbers) in columns.items()}
    if "=" in source:
        try:
            cells = named_texts(source)
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"{flag}: {error}") from None
        return {name: TypedColumn.of_cell(cell) for name, cell in cells.items()}
    if source.lower().endswith(_TABLE_SUFFIXES):
        raise ValueError(f"{flag} {source}: No such file")
    return None


# Designs, for --x0.


def designs_in(source: str, space: Space) -> Floats:
    """Return a source's designs, checked. Only a file may hold columns that are no variables."""
    values = _values_in(source, space)
    return space.as_designs(_words_for(source), values, exact=not os.path.isfile(source))


def known_designs_in(source: str, space: Space) -> KnownDesigns:
    """Do as `designs_in`, but leave out the designs that the space lacks."""
    values = _values_in(source, space)
    return as_known_designs(space, _words_for(source), values, exact=not os.path.isfile(source))


def _words_for(source: str) -> str:
    """Return how an error names a source of designs."""
    if os.path.isfile(source):
        return f"--x0 {source} (counting rows from 0)"
    return "--x0"


def _values_in(source: str, space: Space) -> dict[str, Any]:
    """Return a source's columns by name, as a space reads them."""
    columns = _named_columns("--x0", source, space)
    if columns is None:
        cells = split_list(source)
        headers = space.all_table_headers
        if len(cells) != len(headers):
            each = "variable" if len(headers) == len(space.headers) else "variable and part"
            hint = ". Separate the items of a list with semicolons." if space.plans else ""
            raise ValueError(
                f"--x0 needs a value for each {each} ({len(headers)}), or a file; got "
                f"{source!r}{hint}"
            )
        columns = dict(zip(headers, map(TypedColumn.of_cell, cells), strict=True))
    return {
        name: column if name in space.headers else column.cells()
        for name, column in columns.items()
    }


# Results, for --f0.


def results_in(source: str, problem: Problem, space: Space) -> list[Any]:
    """Return a source's results for each design: a dict by name, `_UnnamedOutputs`, or a list."""
    objectives = problem.settings.get("objectives") or ()
    constraints = as_names("constraints", problem.settings.get("constraints") or ())
    columns = _named_columns("--f0", source, space)
    if columns is None:
        return [_numbers_in_order(source)]
    if os.path.isfile(source):
        columns = _outputs_among(columns, space, (*objectives, *constraints))

    # Where there is no f1, the error below asks for it.
    f_names = objectives or _numbered_among("f", columns) or numbered("f", 1)
    g_names = constraints or _numbered_among("g", columns)
    needed = (*f_names, *g_names)
    for name in needed:
        if name not in columns:
            raise ValueError(f"--f0 {source} has no {name!r}{suggestion(name, columns)}")
    outputs = {name: _as_numbers(columns[name], source, repr(name)) for name in needed}
    rows = range(len(outputs[f_names[0]]))

    if not objectives or g_names != constraints:
        return [
            _UnnamedOutputs(
                objectives=[outputs[name][row] for name in f_names],
                constraints=[outputs[name][row] for name in g_names],
            )
            for row in rows
        ]
    for name, column in columns.items():
        if name not in needed:
            outputs[name] = _as_other_output(column)
    return [{name: values[row] for name, values in outputs.items()} for row in rows]


def as_f0(results: list[Any]) -> Any:
    """Return what `results_in` gave for all the designs, as `minimize` takes it."""
    if all(isinstance(result, _UnnamedOutputs) for result in results):
        F = tuple(result.objectives for result in results)
        G = tuple(result.constraints for result in results)
        return F, G
    if len(set(map(type, results))) > 1:
        raise ValueError("--f0 must have all its results by name, or all in order")
    return results


def _numbers_in_order(source: str) -> list[float]:
    """Return the results in a row that is typed without names."""
    numbers = []
    for cell in split_list(source):
        numbers += _as_numbers(TypedColumn.of_cell(cell), source, "a value")
    return numbers


def _outputs_among(
    columns: dict[str, TypedColumn], space: Space, needed: Sequence[str]
) -> dict[str, TypedColumn]:
    """Return a file's columns that the model gave, under the model's names.

    In a run's file, a name that was taken already has gained an underscore. So an output that is
    named like a variable has one, and of "error" and "error_" the later is the run's own.
    """
    last_named = {name.rstrip("_"): name for name in columns if name not in needed}
    added_by_run = [last_named[name] for name in OUR_COLUMNS if name in last_named]
    variables = set(space.all_table_headers)
    outputs = {}
    for name, column in columns.items():
        is_row_label = not name or read_legend(name)
        if is_row_label or name in added_by_run or name in variables:
            continue
        bare_name = name.removesuffix("_")
        outputs[bare_name if bare_name in variables else name] = column
    return outputs


def _numbered_among(prefix: str, columns: dict[str, TypedColumn]) -> tuple[str, ...]:
    """Return the names such as f1, f2... that the columns have, up to the first that they lack."""
    names = []
    for name in numbered(prefix, len(columns)):
        if name not in columns:
            break
        names.append(name)
    return tuple(names)


def _as_numbers(column: TypedColumn, source: str, what: str) -> list[Any]:
    """Return a column that must hold numbers. An empty cell is NaN: a failure, as in a history."""
    for row, cell in enumerate(column.cells()):
        if isinstance(cell, str) and not says_no_value(cell):
            raise ValueError(
                f"--f0 {source} has {cell!r} for {what} in row {row}, counting from 0; expected "
                "a number"
            )
    return column.numbers


def _as_other_output(column: TypedColumn) -> list[Any]:
    """Return numbers if they read back the same, and else text, since 007 or 1e5 may be a code."""
    if all(text == cell_text(number) for text, number in column.pairs()):
        return list(column.numbers)
    return [text or None for text in column.texts]
