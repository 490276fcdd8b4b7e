"""Time cdwu beside moocore, pymoo and fpsample, and check their answers against ours.

Usage: python asv_bench/compare_peers.py [runs] [ranks] [maxmin] [select]
Exits with status 1 if a required ratio is missed. Needs Linux, for the memory figure.
"""

import functools
import multiprocessing
import statistics
from pathlib import Path
from typing import Any

import fpsample
import moocore
import numpy as np
from benchmarks.data import table
from targets import judge_parts, relative_time, report, speedup
from timing import memory_in_use, race, require
from whole_runs import our_run, pymoo_run

import cdwu


def runs() -> None:
    ours, alone, python = race(
        lambda: our_run(100, 1000),
        lambda: our_run(100, 1000, n_threads=1),
        lambda: pymoo_run(100, 1000),
        rounds=3,
        stint=1,
    )
    speedup("Run, N = 100", "pymoo NSGA-II", ours, python, 60, 130)
    speedup("Run, N = 100", "1 thread (the same code path)", ours, alone)


def ranks() -> None:
    rank_ratios, strength_ratios = [], []
    sizes = [(20_000, m) for m in (2, 3, 5, 10)] + [(200_000, m) for m in (2, 3, 5)]
    for n, n_obj in sizes:
        for shape in ("cloud", "front"):
            F, case = table(shape, n, n_obj), f"{n:,} × {n_obj}, {shape}"
            kernels = [moocore.pareto_rank, cdwu.pareto_rank]
            kernels += [cdwu.dominance_strength] * (n == 20_000)
            theirs, ours, *sums = race(*(functools.partial(kernel, F) for kernel in kernels))
            require(np.array_equal(ours.answer, theirs.answer), f"ranks are equal on {case}")
            rank_ratios.append(speedup(f"`pareto_rank`, {case}", "moocore", ours, theirs, 1))
            for timed in sums:
                first_front = np.array_equal(timed.answer.weight == 0, theirs.answer == 0)
                require(first_front, f"weight 0 marks the first front on {case}")
                strength_ratios.append(theirs.seconds / timed.seconds)
    mean = statistics.geometric_mean
    report("`pareto_rank`, geometric mean", "moocore", mean(rank_ratios), 3, 6)
    report("`dominance_strength`, geometric mean", "moocore's ranks", mean(strength_ratios), 1, 3)


def covering_radius(X: Any, picks: Any) -> float:
    return float(cdwu._kernels.nearest_distances(X[picks], X, 0).max())


def maxmin() -> None:
    for n_var, must, aim in ((3, 1, 3), (8, 2, 6), (30, 6, 15)):
        single = table("cloud", 20_000, n_var).astype(np.float32)
        X = single.astype(float)
        plain = functools.partial(fpsample.fps_sampling, single, 10_000, start_idx=0)
        methods = {"plain": plain}
        # Its exact tree methods take at most 8 variables.
        if n_var <= 8:
            methods["kdtree"] = functools.partial(
                fpsample.bucket_fps_kdtree_sampling, single, 10_000, start_idx=0
            )
            for h in (5, 6, 7, 8, 9, 10):
                methods[f"kdline, h = {h}"] = functools.partial(
                    fpsample.bucket_fps_kdline_sampling, single, 10_000, h, start_idx=0
                )
        heats = dict(zip(methods, race(*methods.values(), rounds=2), strict=True))
        fastest = min(heats, key=lambda name: heats[name].seconds)
        select = functools.partial(cdwu.maxmin_select, X, 10_000, start=[0])
        theirs, ours = race(methods[fastest], select)
        # Single precision parts ways at the first near tie, and the tree methods start elsewhere.
        require((heats["plain"].answer[:100] == ours.answer[:100]).all(), "first picks are equal")
        radii = covering_radius(X, theirs.answer) / covering_radius(X, ours.answer)
        require(abs(radii - 1) < 0.02, "the picks cover the rows equally well")
        speedup(f"`maxmin_select`, D = {n_var}", f"fpsample, {fastest}", ours, theirs, must, aim)
    two, one = race(lambda: select(n_threads=2), lambda: select(n_threads=1), rounds=20)
    require(np.array_equal(one.answer, two.answer), "threads do not change the picks")
    speedup("`maxmin_select`, D = 30, 2 threads", "1 thread", two, one, 1.6, 1.9)


def select_input(n: int) -> tuple[Any, Any]:
    return table("cloud", n, 10), table("cloud", n, 2, seed=2)


def extra_memory_of_select() -> float:
    X, F = select_input(1_000_000)
    Path("/proc/self/clear_refs").write_text("5", encoding="utf-8")  # resets the peak
    before = memory_in_use("VmRSS")
    cdwu.select(X, F, 1000)
    return float((memory_in_use("VmHWM") - before) / (X.nbytes + F.nbytes))


def select() -> None:
    large, small = race(
        *(functools.partial(cdwu.select, *select_input(n), 1000) for n in (1_000_000, 100_000))
    )
    work = "`select`, 1,000 of 1,000,000"
    relative_time(work, "a tenth of the rows", large, small, 20, 12)
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
        ratio = fresh_process.apply(extra_memory_of_select)
    report(f"{work}: extra memory", "the input", ratio, 4, 1.5, at_most=True)


if __name__ == "__main__":
    judge_parts(runs, ranks, maxmin, select)
