"""A generation's designs, by pymoo's sampling, mating and elimination of duplicates."""

import functools
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population

from ..._core import kernels
from ..._util.types import Floats, Indices
from . import operators
from .batch import Array, new_population
from .operators import Context, check_operator
from .own_code import Unsupported, name_in_pymoo, runs_own

# pymoo's default: designs as close as this are duplicates.
DUPLICATE_DISTANCE = 1e-16


def duplicate_distance(elimination: Any) -> float | None:
    """How close two designs are if they are duplicates, or None if duplicates are kept. Raises
    `Unsupported` for any other rule."""
    if elimination is None or elimination is False or type(elimination) is NoDuplicateElimination:
        return None
    if elimination is True:
        return DUPLICATE_DISTANCE
    methods = "DefaultDuplicateElimination._do", "DefaultDuplicateElimination.calc_dist"
    if not runs_own(elimination, "DuplicateElimination.do", *methods):
        raise Unsupported.of("eliminate_duplicates", elimination)
    if name_in_pymoo(elimination.func) != "default_attr":
        raise Unsupported.of("eliminate_duplicates", elimination, setting="func")
    epsilon = elimination.epsilon
    if not (isinstance(epsilon, float | numbers.Real) and 0 <= float(epsilon) < math.inf):
        raise Unsupported.of("eliminate_duplicates", elimination, setting="epsilon")
    return float(epsilon)


def new_rows(X: Array, distance: float | None, *known: Array) -> Indices:
    """The rows of `X` that duplicate neither a known design nor an earlier row."""
    if distance is None:
        return np.arange(len(X))
    rows = np.ascontiguousarray(np.concatenate([*known, X]), float)
    return (kernels.earlier_twins(rows, distance, 1)[len(rows) - len(X) :] < 0).nonzero()[0]


def new_by_rule(rule: Any, X: Array, population: Any, *found: Array) -> Indices:
    """As `new_rows`, by a rule of pymoo's kind, which takes individuals."""
    children = new_population(X)
    earlier = new_population(np.concatenate([X[:0], *found]))
    kept = set(rule.do(children, population, earlier))
    return np.flatnonzero([each in kept for each in children])


def distinct(
    breed: Callable[[int], Array], are_new: Callable[..., Indices], n: int, attempts: int
) -> Array:
    """`n` children that are no duplicates, or as many as that many attempts find. `breed` gives
    about as many as it is asked for, and `are_new` is also given those found so far."""
    found: list[Array] = []
    missing = n
    for _ in range(attempts):
        # Some to spare usually make a later attempt the last.
        X = breed(min(n, 2 * missing + 8))[: 2 * missing + 8]
        found.append(X.take(are_new(X, *found)[:missing], 0))
        if (missing := missing - len(found[-1])) == 0:
            break
    return found[0] if len(found) == 1 else np.concatenate(found)


def sample(sampling: Any, context: Context) -> Any:
    """An array, or a `Population` if the sampling is one or makes its own."""
    algorithm = context.algorithm
    if isinstance(sampling, np.ndarray) and not isinstance(sampling, Population):
        return np.array(sampling, ndmin=2)
    try:
        check_operator("sampling", sampling)
    except Unsupported:
        keywords = {"algorithm": algorithm, "random_state": algorithm.random_state}
        return Initialization(sampling).do(algorithm.problem, algorithm.pop_size, **keywords)
    return operators.sampled(sampling, algorithm.pop_size, context)


def first_designs(context: Context) -> Any:
    """What the algorithm's `initialization` gives, as an array if it can."""
    algorithm = context.algorithm
    start, problem = algorithm.initialization, algorithm.problem
    keywords = {"algorithm": algorithm, "random_state": algorithm.random_state}
    try:
        check_operator("repair", start.repair)
        distance = duplicate_distance(start.eliminate_duplicates)
    except Unsupported:
        return start.do(problem, algorithm.pop_size, **keywords)
    if not runs_own(start, "Initialization.do"):
        return start.do(problem, algorithm.pop_size, **keywords)
    designs = sample(start.sampling, context)
    if isinstance(designs, Population):
        designs = Initialization(designs, start.repair).do(problem, len(designs), **keywords)
        return designs[new_rows(designs.get("X"), distance)]
    designs = operators.repaired(start.repair, designs, context)
    return designs[new_rows(designs, distance)]


