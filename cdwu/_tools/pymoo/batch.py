"""Evaluated designs as arrays, and pymoo's populations of them.

An object for each design is what makes pymoo slow. So a population starts with individuals that are
empty shells, and its `get` reads the arrays. The first use of a shell fills it in.
"""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from ..._search import EQUALITY_TOLERANCE
from ..._util.stored import Plain
from ..._util.types import Flags, Floats, Indices

Array: TypeAlias = NDArray[Any]

_USUAL_CONFIG = {
    "cache": True,
    "cv_eps": 0.0,
    "cv_ieq": {"scale": None, "eps": 0.0, "pow": None, "func": np.sum},
    "cv_eq": {"scale": None, "eps": EQUALITY_TOLERANCE, "pow": None, "func": np.sum},
}
_MARK_TYPES = {"rank": int, "niche": int}


class _Shell(Individual):  # type: ignore[misc]
    """It knows only its batch and row, and becomes an ordinary individual when it is used."""

    def __getattribute__(self, name: str) -> Any:
        _fill([self])
        return getattr(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        _fill([self])
        setattr(self, name, value)

    def __delattr__(self, name: str) -> None:
        _fill([self])
        delattr(self, name)


_UNFILLED = frozenset({_Shell, type(None)})


def _fill(individuals: list[Any]) -> None:
    shells = dict.fromkeys([each for each in individuals if type(each) is _Shell])
    groups: dict[int, list[tuple[_Shell, Batch, int]]] = {}
    for shell in shells:
        batch, row = object.__getattribute__(shell, "place")
        groups.setdefault(id(batch), []).append((shell, batch, row))
    for group in groups.values():
        members, (batch, *_), places = zip(*group, strict=True)
        rows = np.array(places)
        columns = {name: values.take(rows, 0) for name, values in batch.outputs.items()}
        columns |= {name: batch.column(name, rows) for name in ("X", "F", "CV")}
        columns["n_iter"] = columns["n_gen"]
        for shell, state in zip(members, _states(columns, batch.evaluated), strict=True):
            object.__setattr__(shell, "__dict__", state)
            object.__setattr__(shell, "__class__", Individual)
        batch.mark(members, rows)


class _Population(Population):  # type: ignore[misc]
    """It becomes an ordinary population when its individuals are asked for."""

    source: "View | None" = None

    def get(self, *names: str, **options: Any) -> Any:
        if self.source is not None and len(self) and not options:
            batch, rows = self.source
            # A later survival may have marked the same shells.
            if batch.is_intact(rows, self) and (
                batch.marks.keys().isdisjoint(names)
                or all(batch.has_marked(each) for each in self.tolist())
            ):
                columns = tuple(batch.column(name, rows) for name in names)
                if not any(column is None for column in columns):
                    return columns[0] if len(names) == 1 else columns
        return ordinary(self).get(*names, **options)

    def __getitem__(self, index: Any) -> Any:
        return ordinary(self)[index]

    def __iter__(self) -> Any:
        return iter(ordinary(self))

    def __repr__(self) -> str:
        return repr(ordinary(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return ordinary(self).__reduce_ex__(protocol)


def ordinary(population: Any) -> Any:
    """The same object, as pymoo's own class and with no shells."""
    if type(population) is _Population:
        _fill(np.asarray(population).ravel().tolist())
        population.__dict__.clear()
        population.__class__ = Population
    return population


class Batch(NamedTuple):
    """A row for each design. Only `individuals` changes, where None stands for one not yet made."""

    # As pymoo holds them, in a type that suits every row.
    X: Array
    F: Floats
    CV: Floats
    individuals: Array
    # The rest is what a shell is filled with: the type of its X; G, H, the generation and the
    # problem's own outputs; the names that the problem returned; and what the last survival set,
    # such as the rank, or else NaN.
    dtype: np.dtype[Any]
    outputs: dict[str, Array]
    evaluated: frozenset[str]
    marks: dict[str, Floats]

    @property
    def size(self) -> int:
        return len(self.F)

    def plain(self) -> Plain:
        kept = self.individuals.copy()
        kept[~self.are_filled(np.arange(self.size))] = None
        return self._asdict() | {"individuals": kept}

    def take(self, rows: Indices) -> "Batch":
        X, F, CV, individuals = (column.take(rows, 0) for column in self[:4])
        if X.dtype != self.dtype and len(rows):
            # The rows that needed a wider type may be gone.
            filled = self.are_filled(rows)
            types = {np.asarray(each.X).dtype for each in individuals[filled]}
            X = X.astype(np.result_type(*types, *([] if filled.all() else [self.dtype])))
        outputs = {name: values.take(rows, 0) for name, values in self.outputs.items()}
        return Batch(X, F, CV, individuals, self.dtype, outputs, self.evaluated, {})

    def are_filled(self, rows: Indices) -> Flags:
        """Which rows are ordinary individuals. A script may have edited those."""
        kinds = list(map(type, self.individuals.take(rows).tolist()))
        if _UNFILLED.issuperset(kinds):
            return np.zeros(len(rows), bool)
        return np.array([kind not in _UNFILLED for kind in kinds], bool)

    def marked(self, rows: Indices, marks: dict[str, Floats]) -> Self:
        """With a survival's marks, which the individuals in these rows have from now on."""
        batch = type(self)(*self[:-1], marks)
        if np.count_nonzero(self.individuals):
            exists = np.zeros(self.size, bool)
            exists[rows] = self.individuals.take(rows).astype(bool)
            existing = exists.nonzero()[0]
            filled = self.are_filled(existing)
            batch._place(existing[~filled])
            batch.mark(self.individuals.take(existing[filled]).tolist(), existing[filled])
        return batch

    def population(self, rows: Indices) -> Any:
        """Each row has one individual, so what a user sets on it stays with it."""
        new = rows[~self.individuals.take(rows).astype(bool)]
        shells = [object.__new__(_Shell) for _ in range(len(new))]
        self.individuals[new] = np.fromiter(shells, object, len(new))
        self._place(new)
        population: Any = self.individuals.take(rows).view(_Population)
        population.source = View(self, rows)
        return population

    def is_intact(self, rows: Indices, population: Any) -> bool:
        """Whether a population is still these rows, and nothing has used its individuals."""
        return (
            isinstance(population, np.ndarray)
            # The bytes of an array of objects are their addresses.
            and population.tobytes() == self.individuals.take(rows).tobytes()
            and _UNFILLED.issuperset(map(type, population.tolist()))
        )

    def has_marked(self, shell: _Shell) -> bool:
        return object.__getattribute__(shell, "place")[0].marks is self.marks

    def _place(self, rows: Indices) -> None:
        # A shell must not lead back to itself: Python never frees a cycle through an array.
        batch = self._replace(individuals=np.empty(0, object))
        for shell, row in zip(self.individuals.take(rows).tolist(), rows.tolist(), strict=True):
            object.__setattr__(shell, "place", (batch, row))

    def column(self, name: str, rows: Indices) -> Any:
        """What `get` gives for these shells, or None if only individuals can tell."""
        if name == "X":
            return self.X.take(rows, 0).astype(self.dtype, copy=False)
        if name in ("F", "f"):
            return self.F.take(rows, 0) if name == "F" else self.F[rows, 0]
        if name in ("CV", "cv", "FEAS", "feas"):
            CV = self.CV.take(rows) if name.islower() else self.CV.take(rows)[:, None]
            return CV if name in ("CV", "cv") else CV <= 0
        if name in self.marks:
            values = self.marks[name].take(rows)
            return None if np.isnan(values).any() else values.astype(_MARK_TYPES.get(name, float))
        return self.outputs[name].take(rows, 0) if name in self.outputs else None

    def mark(self, individuals: Sequence[Any], rows: Indices) -> None:
        for name, marks in self.marks.items() if individuals else ():
            is_marked = ~np.isnan(values := marks.take(rows))
            known = values[is_marked].astype(_MARK_TYPES.get(name, float)).tolist()
            for each, value in zip(compress(individuals, is_marked.tolist()), known, strict=True):
                each.data[name] = value


class View(NamedTuple):
    """A population that has yet to be made."""

    batch: Batch
    rows: Indices

    def population(self) -> Any:
        return self.batch.population(self.rows)


def joined(batches: Sequence[Batch]) -> Batch:
    """The result has the last batch's layout, so rows that have another become individuals."""
    last, outputs = batches[-1], []
    for batch in batches:
        if batch is last or _layout(batch) == _layout(last):
            outputs.append(batch.outputs)
        else:
            if not batch.are_filled(rows := np.arange(batch.size)).all():
                _fill(batch.population(rows).tolist())
            like = last.outputs.items()
            outputs.append({k: np.zeros((batch.size, *v.shape[1:]), v.dtype) for k, v in like})
    X, F, CV, individuals = (np.concatenate([batch[i] for batch in batches]) for i in range(4))
    columns = {name: np.concatenate([each[name] for each in outputs]) for name in last.outputs}
    return Batch(X, F, CV, individuals, last.dtype, columns, last.evaluated, {})


def _layout(batch: Batch) -> object:
    shapes = {name: (values.dtype, values.shape[1:]) for name, values in batch.outputs.items()}
    return batch.dtype, batch.evaluated, shapes


def new_population(X: Array) -> Any:
    """What `Population.new` gives, without its chain of calls for each value."""
    individuals = [object.__new__(Individual) for _ in range(len(X))]
    for individual, state in zip(individuals, _states({"X": X}, frozenset()), strict=True):
        individual.__dict__ = state
    return np.fromiter(individuals, object, len(X)).view(Population)


def _states(columns: dict[str, Array], evaluated: frozenset[str]) -> list[dict[str, Any]]:
    """Each row as the attributes of an individual."""
    blank, n = vars(Individual()), len(columns["X"])
    config = blank["config"]
    ieq, eq = config["cv_ieq"], config["cv_eq"]
    states = [
        {
            **blank,
            "data": {},
            "evaluated": set(evaluated),
            "config": {**config, "cv_ieq": {**ieq}, "cv_eq": {**eq}},
        }
        for _ in range(n)
    ]
    data = [state["data"] for state in states]
    for name, values in columns.items():
        key, homes = (f"_{name}", states) if f"_{name}" in blank else (name, data)
        for home, value in zip(homes, _values_of(name, values), strict=True):
            home[key] = value
    return states


def _values_of(name: str, column: Array) -> Any:
    if column.ndim == 1:
        return column.tolist() if name in ("n_gen", "n_iter") else column
    if column.size == 0:
        return [np.empty(column.shape[1:])] * len(column)
    # A view would keep its whole matrix alive.
    return map(np.ndarray.copy, column)


def has_usual_violation() -> bool:
    """Whether `evaluate` adds constraints up as a new individual would."""
    return bool(Individual.default_config() == _USUAL_CONFIG)


def evaluate(algorithm: Any, X: Array) -> Batch:
    """What pymoo's evaluator does, without an object for each design."""
    problem, evaluator, n = algorithm.problem, algorithm.evaluator, len(X)
    returned = problem.evaluate(
        X.copy(),
        return_values_of=evaluator.evaluate_values_of,
        return_as_dictionary=True,
        algorithm=algorithm,
    )
    outputs: dict[str, Array] = {}
    for name, values in returned.items():
        if outputs.setdefault(name, np.asarray(values)).shape[:1] != (n,):
            raise ValueError(
                f"the problem's out[{name!r}] must have a row for each of the {n} designs, "
                f"got shape {np.shape(values)}"
            )
    evaluator.n_eval += n
    outputs.setdefault("n_gen", np.full(n, algorithm.n_iter))
    CV = np.zeros(n)
    if "CV" in outputs:
        CV += outputs.pop("CV").reshape(n)
    else:
        if "G" in outputs and outputs["G"].size:
            CV += np.maximum(0.0, outputs["G"]).sum(axis=1)
        if "H" in outputs and outputs["H"].size:
            CV += np.maximum(0.0, np.abs(outputs["H"]) - EQUALITY_TOLERANCE).sum(axis=1)
    X, F = outputs.pop("X", X), _objectives(outputs.pop("F", ()), n)
    return Batch(X, F, CV, np.empty(n, object), X.dtype, outputs, frozenset(returned), {})


def batch_of(problem: Any, population: Any) -> Batch:
    """Individuals that have been evaluated. They need not have the problem's `n_obj`."""
    individuals = np.fromiter(population, object, n := len(population))
    members, CV = individuals.tolist(), np.zeros(n)
    F = _objectives([each.F for each in members], n)
    # An individual takes long to find that it has no constraints.
    G, H, known = map(vars(members[0]).get, ("_G", "_H", "_CV"))
    if known is not None or problem.has_constraints() or np.size(G) or np.size(H):
        CV = np.array([each.CV for each in members], float).reshape(n)
    if CV.any():
        CV[[each.config.get("cv_eps", 0.0) for each in members] >= CV] = 0
    X = np.array([each.X for each in members])
    return Batch(X, F, CV, individuals, X.dtype, {}, frozenset(), {})


def _objectives(values: Any, n: int) -> Floats:
    try:
        F = np.ascontiguousarray(values, float).reshape(n, -1)
    except (TypeError, ValueError):
        F = np.empty((n, 0))
    if F.size == 0:
        raise ValueError("F must hold as many numbers for each design; have all been evaluated?")
    return F
