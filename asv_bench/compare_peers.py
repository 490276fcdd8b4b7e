"""Time cdwu beside the fastest libraries that we know, and check their answers.

Whole runs: paper, n10000, long, no_cone, d100, d300, n100000, pymoo.
Array functions: ranks, maxmin, product.
Exits with status 1 if a lead is smaller than the least that we accept.
"""

import functools
import statistics
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from benchmarks.data import table
from timing import Timed, command_line, duration, print_heading, print_row, race, require, run_parts
from whole_runs import fcmaes_run, geatpy_run, our_run, pymoo_run

import cdwu

PEERS = {"fcmaes": fcmaes_run, "geatpy-rs": geatpy_run, "pymoo": pymoo_run}
RUN_COLUMNS = "Run", "Peer", "`DWU()`", "Peer's time", "Speed-up", "Distance", "Peer's distance"
ARRAY_COLUMNS = "Call", "Peer", "cdwu", "Peer's time", "Speed-up"

shortfalls: list[str] = []
print_heading_once = functools.cache(print_heading)


def speedup(work: str, ours: Timed, theirs: Timed, least: float) -> list[str]:
    ratio = theirs.seconds / ours.seconds
    if ratio < least:
        shortfalls.append(f"{work}: a speed-up of {ratio:.3g}, under {least:.3g}")
    return [duration(ours.seconds), duration(theirs.seconds), f"{ratio:.3g}×"]


def compare_runs(
    peer: str, size: int, n_var: int, generations: int, least: float, **settings: Any
) -> dict[str, float]:
    """Returns our distance from the front over the peer's, for each row."""
    print_heading_once(*RUN_COLUMNS)
    distances = {}
    for name in options.problems.split(","):
        run = getattr(cdwu.problems, name)(n_var), size, generations
        PEERS[peer](run[0], 20, 2)  # so that its import is not timed
        ours, theirs = race(
            functools.partial(our_run, *run, n_threads=options.threads, **settings),
            functools.partial(PEERS[peer], *run),
            rounds=options.rounds or (1 if peer == "pymoo" else 3),
        )
        start = our_run(run[0], size, 1).distance
        require(max(ours.answer.distance, theirs.answer.distance) < start, "both near the front")
        work = f"{name}, {size:,} × {n_var}, {generations:,} generations"
        work += ", no cone" if "cone" in settings else ""
        found = ours.answer.distance, theirs.answer.distance
        print_row(work, peer, *speedup(work, ours, theirs, least), *(f"{d:.2g}" for d in found))
        distances[work] = found[0] / found[1]
    return distances


def paper() -> None:
    compare_runs("fcmaes", 100, 9, 1000, least=3.3)


def n10000() -> None:
    for work, ratio in compare_runs("geatpy-rs", 10_000, 9, 12, least=1.5).items():
        if ratio > 1.25:
            shortfalls.append(f"{work}: {ratio:.3g} times as far from the front, over 1.25")


def long() -> None:
    compare_runs("geatpy-rs", 10_000, 9, 80, least=1.5)


def no_cone() -> None:
    compare_runs("geatpy-rs", 10_000, 9, 80, least=1.5, cone=None)


def d100() -> None:
    compare_runs("geatpy-rs", 10_000, 100, 12, least=1.2)


def d300() -> None:
    compare_runs("geatpy-rs", 10_000, 300, 12, least=1.2)


def n100000() -> None:
    compare_runs("geatpy-rs", 100_000, 9, 12, least=1.5)


def pymoo() -> None:
    compare_runs("pymoo", 100, 9, 1000, least=40)


def compare_calls(work: str, peer: str, ours: Timed, theirs: Timed, least: float) -> None:
    print_heading_once(*ARRAY_COLUMNS)
    print_row(work, peer, *speedup(work, ours, theirs, least))


def race_with(ours: Callable[..., Any], theirs: Callable[[], Any]) -> list[Timed]:
    threaded = functools.partial(ours, n_threads=options.threads)
    return race(threaded, theirs, rounds=options.rounds or 3, stint=0.1)


def ranks() -> None:
    import moocore

    for n, n_obj in ((200_000, 2), (200_000, 3), (20_000, 10)):
        pairs = []
        for shape in ("cloud", "front"):
            F = table(shape, n, n_obj)
            ours, theirs = race_with(
                functools.partial(cdwu.pareto_rank, F), functools.partial(moocore.pareto_rank, F)
            )
            require(np.array_equal(ours.answer, theirs.answer), "the ranks are equal")
            pairs.append((ours.seconds, theirs.seconds))
        means = (Timed(statistics.fmean(times), None) for times in zip(*pairs, strict=True))
        compare_calls(f"`pareto_rank`, {n:,} × {n_obj}", "moocore", *means, least=1)


def gaps_to(X: Any, picks: Any, rows: Any = slice(None)) -> Any:
    return cdwu._kernels.nearest_distances(X[picks], X[rows], 0)


def maxmin() -> None:
    import fpsample

    for n_var in (3, 8, 30):
        single = table("cloud", 20_000, n_var).astype(np.float32)
        X = single.astype(float)
        methods = [functools.partial(fpsample.fps_sampling, single, 10_000)]
        # Its exact tree methods are faster, but take at most 8 variables.
        if n_var <= 8:
            kdline = functools.partial(fpsample.bucket_fps_kdline_sampling, single, 10_000)
            methods = [functools.partial(fpsample.bucket_fps_kdtree_sampling, single, 10_000)]
            methods += [functools.partial(kdline, height) for height in range(5, 11)]
            times = [timed.seconds for timed in race(*methods, rounds=1, stint=0)]
            methods = [methods[np.argmin(times)]]
        ours, theirs = race_with(functools.partial(cdwu.maxmin_select, X, 10_000), methods[0])
        # It starts at a random row, so the picks differ.
        radii = gaps_to(X, theirs.answer).max() / gaps_to(X, ours.answer).max()
        require(abs(radii - 1) < 0.02, "the picks cover the rows equally well")
        compare_calls(f"`maxmin_select`, half of 20,000 × {n_var}", "fpsample", ours, theirs, 1)


def product() -> None:
    """Against the single-precision product of every row with half of the rows."""
    out = np.ones((20_000, 10_000), np.float32)
    for shape, n_var in (("cloud", 80), ("cloud", 250), ("bell", 128), ("shell", 128)):
        X = table(shape, 20_000, n_var)
        rows = X.astype(np.float32)
        ours, theirs = race_with(
            functools.partial(cdwu.maxmin_select, X, 10_000),
            functools.partial(np.matmul, rows, rows[:10_000].T.copy(), out=out),
        )
        picks = ours.answer
        left = np.setdiff1d(np.arange(20_000), picks)[::50]
        last = gaps_to(X, picks[:-1], picks[-1:])[0]
        require(gaps_to(X, picks[:-1], left).max() <= last, "the last pick was the farthest row")
        work = f"`maxmin_select`, half of 20,000 × {n_var}, {shape}"
        compare_calls(work, "a matrix product", ours, theirs, least=1 / 1.2)


if __name__ == "__main__":
    parser = command_line()
    parser.add_argument("--problems", default="DTLZ2,WFG4", help="of DTLZ2, WFG4 and WFG9")
    parser.add_argument("--rounds", type=int, help="how often each side is timed")
    parser.add_argument("--threads", type=int, help="cdwu's n_threads")
    options = parser.parse_args()
    runs = paper, n10000, long, no_cone, d100, d300, n100000, pymoo
    run_parts(*runs, ranks, maxmin, product, parser=parser)
    sys.exit("\n".join(shortfalls) or 0)
