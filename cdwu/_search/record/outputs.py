"""Read results in any form that a user may give: an array, a pair (F, G), or outputs by name."""

import dataclasses
from collections.abc import Mapping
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

_LARGE = 2.0**53
_ROUNDED_INTEGERS = (
    "Whole numbers above 2**53 among the results were rounded, which may have made them tie; "
    "subtract an offset from them."
)


class Outputs(NamedTuple):
    """Results in the user's signs, one a row. They share no memory with what the user gave."""

    F: Floats
    G: Floats | None = None
    others: Columns = {}  # noqa: RUF012
    # Sentences about what is doubtful in them.
    notes: tuple[str, ...] = ()

    def take(self, rows: Indices) -> "Outputs":
        G = None if self.G is None else self.G[rows]
        return Outputs(self.F[rows], G, take(self.others, rows), self.notes)

    def values(self) -> Floats:
        return self.F if self.G is None else np.hstack([self.F, self.G])

    def failed(self, goals: Goals) -> Flags:
        """A design that is measured to break a constraint needs no objectives."""
        works = np.isfinite(self.F).all(axis=1)
        if self.G is not None:
            works |= (goals.margins(self.G) > 0).any(axis=1)
            works &= np.isfinite(self.G).all(axis=1)
        return np.asarray(~works)


def flag_note(constraint: str) -> str:
    return (
        f"The constraint {constraint!r} is only True or False (1 or 0), and True counts as "
        "violated, since a constraint is met at 0 or below. Return a margin, which also guides "
        "the search: 2 - t, for t >= 2."
    )


class WithOthers(NamedTuple):
    """An array of results, and other outputs by name, as a pymoo problem has them."""

    values: Floats
    others: dict[str, Any]


def joined(parts: list[Outputs]) -> Outputs:
    if len(parts) == 1:
        return parts[0]
    shapes = {(part.F.shape[1], 0 if part.G is None else part.G.shape[1]) for part in parts}
    if len(shapes) > 1:
        raise ValueError(
            f"fun returned {sum(min(shapes))} values for one design and {sum(max(shapes))} for "
            "another; expected the same number for all"
        )
    whole = stack([{"F": F, **({} if G is None else {"G": G}), **rest} for F, G, rest, _ in parts])
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    return Outputs(whole.pop("F"), whole.pop("G", None), whole, tuple(notes))


