"""The sentences that tell a user what became of the cone."""

import numpy as np

from ..._util.types import Floats
from ..._util.wording import argument
from .cone import Cone
from .turning import angle_between


def turned_remark(asked: Cone, used: Cone, signs: Floats | None) -> str:
    """Return the sentence that says how the cone in use differs from the one asked for."""
    turn = angle_between(asked, used, signs)
    changes = []
    if not np.array_equal(np.asarray(asked.ideal), np.asarray(used.ideal)):
        changes.append(f"its ideal was moved to {_listed(used.ideal)}")
    if not np.array_equal(asked.axis, used.axis):
        changes.append(
            f"its axis was turned by {turn:.2g} radians to the "
            f"nearest part, at {_listed(used.axis)}"
        )
    fault = "nearly misses" if 0 < turn <= asked.angle else "misses"
    return f"The cone {fault} the front, so {' and '.join(changes)}."


def clipped_remarks(cone: Cone | None) -> list[str]:
    """Return a sentence if the cone's target is better than its ideal anywhere, and else none."""
    if cone is None or cone.target is None or cone.ideal is None or cone.nadir is None:
        return []
    toward_worse = np.sign(cone.nadir - cone.ideal)
    is_clipped = (cone.target - cone.ideal) * toward_worse < 0
    if not is_clipped.any():
        return []
    outcome = f"was clipped to {_listed(np.where(is_clipped, cone.ideal, cone.target))}"
    if is_clipped.all():
        outcome += ", and the cone aims at the even trade-off"
    return [f"The target {_listed(cone.target)} is better than the ideal, so it {outcome}."]


def missed_remark(
    *, least_angle: float, n_obj: int, is_empty: bool, is_normalized: bool, in_run: bool
) -> str:
    """Return the sentence for a cone that misses the front, with the remedies that apply.

    `least_angle` is from the axis to the front, and `is_empty` says that no design is in the cone.
    """
    remedies = [f"widen the angle beyond {least_angle:.3g} radians", "move the axis"]
    if not is_normalized:
        remedies.append(f"use {argument('Cone.normalized')}, which ignores units and signs")
    if in_run:
        remedies.append(f"raise {argument('max_evals')}")
    if in_run and not is_empty and n_obj > 2:
        remedies.append(f"try {argument('Band')}, which converges with many objectives")
    if is_empty:
        trouble = "No design is inside the cone"
    else:
        trouble = "The cone misses the front, as designs outside it dominate all those inside"
    return f"{trouble}: {', '.join(remedies[:-1])}, or {remedies[-1]}."


def _listed(point: Floats | None) -> str:
    """Return a point as text, such as (0.25, 1)."""
    values = ", ".join(f"{value:.3g}" for value in np.ravel(np.asarray(point)))
    return f"({values})"
