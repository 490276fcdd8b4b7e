"""What `lookahead` gains in busy workers and costs in quality, and the time of single tells.

python asv_bench/measure_lookahead.py [busy] [quality] [tells]
"""

import sys
import time
import warnings
import zlib

import numpy as np

import cdwu

LOOKAHEADS = (0, 60, 120)
PROBLEMS = (cdwu.problems.DTLZ2(9), cdwu.problems.WFG4(9))
CONE = cdwu.Cone([1, 1], 0.3)
SECONDS = 0.02


def uneven(x):
    """One evaluation in twenty takes 30 times as long."""
    began = time.time()
    time.sleep(SECONDS * (30 if zlib.crc32(x.tobytes()) % 20 == 0 else 1))
    f1, f2 = PROBLEMS[0](x)
    return {"f1": f1, "f2": f2, "began": began, "ended": time.time()}


def busy_share(lookahead, workers):
    """From the first evaluation's start to the last one's end, and the designs."""
    history = cdwu.minimize(
        uneven,
        PROBLEMS[0].bounds,
        objectives=["f1", "f2"],
        vectorized=False,
        pop_size=20,
        max_evals=1200,
        lookahead=lookahead,
        workers=workers,
        history=True,
        seed=1,
    ).history
    began, ended = (history.columns()[name] for name in ("began", "ended"))
    return (ended - began).sum() / (workers * (ended.max() - began.min())), history.X


def busy():
    for lookahead in LOOKAHEADS:
        share, X = busy_share(lookahead, 8)
        print(f"| {lookahead} | {share:.0%} |")
    if not np.array_equal(X, busy_share(lookahead, 3)[1]):
        sys.exit("3 and 8 workers gave different designs")


def quality():
    """Median IGD over 20 seeds, as a multiple of that with no lookahead."""

    def igd(problem, lookahead, budget):
        front = problem.pareto_front(2000)
        options = {"cone": CONE, "pop_size": 20, "max_evals": budget, "lookahead": lookahead}
        results = (cdwu.minimize(problem, seed=seed, **options) for seed in range(20))
        return np.median([cdwu.igd(result.F, front[CONE.contains(front)]) for result in results])

    for problem in PROBLEMS:
        for budget in (1000, 10_000):
            plain, *others = (igd(problem, lookahead, budget) for lookahead in LOOKAHEADS)
            ratios = " | ".join(f"{each / plain:.2f}" for each in others)
            print(f"| {type(problem).__name__}, {budget:,} evaluations | {ratios} |")


def tells():
    def seconds(pop_size):
        optimizer = cdwu.Optimizer(PROBLEMS[0].bounds, pop_size=pop_size, seed=1)
        F = PROBLEMS[0](X := optimizer.ask())
        began = time.perf_counter()
        for x, f in zip(X, F, strict=True):
            optimizer.tell(f, X=x)
        optimizer.ask()
        return time.perf_counter() - began

    few, many = (min(seconds(n) for _ in range(3)) for n in (1000, 10_000))
    print(f"| 1,000 and 10,000 single tells | {few:.3f} s | {many:.3f} s | {many / few:.1f}× |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["busy", "quality", "tells"]:
        {"busy": busy, "quality": quality, "tells": tells}[part]()
