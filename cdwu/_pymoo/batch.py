"""Evaluated designs as arrays, from which pymoo's individuals are built when they are wanted."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from .._running.pymoo_problem import EQUALITY_TOLERANCE
from .._util.types import Floats, Indices

Array: TypeAlias = NDArray[Any]
# Turns designs as pymoo holds them into the engine's floats.
Reader: TypeAlias = Callable[[Any], Floats]

_USUAL_CONFIG = {
    "cache": True,
    "cv_eps": 0.0,
    "cv_ieq": {"scale": None, "eps": 0.0, "pow": None, "func": np.sum},
    "cv_eq": {"scale": None, "eps": EQUALITY_TOLERANCE, "pow": None, "func": np.sum},
}


class Batch(NamedTuple):
    """A design is either an individual already, or else what `outputs` holds in its row."""

    X: Floats
    F: Floats
    # One column, or none if the problem has no constraints.
    violation: Floats
    generation: Array
    # pymoo's X and CV, and all that the problem returned; `evaluated` names the latter.
    outputs: dict[str, Array]
    evaluated: frozenset[str]
    individuals: Array

    @property
    def layout(self) -> object:
        """Batches can be joined if this is equal."""
        return self.evaluated, {k: (v.dtype, v.shape[1:]) for k, v in self.outputs.items()}

    def take(self, rows: Indices) -> "Batch":
        return Batch(
            self.X.take(rows, 0),
            self.F.take(rows, 0),
            self.violation.take(rows, 0),
            self.generation.take(rows),
            {name: values.take(rows, 0) for name, values in self.outputs.items()},
            self.evaluated,
            self.individuals.take(rows),
        )

    def built(self, rows: Indices) -> Array:
        """Which of these rows are individuals already."""
        return self.individuals.take(rows).astype(bool)

    def population(self, rows: Indices) -> Any:
        """Each row is built once, so what a user sets on an individual stays with it."""
        new = rows[~self.built(rows)]
        made = [Individual() for _ in new]
        for individual, generation in zip(made, self.generation[new].tolist(), strict=True):
            individual.data.update(n_gen=generation, n_iter=generation)
            individual.evaluated.update(self.evaluated)
        for name, values in self.outputs.items():
            # A view would keep its whole matrix alive.
            own = map(np.ndarray.copy, values[new]) if values.ndim > 1 else values[new]
            # `Individual.set` would compute each CV, only to see that there is one.
            assign = setattr if hasattr(Individual, name) else Individual.set
            for individual, value in zip(made, own, strict=True):
                assign(individual, name, value)
        self.individuals[new] = np.fromiter(made, object, len(made))
        return self.individuals.take(rows).view(Population)

    def in_layout_of(self, other: "Batch") -> "Batch":
        """The same designs, all as individuals, so that they need no outputs of their own."""
        n = len(self.X)
        self.population(np.arange(n))
        blank = {k: np.zeros((n, *v.shape[1:]), v.dtype) for k, v in other.outputs.items()}
        return self._replace(outputs=blank, evaluated=other.evaluated)


class View(NamedTuple):
    """A population that has yet to be built, and what to set on its members then."""

    batch: Batch
    rows: Indices
    # These two are for NSGA-II, and NaN where a design is infeasible.
    rank: Floats | None = None
    crowding: Floats | None = None

    def population(self) -> Any:
        population = self.batch.population(self.rows)
        if self.rank is not None and self.crowding is not None:
            values = zip(population, self.rank.tolist(), self.crowding.tolist(), strict=True)
            for individual, rank, crowding in values:
                if rank >= 0:
                    individual.data.update(rank=int(rank), crowding=crowding)
        return population


def join(batches: Sequence[Batch]) -> Batch:
    X, F, violation, generation, outputs, evaluated, individuals = zip(*batches, strict=True)
    return Batch(
        np.concatenate(X),
        np.concatenate(F),
        np.concatenate(violation),
        np.concatenate(generation),
        {name: np.concatenate([each[name] for each in outputs]) for name in outputs[0]},
        evaluated[0],
        np.concatenate(individuals),
    )


def has_usual_violation() -> bool:
    """Whether `evaluate` adds constraints up as a new individual would."""
    return bool(Individual.default_config() == _USUAL_CONFIG)


def evaluate(algorithm: Any, designs: Array, read: Reader) -> Batch:
    """What pymoo's evaluator does, without an object for each design."""
    problem, evaluator, n = algorithm.problem, algorithm.evaluator, len(designs)
    returned = problem.evaluate(
        designs.copy(),
        return_values_of=evaluator.evaluate_values_of,
        return_as_dictionary=True,
        algorithm=algorithm,
    )
    for name, values in returned.items():
        if np.shape(values)[:1] != (n,):
            raise ValueError(
                f"the problem's out[{name!r}] must have a row for each of the {n} designs, "
                f"got shape {np.shape(values)}"
            )
    evaluator.n_eval += n
    total = np.zeros((n, 1))
    if np.size(returned.get("G", ())):
        total[:, 0] += np.maximum(0.0, returned["G"]).sum(axis=1)
    if np.size(returned.get("H", ())):
        total[:, 0] += np.maximum(0.0, np.abs(returned["H"]) - EQUALITY_TOLERANCE).sum(axis=1)
    outputs = {"X": designs, "CV": total, **returned}
    return Batch(
        read(outputs["X"]),
        _objectives(problem, outputs.get("F", ()), n),
        outputs["CV"].reshape(n, 1) if problem.has_constraints() else np.empty((n, 0)),
        np.full(n, algorithm.n_iter),
        outputs,
        frozenset(returned),
        np.empty(n, object),
    )


def batch_of(problem: Any, population: Any, read: Reader) -> Batch:
    """Individuals that something else has evaluated."""
    n = len(population)
    violation = np.empty((n, 0))
    F = _objectives(problem, [each.F for each in population], n)
    if problem.has_constraints():
        violation = np.array([each.CV for each in population], float).reshape(n, 1)
        allowed = np.array([[each.config.get("cv_eps", 0.0)] for each in population])
        violation[violation <= allowed] = 0
    X, individuals = read([each.X for each in population]), np.fromiter(population, object, n)
    return Batch(X, F, violation, np.zeros(n, int), {}, frozenset(), individuals)


def _objectives(problem: Any, values: Any, n: int) -> Floats:
    try:
        return np.ascontiguousarray(values, float).reshape(n, problem.n_obj)
    except (TypeError, ValueError):
        raise ValueError(
            f"F must hold {problem.n_obj} numbers for each design; have all been evaluated?"
        ) from None
