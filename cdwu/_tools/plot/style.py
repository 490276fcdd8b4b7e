"""What the pictures share: their text, and marks that suit the number of designs."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..pictures.colors import GREY, LIMIT_RED, TARGET_YELLOW
from ..pictures.formats import shortened
from ..pictures.parallel import Lines
from ..pictures.scales import Scale

CHARACTERS_PER_INCH = 11
LIMIT: dict[str, Any] = {"color": LIMIT_RED, "linestyle": "--", "linewidth": 1.2, "zorder": 4}
TARGET: dict[str, Any] = {
    "marker": "*",
    "markersize": 14,
    "markerfacecolor": TARGET_YELLOW,
    "markeredgecolor": "black",
    "markeredgewidth": 0.7,
    "linestyle": "none",
    "zorder": 4.5,
}
# More marks than this go into an SVG or a PDF as an image, which stays small and quick to open.
VECTOR_MARKS = 2000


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
    remarks = ["log"] if scale.log else []
    if scale.maximized is not None:
        remarks.append("maximised" if scale.maximized else "minimised")
    text = wrapped(scale.name, width)
    for remark in remarks:
        fits = len(text.rpartition("\n")[2]) + len(remark) + 3 <= width
        text += f"{' ' if fits else chr(10)}({remark})"
    return text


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


def note_sample(ax: Axes, lines: Lines) -> None:
    """Say so above the panel, if the lines are only a sample."""
    n_drawn = len(lines.heights)
    if n_drawn < lines.n_designs:
        note = f"lines for {n_drawn:,} of {lines.n_designs:,}"
        ax.set_title(note, loc="right", fontsize=8, color=GREY)
