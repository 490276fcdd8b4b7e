"""How good the fallbacks are, beside a fresh run on the narrowed problem.

Usage: python asv_bench/measure_fallbacks.py [tuned] [untuned] [little] [constants]

A run loses its first choice's material, or the part of one size's range that holds its first
choice. A fresh run with the same settings and another seed then solves the narrowed problem, and
its best is its `shortlist(1)`. The loss is met if some design of the first run's
`shortlist(5, where=...)` is no worse than that in any objective by over 2% of the front's span. A
loss after which the fresh run finds nothing feasible is left out.

A fresh run takes its compromise, and places a cone that has no ideal and nadir, between the ends of
the narrowed front. So two fresh runs can disagree, and a column shows how often they do not.
"""

import contextlib
import dataclasses
import functools
import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from fallback_problems import PARTS
from timing import print_heading, print_row, run_parts

import cdwu
from cdwu._search import pool_of
from cdwu._search.fallbacks.cells import Resolution
from cdwu._search.fallbacks.improving import WITH_CONSTRAINTS, WITHOUT_CONSTRAINTS

SEEDS = (1, 2, 3)
BUDGET = 100_000
WITHIN = 0.02
METHODS = {"DWU": cdwu.DWU(), "Band": cdwu.Band()}
# A cone's ideal and nadir are estimated by each run, or given as those of the whole problem.
CONES = ("none", "estimated", "given")
TUNED = ("beam", "spring")
# How far beyond the first choice a range is cut, as shares of it. They fit no part's edge.
DEPTHS = (0.071, 0.233)


class Loss(NamedTuple):
    """A condition, and the variable that is left after it."""

    where: str
    name: str
    narrowed: Any


class Outcome(NamedTuple):
    """How one loss was met. Gaps are shares of the front's span, infinite if nothing was left."""

    is_material: bool
    gap: float
    # The same for any design of the answer, and for the best of the next seed's fresh run.
    gap_of_answer: float
    gap_of_other: float
    # About how many evaluations met the condition, for each variable.
    tried: float


def cone_of(part: str, cone: str) -> cdwu.Cone | None:
    if cone == "none":
        return None
    if cone == "estimated":
        return cdwu.Cone.normalized([1, 1], 0.3)
    F = reference(part, "none").F
    return cdwu.Cone.normalized([1, 1], 0.3, ideal=F.min(axis=0), nadir=F.max(axis=0))


def solve(part: str, method: str, cone: str, seed: int, budget: int, **narrowed: Any) -> Any:
    problem = PARTS[part]
    return cdwu.minimize(
        problem.model,
        problem.space | narrowed,
        objectives=problem.objectives,
        constraints=problem.constraints,
        method=METHODS[method],
        cone=cone_of(part, cone),
        max_evals=budget,
        seed=seed,
    )


@functools.cache
def reference(part: str, cone: str) -> Any:
    """A run whose first choice sets the losses for all others."""
    return solve(part, "DWU", cone, 0, BUDGET)


def losses(part: str, cone: str) -> Iterator[Loss]:
    first = reference(part, cone).shortlist(1).columns()
    for name, variable in PARTS[part].space.items():
        value = first[name][0]
        if isinstance(variable, cdwu.Choice):
            others = cdwu.Choice([each for each in variable.values if each != value])
            yield Loss(f"{name}!={value}", name, others)
            continue
        for depth, side in itertools.product(DEPTHS, (-1, 1)):
            if variable.log:
                cut = value * (variable.high / variable.low) ** (side * depth)
            else:
                cut = value + side * depth * (variable.high - variable.low)
            cut = round(cut) if isinstance(variable, cdwu.Integer) else float(f"{cut:.3g}")
            if not variable.low < cut < variable.high:
                continue
            if side < 0:
                yield Loss(f"{name}<={cut}", name, dataclasses.replace(variable, high=cut))
            else:
                yield Loss(f"{name}>={cut}", name, dataclasses.replace(variable, low=cut))


@functools.cache
def fresh_best(part: str, method: str, cone: str, seed: int, loss: Loss) -> Any:
    """The objectives of a fresh run's best as a row, or no row if it found nothing feasible."""
    best = solve(part, method, cone, 100 + seed, BUDGET, **{loss.name: loss.narrowed}).shortlist(1)
    return best.F[best.violation == 0]


def gap_of(F: Any, best: Any, span: Any) -> float:
    return float(((F - best) / span).max(axis=1).min(initial=np.inf))


