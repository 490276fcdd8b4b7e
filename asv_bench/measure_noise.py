"""What a run makes of a noisy model, beside the true means.

Usage: python asv_bench/measure_noise.py [tuned] [untuned] [simpy] [band] [surrogate] [fallbacks]
                                         [families] [verdict] [undeclared] [exact] [parts]

Bias is the mean of the reported less the true objectives, over one reading's standard deviation;
a negative one flatters. "Covered" is the share of the noisy values within two `F_error` of the
truth. Hypervolumes are of the true objectives of the designs that are truly feasible. A *plain* run
is not told of the noise, and its model gives the mean of 1, 4 or 10 readings for the same budget.
"""

import functools
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from unittest import mock

import hard_problems
import measure_verdict
import moocore
import multimodal_problems
import numpy as np
import real_problems
from noisy_problems import SMALL, TUNED, UNTUNED, Noisy, simulated_line, with_noise
from timing import print_heading, print_row, run_parts
from valley_problems import unseen

import cdwu
from cdwu._search.scatter import constants

SEEDS = range(1, 6)
BUDGET = 20_000
HEADINGS = ("Bias", "Covered", "Truly feasible", "Designs", "Hypervolume over plain runs' best")


class Score(NamedTuple):
    """One answer, as it really is."""

    bias: float
    covered: float
    feasible: float
    n_designs: float
    volume: float
    success: float


def score_of(problem: Noisy, result: cdwu.Result) -> Score:
    n_obj = len(problem.reference)
    designs = result.X if result.space.names is None else result.space.columns(result.X)
    truth = problem.truth(designs)
    is_feasible = (truth[:, n_obj:] <= 0).all(axis=1)
    counted = truth[is_feasible & (result.violation == 0), :n_obj]
    rng = np.random.default_rng(0)
    deviation = np.std([problem.reading(designs, rng) for _ in range(30)], axis=0)[:, :n_obj]
    is_noisy = deviation.mean(axis=0) > 1e-9
    misses = (result.F - truth[:, :n_obj])[:, is_noisy]
    errors = np.zeros(result.F.shape) if result.F_error is None else result.F_error
    return Score(
        bias=(misses.mean(axis=0) / deviation.mean(axis=0)[is_noisy]).mean(),
        covered=(np.abs(misses) <= 2 * errors[:, is_noisy]).mean(),
        feasible=is_feasible.mean(),
        n_designs=len(truth),
        volume=moocore.hypervolume(counted, ref=problem.reference) if len(counted) else 0.0,
        success=result.success,
    )


