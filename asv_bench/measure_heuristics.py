"""Which heuristics of the search earn their place: each is turned off in turn.

Usage: python asv_bench/measure_heuristics.py [--seeds N] [--cases NAME,...] [GROUP | HEURISTIC]...

The groups are band, dwu and cone. Each row lists the measures that change by more than seeds
explain. The row "nothing" repeats the runs with other seeds, and so shows what chance alone gives.
"""

import argparse
import contextlib
import functools
import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from real_problems import FRAMES, RealProblem
from timing import print_heading, print_row

import cdwu
from cdwu._search.methods.dwu import TUNING

# A change counts if it is this many standard errors, and this share of the measure.
STANDARD_ERRORS, LEAST_CHANGE = 4.0, 0.03
# Each measure, and whether more of it is better.
MEASURES = {"uniformity": True, "IGD": False, "lag": False, "designs": True}
# Added to the first three before logarithms are taken, so that noise about zero is no change.
NEGLIGIBLE = 1e-3


def dwu_with(**changes: Any) -> dict[str, Any]:
    return {"_search.methods.dwu.TUNING": TUNING._replace(**changes)}


BAND, CONE, NADIR = (
    "_search.methods.band.constants",
    "_search.measures.controller",
    "_search.measures.normalisation",
)
# For each heuristic, the values of the constants that turn it off.
HEURISTICS: dict[str, dict[str, dict[str, Any]]] = {
    "band": {
        "starter": {f"{BAND}.STARTER_GENERATIONS": 0},
        "settling": {f"{BAND}.SETTLED": math.inf},
        "old_lines": {f"{BAND}.KEPT_PER_DRAWN": 1},
        "entry": {f"{BAND}.ENTRY": 0.999},
        "reach": {f"{BAND}.REACH": 1e6},
        "lag_penalty": {f"{BAND}.LAG_PENALTY": 0},
        "gap_bonus": {f"{BAND}.GAP_BONUS": 0},
        "full_cells": {
            f"{BAND}.CELL_SLACK_FOR_TWO_OBJECTIVES": 100,
            f"{BAND}.CELL_SLACK_FOR_MORE_OBJECTIVES": 100,
        },
        "cell_slack": {f"{BAND}.CELL_SLACK_FOR_MORE_OBJECTIVES": 1},
        "edge": {f"{BAND}.EDGE": math.inf},
        "swaps": {f"{BAND}.MOST_SWAPPED": 0},
        "drop_rate": {f"{BAND}.ANCHOR_SHARE_PER_DROP": 0, f"{BAND}.LEAST_ANCHOR_SHARE": 0.3},
        "least_anchor_share": {f"{BAND}.LEAST_ANCHOR_SHARE": 0},
        "anchor_tournament": {f"{BAND}.ANCHOR_TOURNAMENT": 1},
        "member_tournament": {f"{BAND}.MEMBER_TOURNAMENT": 1},
        # These two save time, and should cost nothing.
        "rarer_reviews": {f"{BAND}.AGES_OF_DOUBLING": ()},
        "rarer_trials": {f"{BAND}.FIRST_VERDICT": 0},
    },
    "dwu": {
        "contenders": dwu_with(spare_contenders=1),
        "weights": dwu_with(heaviest_weight=0),
        "cells": dwu_with(cell_shares=0),
        "next_neighbours": dwu_with(looks_past_pair=False),
        "lag": dwu_with(many_objectives=100),
        "mild_lag": dwu_with(mild_lag_rate=0),
    },
    "cone": {
        "least_exploration": {f"{CONE}._LEAST_SHARE": 0.01},
        "longer_exploration": {f"{CONE}._SETTLED": math.inf},
        "outliers": {f"{NADIR}._FAR": math.inf},
        "outlier_gain": {f"{NADIR}._NEGLIGIBLE_GAIN": 1e9},
        "turning": {f"{CONE}._REVIEW_GENERATIONS": 10**9},
        "doubt": {f"{CONE}._PERIODS_OF_DOUBT": 0},
        "beyond_the_nadir": {f"{CONE}._BEYOND_THE_NADIR": math.inf},
        "turning_from_slivers": {f"{CONE}._MOST_BEATEN_FROM_OUTSIDE": math.inf},
        "patience_with_slivers": {f"{CONE}._MOST_BEATEN_FROM_OUTSIDE": -math.inf},
    },
}


