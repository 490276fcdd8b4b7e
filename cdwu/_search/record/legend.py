"""Evaluations in the user's names and signs: for a data frame, a file, or the screen."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._util.delimited import cell_text
from ..._util.legend import ATTRIBUTE, Entry, legend_header
from ..._util.names import numbered
from ..._util.stored import Plain
from ..._util.types import Columns, Flags, Floats
from ..space import Space
from .evaluations import (
    ESTIMATE,
    INFEASIBLE,
    OUTPUT,
    RELIABILITY,
    STANDARD_ERROR,
    Evaluations,
    measured_objectives,
)
from .goals import Goals, as_limits, excess_over

# The most rows of a table on the screen.
_SHOWN_ROWS = 6
# The most characters in one of its lines, and in one of its cells.
_LINE_WIDTH = 100
_CELL_WIDTH = 20
# So many variables stay on the screen while outputs give way, unless there are fewer outputs.
_KEPT_VARIABLES = 3
_SEPARATOR = "  "
_ELLIPSIS = "..."
# The columns that we add after the model's outputs, in a result or a history.
OUR_COLUMNS = ("violation", "in_cone", "generation", "error")


class Shown(NamedTuple):
    """Evaluations as a user sees them, one a row."""

    X: Floats
    # In the user's signs; NaN for an evaluation that failed.
    F: Floats
    # Met at 0 or below.
    G: Floats
    # The sum of the unmet constraints and of the excess over the limits.
    violation: Floats
    # The other outputs by name, and the values of constraints that have ranges.
    outputs: Columns
    # None unless the model is noisy, or has tolerances.
    F_error: Floats | None = None
    reliability: Floats | None = None


class Legend(NamedTuple):
    """What the columns of X, F and G are."""

    space: Space | None
    objectives: tuple[str, ...]
    constraints: tuple[str, ...]
    maximize: Flags
    # For each objective, in the user's signs; NaN for none.
    limits: Floats
    # As in `Goals`.
    ranges: list[list[float | None]] | None = None
    spread: dict[str, float] | None = None

    @classmethod
    def of(cls, space: Space, goals: Goals, n_obj: int, n_constraints: int) -> "Legend":
        """Return the legend of a run. `n_obj` is 0 while no evaluation has worked."""
        objectives = goals.names(n_obj)
        signs = None
        limits = None
        if n_obj:
            signs = goals.signs(n_obj)
            limits = as_limits(goals.limits, objectives)
        if signs is None:
            signs = np.ones(n_obj)
        if limits is None:
            limits = np.full(n_obj, np.nan)
        return cls(
            space=space,
            objectives=objectives,
            constraints=goals.constraint_names(n_constraints),
            maximize=signs < 0,
            limits=limits,
            ranges=goals.ranges,
            spread=goals.spread,
        )

    @classmethod
    def unnamed(cls, n_obj: int) -> "Legend":
        """Return the legend of minimised objectives of which nothing else is known."""
        return cls(
            space=None,
            objectives=numbered("f", n_obj),
            constraints=(),
            maximize=np.zeros(n_obj, bool),
            limits=np.full(n_obj, np.nan),
        )

    def plain(self) -> Plain:
        """Return what `from_plain` needs, with none of our classes in it."""
        state = self._asdict()
        if self.space is not None:
            state["space"] = self.space.fields()
        return state

    @classmethod
    def from_plain(cls, state: Plain) -> "Legend":
        """Return the legend whose `plain` state this is."""
        fields = dict(state)
        if fields["space"] is not None:
            fields["space"] = Space.from_fields(fields["space"])
        return cls(**fields)

    def entries(self, names: Sequence[str]) -> list[Entry]:
        """Return what a table's columns are, for reading it back.

        `names` are its headers, in the order of `named_columns`: they start with the variables and
        the objectives, and ours end them. A name that was taken already has gained underscores.
        """
        variables: list[Entry] = []
        conditional = []
        slots = [] if self.space is None else self.space.slots
        for slot in slots:
            start = len(variables)
            headers = names[start : start + len(self._table_headers(slot.name))]
            variables += slot.variable._legend_entries(headers)
            if slot.variable.when:
                conditional += [Entry("when", header) for header in headers]
        first_objective = len(variables)
        if not variables:
            places = [place for place, name in enumerate(names) if name in self.objectives]
            first_objective = min(places, default=0)
        objectives = self._objective_entries(names[first_objective:])
        spread = []
        for name, weight in (self.spread or {}).items():
            for header in self._table_headers(name):
                spread.append(Entry("spread", header, order=[cell_text(weight)]))
        violation = [name for name in names if name.rstrip("_") == "violation"][-1]
        return [*variables, *objectives, *conditional, *spread, Entry("violation", violation)]

    def _table_headers(self, name: str) -> tuple[str, ...]:
        """Return the headers that a variable or an output has in a table."""
        if self.space is None:
            return (name,)
        return self.space.table_headers.get(name, (name,))

    def _objective_entries(self, names: Sequence[str]) -> list[Entry]:
        """Return each objective's sense and limit. The objectives' headers start `names`."""
        entries = []
        for name, is_maximized, limit in zip(names, self.maximize, self.limits, strict=False):
            limit_cells = [] if np.isnan(limit) else [cell_text(limit)]
            entries.append(Entry("max" if is_maximized else "min", name, order=limit_cells))
        return entries

    def column_of(self, output: str) -> tuple[str, int | None]:
        """Return which of `Evaluations.columns` has an output, and its place if in a matrix."""
        if output in self.objectives:
            return "F", self.objectives.index(output)
        if output in self.constraints:
            column = "G" if self.ranges is None else "measured"
            return column, self.constraints.index(output)
        return OUTPUT + output, None

    def shown(self, table: Evaluations) -> Shown:
        """Return a table's evaluations as a user sees them."""
        table = self._with_estimates(table)
        signs = np.where(self.maximize, -1.0, 1.0)
        F = measured_objectives(table) * signs
        violation = table.violation.copy()
        if not np.isnan(self.limits).all():
            # The search counts missed limits only where every constraint is met.
            violation += (table.state == INFEASIBLE) * excess_over(table.F, self.limits * signs)
        G = table.extra.get("G", np.full((table.size, len(self.constraints)), np.nan))
        outputs = {}
        for name, column in table.extra.items():
            if name.startswith(OUTPUT):
                outputs[name.removeprefix(OUTPUT)] = _typed(column)
        if self.ranges is not None:
            measured = table.extra.get("measured", G)
            outputs.update(zip(self.constraints, measured.T, strict=True))
        errors = table.extra.get(STANDARD_ERROR)
        reliability = table.extra.get(RELIABILITY)
        return Shown(
            X=table.X.copy(),
            F=F,
            G=G.copy(),
            violation=violation,
            outputs=outputs,
            F_error=None if errors is None else errors[:, : F.shape[1]].copy(),
            reliability=None if reliability is None else reliability.copy(),
        )

    def _with_estimates(self, table: Evaluations) -> Evaluations:
        """Return the table with any values to report in place of those that chose its rows."""
        if ESTIMATE not in table.extra:
            return table
        F, measured = np.hsplit(table.extra[ESTIMATE], [len(self.objectives)])
        G = Goals(ranges=self.ranges).margins(measured)
        return table._replace(F=F, extra=table.extra | {"G": G, "measured": measured})

    def extra_of(self, G: Floats, outputs: Columns) -> Columns:
        """Return `Evaluations.extra` again, from the `G` and the `outputs` that `shown` gave."""
        extra = {"G": G}
        for name, column in outputs.items():
            extra[OUTPUT + name] = column
        if self.ranges is not None:
            extra["measured"] = np.column_stack([outputs[name] for name in self.constraints])
        return extra


