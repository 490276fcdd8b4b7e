"""Whether `success` and `tol` follow the true quality of an answer, and what the record costs.

Usage: python asv_bench/measure_verdict.py [tuning_half] [other_half] [with_surrogate]
                                          [stopping] [cost]

An answer lies behind the front by its designs' mean distance from it, with each objective scaled
by the front's span; with one objective, by its excess over the optimum, as a share of that.
"""

import itertools
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from real_problems import RealProblem
from timing import print_heading, print_row, run_parts

import cdwu
from cdwu._core import kernels
from cdwu._search.engine import generation, verdict
from cdwu.problems import DTLZ2, WFG4, WFG9

POOR, GOOD = 0.15, 0.015
SEEDS = (1, 2)
# Pairs of max_evals and pop_size.
BUDGETS = (
    *((n, 100) for n in (80, 300, 1000, 3000, 10_000, 30_000)),
    *((n, 20) for n in (80, 300, 1000, 3000)),
)
T = np.linspace(0, 1, 4001)


class Problem(NamedTuple):
    function: Any
    bounds: Any
    n_obj: int
    # Each row's distance from the front.
    distances: Callable[[Any], Any]
    integrality: bool = False

    def behind(self, result: cdwu.Result) -> float:
        return float(self.distances(result.F).mean()) if not result.violation.any() else np.inf


def on_curve(function: Any, bounds: Any, points: Any, integrality: bool = False) -> Problem:
    front = points[cdwu.pareto_rank(points) == 0]
    span = np.ptp(front, axis=0)

    def distances(F: Any) -> Any:
        return kernels.nearest_distances(front / span, F / span, 1)

    return Problem(function, bounds, 2, distances, integrality)


def on_sphere(problem: Any, n_obj: int, radii: Any = 1.0, bounds: Any = None) -> Problem:
    bounds = problem.bounds if bounds is None else bounds
    return Problem(problem, bounds, n_obj, lambda F: np.linalg.norm(F / radii, axis=1) - 1)


def wfg(kind: Any, n_var: int, n_obj: int) -> Problem:
    return on_sphere(kind(n_var, n_obj), n_obj, 2.0 * np.arange(1, n_obj + 1))


def single(function: Any, bounds: Any, best: float) -> Problem:
    return Problem(lambda X: best + function(X)[:, None], bounds, 1, lambda F: F[:, 0] / best - 1)


def rastrigin(X: Any) -> Any:
    return (X**2 + 10 - 10 * np.cos(2 * np.pi * X)).sum(axis=1)


def rosenbrock(X: Any) -> Any:
    return (100 * (X[:, 1:] - X[:, :-1] ** 2) ** 2 + (1 - X[:, :-1]) ** 2).sum(axis=1)


def zdt(number: int, n_var: int) -> Problem:
    def function(X: Any) -> Any:
        f, g = X[:, 0], 1 + 9 * X[:, 1:].mean(axis=1)
        if number == 4:
            g = 1 + (X[:, 1:] ** 2 + 10 - 10 * np.cos(4 * np.pi * X[:, 1:])).sum(axis=1)
        if number == 6:
            f, g = 1 - np.exp(-4 * f) * np.sin(6 * np.pi * f) ** 6, 1 + 9 * ((g - 1) / 9) ** 0.25
        h = 1 - (f / g) ** (2 if number in (2, 6) else 0.5)
        return np.column_stack([f, g * h - (number == 3) * f * np.sin(10 * np.pi * f)])

    bounds = [(0, 1)] + [(-5, 5) if number == 4 else (0, 1)] * (n_var - 1)
    return on_curve(function, bounds, function(np.column_stack([T**2, 0 * T])))


def bowls(n_var: int, bound: float, shape: Callable[[Any], Any] = np.asarray) -> Problem:
    """The README's function."""

    def function(X: Any) -> Any:
        return shape(np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)]))

    return on_curve(function, [(-bound, bound)] * n_var, function(T[:, None] * np.ones(n_var)))


def rugged(n_obj: int, n_var: int, *, is_flat: bool) -> Problem:
    """DTLZ1 if flat, else DTLZ3."""

    def function(X: Any) -> Any:
        place, rest = X[:, : n_obj - 1], X[:, n_obj - 1 :] - 0.5
        g = 100 * (rest**2 + 1 - np.cos(20 * np.pi * rest)).sum(axis=1, keepdims=True)
        on, off = (place, 1 - place)
        if not is_flat:
            on, off = np.cos(place * np.pi / 2), np.sin(place * np.pi / 2)
        ones = np.ones_like(g)
        return (1 + g) * np.hstack([ones, on]).cumprod(axis=1) * np.hstack([off, ones])

    bounds = [(0, 1)] * n_var
    if is_flat:
        return Problem(function, bounds, n_obj, lambda F: (F.sum(axis=1) - 1) / n_obj**0.5)
    return on_sphere(function, n_obj, bounds=bounds)


