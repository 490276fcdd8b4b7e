"""The designs and results that a value of --x0 or --f0 stands for.

Such a value, a `source`, is one row typed in order (1,2.5), one typed by name (a=1,b=steel), or a
table's file. Each becomes columns of cells, which are then matched to the problem.

No file is parsed here. `tables.read_columns` does that with the reader of `cdwu select`, so the two
commands agree on encodings, delimiters, decimal marks and guarded text. It needs the extra
`tables`; typed rows need none.
"""

import argparse
import math
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._search.space import Space
from ..._search.space.variables import Value, Variable
from ..._util.delimited import cell_text, split_list
from ..._util.legend import read_legend
from ..._util.names import as_names, numbered, suggestion
from ..._util.types import Floats
from .arguments import named_texts
from .problem import Problem

# A source that ends so, and names no file, is a mistyped path rather than a value.
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")
# How a cell says, in lower case, that a variable is idle or that an evaluation failed.
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a")
# The columns that `cdwu run` writes after the model's outputs.
_ADDED_BY_RUN = ("violation", "in_cone", "generation", "error")


class _Column(NamedTuple):
    """A column's cells as they were typed, and as numbers: NaN for a cell that is none."""

    texts: list[str]
    numbers: list[float]

    @classmethod
    def of_cell(cls, text: str) -> "_Column":
        """Return the column of one cell from the command line."""
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        return cls(texts=[text], numbers=[number])

    def pairs(self) -> list[tuple[str, float]]:
        """Return each cell's text and number."""
        return list(zip(self.texts, self.numbers, strict=True))

    def cells(self) -> list[Any]:
        """Return the numbers. Text that is no number stays, so that an error can show it."""
        return [text if math.isnan(number) else number for text, number in self.pairs()]


class _UnnamedOutputs(NamedTuple):
    """One design's results, for a model that does not return them by name."""

    objectives: list[float]
    constraints: list[float]


def _named_columns(flag: str, source: str, space: Space) -> dict[str, _Column] | None:
    """Return a source's columns by name, or None for a row that is typed in order."""
    if os.path.isfile(source):
        from ..tables import read_columns

        columns = read_columns(source, space.headers)
        return {name: _Column(texts, numbers) for name, (texts, numbers) in columns.items()}
    if "=" in source:
        try:
            cells = named_texts(source)
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"{flag}: {error}") from None
        return {name: _Column.of_cell(cell) for name, cell in cells.items()}
    if source.lower().endswith(_TABLE_SUFFIXES):
        raise ValueError(f"{flag} {source}: No such file")
    return None


def _is_empty(cell: object) -> bool:
    return isinstance(cell, str) and cell.lower() in _NO_VALUE


# Designs, for --x0.


def designs_in(source: str, space: Space) -> Floats:
    """Return a source's designs, checked. Only a file may hold columns that are no variables."""
    columns = _named_columns("--x0", source, space)
    if columns is None:
        cells = split_list(source)
        if len(cells) != space.n_var:
            raise ValueError(
                f"--x0 needs a value for each variable ({space.n_var}), or a file; got {source!r}"
            )
        columns = dict(zip(space.headers, map(_Column.of_cell, cells), strict=True))
    variables = dict(zip(space.headers, space.variables, strict=True))
    values = {}
    for name, column in columns.items():
        if name in variables:
            values[name] = _values_of(variables[name], column)
        else:
            values[name] = column.cells()
    if os.path.isfile(source):
        return space.as_designs(f"--x0 {source} (counting rows from 0)", values)
    return space.as_designs("--x0", values, exact=True)


def _values_of(variable: Variable, column: _Column) -> list[Any]:
    """Return a column as the variable's numbers or labels, with NaN where it says "idle"."""
    values = column.cells()
    if variable.labels is not None:
        values = _as_labels(column, variable.labels)
    if variable.when:
        labels = variable.labels or ()
        for row, value in enumerate(values):
            # A label may itself be spelt like an empty cell.
            if _is_empty(value) and value not in labels:
                values[row] = math.nan
    return values


def _as_labels(column: _Column, labels: Sequence[Value]) -> list[Any]:
    """Return the label that each cell spells; or else its text, so that an error can show it.

    A cell may be as we write it, or as a spreadsheet saves it again: TRUE for true, 2.50 for 2.5.
    """
    by_text = {cell_text(label): label for label in labels}
    by_word: dict[str, Value] = {}
    by_number: dict[Any, Value] = {}
    for label in labels:
        # True and False are words here, though they are instances of int.
        if type(label) in (int, float):
            by_number[label] = label
        else:
            by_word[str(label).strip().casefold()] = label
    values: list[Any] = []
    for text, number in column.pairs():
        if text in by_text:
            values.append(by_text[text])
        elif text.casefold() in by_word:
            values.append(by_word[text.casefold()])
        else:
            values.append(by_number.get(number, text))
    return values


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
        numbers += _as_numbers(_Column.of_cell(cell), source, "a value")
    return numbers


def _outputs_among(
    columns: dict[str, _Column], space: Space, needed: Sequence[str]
) -> dict[str, _Column]:
    """Return a file's columns that the model gave, under the model's names.

    In a run's file, a name that was taken already has gained an underscore. So an output that is
    named like a variable has one, and of "error" and "error_" the later is the run's own.
    """
    last_named = {name.rstrip("_"): name for name in columns if name not in needed}
    added_by_run = [last_named[name] for name in _ADDED_BY_RUN if name in last_named]
    outputs = {}
    for name, column in columns.items():
        is_row_label = not name or read_legend(name)
        if is_row_label or name in added_by_run or name in space.headers:
            continue
        bare_name = name.removesuffix("_")
        outputs[bare_name if bare_name in space.headers else name] = column
    return outputs


def _numbered_among(prefix: str, columns: dict[str, _Column]) -> tuple[str, ...]:
    """Return the names such as f1, f2... that the columns have, up to the first that they lack."""
    names = []
    for name in numbered(prefix, len(columns)):
        if name not in columns:
            break
        names.append(name)
    return tuple(names)


def _as_numbers(column: _Column, source: str, what: str) -> list[Any]:
    """Return a column that must hold numbers. An empty cell is NaN: a failure, as in a history."""
    for row, cell in enumerate(column.cells()):
        if isinstance(cell, str) and not _is_empty(cell):
            raise ValueError(
                f"--f0 {source} has {cell!r} for {what} in row {row}, counting from 0; expected "
                "a number"
            )
    return column.numbers


def _as_other_output(column: _Column) -> list[Any]:
    """Return numbers if they read back the same, and else text, since 007 or 1e5 may be a code."""
    if all(text == cell_text(number) for text, number in column.pairs()):
        return list(column.numbers)
    return [text or None for text in column.texts]
