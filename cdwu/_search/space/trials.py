"""Read Optuna's `study.trials_dataframe()` as designs and their results, for `x0` and `f0`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._util.checks import is_missing
from ..._util.types import Flags
from .reading import named_columns
from .space import Space

_UNFINISHED = ("RUNNING", "WAITING")


def trial_columns(name: str, given: Any) -> dict[str, list[Any]] | None:
    """Return the columns of a table of trials; None if `given` is anything else."""
    is_table = hasattr(given, "columns") or hasattr(given, "column_names")
    columns = named_columns(name, given, ()) if is_table else None
    if not columns or not any(key.startswith("params_") for key in columns):
        return None
    return {key: np.asarray(column, object).tolist() for key, column in columns.items()}


def designs_of_trials(space: Space, columns: dict[str, list[Any]]) -> tuple[dict[str, Any], Flags]:
    """Return the variables' columns of the trials that have ended, and which those are.

    A trial that failed before it had all its parameters is left out too.
    """
    designs = {key.removeprefix("params_"): column for key, column in columns.items()}
    designs |= {name: columns[name] for name in space.headers if name in columns}
    states = _states_of(columns)
    lacks_value = np.zeros(len(states), bool)
    for slot in space.slots:
        may_be_missing = slot.variable.when or None in (slot.variable.labels or ())
        if slot.name in designs and not may_be_missing:
            lacks_value |= np.array([is_missing(cell) for cell in designs[slot.name]], bool)
    is_used = ~np.isin(states, _UNFINISHED) & ~(lacks_value & (states != "COMPLETE"))
    rows = np.flatnonzero(is_used).tolist()
    return {key: [column[row] for row in rows] for key, column in designs.items()}, is_used


def outputs_of_trials(
    columns: dict[str, list[Any]], objectives: Sequence[str] | None, constraints: Sequence[str]
) -> Any:
    """Return the trials' results as a vectorised model does. Only a complete trial has any."""
    is_complete = _states_of(columns) == "COMPLETE"
    values = _with_prefix(columns, "values_") or {"0": columns.get("value", [])}
    stated = _with_prefix(columns, "system_attrs_constraints:")
    lists = [row for row in columns.get("system_attrs_constraints", ()) if np.ndim(row)]
    for place in range(max(map(len, lists), default=0)):
        stated[str(place)] = [
            row[place] if np.ndim(row) and place < len(row) else np.nan
            for row in columns["system_attrs_constraints"]
        ]

    def known(column: list[Any]) -> list[Any]:
        return [cell if ended else None for cell, ended in zip(column, is_complete, strict=True)]

    if objectives is None:
        F, G = (
            np.array([known(column) for column in each.values()], float).T
            for each in (values, stated)
        )
        return (F, G) if stated else F
    outputs = _with_prefix(columns, "user_attrs_")
    for names, given in ((objectives, values), (constraints, stated)):
        # Columns that are only numbered go in order.
        if len(names) == len(given) and all(map(str.isdigit, given)):
            given = dict(zip(names, given.values(), strict=True))
        outputs |= given
    outputs |= {name: columns[name] for name in (*objectives, *constraints) if name in columns}
    return {name: known(column) for name, column in outputs.items()}


def _states_of(columns: dict[str, list[Any]]) -> Any:
    n_trials = len(next(iter(columns.values())))
    return np.array(columns.get("state", ["COMPLETE"] * n_trials), str)


def _with_prefix(columns: dict[str, list[Any]], prefix: str) -> dict[str, list[Any]]:
    """Return the columns whose names begin so, by the rest of their names."""
    return {key.removeprefix(prefix): v for key, v in columns.items() if key.startswith(prefix)}
