"""The kinds of script that people write for pymoo, each with 100 designs and 200 generations.

As a program, this runs one of them and prints the seconds that its optimisation took:
    python pymoo_scripts.py NAME cdwu|pymoo
"""

import importlib
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Integer, Real
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.ref_dirs import get_reference_directions

GENERATIONS = 200


class Knapsack(Problem):
    """Two kinds of value, and room for half of the weight."""

    def __init__(self, n_items: int, most_of_each: int = 1) -> None:
        super().__init__(n_var=n_items, n_obj=2, n_ieq_constr=1, xl=0, xu=most_of_each)
        self.items = np.random.default_rng(1).integers(10, 100, (n_items, 3))

    def _evaluate(self, X: Any, out: dict[str, Any]) -> None:
        totals = X @ self.items
        out["F"], out["G"] = -totals[:, :2], totals[:, 2] - self.xu @ self.items[:, 2] / 2


class Tour(Problem):
    def __init__(self, n_cities: int) -> None:
        super().__init__(n_var=n_cities, n_obj=2, xl=0, xu=n_cities - 1)
        self.costs = np.random.default_rng(1).random((n_cities, n_cities, 2))

    def _evaluate(self, X: Any, out: dict[str, Any]) -> None:
        out["F"] = self.costs[X, np.roll(X, 1, axis=1)].sum(axis=1)


class Portfolio(ElementwiseProblem):
    def __init__(self, n_assets: int) -> None:
        super().__init__(n_var=n_assets, n_obj=2, xl=0, xu=1)
        returns = np.random.default_rng(1).normal(0.05, 0.2, (60, n_assets))
        self.mean, self.covariance = returns.mean(axis=0), np.cov(returns.T)

    def _evaluate(self, x: Any, out: dict[str, Any]) -> None:
        out["F"] = [np.sqrt(x @ self.covariance @ x), -(x @ self.mean)]


class Beam(ElementwiseProblem):
    """A cantilever's mass and deflection, by its width and its number of layers."""

    def _evaluate(self, x: Any, out: dict[str, Any]) -> None:
        width, layers = x.values() if isinstance(x, dict) else x
        out["F"] = [width * layers, 1e3 / (width * layers**3)]
        out["G"] = [20 / (width * layers**2) - 1]


class Shares(Repair):
    def _do(self, problem: Any, X: Any, **_: Any) -> Any:
        return X / X.sum(axis=1, keepdims=True)


class Jitter(Mutation):
    """A loop over the designs, as most mutations by users are."""

    def _do(self, problem: Any, X: Any, random_state: Any, **_: Any) -> Any:
        for x in X:
            x[random_state.integers(len(x))] += random_state.normal(0, 0.1)
        return np.clip(X, problem.xl, problem.xu)


class Script(NamedTuple):
    title: str
    problem: Any
    arguments: dict[str, Any] = {}  # noqa: RUF012
    settings: dict[str, Any] = {}  # noqa: RUF012
    drive: Callable[..., Any] = minimize

    def algorithm_in(self, library: str) -> Any:
        name = "NSGA3" if "ref_dirs" in self.arguments else "NSGA2"
        module = "cdwu.pymoo" if library == "cdwu" else f"pymoo.algorithms.moo.{name.lower()}"
        return getattr(importlib.import_module(module), name)

    def run(self, library: str, seed: int = 1) -> Any:
        algorithm = self.algorithm_in(library)(pop_size=100, **self.arguments)
        settings = {"termination": ("n_gen", GENERATIONS), "seed": seed} | self.settings
        return self.drive(self.problem, algorithm, **settings)


def ask_and_tell(problem: Any, algorithm: Any, **settings: Any) -> Any:
    algorithm.setup(problem, **settings)
    while algorithm.has_next():
        algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))
    return algorithm.result()


def mating(sampling: Any, crossover: Any, mutation: Any) -> dict[str, Any]:
    return {"sampling": sampling, "crossover": crossover, "mutation": mutation}


ZDT1, ROUNDED = get_problem("zdt1"), {"eta": 3, "vtype": float, "repair": RoundingRepair()}
DIRECTIONS = {"ref_dirs": get_reference_directions("das-dennis", 3, n_partitions=12)}
SCRIPTS = {
    "plain": Script("ZDT1", ZDT1),
    "verbose": Script("ZDT1 with `verbose`", ZDT1, settings={"verbose": True}),
    "termination": Script(
        "ZDT1 with the default termination",
        ZDT1,
        # These tolerances are never met, so both libraries make as many generations.
        settings={"termination": DefaultMultiObjectiveTermination(0, 0, 0, n_max_gen=GENERATIONS)},
    ),
    "callback": Script(
        "ZDT1 with a callback that reads `pop`",
        ZDT1,
        settings={"callback": lambda algorithm: algorithm.pop.get("F").min()},
    ),
    "history": Script("ZDT1 with `save_history`", ZDT1, settings={"save_history": True}),
    "ask": Script("ZDT1 by `ask` and `tell`", ZDT1, drive=ask_and_tell),
    "mutation": Script("ZDT1 with a user's mutation", ZDT1, {"mutation": Jitter()}),
    "elementwise": Script(
        "A constrained `ElementwiseProblem`", Beam(n_var=2, n_obj=2, n_ieq_constr=1, xl=1, xu=9)
    ),
    "repair": Script("A portfolio with a `Repair`", Portfolio(20), {"repair": Shares()}),
    "binary": Script(
        "A binary knapsack",
        Knapsack(100),
        mating(rnd.BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()),
    ),
    "integer": Script(
        "An integer knapsack",
        Knapsack(30, most_of_each=5),
        mating(rnd.IntegerRandomSampling(), SBX(**ROUNDED), PM(**ROUNDED)),
    ),
    "tour": Script(
        "A tour, as a permutation",
        Tour(30),
        mating(rnd.PermutationRandomSampling(), OrderCrossover(), InversionMutation()),
    ),
    "nsga3": Script("`NSGA3` on DTLZ2", get_problem("dtlz2"), DIRECTIONS),
    "mixed": Script(
        "`MixedVariableMating`, in pymoo's loop",
        Beam(vars={"w": Real(bounds=(1, 9)), "n": Integer(bounds=(1, 9))}, n_obj=2, n_ieq_constr=1),
        {
            "sampling": MixedVariableSampling(),
            "mating": MixedVariableMating(eliminate_duplicates=MixedVariableDuplicateElimination()),
            "eliminate_duplicates": MixedVariableDuplicateElimination(),
        },
    ),
}

if __name__ == "__main__":
    script, library = SCRIPTS[sys.argv[1]], sys.argv[2]
    script.algorithm_in(library)  # The import is no part of the optimisation.
    began = time.perf_counter()
    result = script.run(library)
    seconds = time.perf_counter() - began
    if not np.allclose(script.problem.evaluate(result.X, return_values_of=["F"]), result.F):
        sys.exit("an F does not belong to its X")
    print(seconds)
