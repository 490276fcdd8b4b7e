"""The picture files that commands write. matplotlib loads only when one is asked for."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._measures._cone import Cone
from .._util._types import Indices

if TYPE_CHECKING:
    from .._tables import Designs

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
    designs: "Designs",
    cone: Cone | None,
    picks: Indices | None = None,
) -> None:
    from ..plot._figures import Scene, overview, save

    shown = slice(None) if picks is None else picks
    X, variables = designs.spread()
    X = np.nan_to_num(X)
    categories = {j: v.labels for j, v in enumerate(variables) if v.kind in ("choice", "ordinal")}
    scene = Scene(
        X[shown],
        designs.F[shown],
        [variable.name for variable in variables],
        designs.objective_names(),
        cone,
        designs.maximize,
        bounds=np.column_stack([X.min(axis=0), X.max(axis=0)]),
        others=None if picks is None else designs.F,
        categories=categories,
    )
    save(overview(scene, kind), path)
