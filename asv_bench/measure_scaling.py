"""How time and memory hold up with size, awkward shapes, a busy machine and long runs.

Usage: python asv_bench/measure_scaling.py [plot] [shapes] [precision] [large] [busy] [memory]
`plot` writes docs/images/scaling.png. Needs Linux, for the memory figure.
"""

import functools
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from benchmarks.data import table
from matplotlib.figure import Figure
from timing import duration, memory_in_use, print_heading, print_row, race, run_parts
from whole_runs import our_run

import cdwu

CONE = cdwu.Cone([1, 1], 0.3)


def best(call: Callable[..., Any], *arguments: Any, rounds: int = 2, **options: Any) -> float:
    return race(functools.partial(call, *arguments, **options), rounds=rounds, stint=0.1)[0].seconds


def half(X: Any) -> Any:
    return cdwu.maxmin_select(X, len(X) // 2)


def plot() -> None:
    figure = Figure((10, 4), layout="constrained")
    panels = {
        "pareto_rank": (cdwu.pareto_rank, "objectives", {2: 6, 3: 6, 5: 5.5, 10: 5.5}),
        "maxmin_select, half of the rows": (half, "variables", {3: 5.5, 8: 5.5, 30: 5}),
    }
    colors = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
    for ax, (title, (kernel, unit, widths)) in zip(
        figure.subplots(1, 2), panels.items(), strict=True
    ):
        for (width, decades), color, marker in zip(widths.items(), colors, "os^D", strict=False):
            sizes = (10 ** np.arange(2, decades + 0.1, 0.5)).astype(int)
            times = [best(kernel, table("cloud", n, width)) for n in sizes]
            ax.loglog(sizes, times, color=color, marker=marker, label=f"{width} {unit}")
        ax.set(title=title, xlabel="rows", ylabel="seconds")
        ax.grid(alpha=0.3)
        ax.legend()
    figure.savefig(Path(__file__).parents[1] / "docs/images/scaling.png", dpi=100)


def shapes() -> None:
    names = "cloud", "front", "shell", "chain", "equal", "grid", "clusters"
    pair = functools.partial(cdwu.maxmin_select, k=2)
    print_heading("Work", *names)
    for work, kernel, n, widths in (
        ("`pareto_rank`", cdwu.pareto_rank, 20_000, (2, 3, 20)),
        ("`dominance_strength`", cdwu.dominance_strength, 20_000, (3, 20)),
        ("`maxmin_select`, half", half, 20_000, (8, 200)),
        ("The seed pair", pair, 1_000_000, (3, 10)),
    ):
        for width in widths:
            times = [best(kernel, table(name, n, width), rounds=1) for name in names]
            print_row(f"{work}, {n:,} × {width}", *map(duration, times))


def precision() -> None:
    names = "cloud", "clusters", "specks", "offset", "converged"
    print_heading("Half of 20,000 rows", *names)
    for width in (8, 100):
        tables = (table(name, 20_000, width) for name in names)
        times = [best(cdwu.maxmin_select, X, 10_000, start=[0]) for X in tables]
        print_row(f"D = {width}", *map(duration, times))


def large() -> None:
    print_heading("Population, 10 generations", "DWU", "NSGA2", "Band")
    for size in (1000, 10_000, 100_000):
        methods = cdwu.DWU(), cdwu.NSGA2(), cdwu.Band()
        times = [best(our_run, size, 10, method=method, rounds=1) for method in methods]
        print_row(f"{size:,}", *map(duration, times))


def busy() -> None:
    print_heading("Work", "Quiet", "Busy", "Busy, 1 thread")
    F = table("cloud", 20_000, 5)
    for work, call in {
        "Run, N = 100": functools.partial(our_run, 100, 1000),
        "Run, N = 1,000": functools.partial(our_run, 1000, 100),
        "Run, N = 10,000": functools.partial(our_run, 10_000, 10),
        "`pareto_rank`, 20,000 × 5": functools.partial(cdwu.pareto_rank, F),
    }.items():
        quiet = best(call, rounds=3)
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as hog:
            try:
                both = race(call, functools.partial(call, n_threads=1), rounds=3)
            finally:
                hog.kill()
        print_row(work, duration(quiet), *(duration(timed.seconds) for timed in both))


def memory() -> None:
    marks = 1000, 10_000, 100_000
    print_heading("Resident MiB at generation", *(f"{mark:,}" for mark in marks))
    problem = cdwu.problems.DTLZ2()
    for method in (cdwu.DWU(), cdwu.NSGA2(), cdwu.Band()):
        optimizer, sizes = cdwu.Optimizer(problem.bounds, cone=CONE, method=method, seed=1), []
        for generation in range(1, marks[-1] + 1):
            optimizer.tell(problem(optimizer.ask()))
            if generation in marks:
                sizes.append(f"{memory_in_use('VmRSS') / 2**20:.1f}")
        print_row(type(method).__name__, *sizes)


if __name__ == "__main__":
    run_parts(memory, plot, shapes, precision, large, busy)
