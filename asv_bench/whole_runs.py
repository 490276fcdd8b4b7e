"""One run of a two-objective problem by cdwu or a peer. All call the same compiled problem."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from timing import require

import cdwu


class Run(NamedTuple):
    """The last population, once it is known to be an honest answer."""

    X: Any
    F: Any
    # The mean distance from the true front, with the front scaled to the unit circle.
    distance: float


def checked(problem: Any, X: Any, F: Any, n_evals: int, size: int, generations: int) -> Run:
    require(n_evals == size * generations, f"every run makes {size * generations:,} evaluations")
    require(len(X) == size, f"every run ends with {size:,} designs")
    low, high = problem.bounds.T
    require(((low <= X[:100]) & (X[:100] <= high)).all(), "the designs are within the bounds")
    require(np.allclose(problem(X[:100]), F[:100]), "the objectives are those of the designs")
    radii = np.linalg.norm(F / problem.pareto_front(2).max(axis=0), axis=1)
    return Run(X, F, float(radii.mean() - 1))


def our_run(problem: Any, size: int, generations: int, seed: int = 1, **options: Any) -> Run:
    options = {"cone": cdwu.Cone([1, 1], 0.3)} | options
    # A few generations are too few to reach the front, and the run says so.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = cdwu.minimize(
            problem, pop_size=size, max_evals=size * generations, seed=seed, **options
        )
    last = result.population
    return checked(problem, last.X, last.F, result.n_evals, size, generations)


def geatpy_run(problem: Any, size: int, generations: int, seed: int = 1) -> Run:
    import geatpy

    n_var, (low, high) = problem.n_var, problem.bounds.T
    task = geatpy.Problem("task", 2, [1, 1], n_var, [0] * n_var, low, high, evalVars=problem)
    first = geatpy.Population(Encoding="RI", NIND=size)
    first.Field = geatpy.crtfld("RI", task.varTypes, task.ranges, task.borders)
    # No log, no printing and no picture, all of which would cost it time.
    nsga2 = geatpy.moea_NSGA2_templet(
        task, first, MAXGEN=generations, logTras=0, verbose=False, drawing=0
    )
    np.random.seed(seed)  # noqa: NPY002 (the generator that geatpy uses)
    _, last = nsga2.run()
    return checked(problem, last.Phen, last.ObjV, nsga2.evalsNum, size, generations)


def fcmaes_run(problem: Any, size: int, generations: int, seed: int = 1) -> Run:
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    mode = MODE_C(2, 0, Bounds(*problem.bounds.T), popsize=size, rg=np.random.default_rng(seed))
    n_evals = 0
    for _ in range(generations):
        X = mode.ask()
        mode.tell(problem(X))
        n_evals += len(X)
    X = mode.population()
    return checked(problem, X, problem(X), n_evals, size, generations)


def pymoo_run(problem: Any, size: int, generations: int, seed: int = 1) -> Run:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Task(Problem):
        def _evaluate(self, X: Any, out: Any, *_: Any, **__: Any) -> None:
            out["F"] = problem(X)

    low, high = problem.bounds.T
    task = Task(n_var=problem.n_var, n_obj=2, xl=low, xu=high)
    nsga2 = NSGA2(pop_size=size, eliminate_duplicates=False)
    result = minimize(task, nsga2, ("n_gen", generations), seed=seed)
    X, F = result.pop.get("X", "F")
    return checked(problem, X, F, result.algorithm.evaluator.n_eval, size, generations)
