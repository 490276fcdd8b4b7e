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
from ..space import Choice, Ordinal, Space, Variable
from .evaluations import FAILED, INFEASIBLE, OUTPUT, Evaluations
from .goals import Goals, as_limits, excess_over

_SHOWN_ROWS, _SHOWN_WIDTH, _CELL_WIDTH = 6, 100, 20


class Legend(NamedTuple):
    """What the columns of X, F and G are. `limits` are in the user's signs, and NaN for none."""

    space: Space | None
    objectives: tuple[str, ...]
    constraints: tuple[str, ...]
    maximize: Flags
    limits: Floats
    # As in `Goals`.
    ranges: list[list[float | None]] | None = None
    spread: dict[str, float] | None = None

    @classmethod
    def of(cls, space: Space, goals: Goals, n_obj: int, n_constraints: int) -> "Legend":
        signs = goals.signs(n_obj) if n_obj else None
        limits = as_limits(goals.limits, goals.names(n_obj)) if n_obj else None
        return cls(
            space,
            goals.names(n_obj),
            goals.constraint_names(n_constraints),
            np.zeros(n_obj, bool) if signs is None else signs < 0,
            np.full(n_obj, np.nan) if limits is None else limits,
            goals.ranges,
            goals.spread,
        )

    @classmethod
    def unnamed(cls, n_obj: int) -> "Legend":
        return cls(None, numbered("f", n_obj), (), np.zeros(n_obj, bool), np.full(n_obj, np.nan))

    def plain(self) -> Plain:
        return self._asdict() | {"space": self.space and self.space.fields()}

    @classmethod
    def from_plain(cls, state: Plain) -> "Legend":
        return cls(**state)._replace(space=state["space"] and Space.from_fields(state["space"]))

    def entries(self, names: Sequence[str]) -> list[Entry]:
        """What a table's columns are, for reading it back. They start with the variables and the
        objectives, and ours end them. A name that was taken already has gained underscores."""
        variables = self.space.variables if self.space else ()
        entries = list(map(_variable_entry, names, variables))
        first = len(variables) or next((j for j, n in enumerate(names) if n in self.objectives), 0)
        for name, maximized, limit in zip(names[first:], self.maximize, self.limits, strict=False):
            order = [] if np.isnan(limit) else [cell_text(limit)]
            entries.append(Entry("max" if maximized else "min", name, order))
        entries += [Entry("when", n) for n, v in zip(names, variables, strict=False) if v.when]
        entries += [Entry("spread", n, [cell_text(w)]) for n, w in (self.spread or {}).items()]
        violation = [name for name in names if name.rstrip("_") == "violation"][-1]
        return [*entries, Entry("violation", violation)]

    def column_of(self, output: str) -> tuple[str, int | None]:
        """Which of `Evaluations.columns` has an output, and where in it if that is a matrix."""
        if output in self.objectives:
            return "F", self.objectives.index(output)
        if output in self.constraints:
            return "G" if self.ranges is None else "measured", self.constraints.index(output)
        return OUTPUT + output, None

    def extra_of(self, G: Floats, outputs: Columns) -> Columns:
        """What `shown` took apart."""
        extra = {"G": G} | {OUTPUT + name: column for name, column in outputs.items()}
        if self.ranges is not None:
            extra["measured"] = np.column_stack([outputs[name] for name in self.constraints])
        return extra

    def shown(self, table: Evaluations) -> tuple[Floats, Floats, Floats, Floats, Columns]:
        """Copies of X, F, G, the violation with missed limits in full, and the other outputs. Those
        include the values of constraints that have ranges."""
        signs, violation = np.where(self.maximize, -1.0, 1.0), table.violation.copy()
        F = np.where(table.state[:, None] == FAILED, np.nan, table.F * signs)
        if not np.isnan(self.limits).all():
            violation += (table.state == INFEASIBLE) * excess_over(table.F, self.limits * signs)
        G = table.extra.get("G", np.full((table.size, len(self.constraints)), np.nan))
        outputs = _typed_outputs(table.extra)
        if self.ranges is not None:
            outputs |= zip(self.constraints, table.extra.get("measured", G).T, strict=True)
        return table.X.copy(), F, G.copy(), violation, outputs


def _variable_entry(name: str, variable: Variable) -> Entry:
    if isinstance(variable, Choice):
        return Entry("choice", name)
    if isinstance(variable, Ordinal):
        return Entry("ordinal", name, list(map(cell_text, variable.values)))
    return Entry("log" if variable.log else "in", name)


def _typed_outputs(extra: Columns) -> Columns:
    """The outputs that are neither objectives nor constraints; as numbers where all are."""
    return {
        name.removeprefix(OUTPUT): _typed(column)
        for name, column in extra.items()
        if name.startswith(OUTPUT)
    }


def _typed(column: NDArray[Any]) -> NDArray[Any]:
    kinds = set(map(type, column.tolist()))
    if kinds in ({bool}, {int}):
        return np.array(column.tolist())
    is_numeric = kinds <= {int, float, type(None)} and kinds != {type(None)}
    return column.astype(float) if is_numeric else column.copy()


def named_columns(
    legend: Legend,
    X: Floats,
    F: Floats,
    G: Floats,
    outputs: Mapping[str, NDArray[Any]],
    ours: Mapping[str, NDArray[Any]],
) -> dict[str, NDArray[Any]]:
    """A name that is taken already gains an underscore, so that no column is lost."""
    space = legend.space
    variables = zip(numbered("x", X.shape[1]), X.T.copy(), strict=True)
    columns = dict(variables) if space is None else space.shown(X)
    constraints = dict(zip(legend.constraints, G.T, strict=True))
    for name, column in (
        *zip(legend.objectives, F.T, strict=True),
        *(constraints.items() if legend.ranges is None else ()),
        *sorted(outputs.items(), key=lambda item: item[0] not in constraints),
        *ours.items(),
    ):
        while name in columns:
            name += "_"
        columns[name] = column.copy()
    return columns


def as_frame(columns: Mapping[str, NDArray[Any]], legend: Legend | None = None) -> Any:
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
    """The first rows. Where the screen is too narrow, variables give way, and then outputs."""
    n_rows = len(next(iter(columns.values())))
    cells = [[name, *map(_cell, c[:_SHOWN_ROWS].tolist())] for name, c in columns.items()]
    cells = [[text.rjust(max(map(len, texts))) for text in texts] for texts in cells]
    gap = ["..."] * len(cells[0])
    variables, outputs = cells[:n_variables], cells[n_variables:]
    while sum(len(texts[0]) + 2 for texts in cells) > _SHOWN_WIDTH and len(variables + outputs) > 2:
        (
            variables
            if len(variables) > max(1, min(3, len(outputs))) or len(outputs) < 2
            else outputs
        ).pop()
        cells = variables + [gap] * (len(variables) < n_variables) + outputs
        cells += [gap] * (len(outputs) < len(columns) - n_variables)
    lines = ["  ".join(row) for row in zip(*cells, strict=True)]
    return "\n".join(lines + [f"... and {n_rows - _SHOWN_ROWS:,} more"] * (n_rows > _SHOWN_ROWS))


def _cell(value: object) -> str:
    text = f"{value:.5g}" if isinstance(value, float) else " ".join(str(value).split())
    return text if len(text) <= _CELL_WIDTH else f"{text[: _CELL_WIDTH - 3]}..."
