"""How well orders, subsets and mixtures are searched and spread, and what each part is worth.

Usage: python asv_bench/measure_plans.py [peers] [others] [apart] [scaling] [fallbacks] [surrogate]
       [verdict] [parts] [moves]
"""

import functools
import time
import warnings
from collections.abc import Callable
from typing import Any

import moocore
import numpy as np
import plan_problems
from measure_heuristics import patched
from plan_peers import pymoo_front
from plan_problems import MAIN, MIXED, OTHERS, weighted_two_opt
from timing import duration, print_heading, print_row, run_parts

import cdwu
from cdwu._search.proposers import effects
from cdwu._search.space.plans import operators

EVEN = cdwu.Cone.normalized([1, 1], 0.3)
SEEDS = range(5)
OPERATORS = "_search.space.plans.operators"
FRONTS = "_search.methods.plan_fronts"
SMALL = {
    "Blend of 6": lambda: plan_problems.blend(6),
    "Blend of 12": plan_problems.blend,
    "Portfolio, 4 of 20": lambda: plan_problems.portfolio(20, at_most=4),
    "5 sites of 30": lambda: plan_problems.sites(30, size=5),
    "6 sites of 60": lambda: plan_problems.sites(60, size=6),
    "10 sites of 200": plan_problems.sites,
    "Flow shop of 8": lambda: plan_problems.flow_shop(8, n_machines=5),
    "Tour of 10": lambda: plan_problems.tour(10),
    "Tour of 20": lambda: plan_problems.tour(20),
}


@functools.cache
def problem_named(name: str) -> Any:
    return (SMALL | MAIN | OTHERS | MIXED)[name]()


@functools.cache
def reference_front(name: str) -> Any:
    """Return weighted 2-opt's front for the tour of 50, and else that of two long runs."""
    problem = problem_named(name)
    if name == "Tour of 50":
        F = weighted_two_opt(problem.lengths)
    else:
        F = np.vstack([problem.solve(400_000, seed).F for seed in (91, 92)])
    return F[moocore.is_nondominated(F)]


def quality(name: str, F: Any) -> float:
    """Return a front's hypervolume over the reference's, up to 1.1 spans from its ideal.

    A span is at least a tenth of the ideal, or a narrow front would give 0 to all short runs.
    """
    front = reference_front(name)
    ideal = front.min(axis=0)
    span = np.maximum(np.ptp(front, axis=0), 0.1 * np.abs(ideal))
    own, best = (moocore.hypervolume((each - ideal) / span, ref=[1.1, 1.1]) for each in (F, front))
    return float(own / best)


def mean_quality(name: str, max_evals: int, seeds: range = SEEDS, **options: Any) -> float:
    fronts = [problem_named(name).solve(max_evals, seed, **options).F for seed in seeds]
    return float(np.mean([quality(name, F) for F in fronts]))


def own_time(solve: Callable[[Any], Any], function: Callable[[Any], Any]) -> tuple[float, Any]:
    """Return the seconds that a run spends outside its function, and its answer."""
    inside = 0.0

    def timed(x: Any) -> Any:
        nonlocal inside
        began = time.perf_counter()
        values = function(x)
        inside += time.perf_counter() - began
        return values

    began = time.perf_counter()
    answer = solve(timed)
    return time.perf_counter() - began - inside, answer


def beside_pymoo(names: list[str], budgets: list[int]) -> None:
    print_heading("Problem", "Evaluations", "cdwu", "pymoo", "Own time", "pymoo's", "Lead")
    for name in names:
        problem = problem_named(name)
        for max_evals in budgets:
            ours = []
            theirs = []
            for seed in SEEDS:
                solve = functools.partial(problem.solve, max_evals, seed)
                seconds, result = own_time(solve, problem.model)
                ours.append([quality(name, result.F), seconds])
                solve = functools.partial(pymoo_front, problem, max_evals, seed)
                seconds, F = own_time(solve, problem.function)
                theirs.append([quality(name, F), seconds])
            qualities, times = np.mean([ours, theirs], axis=1).T
            cells = [*(f"{each:.3f}" for each in qualities), *map(duration, times)]
            print_row(name, f"{max_evals:,}", *cells, f"{times[1] / times[0]:.0f}×")


def peers() -> None:
    beside_pymoo(list(MAIN), [30_000, 300_000])


def others() -> None:
    beside_pymoo([name for name in OTHERS if "Blend" not in name], [30_000])


def closest_of_five(name: str, max_evals: int, method: Any, seeds: range = SEEDS) -> list[float]:
    """Return for each seed the share by which the closest two of a shortlist differ."""
    problem = problem_named(name)
    closest = []
    for seed in seeds:
        few = problem.solve(max_evals, seed, cone=EVEN, method=method).shortlist(5)
        shares = problem.variable._differences(few.X)[np.triu_indices(len(few.X), 1)]
        closest.append(shares.min() if len(few.X) == 5 else 0.0)
    return closest


