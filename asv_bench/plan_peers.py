"""pymoo's NSGA-II on the problems of `plan_problems.py`, with the operators that suit each."""

from collections.abc import Callable
from typing import Any

import numpy as np
from plan_problems import PlanProblem
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize

import cdwu


def highest(keys: Any, size: int) -> Any:
    """Return which are the `size` highest of each row."""
    return keys.argsort(axis=-1).argsort(axis=-1) >= keys.shape[-1] - size


# pymoo has no operators for a fixed size. These keep it, and work on whole arrays.
class SizedSampling(Sampling):
    def _do(self, problem: Any, n_samples: int, *, random_state: Any, **_: Any) -> Any:
        return highest(random_state.random((n_samples, problem.n_var)), problem.size)


class SizedCrossover(Crossover):
    """A child has the members that both parents have, and random ones of either."""

    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=2)

    def _do(self, problem: Any, X: Any, *, random_state: Any, **_: Any) -> Any:
        return highest(X.sum(axis=0) + random_state.random(X.shape), problem.size)


class SwapMutation(Mutation):
    """Half of the children swap a member for another item."""

    def _do(self, problem: Any, X: Any, *, random_state: Any, **_: Any) -> Any:
        keys = X + random_state.random(X.shape)
        swaps = highest(-np.where(X, keys, np.inf), 1) | highest(np.where(X, 0, keys), 1)
        return X ^ (swaps & (random_state.random((len(X), 1)) < 0.5))


class ShareRepair(Repair):
    """Keeps the largest shares, and scales them to make 1."""

    def _do(self, problem: Any, X: Any, **_: Any) -> Any:
        X = np.where(highest(X, problem.size), np.maximum(X, 1e-12), 0)
        return X / X.sum(axis=1, keepdims=True)


class TourRepair(Repair):
    """Starts each tour at city 0, so that rotations are duplicates."""

    def _do(self, problem: Any, X: Any, **_: Any) -> Any:
        places = np.arange(problem.n_var) + X.argmin(axis=1)[:, None]
        return np.take_along_axis(X, places % problem.n_var, axis=1)


class Posed(Problem):
    def __init__(self, problem: PlanProblem, function: Callable[[Any], Any]) -> None:
        variable = problem.variable
        is_mixture = isinstance(variable, cdwu.Mixture)
        n_var = len(variable.parts if is_mixture else variable.items)
        is_order = isinstance(variable, cdwu.Permutation)
        highest_value = n_var - 1 if is_order else 1
        super().__init__(n_var, 2, problem.n_constraints, xl=0, xu=highest_value)
        self.function = function
        if not is_order:
            self.size = variable.at_most if is_mixture else variable.size[1]

    def _evaluate(self, X: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        values = self.function(X)
        out["F"] = values[:, :2]
        if self.n_ieq_constr:
            out["G"] = values[:, 2:]


def operators_for(variable: Any) -> dict[str, Any]:
    if isinstance(variable, cdwu.Mixture):
        return {"repair": ShareRepair()}
    if isinstance(variable, cdwu.Permutation):
        return {
            "sampling": PermutationRandomSampling(),
            "crossover": OrderCrossover(),
            "mutation": InversionMutation(),
            "repair": TourRepair() if variable.cyclic else None,
        }
    if variable.size[0] == variable.size[1]:
        return {
            "sampling": SizedSampling(),
            "crossover": SizedCrossover(),
            "mutation": SwapMutation(),
        }
    return {
        "sampling": BinaryRandomSampling(),
        "crossover": UniformCrossover(),
        "mutation": BitflipMutation(),
    }


def pymoo_front(problem: PlanProblem, max_evals: int, seed: int, function: Any = None) -> Any:
    """Return NSGA-II's front, with 100 designs and pymoo's own removal of duplicates."""
    algorithm = NSGA2(pop_size=100, **operators_for(problem.variable))
    posed = Posed(problem, function or problem.function)
    return minimize(posed, algorithm, ("n_evals", max_evals), seed=seed).F
