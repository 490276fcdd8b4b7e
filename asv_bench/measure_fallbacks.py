"""How good the fallbacks are, beside a fresh run on the narrowed problem.

Usage: python asv_bench/measure_fallbacks.py [tuned] [untuned] [constants] [little]

A run loses its first choice's material, or the part of one size's range that holds its first
choice. A fresh run with the same settings and another seed then solves the narrowed problem, and
its best is its `shortlist(1)`. The loss is met if some design of the first run's
`shortlist(5, where=...)` is no worse than that in any objective by over 2% of the front's span. A
loss after which the fresh run finds nothing feasible is left out.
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

SEEDS = (1, 2, 3)
BUDGET = 20_000
WITHIN = 0.02
METHODS = {"DWU": cdwu.DWU(), "Band": cdwu.Band()}
CONES = {"none": None, "even": cdwu.Cone.normalized([1, 1], 0.3)}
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
    # The same for the best design of the answer alone.
    gap_of_answer: float
    is_flagged: bool


def solve(part: str, method: str, cone: str, seed: int, budget: int, **narrowed: Any) -> Any:
    problem = PARTS[part]
    return cdwu.minimize(
        problem.model,
        problem.space | narrowed,
        objectives=problem.objectives,
        constraints=problem.constraints,
        method=METHODS[method],
        cone=CONES[cone],
        max_evals=budget,
        seed=seed,
    )


@functools.cache
def reference(part: str, cone: str) -> Any:
    """A long run, whose first choice sets the losses for all others."""
    return solve(part, "DWU", cone, 0, 3 * BUDGET)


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
def fresh_best(part: str, method: str, cone: str, seed: int, budget: int, loss: Loss) -> Any:
    """The objectives of a fresh run's best, or None if it found nothing feasible."""
    best = solve(part, method, cone, 100 + seed, budget, **{loss.name: loss.narrowed}).shortlist(1)
    return None if best.violation.any() else best.F[0]


def outcomes(part: str, method: str, cone: str, budget: int = BUDGET) -> list[Outcome]:
    span = np.ptp(reference(part, "none").F, axis=0)
    found = []
    for seed in SEEDS:
        result = solve(part, method, cone, seed, budget)
        answer = result.to_frame()
        for loss in losses(part, cone):
            best = fresh_best(part, method, cone, seed, BUDGET, loss)
            if best is None:
                continue
            few = result.shortlist(5, where=loss.where)
            left = answer[answer_meets(answer[loss.name], loss.narrowed)]
            gaps = [
                ((F - best) / span).max(axis=1).min(initial=np.inf)
                for F in (few.F, left[PARTS[part].objectives].to_numpy())
            ]
            is_flagged = "Little was tried" in few.message or len(few.X) == 0
            found.append(Outcome(loss.name == "material", *gaps, is_flagged))
    return found


def answer_meets(values: Any, variable: Any) -> Any:
    if isinstance(variable, cdwu.Choice):
        return values.isin(variable.values)
    return values.between(variable.low, variable.high)


def met(gaps: Sequence[float]) -> str:
    n_met = sum(gap <= WITHIN for gap in gaps)
    return f"{n_met} of {len(gaps)} ({n_met / max(1, len(gaps)):.0%})"


def print_shares(parts: Sequence[str]) -> None:
    print_heading("Part", "Method", "Cone", "Met", "Of materials", "By the answer alone", "Worst gap")
    for part in parts:
        groups = {
            (method, cone): outcomes(part, method, cone)
            for method, cone in itertools.product(METHODS, CONES)
        }
        groups["all", ""] = [each for group in groups.values() for each in group]
        for labels, group in groups.items():
            print_row(
                part,
                *labels,
                met([each.gap for each in group]),
                met([each.gap for each in group if each.is_material]),
                met([each.gap_of_answer for each in group]),
                f"{max(each.gap for each in group):.1%}",
            )


def tuned() -> None:
    print_shares(TUNED)


def untuned() -> None:
    print_shares([part for part in PARTS if part not in TUNED])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(tuned, untuned)
