"""The picture files that commands write. matplotlib loads only when one is asked for."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..._search.engine.result import Result
from ..._search.measures.cone import Cone
from ..._util.types import Flags, Floats, Indices

if TYPE_CHECKING:
    from ..plot.figures import Goals
    from ..tables import DesignTable

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_LONGEST_SHORTLIST = 30


def check_picture_path(path: str | None) -> None:
    """Fail now, rather than after the work."""
    if path is not None:
        if Path(path).suffix.lower() not in _FORMATS:
            raise ValueError(f"a picture's name must end in .png, .svg, .pdf or .jpg, got {path}")
        from ..plot import figures  # noqa: F401


def save_result_picture(path: str, result: Result, true_front: Floats | None) -> None:
    from ..plot.figures import overview, save, scene_of

    save(overview(scene_of(result, true_front), "all"), path)


def save_table_picture(
    path: str,
    kind: str,
    designs: "DesignTable",
    cone: Cone | None,
    picks: Indices | None = None,
) -> None:
    from ..plot.figures import Scene, overview, save
    from ..report.scales import table_scale

    feasible, goals = designs.feasible(), None
    shown = np.flatnonzero(feasible | ~feasible.any()) if picks is None else picks
    if designs.objectives:
        goals = _goals(designs, shown, feasible, cone, picked=picks is not None)
    else:
        shown = np.arange(len(feasible))
    X, variables = (
        (designs.X, designs.variables) if designs.variables or kind == "all" else designs.spread
    )
    scales = [table_scale(variable, X[:, j]) for j, variable in enumerate(variables)]
    heights = np.empty((len(shown), len(scales)))
    for j, (scale, variable) in enumerate(zip(scales, variables, strict=True)):
        words = None if variable.words is None else variable.words[shown]
        heights[:, j] = scale.heights(X[shown, j], words)
    plain = not any(scale.log or scale.categories or scale.words for scale in scales)
    save(overview(Scene(goals, scales, heights, X[shown] if plain else None), kind), path)


def _goals(
    designs: "DesignTable",
    shown: Indices,
    feasible: Flags,
    cone: Cone | None,
    *,
    picked: bool,
) -> "Goals":
    from ..plot.figures import MOST_MARKS, goals_of
    from ..tables import row_names

    behind = np.ones(len(feasible), dtype=bool)
    behind[shown] = False
    groups = {"others": behind & feasible, "infeasible": behind & ~feasible}
    # A table this short is a shortlist already.
    labelled = len(shown) <= (MOST_MARKS if picked else _LONGEST_SHORTLIST)
    return goals_of(
        designs.F[shown],
        cone=cone,
        backdrops={name: designs.F[rows] for name, rows in groups.items() if rows.any()},
        names=designs.objective_names(),
        maximize=designs.maximize,
        limits=designs.limits,
        ids=row_names(designs, shown) if labelled else None,
        label="picks" if picked else "designs",
    )