def check_mating(mating: Any) -> None:
    """Raises `Unsupported` unless `offspring` can stand in for it."""
    if not runs_own(mating, "InfillCriterion.do", "Mating._do"):
        raise Unsupported.of("mating", mating)
    for name in ("crossover", "mutation", "repair"):
        check_operator(name, getattr(mating, name))


class ArrayMating:
    """One generation's mating. `choose(stream, n)` gives the rows of n or more parents, or is None
    if the mating's own selection must be asked. `next_stream` gives each attempt its own."""

    def __init__(
        self,
        algorithm: Any,
        X: Array,
        choose: Callable[[int, int], Indices] | None,
        next_stream: Callable[[], int],
        threads: int,
    ) -> None:
        self._algorithm, self._mating, self._X = algorithm, algorithm.mating, X
        self._choose, self._next_stream, self._threads = choose, next_stream, threads

    def offspring(self, *, at_random: bool) -> Array:
        """With `at_random` the parents are worthless, and SBX and PM give way to sampling."""
        mating, n = self._mating, self._algorithm.n_offsprings
        are_new: Callable[..., Indices]
        try:
            distance = duplicate_distance(mating.eliminate_duplicates)
            are_new = functools.partial(self._new_by_distance, distance)
        except Unsupported:
            distance, are_new = 0.0, self._new_by_own_rule
        try:
            # A few to spare usually replace the duplicates without a second attempt.
            breed = self._on_core(n if distance is None else n + n // 8 + 2, at_random)
        except Unsupported:
            breed = self._by_operators
        if distance is None:
            return breed(n)[:n]
        return distinct(breed, are_new, n, max(1, mating.n_max_iterations))

    def _on_core(self, n: int, at_random: bool) -> Callable[[int], Array]:
        """SBX and PM in one pass, which always makes `n` children."""
        algorithm, mating, choose = self._algorithm, self._mating, self._choose
        if choose is None or (self._X.dtype.kind != "f" and mating.crossover.vtype is None):
            raise Unsupported
        sbx, limits = operators.read_sbx(mating.crossover), operators.limits_of(algorithm.problem)
        rounds = operators.is_rounding(mating.repair)
        pm = operators.read_pm(mating.mutation, limits.shape[1], then_round=rounds)
        X = np.ascontiguousarray(self._X, float)

        def breed(_: int) -> Array:
            stream = self._next_stream()
            if at_random:
                box: Floats = np.vstack([limits, np.zeros(X.shape[1])])
                children = kernels.sample(box, stream, algorithm.pop_size)
            else:
                arguments = limits, X, choose(stream, n), sbx, pm, stream, self._threads
                children = kernels.breed_by_sbx_and_pm(*arguments)[:n]
            return np.rint(children).astype(int) if pm.rounds else children

        return breed

    def _by_operators(self, n: int) -> Array:
        algorithm, mating = self._algorithm, self._mating
        crossover, context = (
            mating.crossover,
            Context(algorithm, self._next_stream(), self._threads),
        )
        n_matings, n_parents = -(-n // crossover.n_offsprings), crossover.n_parents
        if self._choose is None:
            keywords = {"algorithm": algorithm, "random_state": algorithm.random_state}
            matings = mating.selection(
                algorithm.problem, algorithm.pop, n_matings, n_parents=n_parents, **keywords
            )
            X = np.array([[parent.X for parent in each] for each in matings])
        else:
            rows = self._choose(context.stream, n_matings * n_parents)[: n_matings * n_parents]
            X = self._X.take(rows.reshape(n_matings, n_parents), 0)
        X = operators.crossed(crossover, X.swapaxes(0, 1), context)
        X = operators.mutated(mating.mutation, X, context)
        return operators.repaired(mating.repair, X, context)

    def _new_by_distance(self, distance: float | None, X: Array, *found: Array) -> Indices:
        return new_rows(X, distance, self._X, *found)

    def _new_by_own_rule(self, X: Array, *found: Array) -> Indices:
        return new_by_rule(self._mating.eliminate_duplicates, X, self._algorithm.pop, *found)
