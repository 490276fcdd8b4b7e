"""How time and memory hold up with size, awkward input and each feature.

Parts: sizes, shapes, costs. Needs Linux, for the memory figures.
"""

import functools
import multiprocessing
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from benchmarks.data import table
from benchmarks.runs import run_with_choice, tell_singly
from timing import duration, memory_in_use, print_heading, print_row, race, require, run_parts
from whole_runs import our_run

import cdwu

DTLZ2 = cdwu.problems.DTLZ2()
SPAWN = multiprocessing.get_context("spawn")


def best(call: Callable[..., Any], *arguments: Any, **options: Any) -> str:
    timed = race(functools.partial(call, *arguments, **options), rounds=1, stint=0.5)
    return duration(timed[0].seconds)


def peak_mebibytes(*run: Any) -> float:
    our_run(*run)
    return memory_in_use("VmHWM") / 2**20


def sizes() -> None:
    methods = cdwu.DWU(), cdwu.Band(0.01), cdwu.DWU.published(), cdwu.NSGA2()
    names = "`DWU()`", "`Band(0.01)`", "`DWU.published()`", "`NSGA2()`"
    print_heading("Run", *names, "Peak memory")
    for size, n_var, generations in (
        (100, 9, 1000),
        (100, 9, 10_000),
        (10_000, 9, 12),
        (10_000, 300, 12),
        (100_000, 9, 12),
    ):
        run = cdwu.problems.DTLZ2(n_var), size, generations
        times = [best(our_run, *run, method=method) for method in methods]
        with SPAWN.Pool(1) as new_process:
            peak = new_process.apply(peak_mebibytes, run)
        print_row(f"{size:,} × {n_var}, {generations:,} generations", *times, f"{peak:.0f} MiB")


def shapes() -> None:
    names = "cloud", "shell", "grid", "clusters", "converged"
    print_heading("Call", *names)
    for k, n, n_var in (
        (10_000, 20_000, 8),
        (10_000, 20_000, 200),
        (10, 10**6, 10),
        (10, 200_000, 100),
    ):
        times = [best(cdwu.maxmin_select, table(name, n, n_var), k) for name in names]
        print_row(f"`maxmin_select`, {k:,} of {n:,} × {n_var}", *times)
    F = table("cloud", 10**6, 2, seed=2)
    times = [best(cdwu.select, table(name, 10**6, 10), F, 1000) for name in names]
    print_row("`select`, 1,000 of 1,000,000 × 10", *times)


def compare(work: str, call: Callable[[], Any], against: str, other: Callable[[], Any]) -> Any:
    first, second = race(call, other, rounds=2)
    ratio = f"{first.seconds / second.seconds:.3g}×"
    print_row(work, against, duration(first.seconds), duration(second.seconds), ratio)
    return first.answer, second.answer


def costly_model(x: Any) -> Any:
    done = time.process_time() + 0.02
    while time.process_time() < done:
        pass
    return DTLZ2(x)


def recorded_run(max_evals: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        options: Any = {"history": True, "checkpoint": f"{folder}/run.npz", "seed": 1}
        cdwu.minimize(DTLZ2, max_evals=max_evals, **options)


def python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def costs() -> None:
    print_heading("Work", "Against", "Time", "The other's", "Ratio")
    for work, against, call, large, small in (
        ("A `Choice` of 900 values, 4,000 designs", "6 values", run_with_choice, 900, 6),
        ("20,000 results told one at a time", "2,000", tell_singly, 20_000, 2000),
        ("History and checkpoint, 300,000 evaluations", "30,000", recorded_run, 300_000, 30_000),
    ):
        compare(work, functools.partial(call, large), against, functools.partial(call, small))

    run = functools.partial(
        cdwu.minimize,
        costly_model,
        DTLZ2.bounds,
        vectorized=False,
        pop_size=50,
        max_evals=100,
        seed=1,
    )
    with ProcessPoolExecutor(2, SPAWN) as pool:
        two, one = compare("20 ms a design, 2 workers", lambda: run(executor=pool), "None", run)
    require(np.array_equal(two.X, one.X), "workers do not change the result")

    with tempfile.TemporaryDirectory() as folder:
        path, names = f"{folder}/designs.csv", [*(f"v{j}" for j in range(10)), "cost", "mass"]
        np.savetxt(
            path, table("cloud", 10**6, 12), "%.6g", ",", header=",".join(names), comments=""
        )
        compare(
            "`cdwu select`, a file of 1,000,000 × 12",
            lambda: python("-m", "cdwu", "select", path, "--minimize", "cost,mass"),
            "A script with pandas' `read_csv`",
            lambda: python("-c", f"import pandas; pandas.read_csv({path!r})"),
        )


if __name__ == "__main__":
    # The runs are too short for good answers, and say so.
    warnings.simplefilter("ignore", UserWarning)
    run_parts(sizes, shapes, costs)
