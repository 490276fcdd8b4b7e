"""Read results in any form that a user may give: an array, a pair (F, G), or outputs by name.

Throughout, `given` is what the user gave, and `source` says where it came from, for messages. `n`
is the number of designs, or None for a single design whose results lack the designs' axis.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core import kernels
from ..._util.checks import as_floats, is_missing
from ..._util.large_integers import first_rounded_column
from ..._util.names import suggestion
from ..._util.types import Columns, Flags, Floats, Indices
from ..._util.wording import argument
from .evaluations import OUTPUT, stack, take
from .goals import Goals

# From here on, a float does not hold every whole number.
_FIRST_INEXACT = 2.0**53
_ROUNDED_INTEGERS = (
    "Whole numbers above 2**53 among the results were rounded, which may have made them tie; "
    "subtract an offset from them."
)


# The output that says where a program ran.
FOLDER = "folder"


class ErrorText(str):
    """What a failed evaluation's error says. A program's also has a `folder`."""

    folder: str | None = None

    @classmethod
    def of(cls, error: Exception) -> "ErrorText":
        text = cls(repr(error))
        if isinstance(folder := getattr(error, FOLDER, None), str):
            text.folder = folder
        return text


class Outputs(NamedTuple):
    """Results in the user's signs, one a row. They share no memory with what the user gave."""

    F: Floats
    # The constraints as they were measured, before any ranges are applied.
    G: Floats | None = None
    # The other outputs, as objects, with `OUTPUT` before each name.
    others: Columns = {}  # noqa: RUF012
    # Sentences about what is doubtful in them.
    notes: tuple[str, ...] = ()

    def take(self, rows: Indices) -> "Outputs":
        """Return these rows, with all of the notes."""
        G = None if self.G is None else self.G[rows]
        return Outputs(F=self.F[rows], G=G, others=take(self.others, rows), notes=self.notes)

    def values(self) -> Floats:
        """Return the objectives and then the constraints, side by side."""
        if self.G is None:
            return self.F
        return np.hstack([self.F, self.G])

    def is_finite(self) -> bool:
        """Return whether every objective and constraint is."""
        if self.G is not None and self.G.size and kernels.first_non_finite(self.G) >= 0:
            return False
        return kernels.first_non_finite(self.F) < 0

    def failed(self, goals: Goals) -> Flags:
        """Return which rows lack a finite value that they need.

        A design that is measured to break a constraint needs no objectives.
        """
        works = np.isfinite(self.F).all(axis=1)
        if self.G is not None:
            works |= (goals.margins(self.G) > 0).any(axis=1)
            works &= np.isfinite(self.G).all(axis=1)
        return np.asarray(~works)


class WithOthers(NamedTuple):
    """An array of results, and other outputs by name, as a pymoo problem has them."""

    values: Floats
    others: dict[str, Any]


