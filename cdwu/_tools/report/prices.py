"""What it costs to do without each setting of the balanced design, by the best that was found."""

from typing import NamedTuple

import numpy as np

from ..._search import Mixture, Yardstick, geometry_of, yardstick_of
from ..._util.types import Flags, Floats, Indices
from ..pictures.plans import PlanScale, is_active
from ..pictures.scales import Scale
from .comparison import share_text
from .findings import FEWEST_GOOD, NARROW
from .letters import letter_of
from .plans import contrast
from .study import Known, ScaledDesigns, Study

# A lost stretch reaches this share of the range beyond the values that it is about. Right beside
# a good design there is nearly always another.
MARGIN = 0.1
# A change is told if it is this share of the front's span or of the value itself; but never if it
# is below the second share of the span, as beside a value near 0.
_NOTICEABLE = 0.01
_NEGLIGIBLE = 0.001
_MOST_CHANGES = 4
_MOST_PLAN_PRICES = 10


class Change(NamedTuple):
    """How one objective of a stand-in differs from the balanced design's."""

    name: str
    # Such as "4.0%", or in the objective's units where a share would mean nothing.
    amount: str
    is_higher: bool


class Price(NamedTuple):
    """The best design that was found without some values of one variable."""

    variable: Scale
    without: str
    # As a share of the front's span; NaN if no such design is known.
    price: float
    # The worst first. There are none if the stand-in is about as good.
    changes: list[Change]
    # The stand-in's value of the variable.
    instead: str
    n_tried: int
    is_little: bool


class PlanPrice(NamedTuple):
    """The best design that was found without one member, part, leg or pair of a plan."""

    without: str
    # These two are as in a `Price`.
    price: float
    changes: list[Change]
    # Whether the stand-in has the plan at all; how it differs, and the elements that it gains.
    is_idle: bool
    contrast: str
    gained: list[str]
    n_tried: int
    is_little: bool


class PlanPrices(NamedTuple):
    """The dearest losses of one plan, and how many it could suffer."""

    plan: PlanScale
    dearest: list[PlanPrice]
    n_losses: int
    # The elements without which no acceptable design is known.
    unpriced: list[str]

    @property
    def little_tried(self) -> list[str]:
        """Those of the dearest that have a price, and without which little was tried."""
        return [each.without for each in self.dearest if each.is_little and each.changes]


class Prices(NamedTuple):
    """The balanced design, and the price of each of its settings: the highest first."""

    objectives: list[str]
    # Its letter, if it is among the options.
    option: str
    losses: list[Price]
    plans: list[PlanPrices]


def prices(study: Study) -> Prices | None:
    """Return the prices, if there is a good design to set others against."""
    good = study.good
    if study.kept is None or len(good.F) == 0 or len(study.kept.designs.F) == 0:
        return None
    geometry = None if study.cone is None else geometry_of(study.cone, study.signs)
    normalized = study.cone is not None and study.cone.is_normalized
    good_F = good.F if study.kept.good_F is None else study.kept.good_F
    yardstick = yardstick_of(study.signs * good_F, geometry, normalized)
    kept = study.kept.designs
    kept = kept.take(yardstick.best_first(study.signs * kept.F))
    first = good.take(slice(yardstick.row, yardstick.row + 1))

    losses = []
    for j, scale in enumerate(study.variables):
        if np.isnan(first.X[0, j]) or not scale.high > scale.low:
            continue
        at_stake = _at_stake(scale, good.X[:, j], first.X[:, j])
        is_lost = _is_lost(scale, at_stake, kept.X[:, j])
        tally = study.kept.tallies[j]
        n_tried = round(tally.counts[~_is_lost(scale, at_stake, tally.values)].sum())
        n_tried = max(n_tried, int((~is_lost).sum()))
        if study.where and n_tried == 0:
            # The conditions themselves may leave nothing else.
            continue
        loss = Price(
            variable=scale,
            without=scale.extent(np.append(kept.X[is_lost, j], at_stake)),
            price=np.nan,
            changes=[],
            instead="",
            n_tried=n_tried,
            is_little=n_tried < study.kept.least_tried,
        )
        if not is_lost.all():
            row = int(is_lost.argmin())
            loss = loss._replace(
                price=float(yardstick.prices(study.signs * kept.F[[row]])[0]),
                changes=_changes(study, yardstick, kept.F[row]),
                instead=scale.texts([kept.X[row, j]])[0],
            )
        losses.append(loss)
    losses.sort(key=lambda loss: -np.inf if np.isnan(loss.price) else -loss.price)

    plans = [_plan_prices(study, p, first, kept, yardstick) for p in range(len(study.plans))]
    is_same = study.options.same_as(first)
    return Prices(
        objectives=[scale.texts(first.F[:, m])[0] for m, scale in enumerate(study.objectives)],
        option=letter_of(int(is_same.argmax())) if is_same.any() else "",
        losses=losses,
        plans=[each for each in plans if each.dearest or each.unpriced],
    )


