"""Outposts: a few plans that walk away from each other, and stay nearly good enough to be members.

Members change only at a review, and each is pushed only from its nearest neighbour. Among reals one
child can go far, but a good plan changes in small steps, through worse ones. So in a space with
plans, each outpost takes a step in every generation, if need be to a somewhat worse place, and
breeds most of the children. Those that qualify become members as any others do.

The state has them as "outposts". `_core/band/outposts.pxi` has the rule for a step.
"""

import numpy as np

from ...._core import kernels
from ...measures.compromise import compromise
from ...record.evaluations import Evaluations
from ..base import Mating, Request
from . import constants
from .allowance import Allowance
from .memory import Memory


def outposts_after(
    outposts: Evaluations | None,
    newcomers: Evaluations,
    memory: Memory,
    allowance: Allowance,
    request: Request,
) -> Evaluations:
    """Return the outposts once they have met a batch's feasible designs inside the cone.

    The first are the members that are farthest from each other and from the compromise.
    """
    members = memory.members
    if outposts is None:
        start = compromise(members.F, request.geometry, request.threads)
        points, divisor = request.metric.place(members)
        k = min(constants.N_OUTPOSTS + 1, members.size)
        picks = kernels.maxmin_select(points, k, divisor, None, None, start, request.threads)
        return members.take(np.resize(picks[::-1], constants.N_OUTPOSTS))

    best = members.take(compromise(members.F, request.geometry, request.threads))
    table = outposts.plus(best).plus(newcomers)
    lags = memory.lines.standing_of(table.F, allowance, request.threads).lags
    beyond_reach = np.maximum(lags - constants.FREE_LAG, 0)
    costs = constants.COST_OF_LAG * lags + constants.COST_BEYOND_FREE_LAG * beyond_reach
    # Exact distances, or the outposts would learn to fool the sketches. They take long for many.
    n_places = outposts.size + 1
    cheapest = np.argsort(costs[n_places:], kind="stable")[: constants.MOST_NEWCOMERS]
    rows = np.concatenate([np.arange(n_places), n_places + cheapest])
    table = table.take(rows)
    points, divisor = request.metric.exact().place(table)
    least_share = constants.LEAST_MERIT_KEPT
    rows = kernels.move_outposts(points, divisor, costs[rows], outposts.size, least_share)
    return table.take(rows)


def mating_of_outposts(outposts: Evaluations, stream: int, n: int) -> Mating:
    """Return the parents of `n` children: each outpost in turn, from a random one on."""
    parents = (stream % outposts.size + np.arange(n + n % 2)) % outposts.size
    return Mating(outposts.X, parents, stream, n)
