"""Read a campaign's experiments from its sheet, and say what was made of each odd row."""

import contextlib
import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._search import (
    Mixture,
    Moments,
    Options,
    Permutation,
    Space,
    Subset,
    excess_over_bounds,
    may_stray,
)
from ..._util.delimited import cell_text
from ..._util.names import plain_name, suggestion
from ..._util.types import Floats
from ..._util.wording import counted
from ..tables import SUMMARY_LABEL, NoRows, ReadOptions, Table, read_table
from .cells import Cells, says_failed, says_nothing
from .layout import Layout
from .plans import broken_rule, listed_value, says_unused

_STATUS = "status|state|outcome|result"
_MOST_QUOTED = 60
_SPELLINGS_OF_FLAGS = {True: ("yes", "y", "1", "on"), False: ("no", "n", "0", "off")}


class Experiments(NamedTuple):
    """What a sheet records."""

    layout: Layout
    # Those that have ended, and their objectives and then constraints: NaN for one that was not
    # measured, and throughout for an experiment that has failed.
    X: Floats
    values: Floats
    # The designs that still lack results.
    under_way: Floats
    n_rows: int = 0
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def none(cls, layout: Layout, options: Options) -> "Experiments":
        values = np.empty((0, len(result_names(options))))
        return cls(layout, X=options.no_designs, values=values, under_way=options.no_designs)


def result_names(options: Options) -> list[str]:
    """Return the names of the objectives, and then of the constraints."""
    return [*(options.goals.objectives or ()), *(options.goals.constraints or ())]


def read_experiments(
    path: str | None, options: Options, reading: ReadOptions, decimal: str | None
) -> Experiments:
    """Return the experiments in a sheet, which may have only its header, or be None."""
    variables = options.space.all_table_headers
    names = list(dict.fromkeys([*variables, *result_names(options)]))
    if path is None:
        return Experiments.none(Layout(names, list(range(len(variables)))), options)
    short = _short_names(options.space, names)
    try:
        table = read_table(path, reading, [*names, *short.values()])
    except ValueError as error:
        if not isinstance(error.__cause__, NoRows):
            raise
        table = error.__cause__.table
    columns = {name: _column_of(table, name, path) for name in names if name not in short}
    for name, part in short.items():
        columns[name] = _column_of_part(table, name, part, path)
    reader = _RowReader(table, columns, options, decimal)
    layout = Layout(
        names=table.names,
        columns=[columns[name] for name in variables],
        delimiter=table.delimiter,
        decimal=reader.cells.decimal_mark,
        needs_mark=table.needs_mark,
    )
    return reader.experiments(layout)


def _short_names(space: Space, names: Sequence[str]) -> dict[str, str]:
    """Return "a" for a mixture's column "blend.a", wherever that can mean nothing else."""
    parts: dict[str, str] = {}
    for slot in space.plans:
        if isinstance(slot.variable, Mixture):
            parts.update(zip(space.table_headers[slot.name], slot.variable.parts, strict=True))
    counts = Counter(map(plain_name, [*names, *parts.values()]))
    return {name: part for name, part in parts.items() if counts[plain_name(part)] == 1}


def _column_of_part(table: Table, name: str, part: str, path: str) -> int:
    """Return the column of a mixture's part: by its whole name, or else by the part's alone."""
    try:
        return _column_of(table, name, path)
    except ValueError:
        # A number would be taken for a column's place.
        if table.has(part) or any(map(str.isalpha, part)):
            with contextlib.suppress(ValueError):
                return _column_of(table, part, path)
    raise ValueError(
        f"{path}: expected one column {name!r} or {part!r}, even if its cells are all empty"
        f"{suggestion(part, table.names) or suggestion(name, table.names)}"
    )


def _column_of(table: Table, name: str, path: str) -> int:
    """Return the column of this name, whatever its letter case, or any unit in brackets."""
    spaced = name.replace("_", " ")
    if not table.has(name) and any(spaced.casefold() in each.casefold() for each in table.names):
        name = spaced
    return table.find_all([name], path)[0]


class _LeftOut(Exception):
    """Why a row is of no use. `is_mistake` tells whether the user should look at it."""

    def __init__(self, cause: str, *, is_mistake: bool = True) -> None:
        super().__init__(cause)
        self.is_mistake = is_mistake