class Case(NamedTuple):
    function: Callable[[Any], Any]
    bounds: Any
    options: dict[str, Any]
    tolerance: float = 0.01
    # Without a known front, the best of some further runs stands for it.
    front: Any = None


def built_in(name: str, n_var: int, n_obj: int, tolerance: float, max_evals: int) -> Case:
    problem, cone = getattr(cdwu.problems, name)(n_var, n_obj), cdwu.Cone(np.ones(n_obj), 0.3)
    front = problem.pareto_front(2000 * (n_obj - 1) ** 2)
    options = {"cone": cone, "max_evals": max_evals}
    return Case(problem, problem.bounds, options, tolerance, front[cone.contains(front)])


def real(name: str, *, is_given_range: bool) -> Case:
    problem = RealProblem(name)
    cone = cdwu.Cone.normalized(np.ones(problem.n_obj), 0.3)
    options = {"cone": problem.even_cone() if is_given_range else cone, "max_evals": 20_000}
    return Case(problem.objectives, problem.bounds, options | {"on_error": "skip"})


def omni_test(X: Any) -> Any:
    return np.column_stack([np.sin(np.pi * X).sum(axis=1), np.cos(np.pi * X).sum(axis=1)])


def two_bowls(X: Any) -> Any:
    return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])


def amplifier(X: Any) -> Any:
    """At x0 = 0 a design does nothing, is on the front, and has every other variable free."""
    gain = np.exp(-4 * ((X[:, 1:] - 0.5) ** 2).sum(axis=1))
    return np.column_stack([300 * X[:, 0], -50 * X[:, 0] * gain])


def cases_for(group: str) -> dict[str, Case]:
    """The paper's and the RE problems, and some kinds that neither has."""
    bowls = {"cone": cdwu.Cone([1, 1], 0.3), "max_evals": 20_000}
    if group == "cone":
        names = ("RE21", "RE22", "RE31", "RE33", "RE35", "RE37", "RE42")
        bowls["cone"] = cdwu.Cone.normalized([1, 1], 0.3)
        wfg9 = cdwu.problems.WFG9(9)
        return {name: real(name, is_given_range=False) for name in names} | {
            "WFG9": Case(wfg9, wfg9.bounds, bowls),
            "wide": Case(two_bowls, [(-1e6, 1e6)] * 4, bowls),
        }
    sphere = cdwu.problems.DTLZ2(12, 3)
    return {
        "DTLZ2": built_in("DTLZ2", 7, 2, 0.002, 100_000),
        "WFG4": built_in("WFG4", 9, 2, 0.004, 100_000),
        "WFG9": built_in("WFG9", 5, 2, 0.004, 100_000),
        **{name: real(name, is_given_range=True) for name in FRAMES},
        "DTLZ2-5": built_in("DTLZ2", 14, 5, 0.01, 30_000),
        "sphere": Case(
            sphere, sphere.bounds, {"max_evals": 20_000}, 0.01, sphere.pareto_front(2000)
        ),
        "amplifier": Case(amplifier, [(0, 1)] * 8, {"max_evals": 20_000}),
        # It ends soon after one of Band's reviews.
        "brief": built_in("DTLZ2", 7, 2, 0.01, 6_100),
        "Omni": Case(omni_test, [(0, 6)] * 3, {"max_evals": 30_000}),
        "wide": Case(two_bowls, [(-1e4, 1e4)] * 4, bowls),
    }


