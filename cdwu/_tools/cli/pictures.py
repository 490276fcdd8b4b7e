"""The picture files that commands write. matplotlib loads only when one is asked for."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..._util.extras import needs_extra
from ..._util.types import Flags, Floats, Indices

if TYPE_CHECKING:
    from ..._search import Cone, Result
    from ..pictures.plans import PlanScale
    from ..plot.figures import Scene
    from ..plot.inputs import ObjectivePlot
    from ..tables import DesignTable, Variable

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
# A table this short is a shortlist already, so its rows are labelled.
_LONGEST_SHORTLIST = 30


def check_picture_path(path: str | None) -> None:
    """Fail now, rather than after the work, if a picture of that name could not be drawn."""
    if path is None:
        return
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"a picture's name must end in .png, .svg, .pdf or .jpg, got {path}")
    with needs_extra("plot"):
        from ..plot import figures  # noqa: F401


def save_result_picture(path: str, result: "Result", true_front: Floats | None) -> None:
    """Draw a run's answer in every kind of picture, and write the file."""
    from ..plot.figures import overview, save, scene_of

    save(overview(scene_of(result, true_front), "all"), path)


def save_table_picture(
    path: str,
    kind: str,
    designs: "DesignTable",
    cone: "Cone | None",
    picks: Indices | None = None,
) -> None:
    """Draw a table's picks, or else its feasible designs, and write the file.

    `kind` is a value of `--kind`. The other rows are drawn behind, among the objectives.
    """
    from ..pictures.plans import table_plans
    from ..plot.figures import overview, save
    from ..tables import row_names

    feasible = designs.feasible()
    if not designs.objectives:
        shown = np.arange(len(feasible))
    elif picks is not None:
        shown = picks
    else:
        shown = np.flatnonzero(feasible | ~feasible.any())
    objectives = None
    if designs.objectives:
        objectives = _objective_plot(designs, shown, feasible, cone, are_picks=picks is not None)
    if designs.variables or kind == "all":
        X = designs.X
        columns = designs.variables
    else:
        # A picture of the variables was asked for and there are none, so other columns stand in.
        X, columns = designs.spread
    scene = _scene(objectives, X, columns, shown)
    plans = [] if kind in ("front", "3d") else table_plans(columns, scene.scales, X)
    if plans:
        scene = _with_plans(scene, plans, X[shown], kind, row_names(designs, shown))
    elif kind == "plan":
        raise ValueError("the table has no order, subset or mixture, and few switches or none")
    save(overview(scene, kind), path)


def _with_plans(
    scene: "Scene", plans: list["PlanScale"], X: Floats, kind: str, names: Sequence[str]
) -> "Scene":
    """Return the scene with pictures of the plans, or with scales that stand in for them.

    `X` and `names` are those of the shown rows.
    """
    from ..pictures.likeness import likenesses, without_own_scales
    from ..pictures.plans import plain_columns
    from ..pictures.scales import heights_on
    from ..plot.draw_strips import PlanPlot

    has_pictures = kind in ("all", "plan")
    replaced = plans if has_pictures else without_own_scales(plans)
    plain = plain_columns(replaced, len(scene.scales))
    scales = [scene.scales[j] for j in plain.tolist()]
    scene = scene._replace(scales=scales, heights=scene.heights[:, plain], X=None)
    if has_pictures:
        plots = [PlanPlot(plan, plan.held(X)) for plan in plans]
        if scene.objectives is not None:
            data = scene.objectives.data
            first = data.designs[:, 0]
            plots = [plot._replace(objective=data.scales[0], values=first) for plot in plots]
        return scene._replace(plans=plots)
    rows, added = likenesses(X, replaced, names)
    heights = np.hstack([scene.heights, heights_on(added, rows)])
    return scene._replace(scales=scales + added, heights=heights)


def _scene(
    objectives: "ObjectivePlot | None", X: Floats, variables: list["Variable"], shown: Indices
) -> "Scene":
    """Return the scene of the shown rows, on scales that span all the rows of `X`."""
    from ..pictures.scales import table_scale
    from ..plot.figures import Scene

    scales = [table_scale(variable, X[:, j]) for j, variable in enumerate(variables)]
    heights = np.empty((len(shown), len(scales)))
    for j, (scale, variable) in enumerate(zip(scales, variables, strict=True)):
        words = None if variable.words is None else variable.words[shown]
        heights[:, j] = scale.heights(X[shown, j], words)
    are_plain = not any(scale.log or scale.categories or scale.words for scale in scales)
    return Scene(
        objectives=objectives, scales=scales, heights=heights, X=X[shown] if are_plain else None
    )


def _objective_plot(
    designs: "DesignTable",
    shown: Indices,
    feasible: Flags,
    cone: "Cone | None",
    *,
    are_picks: bool,
) -> "ObjectivePlot":
    """Return the objectives of the shown rows, in front of all the others."""
    from ..pictures.trade_off import INFEASIBLE, OTHERS
    from ..plot.inputs import objective_plot
    from ..plot.marks import MOST_MARKS
    from ..tables import row_names

    is_behind = np.ones(len(feasible), dtype=bool)
    is_behind[shown] = False
    groups = {OTHERS: is_behind & feasible, INFEASIBLE: is_behind & ~feasible}
    most_labelled = MOST_MARKS if are_picks else _LONGEST_SHORTLIST
    return objective_plot(
        designs.F[shown],
        cone=cone,
        backdrops={name: designs.F[rows] for name, rows in groups.items() if rows.any()},
        names=designs.objective_names(),
        maximize=designs.maximize,
        limits=designs.limits,
        ids=row_names(designs, shown) if len(shown) <= most_labelled else None,
        label="picks" if are_picks else "designs",
    )
