"""Whether designs survive their tolerances, and what that costs beside a margin set by hand.

Usage: python asv_bench/measure_tolerances.py [tuned] [untuned] [band] [noisy] [fallbacks] [parts]

Each run has 20,000 evaluations, and asks for a reliability of 0.95. A true yield is the share of
4,000 random builds that meet the constraints. A run by hand adds one margin to every constraint,
and spends all its budget on the search. The best margin is the one with the greatest hypervolume,
among those with which 95% of the designs have a true yield of 0.9.
"""

import functools
import time
import warnings
from typing import Any, NamedTuple
from unittest import mock

import moocore
import numpy as np
from timing import print_heading, print_row, run_parts
from tolerance_problems import TUNED, UNTUNED, Toleranced

import cdwu
from cdwu._search.scatter import constants

SEEDS = range(1, 6)
BUDGET = 20_000
MARGINS = (0, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.12, 0.15)
PROBLEMS = TUNED | UNTUNED


class Score(NamedTuple):
    """One answer, as it really is."""

    volume: float
    # The share of the designs whose true yield is at least 0.9, and the least true yield.
    reliable: float
    least_yield: float
    # The root mean square of the reported reliability less the true yield.
    miss: float
    n_designs: float
    success: float


def score_of(problem: Toleranced, result: cdwu.Result) -> Score:
    yields = problem.true_yields(result)
    F = problem.model(result.space.columns(result.X))[result.violation == 0, :2]
    reported = yields if result.reliability is None else result.reliability
    return Score(
        volume=moocore.hypervolume(F, ref=problem.reference) if len(F) else 0.0,
        reliable=(yields >= 0.9).mean(),
        least_yield=yields.min(),
        miss=np.sqrt(np.square(reported - yields).mean()),
        n_designs=len(yields),
        success=result.success,
    )


def solve(problem: Toleranced, seed: int, **options: Any) -> cdwu.Result:
    options = {"fun": problem.model, "uncertainty": problem.uncertainty} | options
    return cdwu.minimize(
        bounds=problem.space,
        n_constraints=problem.n_constraints,
        max_evals=BUDGET,
        seed=seed,
        **options,
    )


def mean_score(problem: Toleranced, **options: Any) -> Score:
    scores = [score_of(problem, solve(problem, seed, **options)) for seed in SEEDS]
    return Score(*np.mean(scores, axis=0))


def with_margin(problem: Toleranced, margin: float, x: Any) -> Any:
    values = problem.model(x)
    values[:, -problem.n_constraints :] += margin
    return values


@functools.cache
def by_hand(name: str, method: str = "dwu") -> dict[float, Score]:
    problem = PROBLEMS[name]
    models = {margin: functools.partial(with_margin, problem, margin) for margin in MARGINS}
    return {
        margin: mean_score(problem, fun=model, uncertainty=None, method=method)
        for margin, model in models.items()
    }


def best_by_hand(name: str, method: str = "dwu") -> Score:
    reliable = [score for score in by_hand(name, method).values() if score.reliable >= 0.95]
    return max(reliable, key=lambda score: score.volume)


def compare(problems: dict[str, Toleranced], method: str = "dwu") -> None:
    print_heading(
        "Problem",
        "True yield of 0.9",
        "Least true yield",
        "Error of `reliability`",
        "Designs",
        "Hypervolume over the best margin's",
        "That margin's least yield",
        "Yield of 0.9 with no margin",
        "Success",
        "Seconds",
    )
    for name, problem in problems.items():
        score = mean_score(problem, method=method)
        best = best_by_hand(name, method)
        began = time.perf_counter()
        solve(problem, 1, method=method)
        seconds = time.perf_counter() - began
        print_row(
            name,
            f"{score.reliable:.1%}",
            f"{score.least_yield:.3f}",
            f"{score.miss:.3f}",
            f"{score.n_designs:.0f}",
            f"{score.volume / best.volume:.3f}",
            f"{best.least_yield:.3f}",
            f"{by_hand(name, method)[0].reliable:.0%}",
            f"{score.success:.0%}",
            f"{seconds:.2f}",
        )


def tuned() -> None:
    compare(TUNED)


def untuned() -> None:
    compare(UNTUNED)


def band() -> None:
    compare(PROBLEMS, "band")


def noisy() -> None:
    """With noise of 0.01 in each value too. It counts in the reliability, but not in the yield."""
    print_heading("Problem", "True yield of 0.9", "Designs", "Hypervolume over that without noise")
    for name, problem in PROBLEMS.items():
        rng = np.random.default_rng(1)

        def model(x: Any, problem: Toleranced = problem, rng: Any = rng) -> Any:
            values = problem.model(x)
            values[:, :2] *= 1 + 0.01 * rng.normal(size=(len(values), 2))
            values[:, 2:] += 0.01 * rng.normal(size=(len(values), problem.n_constraints))
            return values

        score = mean_score(problem, fun=model, noisy=True)
        share = score.volume / mean_score(problem).volume
        print_row(name, f"{score.reliable:.1%}", f"{score.n_designs:.0f}", f"{share:.3f}")


def fallbacks() -> None:
    """The true yields of the stand-ins for every loss, most of which were in no finals."""
    print_heading("Problem", "Stand-ins", "True yield of 0.9", "Of 0.8")
    for name, problem in PROBLEMS.items():
        yields = []
        for seed in SEEDS:
            result = solve(problem, seed)
            for where in result.fallbacks().dropna(subset="price")["where"]:
                yields += problem.true_yields(result.shortlist(1, where=where)).tolist()
        shares = [f"{np.mean(np.array(yields) >= least):.0%}" for least in (0.9, 0.8)]
        print_row(name, len(yields), *shares)


def parts() -> None:
    """The hypervolume over the best margin's, and in brackets the designs and their least yield."""
    changes: dict[str, dict[str, Any]] = {
        "All": {},
        "Few trials": {"TRIALS_SHARE": 0.01},
    }
    print_heading("Search", *PROBLEMS)
    for title, change in changes.items():
        with mock.patch.dict(vars(constants), change):
            scores = {name: mean_score(problem) for name, problem in PROBLEMS.items()}
        cells = [
            f"{score.volume / best_by_hand(name).volume:.3f} "
            f"({score.n_designs:.0f}; {score.least_yield:.3f})"
            for name, score in scores.items()
        ]
        print_row(title, *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    run_parts(tuned, untuned, band, noisy, fallbacks, parts)