def _plan_prices(
    study: Study, p: int, first: ScaledDesigns, kept: ScaledDesigns, yardstick: Yardstick
) -> PlanPrices:
    """Return the prices of the elements of plan p in the `first` design. `kept` is best first."""
    assert study.kept is not None
    plan = study.plans[p]
    value = first.plans[p][0]
    held = kept.plans[p]
    codes = _losable(plan, value)
    lacks = ~plan.has(held, codes)
    is_known = np.asarray(lacks.any(axis=0))
    rows = lacks.argmax(axis=0)
    costs = yardstick.prices(study.signs * kept.F[rows])
    dearest_first = [k for k in np.argsort(-costs, kind="stable").tolist() if is_known[k]]
    texts = plan.texts(codes)
    dearest = []
    for k in dearest_first[:_MOST_PLAN_PRICES]:
        stand_in = held[rows[k]]
        elements = plan.elements(stand_in)
        gained = elements[~plan.has(value[None], elements)[0]]
        n_tried = _n_tried_without(study.kept, p, plan, codes[k], lacks[:, k])
        loss = PlanPrice(
            without=texts[k],
            price=float(costs[k]),
            changes=_changes(study, yardstick, kept.F[rows[k]]),
            is_idle=not is_active(stand_in[None])[0],
            contrast=contrast(plan, value, stand_in),
            gained=[] if plan.is_a_sequence else plan.texts(gained),
            n_tried=n_tried,
            is_little=n_tried < study.kept.least_tried,
        )
        dearest.append(loss)
    # The conditions themselves may leave nothing else.
    unpriced = [] if study.where else plan.texts(codes[~is_known])
    return PlanPrices(plan, dearest, n_losses=len(dearest_first), unpriced=unpriced)


def _losable(plan: PlanScale, value: Floats) -> Indices:
    """Return the elements of a value that the plan's own rules do not demand."""
    codes = plan.elements(value)
    if isinstance(plan.variable, Mixture):
        least = np.array(plan.variable.bounds)[codes, 0]
        return codes[np.flatnonzero(least == 0)]
    return codes[:0] if plan.variable._n_values() == 1 else codes


def _n_tried_without(known: Known, p: int, plan: PlanScale, code: int, lacks: Flags) -> int:
    """Return about how many evaluations lacked an element. `lacks` says which kept designs do."""
    if plan.read is not None:
        cells = np.column_stack([tally.values for tally in known.plan_tallies[p]])
        return int((~plan.has(plan.read(cells), np.array([code]))).sum())
    if plan.is_a_sequence:
        # Legs and pairs are not tallied, so the kept designs stand for all.
        estimate = known.n_tried * lacks.mean()
    else:
        tally = known.plan_tallies[p][code]
        has = tally.values > 0 if plan.on is None else tally.values == plan.on[code]
        estimate = tally.counts[~has].sum()
    return max(round(estimate), int(lacks.sum()))


def _at_stake(scale: Scale, good_values: Floats, own_value: Floats) -> Floats:
    """Return the values of all the good designs if they agree, and else the balanced one's."""
    values = good_values[~np.isnan(good_values)]
    if scale.ordered and len(values) >= FEWEST_GOOD and np.ptp(scale.heights(values)) <= NARROW:
        return values
    return own_value


def _is_lost(scale: Scale, at_stake: Floats, values: Floats) -> Flags:
    """Return whether each value is among those at stake, or near them. An idle one is not."""
    if not scale.ordered:
        return np.isin(values, at_stake)
    own = scale.heights(at_stake)
    heights = scale.heights(values)
    is_lost: Flags = (heights >= own.min() - MARGIN) & (heights <= own.max() + MARGIN)
    return is_lost


def _changes(study: Study, yardstick: Yardstick, f: Floats) -> list[Change]:
    """Return the objectives in which a stand-in differs noticeably, if it is worse in any."""
    first = study.signs * yardstick.first
    shortfalls = study.signs * (f - first) / yardstick.span
    is_noticeable = np.abs(f - first) > _NOTICEABLE * np.minimum(yardstick.span, np.abs(first))
    is_noticeable &= np.abs(shortfalls) > _NEGLIGIBLE
    if not (is_noticeable & (shortfalls > 0)).any():
        return []
    changes = []
    for m in np.argsort(-shortfalls, kind="stable").tolist():
        if is_noticeable[m]:
            scale = study.objectives[m]
            amount = share_text(f[m], first[m]) or scale.texts([abs(f[m] - first[m])])[0]
            changes.append(Change(scale.name, amount, is_higher=bool(f[m] > first[m])))
    return changes[:_MOST_CHANGES]
