"""How good the designs are, beyond the paper's experiment.

Usage: python asv_bench/measure_quality.py [PART]...

The parts are price, default, coverage, engineering, many_objectives and equivalent_sets.
"""

import itertools
import warnings
from typing import Any

import moocore
import numpy as np
import pymoo.optimize
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.omni import OmniOptimizer
from pymoo.problems import get_problem
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.problems.multi.sympart import SYMPART, SYMPARTRotated
from timing import print_heading, print_row, run_parts

import cdwu
from cdwu._tools.experiment import CONE, PUBLISHED, problem_for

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


def default() -> None:
    """`DWU()` in the paper's cells, measured as the paper does."""
    print_heading("Problem, D", "IGD × 1,000", "Uniformity")
    for cell in PUBLISHED:
        problem = problem_for(cell)
        front = problem.pareto_front()
        runs = [cdwu.minimize(problem, cone=CONE, seed=seed).population for seed in range(1, 21)]
        igd = np.mean([cdwu.igd(run.F, front[CONE.contains(front)]) for run in runs])
        uniformity = np.mean([cdwu.uniformity(run.X) for run in runs])
        print_row(f"{cell.problem}, {cell.n_var}", f"{1000 * igd:.1f}", f"{uniformity:.3f}")


def off_centre(X: Any, centre: float) -> Any:
    return ((X - centre) ** 2).sum(axis=1)


def amplifier(X: Any) -> Any:
    """In this and the next two, a design with a low x0 does nothing, and the rest are then free."""
    return np.column_stack([300 * X[:, 0], -50 * X[:, 0] * np.exp(-4 * off_centre(X[:, 1:], 0.5))])


def pump(X: Any) -> Any:
    speed = np.maximum(X[:, 0] - 0.3, 0)
    flow = np.sqrt(speed) * np.exp(-2 * off_centre(X[:, 6:], 0.7))
    return np.column_stack([speed * (1 + 3 * off_centre(X[:, 1:6], 0.3)), -flow])


def thruster(X: Any) -> Any:
    thrust = X[:, 0] * np.exp(-3 * off_centre(X[:, 2:], 0.4))
    return np.column_stack([X[:, 0] ** 2, -thrust * X[:, 1], -thrust * np.sqrt(1 - X[:, 1] ** 2)])


def coverage() -> None:
    """With no cone, the worst seed's hypervolume as a share of NSGA-II's mean. The reference point
    is a tenth of the range beyond the nadir of NSGA-II's fronts."""
    cases: dict[str, Any] = {"amplifier": (amplifier, 8), "pump": (pump, 10)}
    cases["thruster"] = thruster, 8
    for name in ("ZDT1", "ZDT2", "ZDT3", "ZDT6"):
        cases[name] = get_problem(name).evaluate, get_problem(name).n_var

    def fronts(name: str, method: cdwu.Method) -> list[Any]:
        function, n_var = cases[name]
        options: Any = {"method": method, "max_evals": 20_000}
        return [cdwu.minimize(function, [(0, 1)] * n_var, seed=s, **options).F for s in SEEDS[:3]]

    shares: dict[str, list[str]] = {label: [] for label in METHODS}
    for name in cases:
        theirs = fronts(name, cdwu.NSGA2())
        best = np.concatenate(theirs)
        best = best[cdwu.pareto_rank(best) == 0]
        volume = moocore.Hypervolume(best.max(axis=0) + 0.1 * np.ptp(best, axis=0))
        for label, method in METHODS.items():
            share = min(map(volume, fronts(name, method))) / np.mean([*map(volume, theirs)])
            shares[label].append(f"{share:.2f}")
    print_heading("Problem", *cases)
    for label, row in shares.items():
        print_row(label, *row)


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
    counts = (*range(2, 9), 10, 15)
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
    warnings.filterwarnings("ignore", "Finished")
    run_parts(price, default, coverage, engineering, many_objectives, equivalent_sets)