def outcomes(part: str, method: str, cone: str, budget: int = BUDGET) -> list[Outcome]:
    span = np.ptp(reference(part, "none").F, axis=0)
    found = []
    for seed, next_seed in zip(SEEDS, np.roll(SEEDS, -1).tolist(), strict=True):
        result = solve(part, method, cone, seed, budget)
        answer = result.to_frame()
        pool = pool_of(result)
        for loss in losses(part, cone):
            best = fresh_best(part, method, cone, seed, loss)
            if len(best) == 0:
                continue
            few = result.shortlist(5, where=loss.where)
            is_left = is_among(answer[loss.name], loss.narrowed).to_numpy()
            outcome = Outcome(
                is_material=loss.name == "material",
                gap=gap_of(few.F, best, span),
                gap_of_answer=gap_of(result.F[is_left], best, span),
                gap_of_other=gap_of(fresh_best(part, method, cone, next_seed, loss), best, span),
                tried=pool.n_tried_under(pool.conditions([loss.where])) / result.X.shape[1],
            )
            found.append(outcome)
    return found


def is_among(values: Any, variable: Any) -> Any:
    if isinstance(variable, cdwu.Choice):
        return values.isin(variable.values)
    return values.between(variable.low, variable.high)


def met(gaps: Sequence[float]) -> str:
    n_met = sum(gap <= WITHIN for gap in gaps)
    return f"{n_met} of {len(gaps)} ({n_met / max(1, len(gaps)):.0%})"


def print_shares(parts: Sequence[str]) -> None:
    print_heading(
        "Part",
        "Cone",
        "Met",
        *METHODS,
        "Materials",
        f"With {BUDGET // 5:,} evaluations",
        "Answer alone",
        "Another fresh run",
    )
    for part, cone in itertools.product(parts, CONES):
        by_method = [outcomes(part, method, cone) for method in METHODS]
        found = list(itertools.chain(*by_method))
        short = [each for method in METHODS for each in outcomes(part, method, cone, BUDGET // 5)]
        print_row(
            part,
            cone,
            met([each.gap for each in found]),
            *(met([each.gap for each in group]) for group in by_method),
            met([each.gap for each in found if each.is_material]),
            met([each.gap for each in short]),
            met([each.gap_of_answer for each in found]),
            met([each.gap_of_other for each in found]),
        )


def tuned() -> None:
    """The parts that the constants were set on."""
    print_shares(TUNED)


def untuned() -> None:
    print_shares(["heat sink"])


def little() -> None:
    """How much must have been tried, from short runs too. In a given cone only quality counts."""
    print_heading("Evaluations there, for each variable", "Met")
    cases = itertools.product(TUNED, METHODS, ["given"], (BUDGET // 20, BUDGET // 5, BUDGET))
    found = [each for case in cases for each in outcomes(*case)]
    for least, most in itertools.pairwise((0, 20, 100, 500, np.inf)):
        gaps = [each.gap for each in found if least <= each.tried < most]
        print_row(f"{least} to {most}", met(gaps))


def changed(**changes: Any) -> dict[str, Any]:
    return {
        "improving.WITH_CONSTRAINTS": WITH_CONSTRAINTS._replace(**changes),
        "improving.WITHOUT_CONSTRAINTS": WITHOUT_CONSTRAINTS._replace(**changes),
    }


CHANGES: dict[str, dict[str, Any]] = {
    "nothing": {},
    "no budget spent": changed(share=0.0),
    "15% spent": changed(share=0.15),
    "8 parts": {"cells.RESOLUTIONS": [Resolution(parts=8, sectors=25)]},
    "7 sectors": {"cells.RESOLUTIONS": [Resolution(parts=32, sectors=7)]},
    "the effort without constraints": {"improving.WITH_CONSTRAINTS": WITHOUT_CONSTRAINTS},
    "rare updates": changed(growth=1.0, most_wait=12_800),
    "one blind step": changed(n_steps=1, n_trials=1),
    "no cells for the ends": changed(keeps_ends=False),
    "no aims at the ends": changed(share_of_ends=0.0),
    "no variable drawn anew": changed(share_redrawn=0.0),
}


def constants() -> None:
    """Each cell has the share that is met and the mean gap, in which none counts as over 10%."""
    groups = {"Beam and spring": TUNED, "Bowls": ["bowls"]}
    print_heading("Change", *groups)
    # The fresh runs are cached, and must be made before anything is changed.
    for label, changes in CHANGES.items():
        with contextlib.ExitStack() as stack:
            for name, value in changes.items():
                stack.enter_context(mock.patch(f"cdwu._search.fallbacks.{name}", value))
            cells = []
            for parts in groups.values():
                cases = itertools.product(parts, ["DWU"], CONES)
                gaps = [each.gap for case in cases for each in outcomes(*case)]
                cells.append(f"{met(gaps)}, {np.clip(gaps, 0, 0.1).mean():.2%}")
        print_row(label, *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(tuned, untuned, little, constants)
