"""Scales that stand in for a plan where a picture needs numbers, as parallel coordinates do.

An item's position is no quantity. How much a design has in common with a few very different ones
is, and designs that are alike lie together on such scales.
"""

from collections.abc import Sequence

import numpy as np

from ..._util.types import Floats
from .plans import PlanScale, is_active
from .scales import Scale

_MOST_LANDMARKS = 3
# A mixture of no more parts keeps a scale for each.
_MOST_PARTS = 16


def without_own_scales(plans: Sequence[PlanScale]) -> list[PlanScale]:
    """Return the plans whose columns cannot be drawn as they are."""
    return [plan for plan in plans if plan.kind != "mixture" or len(plan.items) > _MOST_PARTS]


def likenesses(
    X: Floats, plans: Sequence[PlanScale], names: Sequence[str]
) -> tuple[Floats, list[Scale]]:
    """Return the designs' values on the scales that stand in for the plans, and those scales.

    A value is 100 less the percentage by which the design differs from the scale's landmark.
    `names` has what to call each design.
    """
    columns = [X[:, :0]]
    scales = []
    for plan in plans:
        held = plan.held(X)
        words = () if is_active(held).all() else ["(idle)"]
        landmarks = _landmarks(plan, held)
        for row, shares in landmarks.items():
            columns.append(100 * (1 - shares[:, None]))
            scales.append(Scale(f"{plan.name}: % like {names[row]}", 0, 100, words=words))
        if not landmarks:
            columns.append(held[:, :1])
            scales.append(Scale(plan.name, np.nan, np.nan, words=words))
    return np.hstack(columns), scales


def _landmarks(plan: PlanScale, held: Floats) -> dict[int, Floats]:
    """Return rows that are far from each other, each with every row's difference from it."""
    if not is_active(held).any():
        return {}
    found: dict[int, Floats] = {}
    row = int(is_active(held).argmax())
    while len(found) < _MOST_LANDMARKS:
        found[row] = plan.differences_from(held[row], held)
        gaps = np.nan_to_num(np.min(list(found.values()), axis=0))
        row = int(gaps.argmax())
        if gaps[row] == 0:
            break
    return found
