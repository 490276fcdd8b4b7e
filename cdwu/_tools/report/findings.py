"""What the good designs have in common, and where the problem's own statement holds them back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._search import Mixture, Subset, most_balanced
from ..._util.types import Flags, Floats
from ..pictures.formats import as_texts
from ..pictures.plans import PlanScale, is_active
from ..pictures.scales import Scale, ends_of, heights_on
from .letters import letter_of
from .study import ScaledDesigns, Study

# Fewer designs than this agree by chance.
FEWEST_GOOD = 5
# Shares of a variable's range: the most that an agreement covers, and the least that a freedom
# does; and how near a bound is at it.
NARROW = 0.2
_WIDE = 0.5
_AT_THE_BOUND = 0.01
# A bound matters if it holds this share of the good designs.
_CROWD = 0.25
# A constraint is nearly active within this share of its usual margin.
_NEARLY_ACTIVE = 0.05
# A variable sets the trade-off from this rank correlation with an objective.
_IN_STEP = 0.8
_MOST_RANKED, _MOST_VALUES, _MOST_CHOICES = 2000, 12, 10


class Agreement(NamedTuple):
    variable: Scale
    # "agreement", "freedom" or "leeway", which lies between them.
    kind: str
    extent: str
    allowed: str
    # Where the good designs lie, in percent of the range: in one group, or two that are far apart.
    marks: list[list[float]]
    n_without: int
    # The objective that it moves with, and whether they rise together.
    tied_to: str
    rises: bool


class Barrier(NamedTuple):
    # "lowest" or "highest" for a variable's bound, "constraint" or "limit".
    kind: str
    name: str
    # The bound or the limit; for a constraint, the least margin.
    value: str
    n_good: int
    options: list[str]


class _Bound(NamedTuple):
    """A bound of a plan, as in a `Barrier`, and which designs are at it."""

    kind: str
    name: str
    value: str
    is_reached: Flags


class Candidate(NamedTuple):
    """One value of a choice, and the best design that has it."""

    value: str
    n_good: int
    # None if that is not known.
    n_tried: int | None
    # Both are empty if no known design with this value is feasible.
    objectives: list[str]
    variables: list[tuple[str, str]]
    option: str


def agreements(study: Study) -> list[Agreement]:
    """A variable that could take only one value says nothing."""
    good, found = study.good, []
    if len(good.F) < FEWEST_GOOD:
        return []
    sample = good.take(slice(None, None, 1 + len(good.F) // _MOST_RANKED))
    ranks = [_ranks(column) for column in sample.F.T]
    for j, scale in enumerate(study.variables):
        values = good.X[~np.isnan(good.X[:, j]), j]
        if len(values) == 0 or not scale.high > scale.low:
            continue
        heights, tied_to, rises = scale.heights(values), "", False
        width = float(np.ptp(heights))
        if not scale.ordered:
            n_used = len(np.unique(values))
            width = 0 if n_used == 1 else max(n_used / len(scale.categories), 1.01 * NARROW)
        elif width > NARROW and len(values) == len(good.X):
            correlations = np.array(ranks) @ _ranks(sample.X[:, j])
            if abs(correlations[m := np.abs(correlations).argmax()]) >= _IN_STEP:
                tied_to, rises = study.objectives[m].name, correlations[m] > 0
        kind = "agreement" if width <= NARROW else "freedom" if width >= _WIDE else "leeway"
        if kind == "agreement" and len(values) < FEWEST_GOOD:
            kind = "leeway"
        parts = _clusters(scale, values)
        whole = np.array([scale.low, scale.high], float)
        if not scale.ordered:
            whole = np.arange(scale.high + 1)
        found.append(
            Agreement(
                variable=scale,
                kind=kind,
                extent=", or ".join(scale.extent(part) for part in parts),
                allowed=scale.extent(whole),
                marks=[np.unique(np.rint(100 * scale.heights(part))).tolist() for part in parts],
                n_without=len(good.X) - len(values),
                tied_to=tied_to,
                rises=rises,
            )
        )
    return found


def _clusters(scale: Scale, values: Floats) -> list[Floats]:
    """A range would claim the values in a wide gap, too."""
    distinct = np.unique(values)
    gaps = np.diff(scale.heights(distinct))
    if not scale.ordered or len(distinct) < 2 * FEWEST_GOOD or gaps.max() < _WIDE / 2:
        return [values]
    return np.split(distinct, [gaps.argmax() + 1])


def _ranks(values: Floats) -> Floats:
    """Centred and of length 1, so that the product of two is their rank correlation."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(counts) - (counts + len(values)) / 2)[inverse]
    return ranks / (np.linalg.norm(ranks) or 1)