def solve(problem: Noisy, seed: int, n_readings: int = 1, **options: Any) -> cdwu.Result:
    """Run on the means of so many readings. By default the run is told of the noise."""
    rng = np.random.default_rng(seed)

    def model(x: Any) -> Any:
        return sum(problem.reading(x, rng) for _ in range(n_readings)) / n_readings

    options = {"noisy": True, "max_evals": BUDGET // n_readings} | options
    return cdwu.minimize(
        model, problem.space, n_constraints=problem.n_constraints, seed=seed, **options
    )


def mean_score(problem: Noisy, seeds: Sequence[int] = SEEDS, **options: Any) -> Score:
    scores = [score_of(problem, solve(problem, seed, **options)) for seed in seeds]
    return Score(*np.mean(scores, axis=0))


@functools.cache
def best_plain(name: str, method: str = "dwu") -> float:
    """Return the greatest mean hypervolume of the three kinds of plain run."""
    problem = (TUNED | UNTUNED)[name]
    return max(
        mean_score(problem, n_readings=n, noisy=False, method=method).volume for n in (1, 4, 10)
    )


def cells_of(score: Score, plain: float) -> list[str]:
    return [
        f"{score.bias:+.2f}",
        f"{score.covered:.0%}",
        f"{score.feasible:.1%}",
        f"{score.n_designs:.0f}",
        f"{score.volume / plain:.3f}",
    ]


def compare(problems: dict[str, Noisy], method: str = "dwu") -> None:
    print_heading("Problem", *HEADINGS, "Success", "Plain bias", "Plain feasible", "Seconds")
    for name, problem in problems.items():
        score = mean_score(problem, method=method)
        plain = mean_score(problem, noisy=False, method=method)
        began = time.perf_counter()
        solve(problem, 1, method=method)
        seconds = time.perf_counter() - began
        print_row(
            name,
            *cells_of(score, best_plain(name, method)),
            f"{score.success:.0%}",
            f"{plain.bias:+.1f}",
            f"{plain.feasible:.0%}",
            f"{seconds:.2f}",
        )


def tuned() -> None:
    compare(TUNED)


def untuned() -> None:
    compare(UNTUNED)


def band() -> None:
    compare(TUNED | UNTUNED, "band")


def simpy() -> None:
    """The line as SimPy simulates it, on two workers. Its plain runs are by the recursion."""

    def model(x: Any) -> Any:
        return simulated_line(x, cdwu.evaluation().seed)

    line = TUNED["line"]
    options: dict[str, Any] = {"n_constraints": 1, "max_evals": BUDGET, "noisy": True}
    print_heading("Seed", *HEADINGS)
    for seed in SEEDS[:3]:
        result = cdwu.minimize(model, line.space, vectorized=False, workers=2, seed=seed, **options)
        print_row(seed, *cells_of(score_of(line, result), best_plain("line")))


def surrogate() -> None:
    options: dict[str, Any] = {"seeds": range(1, 31), "surrogate": True, "max_evals": 80}
    print_heading(
        "Problem", *HEADINGS[:-1], "Hypervolume over plain", "Plain bias", "Plain feasible"
    )
    for name, problem in SMALL.items():
        plain = mean_score(problem, noisy=False, **options)
        cells = cells_of(mean_score(problem, **options), plain.volume)
        print_row(name, *cells, f"{plain.bias:+.2f}", f"{plain.feasible:.0%}")


def fallbacks() -> None:
    """The stand-ins for every loss, most of which were in no finals; and shortlists of five."""
    print_heading("Problem", *HEADINGS[:3], "A shortlist's bias")
    for name in ("ZDT1", "beam", "WFG4", "TNK", "heat sink", "scrap", "WFG9"):
        problem = (TUNED | UNTUNED)[name]
        results = [solve(problem, seed) for seed in SEEDS]
        scores = [
            score_of(problem, result.shortlist(1, where=where))
            for result in results
            for where in result.fallbacks().dropna(subset="price")["where"]
        ]
        few = np.mean([score_of(problem, result.shortlist(5)).bias for result in results])
        print_row(name, *cells_of(Score(*np.nanmean(scores, axis=0)), 1)[:3], f"{few:+.2f}")


def families() -> None:
    """The share of all the valleys that runs return, with noise of 2% of the front's span."""

    def share_found(name: str, seed: int, method: str) -> float:
        valleys = unseen(100 + seed)[name]
        rng = np.random.default_rng(seed)
        model = functools.partial(with_noise(valleys, amount=0.02), rng=rng)
        result = cdwu.minimize(model, valleys.space(), method=method, noisy=True, seed=seed)
        return valleys.n_found(result) / len(valleys.centres)

    print_heading("Problem", "DWU", "Band", "DWU, with an exact run's probes")
    for name in unseen(0):
        shares = [[share_found(name, seed, each) for seed in SEEDS] for each in ("dwu", "band")]
        with mock.patch("cdwu._search.proposers.constants.WIDTH_UNDER_NOISE", 0):
            shares.append([share_found(name, seed, "dwu") for seed in SEEDS])
        print_row(name, *(f"{np.mean(each):.0%}" for each in shares))


def verdict() -> None:
    """How often an answer passes, by its share of the hypervolume that an exact model gives."""
    shares = []
    passes = []
    for name, problem in (TUNED | UNTUNED).items():
        if name == "line":
            continue
        exact = cdwu.minimize(
            problem.truth, problem.space, n_constraints=problem.n_constraints, seed=1
        )
        best = moocore.hypervolume(exact.F, ref=problem.reference)
        for factor in (1, 4, 16):
            louder = problem._replace(reading=amplified(problem, factor))
            for budget in (2000, 6000, 20_000):
                for method in ("dwu", "band"):
                    result = solve(louder, budget + factor, max_evals=budget, method=method)
                    shares.append(score_of(louder, result).volume / best)
                    passes.append(result.success)
    print_heading("Share of the exact hypervolume", "Runs", "With success")
    for low, high in ((0, 0.5), (0.5, 0.8), (0.8, 0.9), (0.9, 0.95), (0.95, 2)):
        is_in = (low <= np.array(shares)) & (np.array(shares) < high)
        print_row(f"from {low}", is_in.sum(), np.array(passes)[is_in].sum())


def amplified(problem: Noisy, factor: float) -> Any:
    def reading(x: Any, rng: np.random.Generator) -> Any:
        truth = problem.truth(x)
        return truth + factor * (problem.reading(x, rng) - truth)

    return reading


# --- Noise that was not declared

RUNS: dict[str, dict[str, Any]] = {
    "DWU": {},
    "Band": {"method": "band"},
    "NSGA2": {"method": "nsga2"},
    "3,000 evaluations": {"max_evals": 3000},
    "1,000, of 20 designs": {"max_evals": 1000, "pop_size": 20},
}


def is_called_noisy(result: cdwu.Result) -> bool:
    return "seems to be noisy" in result.message


def undeclared() -> None:
    """Of ten runs with 2% of noise and no repeats, how many say so."""
    print_heading("Problem", *RUNS)
    for name, problem in (TUNED | UNTUNED).items():
        if name != "line":
            problem = problem._replace(reading=with_noise(problem.truth, share=0.02))
        counts = []
        for options in RUNS.values():
            results = [solve(problem, s, noisy=False, repeats=False, **options) for s in range(10)]
            counts.append(sum(map(is_called_noisy, results)))
        print_row(name, *counts)


def exact_problems() -> Iterator[tuple[str, Callable[[Any], Any], Any, dict[str, Any]]]:
    """Yield the other benchmarks' problems, and some with steps, kinks and round-off."""
    listed = {
        **measure_verdict.TUNING,
        **measure_verdict.OTHERS,
        **hard_problems.HARD,
        **multimodal_problems.MMF,
        **multimodal_problems.IDMP,
    }
    for name, problem in listed.items():
        options = {
            "n_constraints": getattr(problem, "n_constraints", 0),
            "integrality": getattr(problem, "integrality", None),
        }
        yield name, problem.function, problem.bounds, options
    for name in real_problems.NAMES:
        real = real_problems.RealProblem(name)
        yield name, real.objectives, real.bounds, {"on_error": "skip"}
    distances = {
        "steps": lambda X: np.floor(20 * X),
        "fine steps": lambda X: np.floor(2000 * X) / 2000,
        "a cliff": lambda X: (X > 0.4) - 0.3 * X,
        "two decimals": lambda X: np.round(X**2, 2),
        "single precision": lambda X: 1e4 + X.astype(np.float32),
        "a kink": lambda X: np.abs(X - 0.3),
        "a cusp": lambda X: np.sqrt(np.abs(X - 0.3)),
        "ripples": lambda X: np.sin(300 * X),
    }
    for name, distance in distances.items():
        yield name, functools.partial(behind_a_line, distance), [(0, 1)] * 5, {}


def behind_a_line(distance: Callable[[Any], Any], X: Any) -> Any:
    return np.column_stack([X[:, 0], 1 - X[:, 0]]) + distance(X[:, 1:]).sum(axis=1, keepdims=True)


def exact() -> None:
    """Name each run on an exact problem that is called noisy."""
    n_runs = 0
    for name, function, bounds, own in exact_problems():
        for kind, options in RUNS.items():
            for seed in (11, 12, 13, 14):
                given = {"max_evals": 6000, "repeats": seed == 11, "seed": seed} | own | options
                n_runs += 1
                if is_called_noisy(cdwu.minimize(function, bounds, **given)):
                    print(f"Called noisy: {name}, {kind}, seed {seed}")
    print(f"{n_runs:,} runs in all")


def parts() -> None:
    """The hypervolume over the plain runs' best, with each part turned off."""
    changes: dict[str, dict[str, Any]] = {
        "All": {},
        "No neighbours": {"USES_NEIGHBOURS": False},
        "Few repeats": {"REPEATS_SHARE": 0.02},
        "No caution": {"CAUTION": 0},
        "No margin in the search": {"SEARCH_MARGIN": 0},
        "Only the population contends": {"GENERATIONS_CONTENDING": 0},
        "No caution in the elites": {"ELITES_CAUTION": 0},
    }
    print_heading("Search", *TUNED, "Designs", "Success")
    for title, change in changes.items():
        with mock.patch.dict(vars(constants), change):
            scores = {name: mean_score(problem) for name, problem in TUNED.items()}
        print_row(
            title,
            *(f"{score.volume / best_plain(name):.3f}" for name, score in scores.items()),
            f"{np.mean([score.n_designs for score in scores.values()]):.0f}",
            f"{np.mean([score.success for score in scores.values()]):.0%}",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    run_parts(
        tuned,
        untuned,
        simpy,
        band,
        surrogate,
        fallbacks,
        families,
        verdict,
        undeclared,
        exact,
        parts,
    )