def solve(case: Case, group: str, seed: int) -> Any:
    method = cdwu.Band(case.tolerance) if group == "band" else cdwu.DWU()
    return cdwu.minimize(
        case.function, case.bounds, method=method, seed=seed, n_threads=1, **case.options
    )


def with_front(case: Case, group: str) -> Case:
    if case.front is not None:
        return case
    F = np.concatenate([solve(case, group, seed).F for seed in range(1001, 1005)])
    return case._replace(front=F[cdwu.pareto_rank(F) == 0])


def measure(case: Case, group: str, seeds: range) -> Any:
    """The logarithm of each measure, for each seed. A design's lag is by how much the front beats
    it in every objective. Objectives are scaled to the front, and variables to their bounds."""
    span = np.ptp(case.front, axis=0)
    span = np.where(span > 0, span, 1)
    front, rows = case.front / span, []
    for seed in seeds:
        result = solve(case, group, seed)
        F, X = result.F / span, result.X / np.ptp(case.bounds, axis=1)
        lag = (F[:, None] - front).min(axis=2).max(axis=1).clip(0).mean()
        spread = cdwu.uniformity(X) if len(X) > 1 else 0
        rows.append([*np.add([spread, cdwu.igd(F, front), lag], NEGLIGIBLE), len(X)])
    return np.log(rows)


@contextlib.contextmanager
def patched(values: dict[str, Any]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for path, value in values.items():
            stack.enter_context(mock.patch(f"cdwu.{path}", value))
        yield


def changes(usual: dict[str, Any], other: dict[str, Any]) -> tuple[list[str], list[str]]:
    """What became worse, and what better: on each case, and on all together."""
    shifts = {case: other[case].mean(axis=0) - usual[case].mean(axis=0) for case in usual}
    variances = {
        case: sum(runs[case].var(axis=0, ddof=1) / len(runs[case]) for runs in (usual, other))
        for case in usual
    }
    if (n := len(usual)) > 1:
        shifts["all"], variances["all"] = sum(shifts.values()) / n, sum(variances.values()) / n**2
    worse: list[str] = []
    better: list[str] = []
    for case, (m, name) in itertools.product(shifts, enumerate(MEASURES)):
        shift, error = shifts[case][m], math.sqrt(variances[case][m])
        if abs(shift) > max(STANDARD_ERRORS * error, LEAST_CHANGE):
            listed = better if (shift > 0) == MEASURES[name] else worse
            listed.append(f"{case} {name} {math.expm1(shift):+.0%}")
    return worse, better


def report(group: str, names: list[str], only: list[str], n_seeds: int) -> None:
    cases = {name: case for name, case in cases_for(group).items() if name in (only or [name])}
    cases = {name: with_front(case, group) for name, case in cases.items()}

    def runs(first: int, count: int) -> dict[str, Any]:
        seeds = range(first, first + count)
        return {name: measure(case, group, seeds) for name, case in cases.items()}

    # Every row is compared with these runs, so they get more seeds.
    compared = functools.partial(changes, runs(101, 2 * n_seeds))
    print_heading(f"Without ({group})", "Measurable", "Worse", "Better")
    for name in ("nothing", *names):
        with patched(HEURISTICS[group].get(name, {})):
            worse, better = compared(runs(1, n_seeds))
        print_row(name, "yes" if worse else "no", "; ".join(worse), "; ".join(better))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="groups or heuristics; by default, all")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cases", type=lambda text: text.split(","), default=[])
    given = parser.parse_args()
    known = {*HEURISTICS, *itertools.chain(*HEURISTICS.values())}
    if unknown := set(given.names) - known:
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(sorted(known))}")
    if given.seeds < 2:
        parser.error("noise can only be measured with 2 seeds or more")
    warnings.simplefilter("ignore", UserWarning)
    for group, heuristics in HEURISTICS.items():
        wanted = set(given.names or [group])
        if names := [name for name in heuristics if {group, name} & wanted]:
            report(group, names, given.cases, given.seeds)


if __name__ == "__main__":
    main()
