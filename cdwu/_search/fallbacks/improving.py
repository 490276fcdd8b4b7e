"""Propose designs that may improve the fallbacks. `_core/record/improving.pxi` says how."""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..space import Space
from ..space.layout import CONTINUOUS, UNORDERED
from .cells import Cells


class Effort(NamedTuple):
    """When and how children are made. `asv_bench/measure_fallbacks.py` shows each one's use."""

    # The share of a run's evaluations that they take, if it may spend any.
    share: float = 0.07
    # An update is due once the run has grown by this share, or by this many evaluations.
    growth: float = 0.1
    most_wait: int = 1600
    # Whether each part also keeps its best in each objective alone, unless a plain cone is given.
    keeps_ends: bool = True
    # So many children share a start and its neighbours, which are sought among so many designs.
    children_per_aim: int = 2
    n_scanned: int = 2048
    # A child takes so many steps, each the best of so many trials.
    n_steps: int = 5
    n_trials: int = 16
    # In differences between two neighbours.
    longest_step: float = 1.5
    # The share of aims that are for one objective alone, as a front's ends set its compromise.
    share_of_ends: float = 0.7
    # The share of children in which one variable is drawn anew.
    share_redrawn: float = 0.3


WITH_CONSTRAINTS = Effort()
# Without constraints no step is infeasible, and such care would be much of a cheap model's run.
WITHOUT_CONSTRAINTS = Effort(
    share=0.03,
    growth=1.0,
    most_wait=12_800,
    keeps_ends=False,
    children_per_aim=16,
    n_scanned=32,
    n_steps=1,
    n_trials=4,
    share_of_ends=0.3,
)


def effort_for(cells: Cells) -> Effort:
    """Return the effort that suits a run's problem."""
    if cells.table is not None and "G" in cells.table.extra:
        return WITH_CONSTRAINTS
    return WITHOUT_CONSTRAINTS


def improving_children(cells: Cells, stream: int, n: int) -> Floats:
    """Return `n` designs, or none if nothing is kept yet."""
    space = cells.space
    if cells.table is None or n == 0:
        return np.empty((0, space.n_var))
    effort = effort_for(cells)
    kinds = space.kinds
    places = cells.table.X
    if kinds is not None:
        places = kernels.onto_axes(kinds.table, kinds.listed, places, keeps_logarithms=True)
    children = kernels.improve_fallbacks(cells, places, _axes_of(space), effort, stream, n)
    if kinds is not None:
        children = kernels.off_axes(kinds.table, kinds.listed, children, keeps_logarithms=True)
    elif space.box[2].any():
        children = space.nearest(children)
    return space.canonical(children)


def _axes_of(space: Space) -> Floats:
    """Return the rows low, high and 1 / (high - low), in which a choice or a constant has 0.

    Unlike `SearchAxes`, these keep a discrete variable's logarithm, by which its parts are cut.
    """
    axes = space.box.copy()
    has_range = axes[1] - axes[0] > np.finfo(float).tiny
    if space.kinds is not None:
        axes[:2] = kernels.onto_axes(
            space.kinds.table, space.kinds.listed, axes[:2], keeps_logarithms=True
        )
        for column, layout in enumerate(space.layouts):
            # The ends of a list need not be its least and its greatest value.
            if layout.kind != CONTINUOUS and not layout.log:
                axes[:2, column] = (0, layout.n_values - 1)
            has_range[column] &= layout.kind != UNORDERED and axes[1, column] > axes[0, column]
    for slot in space.plans:
        # Such a plan counts as a choice: only designs that share it are compared.
        has_range[slot.columns] &= slot.variable._has_axes
    axes[2] = has_range / np.where(has_range, axes[1] - axes[0], 1)
    return axes
