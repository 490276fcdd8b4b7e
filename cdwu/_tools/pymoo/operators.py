"""pymoo's operators on whole arrays: SBX and polynomial mutation on the core, and any other by
its own `_do`, inside what pymoo's `do` and `__call__` put around that."""

import functools
import math
import numbers
from typing import Any, NamedTuple

import numpy as np
from pymoo.core import variable
from pymoo.operators.crossover import ox as ox_module
from pymoo.operators.crossover import sbx as sbx_module
from pymoo.operators.mutation import inversion
from pymoo.operators.mutation import pm as pm_module

from ..._core import kernels
from ..._util.types import Floats, Indices
from .batch import Array
from .own_code import Unsupported, runs_own

_USUAL_DO = {name: f"{name.title()}.do" for name in ("sampling", "crossover", "mutation", "repair")}
_FLOAT_TYPES = (None, float, "float", "float64")


class Sbx(NamedTuple):
    prob: float
    prob_var: float
    eta: float
    prob_exch: float
    prob_bin: float
    one_child: bool
    rounds: bool


class Pm(NamedTuple):
    prob: float
    prob_var: float
    eta: float
    at_least_once: bool
    rounds: bool


_NO_SBX, _NO_PM = Sbx(0, 0, 0, 0, 0, False, False), Pm(0, 0, 0, False, False)


def read_sbx(crossover: Any) -> Sbx:
    """An operator that `check_operator` passes, as the core's settings. Raises `Unsupported` if
    those cannot hold it."""
    return _sbx_of(
        crossover, _number("crossover", crossover, "prob"), _rounds("crossover", crossover)
    )


def read_pm(mutation: Any, n_var: int, *, then_round: bool = False) -> Pm:
    """As `read_sbx`."""
    if not runs_own(mutation, "Mutation.do"):
        raise Unsupported.of("mutation", mutation)
    rounds = _rounds("mutation", mutation) or then_round
    return _pm_of(mutation, n_var, _number("mutation", mutation, "prob"), rounds)


def _sbx_of(crossover: Any, prob: float, rounds: bool) -> Sbx:
    if not (
        runs_own(crossover, "SimulatedBinaryCrossover._do") and runs_own(sbx_module, "cross_sbx")
    ):
        raise Unsupported.of("crossover", crossover)
    if crossover.n_offsprings not in (1, 2) or crossover.n_parents != 2:
        raise Unsupported.of("crossover", crossover, setting="n_offsprings")
    prob_var, eta, prob_exch, prob_bin = (
        _number("crossover", crossover, setting) for setting in Sbx._fields[1:5]
    )
    return Sbx(prob, prob_var, eta, prob_exch, prob_bin, crossover.n_offsprings == 1, rounds)


def _pm_of(mutation: Any, n_var: int, prob: float, rounds: bool) -> Pm:
    if not (
        runs_own(mutation, "PolynomialMutation._do", "Mutation.get_prob_var")
        and runs_own(pm_module, "mut_pm")
    ):
        raise Unsupported.of("mutation", mutation)
    default = mutation.prob_var is None
    prob_var = min(0.5, 1 / n_var) if default else _number("mutation", mutation, "prob_var")
    eta = _number("mutation", mutation, "eta")
    return Pm(prob, prob_var, eta, bool(mutation.at_least_once), rounds)


def _number(argument: str, operator: Any, setting: str) -> float:
    value = getattr(operator, setting)
    value = value.get() if isinstance(value, variable.Variable) else value
    if not (isinstance(value, float | int | numbers.Real) and 0 <= float(value) < math.inf):
        raise Unsupported.of(argument, operator, setting=setting)
    return float(value)


def _rounds(argument: str, operator: Any) -> bool:
    if operator.vtype not in _FLOAT_TYPES:
        raise Unsupported.of(argument, operator, setting="vtype")
    try:
        return is_rounding(operator.repair)
    except Unsupported:
        raise Unsupported.of(argument, operator, setting="repair") from None


def is_rounding(repair: Any) -> bool:
    """Raises `Unsupported` unless the repair rounds or does nothing."""
    if repair is None:
        return False
    rounds = not runs_own(repair, "Repair._do")
    is_known = not rounds or runs_own(repair, "RoundingRepair._do")
    if not (is_known and repair.vtype is repair.repair is None):
        raise Unsupported.of("repair", repair)
    return rounds


