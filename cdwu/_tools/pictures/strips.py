"""The picture of a plan: a strip of blocks for each design.

subset    a grid with a column for each member, the most widely held first
tour      the same, with a column for each leg
order     the items from first to last, each coloured by its mean place
mixture   the parts side by side, each as wide as its share
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._util.types import Flags, Floats
from .colors import EARLY_TO_LATE, LIGHT_GREY, PART_COLORS
from .plans import PlanScale, is_active, places_in

# A longer order is drawn by evenly spaced places.
_MOST_PLACES = 200
# A larger grid is drawn by evenly spaced columns.
_MOST_COLUMNS = 1000


class Block(NamedTuple):
    """A rectangle in a strip, placed in shares of the strip's length."""

    start: float
    width: float
    # Empty for the design's own colour.
    color: str = ""
    label: str = ""


class Strips(NamedTuple):
    """The picture of one plan in some designs."""

    plan: PlanScale
    # What runs from left to right.
    caption: str
    # The blocks of each design; None if its plan is idle.
    rows: list[list[Block] | None]
    # Of a grid: its columns' names, and which each design has, (n, columns).
    columns: Sequence[str] = ()
    has: Flags | None = None
    # Labels with their colours.
    key: Sequence[tuple[str, str]] = ()


def describe_plan(plan: PlanScale, held: Floats) -> Strips:
    """Return the picture of a plan's held values."""
    if not is_active(held).any():
        return Strips(plan, "not used in these designs", [None] * len(held))
    describe = {"order": _sequences, "mixture": _stacks}.get(plan.kind, _grid)
    picture = describe(plan, held)
    pairs = zip(picture.rows, is_active(held), strict=True)
    return picture._replace(rows=[row if is_used else None for row, is_used in pairs])


def _grid(plan: PlanScale, held: Floats) -> Strips:
    codes = np.unique(np.concatenate([plan.elements(value) for value in held]))
    has = plan.has(held, codes)
    # Among those that are held equally often, the ones with the same holders stay together.
    order = np.lexsort([*~has[::-1], -has.sum(axis=0)])
    step = 1 + max(0, len(order) - 1) // _MOST_COLUMNS
    order = order[::step]
    caption = f"{plan.noun}s in use, the most widely shared first"
    if step > 1:
        caption += f" (one in {step} of {len(codes):,})"
    return Strips(
        plan=plan,
        caption=caption,
        rows=[_runs(row) for row in has[:, order]],
        columns=plan.texts(codes[order]),
        has=has[:, order],
    )


def _runs(has: Flags) -> list[Block]:
    """Return a block for each run of columns that a design has."""
    edges = np.flatnonzero(np.diff(has, prepend=False, append=False)) / max(1, len(has))
    return [Block(start, end - start) for start, end in edges.reshape(-1, 2).tolist()]


def _sequences(plan: PlanScale, held: Floats) -> Strips:
    mean_places = places_in(held[is_active(held)]).mean(axis=0)
    ranks = np.argsort(np.argsort(mean_places, kind="stable"))
    colors = [_shade(rank / max(1, len(ranks) - 1)) for rank in ranks.tolist()]
    step = 1 + (len(plan.items) - 1) // _MOST_PLACES
    drawn = np.nan_to_num(held[:, ::step]).astype(int)
    width = 1 / drawn.shape[1]
    return Strips(
        plan=plan,
        caption="items from first to last" + (f" (one in {step})" if step > 1 else ""),
        rows=[
            [Block(k * width, width, colors[item], plan.items[item]) for k, item in enumerate(row)]
            for row in drawn.tolist()
        ],
        key=[("usually early", _shade(0)), ("midway", _shade(0.5)), ("usually late", _shade(1))],
    )


def _shade(share: float) -> str:
    """Return the colour that lies this share of the way from early to late."""
    stops = np.linspace(0, 1, len(EARLY_TO_LATE))
    channels = [np.interp(share, stops, channel) for channel in zip(*EARLY_TO_LATE, strict=True)]
    return "#" + "".join(f"{round(channel):02X}" for channel in channels)


def _stacks(plan: PlanScale, held: Floats) -> Strips:
    shares = np.nan_to_num(held)
    totals = shares.sum(axis=1, keepdims=True)
    shares /= np.where(totals > 0, totals, 1)
    used = plan.elements(shares.sum(axis=0)).tolist()
    colors = dict(zip(used, PART_COLORS, strict=False))
    key = [(plan.items[part], color) for part, color in colors.items()]
    if len(used) > len(colors):
        key.append(("other parts", LIGHT_GREY))
    rows: list[list[Block] | None] = []
    for own in shares[:, used]:
        starts = own.cumsum() - own
        blocks = []
        for k in np.flatnonzero(own[:_MOST_PLACES]).tolist():
            color = colors.get(used[k], LIGHT_GREY)
            blocks.append(Block(starts[k], own[k], color, plan.items[used[k]]))
        if own[_MOST_PLACES:].any():
            blocks.append(Block(starts[_MOST_PLACES], own[_MOST_PLACES:].sum(), LIGHT_GREY))
        rows.append(blocks)
    return Strips(plan, "parts by their share of the total", rows, key=key)
