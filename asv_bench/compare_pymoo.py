"""Time the algorithms of `cdwu.pymoo` beside pymoo's own, and compare their answers.

Usage: python asv_bench/compare_pymoo.py [scripts] [large] [quality]
The first two are speed, and take two minutes; `quality` takes ten. Exits with status 1 if a
requirement is missed.
"""

import functools
import statistics
import subprocess
import sys
import time
import warnings
from typing import Any

import numpy as np
from benchmarks import pymoo_scripts
from benchmarks.pymoo_scripts import DIRECTIONS, SCRIPTS, Script
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.stats import mannwhitneyu
from timing import duration, print_heading, print_row, race, require, run_parts

import cdwu
import cdwu.pymoo

LIBRARIES = "cdwu", "pymoo"
LEAST_SPEED_UP = {"plain": 8, "binary": 4, "mutation": 3, "nsga3": 6}
SEEDS = range(1, 31)
# For each of a dozen problems, so a sound library fails about one time in twenty.
SIGNIFICANCE = 0.005
missed: list[str] = []


def in_new_process(name: str, library: str) -> tuple[float, float]:
    """The seconds of the optimisation, and of the whole script with Python's start and imports."""
    command, began = [sys.executable, pymoo_scripts.__file__, name, library], time.perf_counter()
    printed = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    return float(printed.split()[-1]), time.perf_counter() - began


def scripts() -> None:
    print_heading("Script", "cdwu", "pymoo", "Speed-up", "With Python's start and imports")
    ratios = []
    for name, script in SCRIPTS.items():
        turns = [[in_new_process(name, library) for library in LIBRARIES] for _ in range(2)]
        ours, theirs = np.min(turns, axis=0)
        ratios.append(theirs / ours)
        times = duration(ours[0]), duration(theirs[0])
        print_row(script.title, *times, *(f"{ratio:.1f}×" for ratio in ratios[-1]))
        if ratios[-1][0] < LEAST_SPEED_UP.get(name, 0):
            missed.append(f"{script.title} is under {LEAST_SPEED_UP[name]}×")
    print_row("Median", "", "", *(f"{ratio:.1f}×" for ratio in np.median(ratios, axis=0)))


def large() -> None:
    """pymoo's removal of duplicates takes a matrix of all pairs, so it is off, in its favour."""
    problem, cone = get_problem("dtlz2", n_var=9, n_obj=2), cdwu.Cone([1, 1], 0.3)
    print_heading("Work", "cdwu", "pymoo's `NSGA2`", "Speed-up")
    for size, generations, least in ((100, 300, 6), (10_000, 10, 15)):
        algorithms = {
            "pymoo": NSGA2(size, eliminate_duplicates=False),
            "`NSGA2`": cdwu.pymoo.NSGA2(size),
            "`CDWU`": cdwu.pymoo.CDWU(cone, size),
        }
        run = functools.partial(minimize, problem, termination=("n_gen", generations), seed=1)
        theirs, *ours = race(*(functools.partial(run, a) for a in algorithms.values()), rounds=2)
        for name, timed in zip(list(algorithms)[1:], ours, strict=True):
            result, ratio = timed.answer, theirs.seconds / timed.seconds
            require(np.array_equal(problem.evaluate(result.X), result.F), "each F is its X's")
            require(result.algorithm.evaluator.n_eval == size * generations, "the budget is spent")
            work = f"{name}, N = {size:,}, {generations} generations"
            print_row(work, duration(timed.seconds), duration(theirs.seconds), f"{ratio:.1f}×")
            if ratio < (least if name == "`NSGA2`" else 6):
                missed.append(f"{work} is too slow")


def distances(fronts: list[Any]) -> list[float]:
    """Each front's IGD from the best of them all, whose objectives are scaled to span 0 to 1."""
    best = np.unique(np.concatenate(fronts), axis=0)
    best = best[cdwu.pareto_rank(best) == 0]
    span = np.ptp(best, axis=0)
    return [cdwu.igd(front / span, best / span) for front in fronts]


FOR_QUALITY = [
    *(Script(name.upper(), get_problem(name)) for name in ("zdt1", "zdt4", "dtlz2", "tnk")),
    *(SCRIPTS[name] for name in ("mutation", "repair", "binary", "integer", "tour", "nsga3")),
    Script("`NSGA3` on DTLZ1", get_problem("dtlz1"), DIRECTIONS),
    Script("`NSGA3` on C2-DTLZ2", get_problem("c2dtlz2"), DIRECTIONS),
]


def quality() -> None:
    print_heading("Problem", "Median IGD, cdwu", "Median IGD, pymoo", "Ratio", "p")
    for script in FOR_QUALITY:
        found = distances([script.run(each, seed).F for each in LIBRARIES for seed in SEEDS])
        samples = found[: len(SEEDS)], found[len(SEEDS) :]
        ours, theirs = map(statistics.median, samples)
        p = mannwhitneyu(*samples, alternative="greater").pvalue
        print_row(script.title, f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2f}", f"{p:.2f}")
        if p < SIGNIFICANCE:
            missed.append(f"the fronts of {script.title} are worse than pymoo's")


if __name__ == "__main__":
    # Ten generations are for timing, and too few for a good answer.
    warnings.filterwarnings("ignore", "Finished")
    run_parts(scripts, large, quality)
    sys.exit("\n".join(missed) or None)
