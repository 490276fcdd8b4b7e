"""One run on DTLZ2 with two objectives, by cdwu and by its peers."""

import warnings
from typing import Any

import numpy as np
from timing import require

import cdwu


def our_run(size: int, generations: int, n_var: int = 9, **options: Any) -> Any:
    problem, cone = cdwu.problems.DTLZ2(n_var), cdwu.Cone([1, 1], 0.3)
    # A few generations are too few to reach the front, and the run says so.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = cdwu.minimize(
            problem, cone=cone, pop_size=size, max_evals=size * generations, seed=1, **options
        )
    check(result.X, result.F, result.n_evals, size * generations)
    return result


def pygmo_run(size: int, generations: int, n_var: int = 9) -> None:
    import pygmo

    population = pygmo.population(pygmo.dtlz(prob_id=2, dim=n_var, fdim=2), size, seed=1)
    nsga2 = pygmo.nsga2(gen=generations - 1, cr=0.99, eta_c=20, m=1 / n_var, eta_m=20, seed=1)
    last = pygmo.algorithm(nsga2).evolve(population)
    check(last.get_x(), last.get_f(), last.problem.get_fevals(), size * generations)


def pymoo_run(size: int, generations: int, n_var: int = 9) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    algorithm = NSGA2(pop_size=size, eliminate_duplicates=False)
    problem = get_problem("dtlz2", n_var=n_var, n_obj=2)
    result = minimize(problem, algorithm, ("n_evals", size * generations), seed=1)
    check(result.X, result.F, result.algorithm.evaluator.n_eval, size * generations)


def check(X: Any, F: Any, n_evals: int, budget: int) -> None:
    require(n_evals == budget, f"every run makes {budget:,} evaluations")
    require(np.allclose(cdwu.problems.DTLZ2(X.shape[1])(X[:10]), F[:10]), "all solve one DTLZ2")