def limits_of(problem: Any) -> Floats:
    """The rows xl and xu. Raises `Unsupported` unless they make a finite box."""
    low, high = problem.xl, problem.xu
    if np.shape(low) == np.shape(high) == (problem.n_var,) and problem.n_var:
        limits = np.array([low, high], float)
        if _is_a_box(limits.tobytes()):
            return limits
    raise Unsupported.of("problem", problem, setting="xl=..., xu")


@functools.lru_cache(maxsize=1)
def _is_a_box(limits: bytes) -> bool:
    low, high = np.frombuffer(limits).reshape(2, -1)
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(((low <= high) & (high - low < np.inf)).all())


def check_operator(argument: str, operator: Any) -> None:
    """Raises `Unsupported` unless all that it does of its own is in `_do`, which takes arrays."""
    is_usual = runs_own(operator, "Operator.__call__", _USUAL_DO[argument]) or (
        argument == "mutation" and runs_own(operator, "Operator.__call__", "NoMutation.do")
    )
    if not is_usual:
        raise Unsupported.of(argument, operator)
    if (repair := getattr(operator, "repair", None)) is not None and not runs_own(
        repair, "Repair.do"
    ):
        raise Unsupported.of(argument, operator, setting="repair")


class Context(NamedTuple):
    """What the operators of one round of mating work with."""

    algorithm: Any
    stream: int
    threads: int

    def call(self, operator: Any, argument: Any) -> Any:
        algorithm = self.algorithm
        return operator._do(
            algorithm.problem, argument, algorithm=algorithm, random_state=algorithm.random_state
        )

    def breed(self, X: Array, parents: Indices, sbx: Sbx, pm: Pm) -> Floats:
        limits, X = limits_of(self.algorithm.problem), np.ascontiguousarray(X, float)
        return kernels.breed_by_sbx_and_pm(limits, X, parents, sbx, pm, self.stream, self.threads)


def sampled(sampling: Any, n: int, context: Context) -> Array:
    return _finished(sampling, np.array(context.call(sampling, n)), context)


