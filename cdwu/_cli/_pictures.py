"""The picture files that commands write. matplotlib loads only when one is asked for."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._measures._cone import Cone
from .._util._types import Indices

if TYPE_CHECKING:
    from .._tables import Designs, Table

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_picture_path(path: str | None) -> None:
    """Fail now, rather than after the work."""
    if path is not None:
        if Path(path).suffix.lower() not in _FORMATS:
            raise ValueError(f"a picture's name must end in .png, .svg, .pdf or .jpg, got {path}")
        from .. import plot  # noqa: F401


def save_table_picture(
    path: str,
    kind: str,
    table: "Table",
    designs: "Designs",
    cone: Cone | None,
    picks: Indices | None = None,
) -> None:
    from ..plot._figures import Scene, overview, save

    shown = slice(None) if picks is None else picks
    categories = {designs.variables.index(j): values for j, values in designs.categories.items()}
    scene = Scene(
        designs.X[shown],
        designs.F[shown],
        list(map(table.label, designs.variables)),
        list(map(table.label, designs.objectives)),
        cone,
        designs.maximize,
        bounds=np.column_stack([designs.X.min(axis=0), designs.X.max(axis=0)]),
        others=None if picks is None else designs.F,
        categories=categories,
    )
    save(overview(scene, kind), path)