def _typed(column: NDArray[Any]) -> NDArray[Any]:
    """Return a copy of a column of objects, as flags or numbers if all are. None becomes NaN."""
    cells = column.tolist()
    types = set(map(type, cells))
    if types in ({bool}, {int}):
        return np.array(cells)
    if types <= {int, float, type(None)} and types != {type(None)}:
        return column.astype(float)
    return column.copy()


def named_columns(
    legend: Legend,
    X: Floats,
    F: Floats,
    G: Floats,
    outputs: Mapping[str, NDArray[Any]],
    ours: Mapping[str, NDArray[Any]],
) -> dict[str, NDArray[Any]]:
    """Return a table: variables, objectives, constraints, other outputs, and then `ours`.

    `ours` are the columns that cdwu adds, such as "violation". A name that is taken already gains
    an underscore, so that no column is lost.
    """
    if legend.space is None:
        columns = dict(zip(numbered("x", X.shape[1]), X.T.copy(), strict=True))
    else:
        columns = legend.space.shown(X)
    results = list(zip(legend.objectives, F.T, strict=True))
    constraints = dict(zip(legend.constraints, G.T, strict=True))
    if legend.ranges is None:
        results += constraints.items()
    # A constraint that has a range is shown as it was measured, which is among the outputs.
    results += [(name, column) for name, column in outputs.items() if name in constraints]
    results += [(name, column) for name, column in outputs.items() if name not in constraints]
    results += ours.items()
    for name, column in results:
        while name in columns:
            name += "_"
        columns[name] = column.copy()
    return columns


