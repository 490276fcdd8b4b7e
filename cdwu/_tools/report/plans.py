"""The options' plans against each other: what all hold, what only one has, and each in full."""

import math
from typing import NamedTuple

import numpy as np

from ..._util.types import Flags, Floats, Indices
from ..._util.wording import counted
from ..pictures.formats import MISSING, shortened
from ..pictures.plans import PlanScale, is_active, places_in
from .letters import letter_of

# The pairs of an order are counted among evenly spaced items, if it takes more steps than this.
_MOST_STEPS = 30_000_000
_MOST_OWN_PAIRS = 3
# An amount sets an option apart from this share of the total.
_NOTICEABLE = 0.02
_MOST_OWN_AMOUNTS = 2


class Entry(NamedTuple):
    """One item of a plan that is written in full."""

    item: str
    amount: str
    # Whether no other option has it; in a tour, the leg from it to the next.
    is_own: bool


class Amount(NamedTuple):
    """A part of which an option has more, or less, than any other."""

    part: str
    amount: str
    is_most: bool


class OwnPlan(NamedTuple):
    """One option's value of a plan."""

    plan: PlanScale
    is_idle: bool
    entries: list[Entry]
    # The elements that only it has; of an order, the clearest few.
    only_here: list[str]
    # Of a subset: the members that only it lacks.
    lacks: list[str]
    amounts: list[Amount]
    # The option whose plan is most like it, or ""; and how they differ, as a share and in words.
    closest: str
    difference: float
    contrast: str


class Common(NamedTuple):
    """What some designs all hold. Those in which the plan is idle do not count."""

    plan: PlanScale
    n_designs: int
    n_idle: int
    # Members, legs, or parts with their amounts; of an order, items that all have in this order.
    shared: list[str]
    # The members or parts that none has.
    unused: list[str]
    # Of an order: the share of its pairs on which all agree, in words.
    agreed: str


class PlanComparison(NamedTuple):
    """One plan in all the options."""

    plan: PlanScale
    own: list[OwnPlan]
    common: Common
    # The position of the first of the two options that are most alike, if two have the plan.
    closest: int | None

    @property
    def is_varied(self) -> bool:
        """Whether the options differ in it at all."""
        is_partly_idle = self.common.n_idle > 0 and self.common.n_designs > 0
        return is_partly_idle or any(each.contrast for each in self.own)


def compare_plan(plan: PlanScale, held: Floats, own: list[OwnPlan]) -> PlanComparison:
    """Return the comparison of the options' held values, of which `own_plans` gave `own`."""
    differences = np.array([each.difference for each in own])
    closest = None if np.isnan(differences).all() else int(np.nanargmin(differences))
    return PlanComparison(plan, own, common_to(plan, held), closest)


def own_plans(plan: PlanScale, held: Floats) -> list[OwnPlan]:
    """Return each option's value of the plan, set against the others'."""
    differences = plan.differences(held)
    np.fill_diagonal(differences, np.nan)
    return [_own_plan(plan, held, i, shares) for i, shares in enumerate(differences)]


def _own_plan(plan: PlanScale, held: Floats, i: int, differences: Floats) -> OwnPlan:
    value = held[i]
    others = held[~np.isnan(differences)]
    alone = OwnPlan(
        plan=plan,
        is_idle=bool(np.isnan(value[0])),
        entries=entries_of(plan, value, np.empty(0, np.intp)),
        only_here=[],
        lacks=[],
        amounts=[],
        closest="",
        difference=np.nan,
        contrast="",
    )
    if len(others) == 0:
        return alone
    if plan.kind == "order":
        only_here = _own_pairs(value, others)
    else:
        codes = plan.elements(value)
        only_here = codes[~plan.has(others, codes).any(axis=0)]
    lacks = []
    if plan.kind == "subset":
        lacks = plan.texts(np.flatnonzero(others.all(axis=0) & (value == 0)))
    closest = int(np.nanargmin(differences))
    return alone._replace(
        entries=entries_of(plan, value, only_here),
        only_here=plan.texts(only_here),
        lacks=lacks,
        amounts=_own_amounts(plan, value, others) if plan.kind == "mixture" else [],
        closest=letter_of(closest),
        difference=float(differences[closest]),
        contrast=contrast(plan, value, held[closest]),
    )


def entries_of(plan: PlanScale, value: Floats, own: Indices) -> list[Entry]:
    """Return a value in full. `own` has the codes of the elements to mark."""
    if np.isnan(value[0]):
        return []
    codes = plan.elements(value)
    is_own = np.isin(codes, own) & (plan.kind != "order")
    items = codes
    if plan.is_a_sequence:
        items = value.astype(np.intp)
        is_own = np.append(is_own, False)[: len(items)]
    entries = []
    for item, is_marked in zip(items.tolist(), is_own.tolist(), strict=True):
        amount = plan.amount_text(item, value[item]) if plan.kind == "mixture" else ""
        entries.append(Entry(plan.items[item], amount, is_marked))
    return entries