class WrongShape(ValueError):
    """Results of a shape that does not fit. It keeps the shape, so a caller can give advice."""

    def __init__(self, message: str, shape: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.shape = shape


def flag_note(constraint: str) -> str:
    """Return the advice for a constraint that is only ever true or false."""
    return (
        f"The constraint {constraint!r} is only True or False (1 or 0), and True counts as "
        "violated, since a constraint is met at 0 or below. Return a margin, which also guides "
        "the search: 2 - t, for t >= 2."
    )


def joined(parts: list[Outputs]) -> Outputs:
    """Return the rows of all parts in order, with each note once."""
    if len(parts) == 1:
        return parts[0]
    # Pairs of the numbers of objectives and of constraints.
    widths = set()
    tables = []
    notes: list[str] = []
    for part in parts:
        table = {"F": part.F}
        n_constraints = 0
        if part.G is not None:
            table["G"] = part.G
            n_constraints = part.G.shape[1]
        table.update(part.others)
        tables.append(table)
        widths.add((part.F.shape[1], n_constraints))
        notes += part.notes
    if len(widths) > 1:
        raise ValueError(
            f"fun returned {sum(min(widths))} values for one design and {sum(max(widths))} for "
            "another; expected the same number for all"
        )
    columns = stack(tables)
    F = columns.pop("F")
    G = columns.pop("G", None)
    return Outputs(F=F, G=G, others=columns, notes=tuple(dict.fromkeys(notes)))


def read_outputs(goals: Goals, source: str, given: Any, n: int | None) -> Outputs:
    """Return the checked results of `n` designs, in whichever form they were given."""
    # The usual case. The rest would take a third of a small generation's time.
    is_plain = goals.objectives is None and not goals.n_constraints
    if is_plain and n is not None and kernels.is_finite_matrix(given, n, 1):
        return Outputs(given.copy())
    if isinstance(given, WithOthers):
        others = _other_columns(given.others, n)
        return read_outputs(goals, source, given.values, n)._replace(others=others)
    named = _named_if_meant(goals, given, n)
    if named is not None:
        return _read_named(goals, source, named, n)
    if _is_pair(given, n):
        F, G = given
        return read_pair(goals, F, G, n, f" in {source}")
    return _read_array(goals, source, given, n)


def _read_array(goals: Goals, source: str, given: Any, n: int | None) -> Outputs:
    """Return the results in an array that has the objectives and then the constraints."""
    values = _as_rows(source, given, n)
    n_constraints = goals.n_constraints or 0
    n_obj = values.shape[1] - n_constraints
    if n_obj < 1:
        raise WrongShape(
            f"{source} has {values.shape[1]} values for each design; expected the objectives and "
            f"then {n_constraints} constraints",
            np.shape(given),
        )
    _require_named_count(goals, source, n_obj)
    F = values[:, :n_obj].copy()
    G = None
    if n_constraints:
        G = values[:, n_obj:].copy()
    return Outputs(F, G, others={}, notes=_rounding_notes(given, values))


def read_pair(goals: Goals, F: Any, G: Any, n: int | None, where: str = "") -> Outputs:
    """Return results whose objectives and constraints came apart.

    `G` may be None or empty. In a message, `where` follows "F" or "G".
    """
    objectives = _as_rows(f"F{where}", F, n).copy()
    _require_named_count(goals, f"F{where}", objectives.shape[1])
    constraints = None
    n_constraints = 0
    if G is not None and np.size(G):
        constraints = _as_rows(f"G{where}", G, n).copy()
        n_constraints = constraints.shape[1]
    if goals.n_constraints not in (None, 0, n_constraints):
        raise ValueError(
            f"G{where} has {n_constraints} constraints; expected {goals.n_constraints}"
        )
    return Outputs(objectives, constraints, others={}, notes=_rounding_notes(F, objectives))


def _require_named_count(goals: Goals, source: str, n_obj: int) -> None:
    """Refuse results that have more or fewer objectives than were named."""
    if goals.objectives is not None and len(goals.objectives) != n_obj:
        raise ValueError(
            f"{source} has {n_obj} objectives, but objectives names {len(goals.objectives)} "
            f"({', '.join(goals.objectives)})"
        )


def _is_pair(given: Any, n: int | None) -> bool:
    """Return whether `given` is (F, G).

    Two values, or two rows, are not a pair: they could always be returned as an array.
    """
    if not isinstance(given, tuple) or len(given) != 2:
        return False
    whole_ndim = 1 if n is None else 2
    try:
        return any(np.ndim(part) == whole_ndim for part in given)
    except ValueError:
        # A part is ragged.
        return False


def _as_rows(source: str, given: Any, n: int | None) -> Floats:
    """Return numbers as a matrix with a row for each design. It may be a view of `given`."""
    values = as_floats(source, given)
    if n is None and values.ndim <= 1 and values.size:
        return values.reshape(1, -1)
    if values.shape == (n,):
        return values[:, None]
    if values.ndim == 2 and len(values) == n and values.shape[1]:
        return values
    expected = "a list of numbers" if n is None else f"{n} rows, one for each design"
    raise WrongShape(f"{source} has shape {values.shape}; expected {expected}", values.shape)


def outputs_by_name(given: Any) -> Mapping[Any, Any] | None:
    """Return the outputs of a dictionary, a dataclass, a named tuple or a table; else None."""
    if isinstance(given, Mapping):
        return given
    if _is_record(given):
        return {field.name: getattr(given, field.name) for field in dataclasses.fields(given)}
    if isinstance(given, list | tuple):
        return dict(zip(getattr(given, "_fields", ()), given, strict=False)) or None
    return {name: given[name] for name in _headers_of(given) if isinstance(name, str)} or None


def columns_by_name(given: Any) -> Mapping[Any, Any] | None:
    """Do as `outputs_by_name`, and also read a list that has a dictionary for each design."""
    if isinstance(given, list) and any(isinstance(row, Mapping) for row in given):
        return _columns_of_rows(given)
    return outputs_by_name(given)


def _is_record(given: Any) -> bool:
    """Return whether `given` is a dataclass that does not stand for an array."""
    return dataclasses.is_dataclass(given) and not hasattr(given, "__len__")


def _headers_of(table: Any) -> Any:
    """Return the headers of a data frame, an Arrow table, a Series or a structured array."""
    if hasattr(table, "columns"):
        headers = list(table.columns)
    elif hasattr(table, "keys"):
        headers = list(table.keys())
    else:
        dtype = getattr(table, "dtype", None)
        return getattr(dtype, "names", None) or []
    # The `columns` of an Arrow table are its data.
    return getattr(table, "column_names", headers)


def _named_if_meant(goals: Goals, given: Any, n: int | None) -> Mapping[Any, Any] | None:
    """Return the outputs by name, or None if `given` is to be read by position."""
    if isinstance(given, Mapping) or _is_record(given):
        return outputs_by_name(given)
    if isinstance(given, list | tuple):
        fields = getattr(given, "_fields", ())
        if isinstance(given, tuple) and not set(fields).isdisjoint(goals.objectives or ()):
            return outputs_by_name(given)
        if n is not None and any(isinstance(row, Mapping) for row in given):
            return _columns_of_rows(given)
        return None
    if goals.objectives is None:
        # Without names to look for, a table is an array.
        return None
    return outputs_by_name(given)


def _columns_of_rows(given: Sequence[Any]) -> dict[Any, list[Any]]:
    """Return the outputs in a list that has a dictionary for each design."""
    # None stands for a design that failed, and so lacks every output.
    rows = [row if isinstance(row, Mapping) else {} for row in given]
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _read_named(goals: Goals, source: str, named: Mapping[Any, Any], n: int | None) -> Outputs:
    """Return the results among outputs by name."""
    objectives = goals.objectives
    constraints = goals.constraints or []
    if objectives is None:
        raise ValueError(
            f"{source} has outputs by name ({', '.join(map(str, named))}); say which of them to "
            f"optimise, with {argument('objectives')}"
        )
    if goals.n_constraints and goals.constraints is None:
        raise ValueError(f"{source} has outputs by name, so name the {argument('constraints')} too")
    _require_outputs("objectives", objectives, source, named)
    _require_outputs("constraints", constraints, source, named)
    F = np.column_stack([_numbers(source, name, named[name], n) for name in objectives])
    G = None
    if constraints:
        G = np.column_stack([_numbers(source, name, named[name], n) for name in constraints])
    rest = {}
    for name, value in named.items():
        if name not in objectives and name not in constraints:
            rest[name] = value
    others = _other_columns(rest, n)
    notes: list[str] = []
    for column in np.flatnonzero((np.abs(F) >= _FIRST_INEXACT).any(axis=0)):
        notes += _rounding_notes(named[objectives[column]], F[:, [column]])
    if goals.ranges is None:
        for name in constraints:
            if np.asarray(named[name]).dtype == bool:
                notes.append(flag_note(name))
    return Outputs(F=F, G=G, others=others, notes=tuple(notes))


def _require_outputs(
    role: str, names: Sequence[str], source: str, named: Mapping[Any, Any]
) -> None:
    """Refuse results that lack one of the `names` which the argument `role` gives."""
    for name in names:
        if name not in named:
            listed = ", ".join(map(str, named)) or "none"
            raise ValueError(
                f"{role} names {name!r}, but {source} has no such output (it has "
                f"{listed}){suggestion(name, named)}"
            )


def _rounding_notes(given: Any, values: Floats) -> tuple[str, ...]:
    """Return a note if whole numbers in `given` changed as they became the floats `values`."""
    were_floats = getattr(given, "dtype", None) is values.dtype
    if were_floats or not (np.abs(values) >= _FIRST_INEXACT).any():
        return ()
    exact = np.array(given, object).reshape(values.shape)
    if first_rounded_column(exact, values) is None:
        return ()
    return (_ROUNDED_INTEGERS,)


def _numbers(source: str, name: str, value: Any, n: int | None) -> Floats:
    """Return an objective or a constraint as a number for each design. None becomes NaN."""
    size = 1 if n is None else n
    what = f"the output {name!r} in {source}"
    values = as_floats(what, np.nan if value is None else value)
    is_lone_number = values.ndim == 0 and size == 1
    if not is_lone_number and values.shape not in ((size,), (size, 1)):
        expected = "one number" if n is None else f"a number for each of the {n} designs"
        raise ValueError(f"{what} has shape {values.shape}; expected {expected}")
    return values.reshape(size)


def _other_columns(outputs: Mapping[Any, Any], n: int | None) -> Columns:
    """Return outputs that are neither objectives nor constraints, as `Outputs.others` has them."""
    return {f"{OUTPUT}{name}": _objects(value, n) for name, value in outputs.items()}


def _objects(value: Any, n: int | None) -> NDArray[Any]:
    """Return an output as an object for each design, in JSON's types.

    A value that is not one for each design belongs to all of them.
    """
    column = np.empty(1 if n is None else n, object)
    if hasattr(value, "to_numpy"):
        value = np.asarray(value, object)
    is_listed = isinstance(value, list | tuple) or np.ndim(value) > 0
    if n is None or not is_listed or len(value) != n:
        column.fill(plain_value(value))
    elif isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiubU":
        # NumPy makes Python's own numbers, flags and text of these, without a loop.
        if value.dtype.kind == "f":
            value = value.astype(float)
        column[:] = value
    else:
        for row, each in enumerate(value):
            column[row] = plain_value(each)
    return column


def plain_value(value: Any) -> Any:
    """Return a value in JSON's types, so that a checkpoint gives back the same."""
    # Dates and durations ("M" and "m") become text below, where `tolist` might give a bare count.
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind not in "mM":
        if value.dtype.kind == "f":
            # A long double has no type in Python.
            value = value.astype(float)
        value = value.tolist()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, list | tuple):
        return [plain_value(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): plain_value(each) for key, each in value.items()}
    if is_missing(value):
        return None
    return str(value)