def as_frame(columns: Mapping[str, NDArray[Any]], legend: Legend | None = None) -> Any:
    """Return the columns as a pandas DataFrame, whose `attrs` hold the legend if there is one."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError(
            "to_frame needs pandas: pip install pandas. columns() gives the same as a dictionary."
        ) from error
    frame = pandas.DataFrame(columns)
    if legend is not None:
        frame.attrs[ATTRIBUTE] = legend_header("design", legend.entries(list(columns)))
    return frame


def small_table(columns: Mapping[str, NDArray[Any]], n_variables: int) -> str:
    """Return the first rows as text. The first `n_variables` columns are those of variables."""
    texts = [_column_texts(name, column) for name, column in columns.items()]
    fitted = _fitted_to_screen(texts[:n_variables], texts[n_variables:])
    lines = [_SEPARATOR.join(row) for row in zip(*fitted, strict=True)]
    n_rows = len(next(iter(columns.values())))
    if n_rows > _SHOWN_ROWS:
        lines.append(f"... and {n_rows - _SHOWN_ROWS:,} more")
    return "\n".join(lines)


def _column_texts(name: str, column: NDArray[Any]) -> list[str]:
    """Return a column's header and first cells, aligned on the right."""
    texts = [name, *map(_short_text, column[:_SHOWN_ROWS].tolist())]
    width = max(map(len, texts))
    return [text.rjust(width) for text in texts]


def _short_text(value: object) -> str:
    """Return a value as one short line."""
    if isinstance(value, float):
        return f"{value:.5g}"
    text = " ".join(str(value).split())
    if len(text) <= _CELL_WIDTH:
        return text
    return text[: _CELL_WIDTH - len(_ELLIPSIS)] + _ELLIPSIS


def _fitted_to_screen(variables: list[list[str]], outputs: list[list[str]]) -> list[list[str]]:
    """Return the columns that fit in a line, with a column of dots where some are left out.

    The last variables give way first, and then the last outputs. Two columns always stay.
    """
    fitted = variables + outputs
    dots = [_ELLIPSIS] * len(fitted[0])
    n_variables = len(variables)
    n_outputs = len(outputs)
    while _line_width(fitted) > _LINE_WIDTH and n_variables + n_outputs > 2:
        if n_outputs < 2 or n_variables > min(_KEPT_VARIABLES, n_outputs):
            n_variables -= 1
        else:
            n_outputs -= 1
        fitted = variables[:n_variables]
        if n_variables < len(variables):
            fitted.append(dots)
        fitted += outputs[:n_outputs]
        if n_outputs < len(outputs):
            fitted.append(dots)
    return fitted


def _line_width(columns: list[list[str]]) -> int:
    return sum(len(texts[0]) + len(_SEPARATOR) for texts in columns)
