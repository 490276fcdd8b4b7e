"""How good the designs are, beyond the paper's experiment.

Usage: python asv_bench/measure_quality.py [price] [engineering] [many_objectives] [equivalent_sets]
"""

import itertools
from typing import Any

import numpy as np
import pymoo.optimize
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.omni import OmniOptimizer
from pymoo.problems import get_problem
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.problems.multi.sympart import SYMPART, SYMPARTRotated
from timing import print_heading, print_row, run_parts

import cdwu
from cdwu._running.experiment import CONE, PUBLISHED, problem_for

SEEDS = range(1, 6)
METHODS = {"DWU": cdwu.DWU(), "Band": cdwu.Band()}


def price() -> None:
    """How far off the front the published C-DWU lies, which is what Band's tolerances match."""
    print_heading("Problem, D", "Off the front")
    for cell in PUBLISHED:
        problem, published = problem_for(cell), cdwu.DWU.published()
        runs = [cdwu.minimize(problem, cone=CONE, method=published, seed=seed) for seed in SEEDS]
        F = np.concatenate([run.population.F for run in runs]) / problem.pareto_front().max(axis=0)
        print_row(f"{cell.problem}, {cell.n_var}", f"{np.linalg.norm(F, axis=1).mean() - 1:.1%}")


def gaps(F: Any, front: Any) -> tuple[float, float]:
    """In units of each objective's range: the mean distance to the nearest point of the front,
    and the same counting only the objectives in which a design is worse."""
    differences = (F[:, None] - front) / np.ptp(front, axis=0)
    both = (
        np.linalg.norm(d, axis=2).min(axis=1).mean() for d in (differences, differences.clip(0))
    )
    return next(both), next(both)


def engineering() -> None:
    print_heading(
        "Problem", "Method", "Designs", "Feasible, inside, distinct", "Distance", "Behind"
    )
    for name in ("welded_beam", "truss2d", "carside", "osy", "bnh", "tnk"):
        problem = get_problem(name)
        cone = cdwu.Cone.normalized(np.ones(problem.n_obj), 0.3)
        fronts = [
            pymoo.optimize.minimize(problem, NSGA2(60), ("n_evals", 30_000), seed=seed).F
            for seed in SEEDS[:3]
        ]
        for label, method in METHODS.items():
            options: Any = {"cone": cone, "method": method, "pop_size": 60, "max_evals": 30_000}
            results = [cdwu.minimize(problem, seed=seed, **options) for seed in SEEDS[:3]]
            sound = all(
                r.in_cone.all() and not r.violation.any() and cdwu.uniformity(r.X) > 0
                for r in results
            )
            means = np.mean([gaps(r.F, front) for r, front in zip(results, fronts, strict=True)], 0)
            fewest = min(len(r.X) for r in results)
            print_row(name, label, fewest, "yes" if sound else "no", *(f"{m:.2%}" for m in means))
        means = np.mean([gaps(*pair) for pair in itertools.permutations(fronts, 2)], 0)
        print_row(name, "NSGA-II, another seed", "", "", *(f"{m:.2%}" for m in means))


def many_objectives() -> None:
    counts = range(2, 9)
    print_heading("Objectives", *map(str, counts))
    for label, method in METHODS.items():
        row = []
        for n_obj in counts:
            problem, cone = cdwu.problems.DTLZ2(n_obj + 9, n_obj), cdwu.Cone(np.ones(n_obj), 0.3)
            F = [cdwu.minimize(problem, cone=cone, method=method, seed=seed).F for seed in SEEDS]
            row.append(f"{np.linalg.norm(np.concatenate(F), axis=1).mean() - 1:.1%}")
        print_row(label, *row)


def omni_sets(n_var: int) -> Any:
    along = np.linspace(0, 0.5, 200)[:, None]
    return np.array([corner + along for corner in itertools.product((1, 3, 5), repeat=n_var)])


def sympart_sets(problem: Any) -> Any:
    return problem.pareto_set(9 * 200).reshape(9, 200, 2)


def equivalent_sets() -> None:
    """A set is found if a returned design is within 1% of the variables' range of it."""
    cases = {
        "Omni-test, D = 2": (OmniTest(2), omni_sets(2)),
        "Omni-test, D = 3": (OmniTest(3), omni_sets(3)),
        "SYM-PART": (SYMPART(), sympart_sets(SYMPART())),
        "SYM-PART, rotated": (SYMPARTRotated(), sympart_sets(SYMPARTRotated())),
    }
    print_heading("Problem", "Sets", *METHODS, "NSGA-II", "Omni-Optimizer")
    for name, (problem, sets) in cases.items():
        near, row = 0.01 * (problem.xu - problem.xl).max(), []
        for solver in (*METHODS.values(), NSGA2(100), OmniOptimizer(pop_size=100)):
            counts = []
            for seed in SEEDS:
                if isinstance(solver, cdwu.Method):
                    X = cdwu.minimize(problem, method=solver, max_evals=30_000, seed=seed).X
                else:
                    X = pymoo.optimize.minimize(problem, solver, ("n_evals", 30_000), seed=seed).X
                distances = np.linalg.norm(sets[:, :, None] - X, axis=3).min(axis=(1, 2))
                counts.append((distances < near).sum())
            row.append(f"{np.mean(counts):.1f} ({min(counts)} to {max(counts)})")
        print_row(name, len(sets), *row)


if __name__ == "__main__":
    run_parts(price, engineering, many_objectives, equivalent_sets)
