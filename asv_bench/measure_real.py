"""How good the designs are on problems that resemble real work.

Usage: python asv_bench/measure_real.py [generous_bounds] [variety] [even_cone]
"""

import itertools
import warnings
from typing import Any

import numpy as np
from real_problems import FRAMES, NAMES, RealProblem
from timing import print_heading, print_row, run_parts

import cdwu

SEEDS = range(1, 4)
TOLERANCE = 0.01
METHODS = {"DWU": cdwu.DWU(), "Band": cdwu.Band(TOLERANCE)}
# The uniformity of a Band shortlist from all that a search with fixed directions had evaluated.
SHORTLISTS = {"RE21": 0.0631, "RE33": 0.0942, "RE34": 0.0398, "RE37": 0.0781, "RE41": 0.3712}


def two_bowls(X: Any) -> Any:
    return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])


def generous_bounds() -> None:
    """The README's function. Each cell is the worst of its seeds and populations."""
    print_heading("Bounds", "Method", "Share returned", "Off the front, mean", "Worst", "Warned")
    for bound, (label, method) in itertools.product((2, 100, 10**4, 10**6), METHODS.items()):
        options: Any = {"cone": cdwu.Cone([1, 1], 0.3), "method": method, "max_evals": 20_000}
        runs = [
            (
                size,
                cdwu.minimize(two_bowls, [(-bound, bound)] * 4, pop_size=size, seed=s, **options),
            )
            for size, s in itertools.product((30, 60, 100), SEEDS)
        ]
        # On the front, the objectives' square roots sum to 2.
        gaps = [np.sqrt(run.F).sum(axis=1) ** 2 / 4 - 1 for _, run in runs]
        print_row(
            f"±{bound:,}",
            label,
            f"{min(len(run.X) / size for size, run in runs):.0%}",
            f"{max(gap.mean() for gap in gaps):.1%}",
            f"{max(gap.max() for gap in gaps):.1%}",
            sum(not run.success for _, run in runs),
        )


def solve(name: str, method: cdwu.Method, seed: int, framed: bool) -> tuple[Any, RealProblem]:
    problem = RealProblem(name)
    cone = problem.even_cone() if framed else cdwu.Cone.normalized(np.ones(problem.n_obj), 0.3)
    options: Any = {"cone": cone, "method": method, "max_evals": 30_000, "on_error": "skip"}
    return cdwu.minimize(problem, problem.bounds, seed=seed, **options), problem


def beaten_by(result: Any, rivals: Any, floor: float) -> Any:
    """For each design, the largest share by which one rival beats it in every objective, seen from
    the ideal. `floor`, a share of the frame's span, keeps an objective at its ideal from making a
    ratio of noise; there a tie is enough."""
    ideal, span = result.cone.ideal, result.cone.nadir - result.cone.ideal
    own, theirs = (np.maximum((F - ideal) / span, 0) for F in (result.F, rivals))
    ratios = (
        np.where((y <= floor) & (theirs <= y), np.inf, (y + floor) / (theirs + floor)).min(axis=1)
        for y in own
    )
    return np.array([ratio[ratio < np.inf].max(initial=1) - 1 for ratio in ratios])


def variety() -> None:
    """The smallest distance between two designs, and Band's promise against every evaluation."""
    print_heading(
        "Problem", "DWU", "Band", "To the shortlist", "Band's designs", "Beaten by at most"
    )
    ratios = []
    for name in FRAMES:
        runs = {label: [solve(name, m, s, True) for s in SEEDS] for label, m in METHODS.items()}
        means = [np.mean([p.uniformity(r.X) for r, p in each]) for each in runs.values()]
        worst = 0.0
        for result, problem in runs["Band"]:
            F = problem.evaluated()[1]
            worst = max(worst, beaten_by(result, F[result.cone.contains(F)], 1e-12).max())
        ratios.append(means[1] / SHORTLISTS[name])
        fewest = min(len(result.X) for result, _ in runs["Band"])
        print_row(name, *(f"{m:.3f}" for m in means), f"{ratios[-1]:.2f}", fewest, f"{worst:.2%}")
    print_row("Geometric mean", "", "", f"{np.exp(np.log(ratios).mean()):.2f}", "", "")


def even_cone() -> None:
    """With an estimated frame: by how much any of a run's evaluations beat its designs, on average
    in the worst seed; the fewest designs; and the seeds that turned the cone, and that warned."""
    print_heading("Problem", "Method", "Beaten by", "Designs", "Turned", "Warned")
    for name, (label, method) in itertools.product(NAMES, METHODS.items()):
        runs = [solve(name, method, seed, False) for seed in SEEDS]
        print_row(
            name,
            label,
            f"{max(beaten_by(r, p.evaluated()[1], 1e-3).mean() for r, p in runs):.1%}",
            min(len(result.X) for result, _ in runs),
            sum("turned" in result.message for result, _ in runs),
            sum(not result.success for result, _ in runs),
        )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Finished")
    run_parts(generous_bounds, variety, even_cone)
