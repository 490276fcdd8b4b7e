"""The cone, in two and three dimensions."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from .._measures.cone import Cone
from .._util.types import Floats
from . import _style as style


def _frame(cone: Cone) -> tuple[Floats, Floats, Floats]:
    """The apex, each objective's signed unit, and the axis as a unit vector in those units."""
    apex = np.zeros(len(cone.axis)) if cone.apex is None else cone.apex
    span = np.ones(len(apex)) if cone.nadir is None else cone.nadir - apex
    return apex, span, cone.axis / math.hypot(*cone.axis)


def _reach(cone: Cone, rows: Floats) -> float:
    apex, span, _ = _frame(cone)
    return float(np.linalg.norm((rows - apex) / np.where(span == 0, np.inf, span), axis=1).max())


def draw_wedge(ax: Axes, cone: Cone, rows: Floats) -> None:
    apex, span, axis = _frame(cone)
    if any(patch.get_gid() == repr(cone) for patch in ax.patches) or (span == 0).any():
        return
    turns = math.atan2(axis[1], axis[0]) + np.linspace(-cone.angle, cone.angle, 60)
    rim = apex + 4 * _reach(cone, rows) * span * np.column_stack([np.cos(turns), np.sin(turns)])
    look: dict[str, Any] = {"facecolor": (style.ORANGE, 0.13), "edgecolor": style.ORANGE}
    # Added as a plain artist, it leaves the view on the data.
    ax.add_artist(Polygon([apex, *rim], label="cone", gid=repr(cone), zorder=1, **look))


def draw_funnel(ax: Any, cone: Cone, rows: Floats) -> None:
    apex, span, axis = _frame(cone)
    across = np.linalg.svd(axis[None])[2][1:]
    turns = np.linspace(0, 2 * math.pi, 73)
    ring = np.column_stack([np.cos(turns), np.sin(turns)]) @ across
    within = rows[cone.contains(rows)]
    length = 1.05 * _reach(cone, within if len(within) else rows)
    rim = apex + length * span * (math.cos(cone.angle) * axis + math.sin(cone.angle) * ring)
    # A wide cone is cut off at the data's box, which it would otherwise dwarf.
    rim = np.clip(rim, np.minimum(apex, rows.min(axis=0)), np.maximum(apex, rows.max(axis=0)))
    ax.plot(*rim.T, color=style.ORANGE, label="cone", zorder=4)
    for point in rim[:-1:6]:
        ax.plot(*np.array([apex, point]).T, color=style.ORANGE, linewidth=0.6, alpha=0.6, zorder=1)
