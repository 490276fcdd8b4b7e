"""What the pictures share: their input, colours, and marks that suit the number of designs."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..._search.measures.dispersion import maxmin_select, spans_of
from ..._util.checks import as_matrix
from ..._util.types import Floats, Indices
from ..report.scales import Scale, shortened

GREY, LIGHT_GREY = "#555555", "#C8C8C8"
LIGHT_ORANGE, PALE_BLUE = "#F2CC80", "#B9CFDD"
LIMIT: dict[str, Any] = {"color": "#B00020", "linestyle": "--", "linewidth": 1.2, "zorder": 4}
TARGET: dict[str, Any] = {
    "marker": "*",
    "markersize": 14,
    "markerfacecolor": "#FFDD00",
    "markeredgecolor": "black",
    "markeredgewidth": 0.7,
    "linestyle": "none",
    "zorder": 4.5,
}
# More marks than this go into an SVG or a PDF as an image, which stays small and quick to open.
VECTOR_MARKS = 2000
_MOST_LINES = 1500


def literal(text: object) -> str:
    """Text that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def wrapped(text: str, width: int, most: int = 72) -> str:
    """Literal text, broken after spaces and the signs that join the words of a name."""
    lines = [""]
    word = rf"[^ _/.:-]{{0,{width}}}[ _/.:-]?"
    for part in re.findall(word, shortened(text, most)):
        if lines[-1] and len(lines[-1] + part.rstrip()) > width:
            lines.append("")
        lines[-1] += part
    return literal("\n".join(line.strip() for line in lines))


def title(scale: Scale, width: int) -> str:
    """The name and its remarks, in lines of about that many characters."""
    remarks = ["log"] * scale.log
    if scale.maximized is not None:
        remarks.append("maximised" if scale.maximized else "minimised")
    text = wrapped(scale.name, width)
    for remark in remarks:
        fits = len(text.rpartition("\n")[2]) + len(remark) + 3 <= width
        text += f"{' ' if fits else chr(10)}({remark})"
    return text


def limits(rows: Floats, bounds: ArrayLike | None) -> tuple[Floats, Floats]:
    if bounds is None:
        if len(rows) == 0:
            return np.zeros(rows.shape[1]), np.ones(rows.shape[1])
        return rows.min(axis=0), rows.max(axis=0)
    pairs = as_matrix("bounds", bounds)
    if pairs.shape != (rows.shape[1], 2) or (pairs[:, 0] > pairs[:, 1]).any():
        raise ValueError(
            f"bounds must be one (low, high) pair for each column ({rows.shape[1]}), low first"
        )
    return pairs[:, 0], pairs[:, 1]


def new_axes(ax: Axes | None, size: tuple[float, float], **settings: Any) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    made: Axes = pyplot.figure(figsize=size, layout="constrained").add_subplot(**settings)
    return made


def inches_across(ax: Axes) -> float:
    """About how wide the panel will be. Before the layout, its share of the figure tells best."""
    figure: Any = ax.figure
    spec: Any = ax.get_subplotspec()
    share = ax.get_position().width
    if spec is not None:
        ratios = spec.get_gridspec().get_width_ratios()
        share = 0.92 * sum(ratios[j] for j in spec.colspan) / sum(ratios) if ratios else share
    return float(share * figure.bbox.width / figure.dpi)


def dots(n: int) -> dict[str, Any]:
    size = float(np.clip(180 / max(n, 1) ** 0.5, 2, 45))
    alpha = 0.85 if n <= 1000 else 0.4
    return {"s": size, "alpha": alpha, "linewidths": 0, "rasterized": n > VECTOR_MARKS}


def strokes(n: int) -> dict[str, Any]:
    fading = max(n, 1) ** -0.5
    return {
        "linewidths": float(np.clip(7 * fading, 0.5, 1.8)),
        "alpha": float(np.clip(4 * fading, 0.06, 0.9)),
        "rasterized": n > 300,
    }


def drawn_lines(rows: Floats) -> Indices:
    """Thousands of lines are slow and show no more than a sample does. Its first fifth is the
    most different rows, so that outliers are not lost."""
    if len(rows) <= _MOST_LINES:
        return np.arange(len(rows))
    extremes = maxmin_select(rows / spans_of(rows), _MOST_LINES // 5, start=[0])
    others = np.setdiff1d(
        np.random.default_rng(0).permutation(len(rows))[:_MOST_LINES], extremes, True
    )
    return np.concatenate([extremes, others])[:_MOST_LINES]


def note_sample(ax: Axes, drawn: int, total: int) -> None:
    if drawn < total:
        ax.set_title(f"lines for {drawn:,} of {total:,}", loc="right", fontsize=8, color=GREY)


def short_number(value: float, span: float) -> str:
    """With enough digits to tell the two ends of a scale apart."""
    extra = np.log10(abs(value) / span) if span > 0 and abs(value) > span else 0
    digits = int(min(15, 3 + extra))
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"