def apart() -> None:
    print_heading("Problem", "`DWU()`", "`Band(0.05)`", "At 300,000", "A margin of 1%")
    for name in MAIN:
        middle = np.median(reference_front(name), axis=0)
        settings = [
            (100_000, cdwu.DWU()),
            (100_000, cdwu.Band(0.05)),
            (300_000, cdwu.Band(0.05)),
            (100_000, cdwu.Band(margin=0.01 * np.abs(middle))),
        ]
        shares = [closest_of_five(name, *setting) for setting in settings]
        print_row(name, *(f"{np.mean(each):.2f} ({min(each):.2f})" for each in shares))


def scaling() -> None:
    sizes = (50, 100, 250, 500, 1000)
    print_heading("Items", *map(str, sizes))
    for label, cyclic, method in [
        ("Tour", True, "dwu"),
        ("Open path", False, "dwu"),
        ("Open path, with Band", False, "band"),
    ]:
        times = []
        for n in sizes:
            problem = plan_problems.tour(n, cyclic=cyclic)
            solve = functools.partial(problem.solve, 30_000, 1, method=method)
            times.append(min(own_time(solve, problem.model)[0] for _ in range(3)))
        print_row(label, *map(duration, times))


def fallbacks() -> None:
    """Set the prices from the designs that a run keeps against those from all that it evaluated."""
    print_heading("Problem", "Losses that cost", "Mean price", "With the history")
    for name in MAIN:
        prices = []
        for history in (False, True):
            losses = problem_named(name).solve(100_000, 1, cone=EVEN, history=history).fallbacks()
            prices.append(losses["price"].to_numpy())
        costs = prices[1] > 0
        print_row(name, costs.sum(), *(f"{each[costs].mean():.1%}" for each in prices))


def surrogate() -> None:
    print_heading("Problem, at 160 evaluations", "Surrogate", "Breeding, 12 designs")
    for name in SMALL:
        fitted = mean_quality(name, 160, surrogate=True)
        print_row(name, f"{fitted:.2f}", f"{mean_quality(name, 160, range(20), pop_size=12):.2f}")


def verdict() -> None:
    print_heading("Problem", "Runs under 0.8", "That claim success", "Runs over 0.95", "That do")
    for name in MAIN | OTHERS:
        budgets = (2000, 5000, 10_000, 30_000, 100_000)
        results = [problem_named(name).solve(budget, seed) for budget in budgets for seed in SEEDS]
        qualities = np.array([quality(name, result.F) for result in results])
        claims = np.array([result.success for result in results])
        poor = claims[qualities < 0.8]
        good = claims[qualities > 0.95]
        print_row(name, len(poor), poor.sum(), len(good), good.sum())


def without(names: list[str], settings: dict[str, dict[str, Any]], max_evals: int = 30_000) -> None:
    """Print the problems' mean quality over 10 seeds, with each of some settings in place."""
    print_heading("Without", *names)
    for name in names:
        reference_front(name)
    for label, values in ({"Nothing": {}} | settings).items():
        with patched(values):
            print_row(label, *(f"{mean_quality(name, max_evals, range(10)):.3f}" for name in names))


def parts() -> None:
    settings = {
        "Objectives in thinning": {f"{FRONTS}.NEIGHBOURS_APART": 0},
        "Ends as parents": {f"{FRONTS}.SHARE_OF_ENDS": 0},
        "Items' effects": {"_search.proposers.effects.EFFORT": effects.Effort(share=0)},
        "Trials of a joining": {f"{OPERATORS}.MOST_TRIALS": 1},
        "Similar guides": {f"{OPERATORS}.N_GUIDES": 1},
    }
    without([*MAIN, "Open path of 40"], settings)
    without(["Tour and sites"], {"Turns": {f"{OPERATORS}.PlanOperators.takes_turns": False}})
    axes = {"A mixture's axes": {"_search.space.plans.mixture._MOST_PARTS_PER_USED": 0}}
    without(["Blend of 12", "Blend of 8 and 5 reals"], axes, 5000)

    print_heading("The closest of five, without", *MAIN)
    for label, values in {
        "Nothing": {},
        "Outposts": {"_search.methods.band.constants.N_OUTPOSTS": 0},
        "Exchanges": {"_search.methods.plan_picks._MOST_IMPROVED": 0},
    }.items():
        with patched(values):
            shares = [closest_of_five(name, 100_000, cdwu.Band(0.05), range(10)) for name in MAIN]
        print_row(label, *(f"{np.mean(each):.3f}" for each in shares))


def moves() -> None:
    for constant, names in {
        "TOUR_MOVES": ["Tour of 50"],
        "ORDER_MOVES": ["Flow shop of 50", "Open path of 40", "Layout of 25"],
        "SUBSET_MOVES": ["10 sites of 200", "Knapsack of 500", "Cover by any of 150"],
        "MIXTURE_MOVES": ["Portfolio, 8 of 100", "Blend of 12"],
    }.items():
        shares = getattr(operators, constant)
        settings = {}
        for move, share in shares._asdict().items():
            if share:
                rest = np.array(shares._replace(**{move: 0})) / (1 - share)
                settings[move] = {f"{OPERATORS}.{constant}": rest}
        without(names, settings)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    run_parts(peers, others, apart, scaling, fallbacks, surrogate, verdict, parts, moves)
