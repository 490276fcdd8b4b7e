"""Whole figures for the command, made without pyplot so that no screen is needed."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._measures._cone import Cone
from .._util._files import FilePath, atomic_write
from .._util._types import Floats
from . import _style as style
from ._cap import cap
from ._front import front
from ._parallel import draw_lines, draw_scales

# Beyond this ratio of sizes, one variable would put every design in its own sector.
_LIKE_SCALES = 20


class Scene(NamedTuple):
    X: Floats
    F: Floats
    variables: Sequence[str]
    objectives: Sequence[str]
    cone: Cone | None
    maximize: ArrayLike
    bounds: Floats
    true_front: Floats | None = None
    others: Floats | None = None
    categories: Mapping[int, Sequence[str]] | None = None


def overview(scene: Scene, kind: str) -> Figure:
    """One kind of picture, or "all" that the scene has data for, side by side."""
    kinds = ["front"] * bool(scene.objectives) + ["parallel", "cap"] if kind == "all" else [kind]
    figure = Figure((5.6 * len(kinds) + 0.8, 5.2), layout="constrained")
    low, high = scene.bounds.T
    for at, name in enumerate(kinds, 1):
        solid = name == "front" and len(scene.objectives) == 3
        ax = figure.add_subplot(1, len(kinds), at, projection="3d" if solid else None)
        if name == "front":
            front(
                scene.F,
                cone=scene.cone,
                true_front=scene.true_front,
                others=scene.others,
                names=scene.objectives,
                maximize=scene.maximize,
                label="designs" if scene.others is None else "picks",
                ax=ax,
            )
        elif name == "parallel":
            draw_scales(ax, list(map(style.literal, scene.variables)), low, high, scene.categories)
            draw_lines(ax, style.on_unit_scale(scene.X, low, high), colors=style.BLUE)
        else:
            alike = low.min() >= 0 and high.max() <= _LIKE_SCALES * high.min()
            as_they_are = alike and not scene.categories
            cap(scene.X, names=scene.variables, bounds=None if as_they_are else scene.bounds, ax=ax)
    return figure


def save(figure: Figure, path: FilePath) -> None:
    with atomic_write(path) as stream, warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=130)
