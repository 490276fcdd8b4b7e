"""How a run approached its answer."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from ..._search import Result
from ..pictures.colors import BLUE, GREEN, ORANGE, VERMILION
from . import style

# The gap's scale is linear below this many percent, so that it can end at 0.
_LINEAR_BELOW = 0.1


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw `result.convergence` against the evaluations spent.

    The left scale, which is logarithmic, has the gap behind the final answer. The right one has the
    uniformity as a share of its final value, and the shares of the designs that are feasible
    and inside the cone, unless they always all were.

    Parameters
    ----------
    result : Result
        Of any run, ended or not.
    ax : matplotlib.axes.Axes, optional
        By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The one with the gap. Its twin has the shares.

    Raises
    ------
    ValueError
        If `result` is no `Result`, or an earlier release stored it without its convergence.

    Examples
    --------
    >>> import cdwu
    >>> result = cdwu.minimize(cdwu.problems.DTLZ2(5), max_evals=5000, seed=1)
    >>> convergence(result).get_xlabel()
    'evaluations'
    """
    if not isinstance(result, Result):
        raise ValueError(f"result must be a cdwu.Result, got {type(result).__name__}")
    if result.convergence is None:
        raise ValueError("this result has no convergence: an earlier release of cdwu stored it")
    columns, ax = result.convergence.columns(), style.new_axes(ax, (6.5, 4))
    spent, gap, uniformity = columns["n_evals"], 100 * columns["gap"], columns["uniformity"]
    lines = ax.plot(spent, gap, color=BLUE, linewidth=2, label="gap")
    ax.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    top = 1.5 * np.max(gap, where=np.isfinite(gap), initial=1)
    ax.set(xlabel="evaluations", xlim=(0, None), ylim=(-_LINEAR_BELOW / 10, top))
    ax.set_ylabel("gap behind the final answer", color=BLUE)
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.locator_params("x", nbins=6, integer=True)
    known = uniformity[uniformity > 0]
    uniformity = uniformity / (known[-1] if len(known) else 1)
    # The first designs are far apart, which would flatten the rest of the curve.
    late = np.isfinite(uniformity) & (spent >= spent.max(initial=0) / 10)
    shares = {
        "uniformity": (uniformity, VERMILION, "dashed"),
        "feasible": (columns["feasible"], GREEN, "dotted"),
        "in the cone": (columns["in_cone"], ORANGE, "dashdot"),
    }
    twin = ax.twinx()
    for name, (share, color, dashes) in shares.items():
        if name == "uniformity" or (share < 1).any():
            lines += twin.plot(spent, 100 * share, color=color, linestyle=dashes, label=name)
    twin.set(
        ylabel="share (uniformity: of the final one)",
        ylim=(-2, 110 * uniformity[late].max(initial=1)),
    )
    for each in (ax, twin):
        each.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}%"))
        each.spines["top"].set_visible(False)
    ax.legend(handles=lines, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    return ax