class _RowReader:
    """Goes through the rows once, and collects what it has to say of them."""

    def __init__(
        self, table: Table, columns: dict[str, int], options: Options, decimal: str | None
    ) -> None:
        self._table = table
        self._columns = columns
        self._options = options
        self._space: Space = options.space
        # The columns of numbers, each with its mixture's total if it has one.
        numeric: dict[str, float | None] = {}
        for slot in self._space.slots:
            if isinstance(slot.variable, Mixture):
                numeric |= dict.fromkeys(self._space.table_headers[slot.name], slot.variable.total)
            elif slot.variable.labels is None and not slot.variable._shape:
                numeric[slot.name] = None
        numeric |= {name: None for name in result_names(options) if name not in numeric}
        self.cells = Cells(table, [columns[name] for name in numeric], decimal)
        self._numbers = {}
        for name, total in numeric.items() if len(table.lines) else ():
            self._numbers[name] = self.cells.numbers(columns[name], total)
        self._notes = [*table.notes, *self.cells.notes]
        self._warnings: list[str] = []
        if table.commented:
            self._notes.append(f"Skipped {table.places(table.commented)}, as comments.")

    def experiments(self, layout: Layout) -> Experiments:
        """Read every row."""
        ended: dict[int, tuple[Floats, Floats]] = {}
        under_way: dict[int, Floats] = {}
        n_rows = 0
        for row in range(len(self._table.lines)):
            if all(says_nothing(self._text(name, row)) for name in self._columns):
                continue
            n_rows += 1
            try:
                x = self._design(row)
            except _LeftOut as cause:
                self._say(row, f"left out, as {cause}", is_warning=cause.is_mistake)
                continue
            values = self._results(row)
            if values is None or 0 < np.isnan(values).sum() < len(values):
                under_way[row] = x
            if values is not None:
                ended[row] = x, values
        if waiting := [self._table.lines[row] for row in under_way if row not in ended]:
            self._notes.append(f"Under way: {self._table.places(waiting)}.")

        experiments = Experiments.none(layout, self._options)
        X = np.vstack([experiments.X, *(x for x, _ in ended.values())])
        values = np.vstack([experiments.values, *(values for _, values in ended.values())])
        X, values = self._with_repeats_pooled(list(ended), X, values)
        return experiments._replace(
            X=X,
            values=values,
            under_way=np.vstack([experiments.under_way, *under_way.values()]),
            n_rows=n_rows,
            notes=self._notes,
            warnings=self._warnings,
        )

    def _text(self, name: str, row: int) -> str:
        return self.cells.texts[self._columns[name]][row]

    def _say(self, row: int, words: str, *, is_warning: bool = False) -> None:
        sentence = f"{self._table.place(row).capitalize()}: {words}"
        said = self._warnings if is_warning else self._notes
        said.append(sentence if sentence.endswith("?") else f"{sentence}.")

    # The variables

    def _design(self, row: int) -> Floats:
        """Return what was made in a row, as `X` holds it. Raises `_LeftOut`."""
        space = self._space
        if fault := self._table.faults.get(self._table.lines[row]):
            raise _LeftOut(fault)
        first_cell = next(texts[row] for texts in self.cells.texts if texts[row])
        if SUMMARY_LABEL.fullmatch(first_cell) and first_cell not in self._labels_in(row):
            raise _LeftOut("it sums up others", is_mistake=False)
        values = [self._held(slot.name, slot.variable, row) for slot in space.slots]
        given = np.hstack(values)[None]
        X = np.where(space.idle(given), space.nearest(space.box[:1]), given)
        if np.isnan(X).any():
            raise self._fault_in(int(space.owners[np.isnan(X).argmax()]), row)
        nearest = space.nearest(X)
        is_allowed = space.operators.is_allowed(X, nearest)
        is_possible = is_allowed | may_stray(space, X)
        if not is_possible.all():
            raise self._fault_in(int(space.owners[is_possible.argmin()]), row)
        X = np.where(is_allowed, nearest, X)
        for owner in np.unique(space.owners[~is_allowed[0]]).tolist():
            self._say_how_made(row, owner, np.where(space.owners == owner, X, nearest))
        design: Floats = X[0]
        return design

    def _say_how_made(self, row: int, owner: int, alone: Floats) -> None:
        """Point out a value that its variable lacks. It is the only such in the design `alone`."""
        slot = self._space.slots[owner]
        held = alone[0, slot.columns]
        is_ruled_out = excess_over_bounds(self._space, alone)[0] > 0
        if isinstance(slot.variable, Mixture):
            fault = broken_rule(slot.variable, held)
        else:
            fault = (
                f"{cell_text(held[0])} is {'out of bounds' if is_ruled_out else 'off its steps'}"
            )
        if is_ruled_out:
            words = f"{slot.name} {fault}, so it informs the fit but cannot be an option"
            self._say(row, words, is_warning=True)
        else:
            self._say(row, f"{slot.name} {fault}, and counts as it was made")

    def _labels_in(self, row: int) -> list[str]:
        """Return a row's cells that are values of a listed variable."""
        return [
            self._text(slot.name, row)
            for slot in self._space.slots
            if (slot.variable.labels is not None or isinstance(slot.variable, Subset))
            and not np.isnan(self._held(slot.name, slot.variable, row)).any()
        ]

    def _held(self, name: str, variable: Any, row: int) -> Floats:
        """Return a variable's columns of `X`, with NaN for what cannot be read."""
        if isinstance(variable, Mixture):
            headers = self._space.table_headers[name]
            is_unused = [says_unused(self._text(header, row)) for header in headers]
            return np.where(is_unused, 0, [self._numbers[header][row] for header in headers])
        if isinstance(variable, Permutation | Subset):
            try:
                return listed_value(variable, self._text(name, row))
            except ValueError:
                return np.full(len(variable.items), np.nan)
        return np.array([self._value(name, variable, row)], float)

    def _value(self, name: str, variable: Any, row: int) -> float:
        """Return a variable's cell as `X` holds it; NaN if it cannot be read so."""
        if variable.labels is None:
            return float(self._numbers[name][row])
        text = self._text(name, row)
        texts = [cell_text(label) for label in variable.labels]
        if text in texts:
            return texts.index(text)
        for position, label in enumerate(variable.labels):
            if _spells(text, label):
                return position
        return math.nan

    def _fault_in(self, owner: int, row: int) -> _LeftOut:
        """Return why the cells of the variable with this number are of no use."""
        name = self._space.headers[owner]
        variable = self._space.variables[owner]
        if isinstance(variable, Mixture):
            amounts = self._held(name, variable, row)
            for header, amount in zip(self._space.table_headers[name], amounts, strict=True):
                if not 0 <= amount < math.inf:
                    return _LeftOut(f"{header} is {self._text(header, row)!r}; expected an amount")
            return _LeftOut(f"it has no {name}")
        text = self._text(name, row)
        if says_nothing(text):
            return _LeftOut(f"it has no {name}")
        if isinstance(variable, Permutation | Subset):
            try:
                listed_value(variable, text)
            except ValueError as error:
                return _LeftOut(f"{name} has {error}")
        if variable.labels is None:
            return _LeftOut(f"{name} is {text!r}; expected {variable._expected()}")
        hint = suggestion(text, variable.labels)
        return _LeftOut(f"the study has no {name} {text!r}{hint}", is_mistake=bool(hint))

    # The results

    def _results(self, row: int) -> Floats | None:
        """Return a row's results, all NaN if it has failed; or None if it is under way."""
        names = result_names(self._options)
        measured = [name for name in names if name not in self._space.column_headers]
        values = np.array([self._numbers[name][row] for name in names])
        values[np.isinf(values)] = np.nan
        lacking = [name for name, value in zip(names, values, strict=True) if np.isnan(value)]
        has_none = set(measured) <= set(lacking)
        if word := self._word_of_failure(row, lacking, has_none=has_none):
            self._say(row, f"{word!r} counts as a failure, whose like the search will avoid")
            return np.full(len(names), np.nan)
        for name in lacking:
            if not says_nothing(text := self._text(name, row)):
                words = f"{name} is {text!r}, which is no number, and counts as not measured"
                self._say(row, words, is_warning=True)
        if has_none:
            return None
        if lacking:
            self._say(row, f"it lacks {' and '.join(lacking)}; the rest informs the fit")
        return values

    def _word_of_failure(self, row: int, lacking: Sequence[str], *, has_none: bool) -> str | None:
        """Return the cell that says that a row has failed. A note counts only without results."""
        columns = [self._columns[name] for name in lacking]
        others = set(range(len(self._table.names))) - set(self._columns.values())
        columns += sorted(others if has_none else others & set(self._table.like(_STATUS)))
        # A run's history gives a failure's cause in any words. A number there is an error bar.
        causes = others & set(self._table.like("error")) if has_none else set()
        for column in columns:
            text = self.cells.texts[column][row]
            is_cause = column in causes and text[:1].isalpha() and not says_nothing(text)
            if is_cause or says_failed(text):
                return textwrap.shorten(text, _MOST_QUOTED, placeholder="...")
        return None

    def _with_repeats_pooled(
        self, rows: list[int], X: Floats, values: Floats
    ) -> tuple[Floats, Floats]:
        """Name the repeats. Unless the study is noisy, return each design once, with its means."""
        if len(X) == 0:
            return X, values
        _, first, owners = np.unique(X, axis=0, return_index=True, return_inverse=True)
        owners = owners.ravel()
        moments = Moments.empty(len(first), values.shape[1]).with_readings(owners, values)
        for design in np.flatnonzero(np.bincount(owners) > 1).tolist():
            lines = self._table.lines[np.array(rows)[owners == design]]
            self._notes.append(f"Pooled as repeats of one design: {self._table.places(lines)}.")
        if self._options.noisy:
            return X, values
        if n_differing := int(np.count_nonzero(moments.squares.any(axis=1))):
            self._warnings.append(
                f"The repeats of {counted(n_differing, 'design')} differ, so the best results may "
                "be luck: put noisy = true in the study."
            )
        order = np.argsort(first)
        return X[first[order]], moments.mean[order]


def _spells(text: str, label: Any) -> bool:
    """Return whether a cell is a label, as a person or a spreadsheet may have spelt it."""
    word = plain_name(text)
    if isinstance(label, bool):
        return word in (cell_text(label), *_SPELLINGS_OF_FLAGS[label])
    if isinstance(label, int | float):
        try:
            return float(word.replace(",", ".")) == label
        except ValueError:
            return False
    return word.rstrip(".") == plain_name(str(label)).rstrip(".")
