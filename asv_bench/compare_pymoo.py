"""Time `CDWU` and `cdwu.pymoo.NSGA2` beside pymoo's `NSGA2`, and compare the drop-in's answers.

Usage: python asv_bench/compare_pymoo.py [large] [small] [watched] [zdt1] [zdt4] [dtlz2] [tnk]
                                         [zdt4_many_seeds]
The first three are speed, and the others quality. Exits with status 1 if a requirement is missed.
"""

import functools
import statistics
import sys
import warnings
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.ref_dirs import get_reference_directions
from timing import Timed, duration, print_heading, print_row, race, require, run_parts

import cdwu
import cdwu.pymoo

PROBLEM, CONE = get_problem("dtlz2", n_var=9, n_obj=2), cdwu.Cone([1, 1], 0.3)
SEEDS = range(1, 11)
MOST_IGD_RATIO = 1.15
missed: list[str] = []
heading = functools.cache(print_heading)


def timed(algorithm: Any, termination: Any, **settings: Any) -> Any:
    return functools.partial(minimize, PROBLEM, algorithm, termination, seed=1, **settings)


def report(work: str, ours: Timed, theirs: Timed, least: float = 0) -> None:
    for result in (ours.answer, theirs.answer):
        require(np.array_equal(PROBLEM.evaluate(result.X), result.F), "each F belongs to its X")
    spent = {each.answer.algorithm.evaluator.n_eval for each in (ours, theirs)}
    require(len(spent) == 1, "both make as many evaluations")
    ratio = theirs.seconds / ours.seconds
    heading("Work", "cdwu", "pymoo's `NSGA2`", "Speed-up")
    print_row(work, duration(ours.seconds), duration(theirs.seconds), f"{ratio:.3g}×")
    if ratio < least:
        missed.append(f"{work} is under {least}×")


def whole_runs(size: int, generations: int, least: float) -> None:
    """pymoo's removal of duplicates takes a matrix of all pairs, so it is off, in its favour."""
    termination = "n_gen", generations
    theirs, concentrated, drop_in, distinct = race(
        timed(NSGA2(size, eliminate_duplicates=False), termination),
        timed(cdwu.pymoo.CDWU(CONE, size), termination),
        timed(cdwu.pymoo.NSGA2(size, eliminate_duplicates=False), termination),
        timed(cdwu.pymoo.NSGA2(size), termination),
        rounds=2,
        stint=1,
    )
    case = f"N = {size:,}, {generations:,} generations"
    report(f"`CDWU`, {case}", concentrated, theirs, 6)
    report(f"`NSGA2`, {case}", drop_in, theirs, least)
    report(f"`NSGA2` removing duplicates, {case}", distinct, theirs, least)


def large() -> None:
    whole_runs(10_000, 10, least=15)


def small() -> None:
    whole_runs(100, 1000, least=8)


def watched() -> None:
    """Runs in which something reads the population each generation."""
    # These tolerances are never met, so both make all their checks for 100 generations.
    default = DefaultMultiObjectiveTermination(xtol=0, ftol=0, n_max_gen=100)
    cases = {
        "the default termination": (default, {}),
        "a callback that reads `pop`": (("n_gen", 100), {"callback": lambda a: a.pop.get("F")}),
        "`save_history`": (("n_gen", 100), {"save_history": True}),
    }
    for name, (termination, settings) in cases.items():
        rivals = (timed(kind(100), termination, **settings) for kind in (cdwu.pymoo.NSGA2, NSGA2))
        report(f"`NSGA2`, N = 100, 100 generations, {name}", *race(*rivals, rounds=2))


def quality(name: str, problem: Any, front: Any, seeds: range = SEEDS) -> None:
    distance = IGD(front)
    ours, theirs = (
        statistics.median(
            distance(minimize(problem, kind(100), ("n_gen", 200), seed=seed).F) for seed in seeds
        )
        for kind in (cdwu.pymoo.NSGA2, NSGA2)
    )
    heading("Problem", "Median IGD, cdwu", "Median IGD, pymoo", "Ratio")
    print_row(name, f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2f}")
    if ours > MOST_IGD_RATIO * theirs:
        missed.append(f"the IGD on {name} is over {MOST_IGD_RATIO} times pymoo's")


def zdt1() -> None:
    quality("ZDT1", get_problem("zdt1"), get_problem("zdt1").pareto_front(1000))


def zdt4(name: str = "ZDT4", seeds: range = SEEDS) -> None:
    quality(name, get_problem("zdt4"), get_problem("zdt4").pareto_front(1000), seeds)


def zdt4_many_seeds() -> None:
    """The IGD varies so widely here that the median of ten seeds is itself noisy."""
    zdt4("ZDT4, 100 seeds", range(1, 101))


def dtlz2() -> None:
    problem = get_problem("dtlz2", n_var=12, n_obj=3)
    directions = get_reference_directions("das-dennis", 3, n_partitions=40)
    quality("DTLZ2, 3 objectives", problem, problem.pareto_front(directions))


def tnk() -> None:
    # pymoo would download this front. It lies on the edge of the first constraint.
    problem, angle = get_problem("tnk"), np.linspace(1e-9, np.pi / 2 - 1e-9, 4000)
    radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
    edge = radius[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    edge = edge[problem.evaluate(edge, return_values_of=["G"])[:, 1] <= 0]
    quality("TNK, constrained", problem, edge[cdwu.pareto_rank(edge) == 0])


if __name__ == "__main__":
    # Ten generations are for timing, and too few for a good answer.
    warnings.filterwarnings("ignore", "Finished")
    run_parts(large, small, watched, zdt1, zdt4, dtlz2, tnk, zdt4_many_seeds)
    sys.exit("\n".join(missed) or None)
