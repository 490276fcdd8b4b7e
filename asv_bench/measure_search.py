"""Whether the search finds every family and reaches hard fronts, and what each part of it is worth.

Usage: python asv_bench/measure_search.py [multimodal] [hard] [valleys] [basins] [budgets] [parts]
"""

import functools
import timeit
import warnings
from typing import Any

import numpy as np
from hard_problems import HARD
from measure_heuristics import patched
from multimodal_problems import IDMP, MMF, Multimodal
from timing import duration, print_heading, print_row, run_parts
from valley_problems import Valleys, two_valleys, unseen

import cdwu
from cdwu._search.proposers.breeder import _least_shares
from cdwu._search.proposers.constants import STEP_WORTH

METHODS = {"DWU": "dwu", "Band": "band"}
CONSTANTS = "_search.proposers.constants"
LEAST_SHARES = "_search.proposers.breeder._least_shares"


def with_operators(is_used: list[int]) -> dict[str, Any]:
    """Return the values that leave only some of crossover, wide moves and local moves."""
    return {
        f"{CONSTANTS}.STEP_WORTH": STEP_WORTH * is_used,
        LEAST_SHARES: lambda n_var: _least_shares(n_var) * is_used,
    }


# For each part of the search, the values that turn it off.
PARTS: dict[str, dict[str, Any]] = {
    "Nothing": {},
    "Scouts": {f"{CONSTANTS}.SCOUTS_SHARE": 0},
    "Reminders": {f"{CONSTANTS}.REMINDER_PERIOD": 10**9},
    "Overdraft": {f"{CONSTANTS}.OVERDRAFT": 1},
    "Wide moves": with_operators([1, 0, 1]),
    "Local moves": with_operators([1, 1, 0]),
    "Mutation's least share": {LEAST_SHARES: lambda n_var: np.full(3, 0.03)},
}


def mean_ratios(suite: dict[str, Multimodal], method: str) -> Any:
    """Return each problem's IGDX and IGD over the best published, as means of 10 seeds."""
    ratios = [
        [problem.ratios(problem.solve(method, seed)) for seed in range(10)]
        for problem in suite.values()
    ]
    return np.mean(ratios, axis=1)


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.log(values).mean()))


def multimodal() -> None:
    for suite in (MMF, IDMP):
        print_heading("Over the best published", *suite, "All", "IGD, all")
        for label, method in METHODS.items():
            igdx, igd = mean_ratios(suite, method).T
            row = [*igdx, geometric_mean(igdx), geometric_mean(igd)]
            print_row(label, *(f"{ratio:.2f}" for ratio in row))


def hard() -> None:
    """The share of the true hypervolume: the median of 5 seeds, and the worst."""
    print_heading("Problem", *HARD)
    for label, method in METHODS.items():
        row = []
        for problem in HARD.values():
            shares = [problem.share(problem.solve(method, seed)) for seed in range(5)]
            row.append(f"{np.median(shares):.2f} ({min(shares):.2f})")
        print_row(label, *row)


def budgets() -> None:
    """How many answers with under half of the hypervolume claim success, as the budget grows."""
    sizes = (1000, 3000, 10_000, 20_000, 50_000)
    print_heading("Evaluations", *(f"{size:,}" for size in sizes))
    for label, method in METHODS.items():
        row = []
        for size in sizes:
            claims = []
            for problem in HARD.values():
                results = [problem.solve(method, seed, size) for seed in range(5)]
                claims += [each.success for each in results if problem.share(each) < 0.5]
            row.append(f"{sum(claims)} of {len(claims)}")
        print_row(label, *row)


def n_found(problem: Valleys, method: str, seed: int, *, has_cone: bool = False) -> int:
    cone = cdwu.Cone.normalized(np.ones(problem.n_obj), 0.3) if has_cone else None
    result = cdwu.minimize(problem, problem.space(), method=method, cone=cone, seed=seed)
    return problem.n_found(result)


def valleys() -> None:
    """The runs of 10 that return every valley, and in brackets the share of all the valleys.

    Each run of the last six kinds is on a problem of its own.
    """
    seeds = range(10)
    kinds = {
        "2 valleys, 5 variables": [two_valleys(5, 5)] * len(seeds),
        "2 valleys, 6 variables": [two_valleys(6, 10)] * len(seeds),
    }
    for name in unseen(0):
        kinds[name] = [unseen(100 + seed)[name] for seed in seeds]
    print_heading("Problem", "DWU", "DWU, cone", "Band", "Band, cone")
    for name, problems in kinds.items():
        n_valleys = len(problems[0].centres)
        row = []
        for method in METHODS.values():
            for has_cone in (False, True):
                counts = [
                    n_found(problems[seed], method, seed, has_cone=has_cone) for seed in seeds
                ]
                row.append(f"{counts.count(n_valleys)} ({np.mean(counts) / n_valleys:.0%})")
        print_row(name, *row)


def basins() -> None:
    """The runs of 10 that return both of two valleys in six variables, as one grows steeper.

    Its basin is the share of random designs that lag less by it than by the other.
    """
    X = np.random.default_rng(0).random((1_000_000, 6))
    designs = {f"x{j}": column for j, column in enumerate(X.T)}
    print_heading("Steepness", "Basin", *METHODS)
    for steepness in (10, 20, 40, 80):
        problem = two_valleys(6, steepness)
        basin = problem.lags(designs).argmin(axis=1).mean()
        counts = [
            sum(n_found(problem, method, seed) == 2 for seed in range(10))
            for method in METHODS.values()
        ]
        print_row(steepness, f"{basin:.2%}", *counts)


def parts() -> None:
    """`DWU()` with each part turned off.

    The valleys are 30 drawn problems, in a cone. The time is that of the paper's run.
    """
    drawn = [problem for seed in range(5) for problem in unseen(100 + seed).values()]
    paper = functools.partial(
        cdwu.minimize, cdwu.problems.DTLZ2(9), cone=cdwu.Cone([1, 1], 0.3), seed=1
    )
    print_heading("Without", "MMF", "IDMP", "Every valley, of 30", *HARD, "Time")
    for name, values in PARTS.items():
        with patched(values):
            row = [geometric_mean(mean_ratios(suite, "dwu")[:, 0]) for suite in (MMF, IDMP)]
            n_whole = sum(
                n_found(problem, "dwu", seed, has_cone=True) == len(problem.centres)
                for seed, problem in enumerate(drawn)
            )
            shares = [
                np.mean([problem.share(problem.solve("dwu", seed)) for seed in range(5)])
                for problem in HARD.values()
            ]
            seconds = min(timeit.repeat(paper, number=1, repeat=9))
        cells = [*(f"{x:.2f}" for x in row), n_whole, *(f"{x:.2f}" for x in shares)]
        print_row(name, *cells, duration(seconds))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Finished")
    run_parts(multimodal, hard, valleys, basins, budgets, parts)