class WrongShape(ValueError):
    def __init__(self, message: str, shape: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.shape = shape


def read_outputs(goals: Goals, source: str, given: Any, n: int | None) -> Outputs:
    """The results of `n` designs; with None, those of a single design, without its axis."""
    # The usual case. The rest would take a third of a small generation's time.
    is_plain = goals.objectives is None and not goals.n_constraints
    if is_plain and n is not None and kernels.is_finite_matrix(given, n, 1):
        return Outputs(given.copy())
    if isinstance(given, WithOthers):
        others = {f"{OUTPUT}{name}": _objects(value, n) for name, value in given.others.items()}
        return read_outputs(goals, source, given.values, n)._replace(others=others)
    if (named := _by_name(goals, given, n)) is not None:
        return _read_named(goals, source, named, n)
    if _is_pair(given, n):
        return read_pair(goals, given[0], given[1], n, f" in {source}")
    values, n_constraints = _as_rows(source, given, n), goals.n_constraints or 0
    width = values.shape[1] - n_constraints
    if width < 1:
        raise WrongShape(
            f"{source} has {values.shape[1]} values for each design; expected the objectives and "
            f"then {n_constraints} constraints",
            np.shape(given),
        )
    _require_named_count(goals, source, width)
    G = values[:, width:].copy() if n_constraints else None
    return Outputs(values[:, :width].copy(), G, {}, _rounding_notes(given, values))


def read_pair(goals: Goals, F: Any, G: Any, n: int | None, where: str = "") -> Outputs:
    objectives = _as_rows(f"F{where}", F, n).copy()
    _require_named_count(goals, f"F{where}", objectives.shape[1])
    constraints = None
    if G is not None and np.size(G):
        constraints = _as_rows(f"G{where}", G, n).copy()
    width = 0 if constraints is None else constraints.shape[1]
    if goals.n_constraints not in (None, 0, width):
        raise ValueError(f"G{where} has {width} constraints; expected {goals.n_constraints}")
    return Outputs(objectives, constraints, {}, _rounding_notes(F, objectives))


def _require_named_count(goals: Goals, source: str, n_obj: int) -> None:
    if goals.objectives is not None and len(goals.objectives) != n_obj:
        raise ValueError(
            f"{source} has {n_obj} objectives, but objectives names {len(goals.objectives)} "
            f"({', '.join(goals.objectives)})"
        )


def _is_pair(given: Any, n: int | None) -> bool:
    """Two values, or two rows, are not a pair: they could always be returned as an array."""
    if not isinstance(given, tuple) or len(given) != 2:
        return False
    try:
        return any(np.ndim(part) == (1 if n is None else 2) for part in given)
    except ValueError:
        return False


def _as_rows(source: str, given: Any, n: int | None) -> Floats:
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
    """Those of a dictionary, a dataclass, a named tuple or a table."""
    if isinstance(given, Mapping):
        return given
    if dataclasses.is_dataclass(given) and not hasattr(given, "__len__"):
        return {field.name: getattr(given, field.name) for field in dataclasses.fields(given)}
    if isinstance(given, list | tuple):
        return dict(zip(getattr(given, "_fields", ()), given, strict=False)) or None
    if hasattr(given, "columns") or hasattr(given, "keys"):
        headers = list(given.columns if hasattr(given, "columns") else given.keys())
        headers = getattr(given, "column_names", headers)
    else:
        headers = getattr(getattr(given, "dtype", None), "names", None) or []
    return {name: given[name] for name in headers if isinstance(name, str)} or None


def _by_name(goals: Goals, given: Any, n: int | None) -> Mapping[Any, Any] | None:
    is_record = dataclasses.is_dataclass(given) and not hasattr(given, "__len__")
    names_objectives = not set(getattr(given, "_fields", ())).isdisjoint(goals.objectives or ())
    if isinstance(given, Mapping) or is_record or (isinstance(given, tuple) and names_objectives):
        return outputs_by_name(given)
    if n is not None and isinstance(given, list | tuple):
        if not any(isinstance(row, Mapping) for row in given):
            return None
        # None stands for a design that failed, and so lacks every output.
        rows = [row if isinstance(row, Mapping) else {} for row in given]
        names = {name: None for row in rows for name in row}
        return {name: [row.get(name) for row in rows] for name in names}
    # Without names to look for, a table is an array.
    is_array = goals.objectives is None or isinstance(given, list | tuple)
    return None if is_array else outputs_by_name(given)


def _read_named(goals: Goals, source: str, named: Mapping[Any, Any], n: int | None) -> Outputs:
    listed = ", ".join(map(str, named))
    if goals.objectives is None:
        raise ValueError(
            f"{source} has outputs by name ({listed}); say which of them to optimise, with "
            f"{argument('objectives')}"
        )
    if goals.n_constraints and goals.constraints is None:
        raise ValueError(f"{source} has outputs by name, so name the {argument('constraints')} too")
    roles = {"objectives": goals.objectives, "constraints": goals.constraints or []}
    for role, names in roles.items():
        for name in names:
            if name not in named:
                raise ValueError(
                    f"{role} names {name!r}, but {source} has no such output (it has "
                    f"{listed or 'none'}){suggestion(name, named)}"
                )
    F, G = (
        np.column_stack([_numbers(source, name, named[name], n) for name in names])
        if names
        else None
        for names in roles.values()
    )
    others = {
        f"{OUTPUT}{name}": _objects(value, n)
        for name, value in named.items()
        if name not in goals.objectives and name not in roles["constraints"]
    }
    objectives = np.asarray(F)
    notes = [
        note
        for m in np.flatnonzero((np.abs(objectives) >= _LARGE).any(axis=0))
        for note in _rounding_notes(named[goals.objectives[m]], objectives[:, [m]])
    ]
    if goals.ranges is None:
        notes += [flag_note(c) for c in roles["constraints"] if np.asarray(named[c]).dtype == bool]
    return Outputs(objectives, G, others, tuple(notes))


def _rounding_notes(given: Any, values: Floats) -> tuple[str, ...]:
    if getattr(given, "dtype", None) is values.dtype or not (np.abs(values) >= _LARGE).any():
        return ()
    column = first_rounded_column(np.array(given, object).reshape(values.shape), values)
    return () if column is None else (_ROUNDED_INTEGERS,)


def _numbers(source: str, name: str, value: Any, n: int | None) -> Floats:
    size, what = 1 if n is None else n, f"the output {name!r} in {source}"
    values = as_floats(what, np.nan if value is None else value)
    if values.shape not in ((size,), (size, 1)) and (values.ndim or size != 1):
        expected = "one number" if n is None else f"a number for each of the {n} designs"
        raise ValueError(f"{what} has shape {values.shape}; expected {expected}")
    return values.reshape(size)


def _objects(value: Any, n: int | None) -> NDArray[Any]:
    """A value that is not one for each design belongs to all of them."""
    column = np.empty(1 if n is None else n, object)
    if hasattr(value, "to_numpy"):
        value = np.asarray(value, object)
    is_listed = isinstance(value, list | tuple) or np.ndim(value) > 0
    if n is None or not is_listed or len(value) != n:
        column.fill(plain_value(value))
    elif isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiubU":
        column[:] = value.astype(float) if value.dtype.kind == "f" else value
    else:
        for row, each in enumerate(value):
            column[row] = plain_value(each)
    return column


def plain_value(value: Any) -> Any:
    """In JSON's types, so that a checkpoint gives back the same."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind not in "mM":
        value = value.astype(float).tolist() if value.dtype.kind == "f" else value.tolist()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, list | tuple):
        return [plain_value(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): plain_value(each) for key, each in value.items()}
    return None if is_missing(value) else str(value)