def knapsack(n_items: int) -> Problem:
    """The least weight and the most value. Dynamic programming gives the exact front."""
    items = np.random.default_rng(n_items).integers(1, 100, (n_items, 2)) * [1.0, -1.0]
    front = np.zeros((1, 2))
    for item in items:
        front = np.unique(np.concatenate([front, front + item]), axis=0)
        front = front[cdwu.pareto_rank(front) == 0]
    return on_curve(lambda X: X @ items, [(0, 1)] * n_items, front, integrality=True)


def outside_a_ball(n_var: int) -> Problem:
    """The front lies along a constraint."""

    def function(X: Any) -> Any:
        return X[:, :2], 1 + ((X[:, 2:] - 0.5) ** 2).sum(axis=1) - (X[:, :2] ** 2).sum(axis=1)

    return on_sphere(function, 2, bounds=[(0, 2)] * n_var)


def constr() -> Problem:
    def function(X: Any) -> Any:
        x, y = X.T
        return np.column_stack([x, (1 + y) / x]), np.column_stack([6 - y - 9 * x, 1 + y - 9 * x])

    x = 7 / 18 + 11 / 18 * T
    front = function(np.column_stack([x, np.maximum(6 - 9 * x, 0)]))[0]
    return on_curve(function, [(0.1, 1), (0, 5)], front)


TUNING = {
    "Sphere": single(lambda X: (X**2).sum(axis=1), [(-5, 5)] * 8, 1),
    "Rastrigin": single(rastrigin, [(-5, 5)] * 5, 10),
    "Bowls, 4": bowls(4, 2),
    "CONSTR": constr(),
    "ZDT1": zdt(1, 30),
    "ZDT6": zdt(6, 10),
    "WFG4": wfg(WFG4, 9, 2),
    "Knapsack, 30": knapsack(30),
    "DTLZ2, 100": on_sphere(DTLZ2(100), 2),
    "DTLZ1, 3 objectives": rugged(3, 7, is_flat=True),
    "DTLZ2, 3 objectives": on_sphere(DTLZ2(12, 3), 3),
    "WFG4, 4 objectives": wfg(WFG4, 12, 4),
}
OTHERS = {
    "Ellipsoid": single(lambda X: (X**2 * np.arange(1, 13)).sum(axis=1), [(-3, 4)] * 12, 5),
    "Rosenbrock": single(rosenbrock, [(-2, 2)] * 4, 10),
    "Bowls, 2": bowls(2, 2),
    "Fonseca": bowls(3, 3, lambda F: 1 - np.exp(-4 / 3 * F)),
    "Outside a ball": outside_a_ball(6),
    "ZDT2": zdt(2, 30),
    "ZDT3": zdt(3, 30),
    "ZDT4": zdt(4, 10),
    "Knapsack, 60": knapsack(60),
    "DTLZ3": rugged(2, 6, is_flat=False),
    "WFG9, 3 objectives": wfg(WFG9, 12, 3),
    "DTLZ2, 4 objectives": on_sphere(DTLZ2(10, 4), 4),
}


def cones_for(problem: Problem) -> list[cdwu.Cone | None]:
    return [None, cdwu.Cone.normalized(np.ones(problem.n_obj), 0.3)][: problem.n_obj]


def runs_of(problem: Problem) -> Iterator[dict[str, Any]]:
    cones = cones_for(problem)
    for (n, size), method, cone, seed in itertools.product(BUDGETS, ("dwu", "band"), cones, SEEDS):
        yield {"max_evals": n, "pop_size": size, "method": method, "cone": cone, "seed": seed}


def solve(problem: Problem, **options: Any) -> cdwu.Result:
    options |= {"integrality": problem.integrality or None, "n_threads": 1}
    return cdwu.minimize(lambda X: problem.function(X), problem.bounds, **options)