def contrast(plan: PlanScale, one: Floats, other: Floats) -> str:
    """Return what two values differ in, by the kind's own measure; "" if they are the same."""
    share = float(plan.differences(np.array([one, other]))[0, 1])
    if not share > 0:
        return ""
    if plan.kind == "mixture":
        return f"{_percent(share)} of the total"
    if plan.kind == "order":
        return f"the order of {_percent(share)} of the pairs"
    count = max(len(plan.elements(one)), len(plan.elements(other)))
    return f"{round(share * count):,} of {counted(count, plan.noun)}"


def _percent(share: float) -> str:
    """Return a share that is rounded neither to none nor to all."""
    if 0 < share < 0.01:
        return "under 1%"
    if 0.99 < share < 1:
        return "over 99%"
    return f"{share:.0%}"


def _compared_items(orders: Floats) -> Indices:
    """Return the items whose pairs are looked at, as the first order has them."""
    most = max(2, math.isqrt(_MOST_STEPS // len(orders)))
    return orders[0, :: 1 + (orders.shape[1] - 1) // most].astype(np.intp)


def _least_gaps(orders: Floats, items: Indices) -> Indices:
    """Return for each two items the fewest places by which the second follows the first."""
    gaps = np.full((len(items), len(items)), orders.shape[1])
    for places in places_in(orders)[:, items]:
        np.minimum(gaps, places - places[:, None], out=gaps)
    return gaps


def _own_pairs(value: Floats, others: Floats) -> Indices:
    """Return pairs that every other order has the other way round, the furthest apart first.

    No item comes twice, or one that has moved far would fill the list.
    """
    items = _compared_items(np.vstack([value, others]))
    margins = np.minimum(_least_gaps(value[None], items), _least_gaps(others, items).T)
    codes: list[int] = []
    while len(codes) < _MOST_OWN_PAIRS and margins.max() > 0:
        pair = list(divmod(int(margins.argmax()), len(items)))
        codes.append(items[pair[0]] * len(value) + items[pair[1]])
        margins[pair] = 0
        margins[:, pair] = 0
    return np.array(codes, np.intp)


def _own_amounts(plan: PlanScale, value: Floats, others: Floats) -> list[Amount]:
    """Return the parts, of those that others use too, in which a mixture is furthest from all."""
    above = value - others.max(axis=0)
    gaps = np.maximum(above, others.min(axis=0) - value) * others.any(axis=0)
    return [
        Amount(plan.items[part], plan.amount_text(part, value[part]), bool(above[part] > 0))
        for part in np.argsort(-gaps, kind="stable")[:_MOST_OWN_AMOUNTS].tolist()
        if gaps[part] >= _NOTICEABLE * value.sum()
    ]


def common_to(plan: PlanScale, held: Floats) -> Common:
    """Return what all these values hold."""
    active = held[is_active(held)]
    common = Common(plan, len(active), len(held) - len(active), shared=[], unused=[], agreed="")
    if len(active) == 0:
        return common
    if plan.kind == "order":
        items = _compared_items(active)
        precedes = _least_gaps(active, items) > 0
        n_pairs = math.comb(len(items), 2)
        agreed = _percent(precedes.sum() / n_pairs if n_pairs else 1)
        if len(items) < len(plan.items):
            agreed = f"roughly {agreed}"
        chain = [plan.items[item] for item in items[_longest_chain(precedes)].tolist()]
        return common._replace(shared=chain if len(chain) > 1 else [], agreed=agreed)
    codes = plan.elements(active[0] if plan.is_a_sequence else active.mean(axis=0))
    codes = codes[plan.has(active, codes).all(axis=0)]
    shared = plan.texts(codes)
    if plan.kind == "mixture":
        shared = [_with_extent(plan, part, active[:, part]) for part in codes.tolist()]
    unused = [] if plan.is_a_sequence else plan.texts(np.flatnonzero(~active.any(axis=0)))
    return common._replace(shared=shared, unused=unused)


def _with_extent(plan: PlanScale, part: int, amounts: Floats) -> str:
    ends = [plan.amount_text(part, end) for end in (amounts.min(), amounts.max())]
    return f"{plan.items[part]} ({' to '.join(dict.fromkeys(ends))})"


def _longest_chain(precedes: Flags) -> list[int]:
    """Return the most items of which each precedes the next. None precedes an earlier one."""
    lengths = np.zeros(len(precedes), np.intp)
    for item, is_before in enumerate(precedes.T):
        lengths[item] = 1 + lengths[is_before].max(initial=0)
    chain = [int(lengths.argmax())]
    while lengths[chain[-1]] > 1:
        chain.append(int((lengths * precedes[:, chain[-1]]).argmax()))
    return chain[::-1]


def in_brief(own: OwnPlan, most: int) -> str:
    """Return a plan in one line, with only as many entries as fit in about `most` characters."""
    if own.is_idle:
        return MISSING
    joint = " → " if own.plan.is_a_sequence else ", "
    texts = [shortened(entry.item, most) for entry in own.entries]
    if own.plan.kind == "mixture":
        texts = [f"{text}: {entry.amount}" for text, entry in zip(texts, own.entries, strict=True)]
    ends = np.cumsum([len(text) + len(joint) for text in texts]) - len(joint)
    n_shown = max(1, int((ends <= most).sum()))
    if n_shown < len(texts):
        return joint.join([*texts[:n_shown], f"… ({len(texts):,} in all)"])
    return joint.join(texts) or "none"
