"""Time cdwu's features beside what they replace or build on.

Usage: python asv_bench/compare_features.py [band] [workers] [history] [table] [pymoo_parts]
"""

import contextlib
import functools
import io
import multiprocessing
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pymoo.optimize
from benchmarks import data
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.problems import get_problem
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from timing import Timed, duration, print_heading, print_row, race, require, run_parts

import cdwu
import cdwu.pymoo
from cdwu._cli import main

CONE, DTLZ2 = cdwu.Cone([1, 1], 0.3), cdwu.problems.DTLZ2()


def report(work: str, against: str, ours: Timed, theirs: Timed) -> None:
    times = duration(ours.seconds), duration(theirs.seconds)
    print_row(work, against, *times, f"{theirs.seconds / ours.seconds:.3g}×")


def band() -> None:
    run = functools.partial(cdwu.minimize, DTLZ2, cone=CONE, seed=1)
    methods = cdwu.DWU(), cdwu.Band(0.002), cdwu.Band(0.01)
    dwu, *bands = race(*(functools.partial(run, method=method) for method in methods), stint=1)
    for method, timed in zip(methods[1:], bands, strict=True):
        report(f"Paper-sized run, `Band({method.tolerance})`", "`DWU()`", timed, dwu)


def costly(x: Any) -> Any:
    done = time.process_time() + 0.02
    while time.process_time() < done:
        pass
    return DTLZ2(x)


def workers() -> None:
    run = functools.partial(
        cdwu.minimize, costly, DTLZ2.bounds, vectorized=False, pop_size=50, max_evals=200, seed=1
    )
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as one, ProcessPoolExecutor(2, spawn) as two:
        calls = (functools.partial(run, executor=executor) for executor in (two, one, None))
        pair, single, serial = race(*calls, rounds=3)
    require(np.array_equal(pair.answer.X, serial.answer.X), "workers do not change the result")
    report("20 ms a design, 2 workers", "1 worker", pair, single)
    report("20 ms a design, 2 workers", "no executor", pair, serial)


def history() -> None:
    def run(max_evals: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            options: Any = {"history": True, "checkpoint": f"{folder}/run.npz", "seed": 1}
            cdwu.minimize(DTLZ2, cone=CONE, max_evals=max_evals, **options)

    short, long = race(lambda: run(30_000), lambda: run(300_000), rounds=3)
    report("History and checkpoint, 30,000 evaluations", "300,000 evaluations", short, long)


def table() -> None:
    import pandas as pd

    def in_new_process(*arguments: str) -> Any:
        command = [sys.executable, *arguments]
        return functools.partial(subprocess.run, command, check=True, capture_output=True)

    def here(arguments: list[str]) -> None:
        with contextlib.redirect_stderr(io.StringIO()):
            require(main(arguments) == 0, "the command succeeds")

    rows = data.table("cloud", 1_000_000, 12)
    names = ",".join([*(f"v{j}" for j in range(10)), "cost", "mass"])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        select = ["select", "designs.csv", "--minimize", "cost,mass", "--out", "few.csv"]
        for digits in (6, 17):
            np.savetxt("designs.csv", rows, f"%.{digits}g", ",", header=names, comments="")
            timed = race(
                in_new_process("-m", "cdwu", *select),
                in_new_process("-c", "import pandas; pandas.read_csv('designs.csv')"),
                functools.partial(here, select),
                functools.partial(pd.read_csv, "designs.csv"),
            )
            work = f"`cdwu select`, 1,000,000 × 12, {digits} digits"
            report(f"{work}, as processes", "`read_csv`", *timed[:2])
            report(f"{work}, imports aside", "`read_csv`", *timed[2:])


def pymoo_parts() -> None:
    problem, size = get_problem("dtlz2", n_var=9, n_obj=2), 10_000

    def run(algorithm: Any) -> Any:
        return functools.partial(pymoo.optimize.minimize, problem, algorithm, ("n_gen", 5), seed=1)

    nsga2 = functools.partial(NSGA2, size, eliminate_duplicates=False)
    survival, sorter = cdwu.pymoo.DWUSurvival(CONE), cdwu.pymoo.NonDominatedSorting()
    algorithms = {
        "`NSGA2` with `DWUSurvival`": nsga2(survival=survival),
        "`NSGA2` with our sorter": nsga2(survival=RankAndCrowding(nds=sorter)),
    }
    plain, *others = race(run(nsga2()), *map(run, algorithms.values()), rounds=3)
    require(np.array_equal(others[-1].answer.X, plain.answer.X), "the sorter changes nothing")
    for name, timed in zip(algorithms, others, strict=True):
        report(f"{name}, N = 10,000, 5 generations", "pymoo's `NSGA2`", timed, plain)

    population = Evaluator().eval(problem, Population.new(X=data.table("cloud", 2 * size, 9)))
    steps = (
        functools.partial(s.do, problem, population, n_survive=size)
        for s in (survival, RankAndCrowding())
    )
    report("`DWUSurvival` alone, 10,000 of 20,000", "`RankAndCrowding`", *race(*steps))
    for n_obj in (2, 5):
        F = data.table("cloud", 2 * size, n_obj)
        sorts = (functools.partial(each.do, F) for each in (sorter, NonDominatedSorting()))
        report(f"`NonDominatedSorting` alone, 20,000 × {n_obj}", "pymoo's sorter", *race(*sorts))


if __name__ == "__main__":
    print_heading("Work", "Against", "cdwu", "Other", "Speed-up")
    run_parts(band, workers, history, table, pymoo_parts)
