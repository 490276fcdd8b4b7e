"""Time large and wide populations beside a matrix product, pymoo's NSGA-II and pygmo's.

Usage: python asv_bench/compare_large.py [--avx2] [product] [d9] [d100] [d300] [n100000] [long]
                                         [paper] [memory]
With --avx2, both cdwu and OpenBLAS leave AVX-512 unused. Everything takes about five minutes, of
which pymoo in n100000 takes two. Exits with status 1 if a required ratio is missed. Needs Linux,
for the memory figure.
"""

import functools
import multiprocessing
import os
import sys

import numpy as np
from benchmarks.data import table
from targets import judge_parts, relative_time, speedup
from timing import memory_in_use, print_row, race, require
from whole_runs import our_run, pygmo_run, pymoo_run

import cdwu

BAND = cdwu.Band(0.01)


def product() -> None:
    out = np.ones((20_000, 10_000), np.float32)
    for n_var in (64, 100, 300):
        X = table("cloud", 20_000, n_var)
        rows = X.astype(np.float32)
        ours, theirs = race(
            functools.partial(cdwu.maxmin_select, X, 10_000, start=[0]),
            functools.partial(np.matmul, rows, rows[:10_000].T.copy(), out=out),
            rounds=3,
        )
        gaps = cdwu._kernels.nearest_distances(X[ours.answer[:-1]], X[ours.answer[-1:]], 0)
        others = np.setdiff1d(np.arange(20_000), ours.answer)[::20]
        left = cdwu._kernels.nearest_distances(X[ours.answer[:-1]], X[others], 0)
        require(left.max() <= gaps[0], "no row left is farther from the picks than the last was")
        work = f"`maxmin_select`, 10,000 of 20,000, D = {n_var}"
        relative_time(work, "the matrix product", ours, theirs, 1.5, 0.7)


def ten_generations(size: int, n_var: int, must: float, aim: float, rounds: int = 2) -> None:
    dwu, band, pymoo = race(
        lambda: our_run(size, 10, n_var),
        lambda: our_run(size, 10, n_var, method=BAND),
        lambda: pymoo_run(size, 10, n_var),
        rounds=rounds,
        stint=1,
    )
    case = f"N = {size:,}, D = {n_var}, 10 generations"
    speedup(f"`DWU()`, {case}", "pymoo NSGA-II", dwu, pymoo, must, aim)
    relative_time(f"`Band(0.01)`, {case}", "`DWU()`", band, dwu, 2, 1)


def d9() -> None:
    ten_generations(10_000, 9, 20, 40)


def d100() -> None:
    ten_generations(10_000, 100, 5, 10)


def d300() -> None:
    ten_generations(10_000, 300, 3, 6)


def n100000() -> None:
    ten_generations(100_000, 9, 6, 15, rounds=1)


def long() -> None:
    band, dwu = race(
        lambda: our_run(10_000, 100, method=BAND), lambda: our_run(10_000, 100), rounds=2
    )
    relative_time("`Band(0.01)`, N = 10,000, D = 9, 100 generations", "`DWU()`", band, dwu, 2, 1)


def paper() -> None:
    ours, theirs = race(lambda: our_run(100, 1000), lambda: pygmo_run(100, 1000), stint=1)
    speedup("`DWU()`, N = 100, D = 9, 1,000 generations", "pygmo NSGA-II", ours, theirs, 5, 8)


def peak_of_a_large_run() -> int:
    our_run(100_000, 10)
    return memory_in_use("VmHWM")


def memory() -> None:
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
        peak = fresh_process.apply(peak_of_a_large_run)
    work = "`DWU()`, N = 100,000, D = 9, 10 generations: peak memory"
    print_row(work, "", f"{peak / 2**20:.0f} MiB", "", "", "", "")


def choose_instructions(avx2: bool) -> None:
    """OpenBLAS reads its settings as it loads, so changing them takes a new start."""
    overrides = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    wanted = {name: value for name, value in os.environ.items() if name not in overrides}
    if avx2:
        wanted["OPENBLAS_CORETYPE"] = "Haswell"
        cdwu._kernels.tune({"variant": "avx2"})
    if wanted != dict(os.environ):
        os.execve(sys.executable, sys.orig_argv, wanted)


if __name__ == "__main__":
    choose_instructions("--avx2" in sys.argv)
    sys.argv = [argument for argument in sys.argv if argument != "--avx2"]
    judge_parts(product, d9, d100, d300, n100000, long, paper, memory)