def judge(problems: dict[str, Problem]) -> None:
    def print_counts(name: str, outcomes: list[tuple[float, bool]]) -> None:
        behind, passed = map(np.array, zip(*outcomes, strict=True))
        groups = behind > POOR, (behind >= GOOD) & (behind <= POOR), behind < GOOD
        print_row(name, *(f"{passed[rows].sum()} of {rows.sum()}" for rows in groups))

    print_heading("Answers that pass", "Over 15% behind", "Between", "Within 1.5%")
    everything = []
    for name, problem in problems.items():
        results = (solve(problem, **options) for options in runs_of(problem))
        everything += (outcomes := [(problem.behind(each), each.success) for each in results])
        print_counts(name, outcomes)
    print_counts("All", everything)


def tuning_half() -> None:
    """The problems on which the rule's thresholds were set."""
    judge(TUNING)


def other_half() -> None:
    judge(OTHERS)


def with_surrogate() -> None:
    """Every third problem of both halves, as each run takes seconds."""
    print_heading("Problem", "Evaluations", "Method", "Behind", "Passes")
    for name, problem in list((TUNING | OTHERS).items())[::3]:
        for n, method in ((100, "dwu"), (200, "band")):
            result = solve(problem, max_evals=n, method=method, seed=1, surrogate=True)
            print_row(name, n, method, f"{problem.behind(result):.1%}", result.success)


def stopping() -> None:
    """With tol=0.005 and a budget of 2,000,000, over the seeds and with and without a cone. An RE
    problem's front is that of a long run."""
    problems = {
        "DTLZ2, 30": on_sphere(DTLZ2(30), 2),
        "DTLZ2, 30, 3 objectives": on_sphere(DTLZ2(30, 3), 3),
        "ZDT1": zdt(1, 30),
        "ZDT2": zdt(2, 30),
        "WFG4, 30": wfg(WFG4, 30, 2),
        **{name: real(name) for name in ("RE21", "RE34")},
        **{name: (TUNING | OTHERS)[name] for name in ("Bowls, 4", "ZDT4", "DTLZ3", "Rastrigin")},
    }
    print_heading("Problem", "Method", "Converged", "Evaluations", "Behind, worst", "Over 3%")
    for (name, problem), method in itertools.product(problems.items(), ("dwu", "band")):
        options: Any = {"max_evals": 2_000_000, "tol": 0.005, "method": method}
        results = [
            solve(problem, cone=cone, seed=seed, **options)
            for cone, seed in itertools.product(cones_for(problem), SEEDS)
        ]
        spent, behind = [each.n_evals for each in results], [*map(problem.behind, results)]
        print_row(
            name,
            method,
            f"{sum(each.stopped_by == 'converged' for each in results)} of {len(results)}",
            f"{min(spent):,} to {max(spent):,}",
            f"{max(behind):.1%}",
            sum(each > 0.03 for each in behind),
        )


def real(name: str) -> Problem:
    problem = RealProblem(name)
    cdwu.minimize(problem, problem.bounds, method="nsga2", pop_size=500, max_evals=60_000, seed=1)
    F = problem.evaluated()[1]
    front = F[cdwu.pareto_rank(F) == 0]
    span = np.ptp(front, axis=0)

    def distances(F: Any) -> Any:
        """Along the diagonal, as this front has holes."""
        return np.maximum(-kernels.shortfalls(front / span, F / span), 0) * problem.n_obj**0.5

    return Problem(problem.objectives, problem.bounds, problem.n_obj, distances)


def cost() -> None:
    """As shares of the paper's run, in the median. Each part is timed inside the run, since two
    whole runs differ by more than it takes."""
    spent = [0.0, 0.0]

    def timed(part: int, function: Any) -> Any:
        def call(*arguments: Any, **keywords: Any) -> Any:
            began = time.thread_time()
            value = function(*arguments, **keywords)
            spent[part] += time.thread_time() - began
            return value

        return call

    shares = []
    with (
        mock.patch("cdwu._search.engine.generation._observe", timed(0, generation._observe)),
        mock.patch("cdwu._search.engine.conclusion.judge", timed(1, verdict.judge)),
    ):
        for _ in range(15):
            spent[:], began = (0, 0), time.thread_time()
            result = cdwu.minimize(WFG4(9), cone=cdwu.Cone([1, 1], 0.3), seed=1, n_threads=1)
            ended = time.thread_time()
            result.convergence.columns()
            shares.append(np.array([*spent, time.thread_time() - ended]) / (ended - began))
    print_heading("Recording", "The whole verdict", "Reading the convergence")
    print_row(*(f"{share:.1%}" for share in np.median(shares, axis=0)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(tuning_half, other_half, with_surrogate, stopping, cost)