def barriers(study: Study) -> list[Barrier]:
    """Constraints and limits that are nearly active, then bounds, the most crowded first."""
    good, options, found = study.good, study.options, []

    def add(kind: str, name: str, value: str, among_good: Flags, among_options: Flags) -> None:
        letters = [letter_of(i) for i in np.flatnonzero(among_options & options.feasible).tolist()]
        found.append(Barrier(kind, name, value, int(among_good.sum()), letters))

    if len(good.F) == 0:
        return []
    for c, name in enumerate(study.constraints):
        margins = -good.G[:, c]
        least, usual = ends_of(margins)
        if study.tried is not None and (met := study.tried.G[:, c] < 0).any():
            usual = max(usual, -np.median(study.tried.G[met, c]))
        # A constraint that is 0 whenever it is met does not tell how nearly it was broken.
        if usual > 0 and (near := margins <= _NEARLY_ACTIVE * usual).any():
            held = -options.G[:, c] <= _NEARLY_ACTIVE * usual
            # Among many designs, a few lie at any boundary by chance.
            if held.any() or near.mean() >= _CROWD / 2:
                add("constraint", name, f"{least + 0.0:.2g}", near, held)
    for m, scale in enumerate(study.objectives):
        reach = _NEARLY_ACTIVE * (scale.high - scale.low or abs(scale.limit))
        near, held = (np.abs(each.F[:, m] - scale.limit) <= reach for each in (good, options))
        if near.any():
            add("limit", scale.name, as_texts([scale.limit], 1e-11)[0], near, held)
    heights, own = (heights_on(study.variables, each.X) for each in (good, options))
    for j, scale in enumerate(study.variables):
        # Each value of a switch is a bound.
        if not scale.ordered or len(scale.categories) == 2 or _is_switch(scale, good.X[:, j]):
            continue
        for kind, end, bound in (("lowest", 0, scale.low), ("highest", 1, scale.high)):
            near, held = (np.abs(each[:, j] - end) <= _AT_THE_BOUND for each in (heights, own))
            n_values = len(scale.categories) or np.inf
            if near.mean() >= max(_CROWD, 2 / n_values):
                add(kind, scale.name, scale.texts([bound])[0], near, held)
    # A table does not say what its plans were allowed.
    for p, plan in enumerate(study.plans if study.run is not None else ()):
        at_bounds = zip(_bounds(plan, good.plans[p]), _bounds(plan, options.plans[p]), strict=True)
        for rule, in_options in at_bounds:
            if rule.is_reached.mean() >= _CROWD:
                add(rule.kind, rule.name, rule.value, rule.is_reached, in_options.is_reached)
    return sorted(found, key=lambda each: (each.kind in ("lowest", "highest"), -each.n_good))


def _bounds(plan: PlanScale, held: Floats) -> Iterator[_Bound]:
    """Yield the bounds of a plan that could be relaxed: on its size, and on its amounts."""
    variable = plan.variable
    sizes = np.where(is_active(held), (held > 0).sum(axis=1), np.nan)
    size_name = f"The number of {plan.noun}s in {plan.name}"
    if isinstance(variable, Subset) and variable.size[0] < variable.size[1]:
        for kind, size in zip(("lowest", "highest"), variable.size, strict=True):
            if 0 < size < len(plan.items):
                yield _Bound(kind, size_name, f"{size:,}", sizes == size)
    if not isinstance(variable, Mixture):
        return
    if variable.at_most is not None and variable.at_most < len(plan.items):
        yield _Bound("highest", size_name, f"{variable.at_most:,}", sizes == variable.at_most)
    for part, (least, most) in enumerate(variable.bounds):
        for kind, amount in (("lowest", least), ("highest", most)):
            if least < most and 0 < amount < variable.total:
                is_reached = np.abs(held[:, part] - amount) <= _AT_THE_BOUND * (most - least)
                name = f"{plan.items[part]} in {plan.name}"
                yield _Bound(kind, name, plan.amount_text(part, amount), is_reached)


def _is_switch(scale: Scale, values: Floats) -> bool:
    return scale.low == 0 and scale.high == 1 and set(values.tolist()) == {0, 1}


def candidates(study: Study) -> list[tuple[Scale, list[Candidate]]]:
    """For each choice, its values: the most used first."""
    good = study.good
    kept = study.kept
    found = []
    choices = [j for j, s in enumerate(study.variables) if not s.ordered and s.high > s.low]
    for j in choices[: _MOST_CHOICES if len(good.F) else 0]:
        scale, values = study.variables[j], []
        counts = np.bincount(good.X[good.X[:, j] >= 0, j].astype(int), None, len(scale.categories))
        for code in np.argsort(-counts, kind="stable")[:_MOST_VALUES].tolist():
            pool, n_tried = good.take(good.X[:, j] == code), None
            if kept is not None and kept.tallies[j].is_exact:
                tally = kept.tallies[j]
                n_tried = round(tally.counts[tally.values == code].sum())
                if not counts[code]:
                    pool = kept.designs.take(kept.designs.X[:, j] == code)
            best = _best_of(study, pool, j, is_good=counts[code] > 0)
            values.append(Candidate(scale.texts([code])[0], int(counts[code]), n_tried, *best))
        found.append((scale, values))
    return found


def _best_of(
    study: Study, pool: ScaledDesigns, choice: int, *, is_good: bool
) -> tuple[list[str], list[tuple[str, str]], str]:
    if len(pool.F) == 0:
        return [], [], ""
    minimised = study.signs * pool.F
    ideal, nadir = ends_of(study.signs * study.good.F)
    # Where the good designs tie, the others still differ.
    _, worst_in_pool = ends_of(minimised)
    nadir = np.where(nadir > ideal, nadir, worst_in_pool)
    row = most_balanced(minimised, ideal, nadir)
    objectives = [s.texts([f])[0] for s, f in zip(study.objectives, pool.F[row], strict=True)]
    if not is_good:
        return objectives, [], ""
    x = pool.X[row]
    variables = [
        (scale.name, scale.texts([x[j]])[0])
        for j, scale in enumerate(study.variables)
        if j != choice and not np.isnan(x[j])
    ]
    same = study.options.same_as(pool.take(slice(row, row + 1)))
    return objectives, variables, letter_of(int(same.argmax())) if same.any() else ""