def crossed(crossover: Any, X: Array, context: Context) -> Array:
    """`X` is indexed by parent, mating and variable. The children come mating by mating.

    As in pymoo, they have their parents' type, so SBX truncates whole numbers unless it is given
    `vtype=float`.
    """
    random, (n_parents, n, n_var) = context.algorithm.random_state, X.shape
    X = X if crossover.vtype is None else X.astype(crossover.vtype)
    shape = crossover.n_offsprings, n, n_var
    crosses = random.random(n) < variable.get(crossover.prob, size=n)
    made = _cross(crossover, X, context) if crosses.any() else None
    if shape[0] == n_parents:
        children = X.copy()
    else:
        decks = np.tile(np.arange(n_parents), (n, -(-shape[0] // n_parents), 1))
        copied = random.permuted(decks, axis=2).reshape(n, -1)[:, : shape[0]]
        children = X[copied.T, np.arange(n)]
    if made is not None:
        if np.shape(made) != shape:
            raise ValueError(
                f"{type(crossover).__name__}._do must return shape {shape}: offspring, matings "
                f"and variables; got {np.shape(made)}"
            )
        children[:, crosses] = made[:, crosses]
    return _finished(crossover, children.swapaxes(0, 1).reshape(-1, n_var), context)


def _cross(crossover: Any, X: Array, context: Context) -> Any:
    n, n_var = X.shape[1:]
    if runs_own(crossover, "PointCrossover._do"):
        return _cross_at_points(X, crossover.n_points, context.algorithm.random_state)
    if (
        runs_own(crossover, "OrderCrossover._do")
        and runs_own(ox_module, "ox", "random_sequence")
        and (np.sort(X) == np.arange(n_var)).all()
    ):
        return _cross_orders(X.astype(int), crossover.shift, context.algorithm.random_state)
    try:
        sbx, pairs = _sbx_of(crossover, 1, False), np.arange(2 * n).reshape(2, n).T.ravel()
        children = context.breed(X.reshape(2 * n, n_var), pairs, sbx, _NO_PM)
    except Unsupported:
        return context.call(crossover, X)
    return children.reshape(n, 2, n_var).swapaxes(0, 1)[: crossover.n_offsprings]


def mutated(mutation: Any, X: Array, context: Context) -> Array:
    if runs_own(mutation, "Mutation.do"):
        n = len(X)
        made = np.asarray(_mutate(mutation, X, context))
        mutates = context.algorithm.random_state.random(n) <= variable.get(mutation.prob, size=n)
        if made.shape != X.shape:
            raise ValueError(
                f"{type(mutation).__name__}._do must return the shape of X, {X.shape}; "
                f"got {made.shape}"
            )
        if mutates.any():
            X = made if mutates.all() else np.where(mutates[:, None], made, X)
    return _finished(mutation, X, context)


def _mutate(mutation: Any, X: Array, context: Context) -> Any:
    n, n_var = X.shape
    if runs_own(mutation, "InversionMutation._do") and runs_own(inversion, "inversion_mutation"):
        return _invert(X, mutation.prob, context.algorithm.random_state)
    try:
        pm = _pm_of(mutation, n_var, 1, False)
        return context.breed(X, np.arange(n + n % 2) % n, _NO_SBX, pm)[:n]
    except Unsupported:
        return context.call(mutation, X.copy())


def repaired(repair: Any, X: Array, context: Context) -> Array:
    made = context.call(repair, np.array(X, repair.vtype))
    return _finished(repair, _checked(repair, made, X), context)


def _finished(operator: Any, X: Array, context: Context) -> Array:
    """An operator's own `vtype` and `repair`."""
    if (vtype := getattr(operator, "vtype", None)) is not None:
        X = X.astype(vtype)
    if (repair := getattr(operator, "repair", None)) is not None:
        X = _checked(repair, repair._do(context.algorithm.problem, np.array(X, repair.vtype)), X)
    return X


def _checked(repair: Any, returned: Any, X: Array) -> Array:
    # A copy, as an operator may reuse its array.
    made: Array = np.array(returned)
    if made.shape != X.shape:
        shown = None if returned is None else made.shape
        raise ValueError(
            f"{type(repair).__name__}._do must return the shape of X, {X.shape}; got {shown}"
        )
    return made


# pymoo's own versions of the last three loop over the designs, which takes most of a generation.


def _cross_at_points(X: Array, n_points: int, random: np.random.Generator) -> Array:
    is_cut = np.zeros(X.shape[1:], bool)
    is_cut[:, 1 : 1 + n_points] = True
    is_cut[:, 1:] = random.permuted(is_cut[:, 1:], axis=1)
    return np.where(np.logical_xor.accumulate(is_cut, axis=1), X[::-1], X)


def _cross_orders(X: Array, shift: bool, random: np.random.Generator) -> Array:
    """Each child has a stretch of one permutation, and around it the rest in the other's order."""
    places, (first, last) = np.arange(X.shape[2]), _stretches(X.shape[1], X.shape[2], random)
    is_given = np.broadcast_to((first <= places) & (places <= last), X.shape)
    children, has_value = X[::-1].copy(), np.empty(X.shape, bool)
    np.put_along_axis(has_value, children, is_given, axis=2)
    if shift:
        X = np.take_along_axis(X, (first + places)[None] % len(places), axis=2)
    children[~is_given] = X[~np.take_along_axis(has_value, X, axis=2)]
    return children


def _invert(X: Array, chance: float, random: np.random.Generator) -> Array:
    places, (first, last) = np.arange(X.shape[1]), _stretches(len(X), X.shape[1], random)
    is_turned = (first <= places) & (places <= last) & (random.random((len(X), 1)) < chance)
    return np.take_along_axis(X, np.where(is_turned, first + last - places, places), axis=1)


def _stretches(n: int, n_var: int, random: np.random.Generator) -> tuple[Indices, Indices]:
    """Two columns of different places, the lower first."""
    one = random.integers(n_var, size=(n, 1))
    other = (one + random.integers(1, n_var, size=(n, 1))) % n_var
    return np.minimum(one, other), np.maximum(one, other)
