"""Whole figures for the command, made without pyplot so that no screen is needed: an overview of
a run or a table, and the paper's Figures 4 to 6."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from ..._search import Result
from ..._util.files import FilePath, atomic_write
from ..._util.types import Floats
from ..experiment import CONE, Cell, Trial, problem_for
from ..pictures.colors import BLUE, GREEN, VERMILION
from ..pictures.plans import plain_columns
from ..pictures.scales import Scale, on_unit_scale, word_height
from .cap import cap_coordinates, coordinates_of, draw_cap
from .draw_parallel import draw_designs, width_of_scales
from .draw_strips import WIDTH_INCHES, PlanPlot, draw_plan
from .draw_trade_off import draw_front, draw_pairs, for_pairs, side_of_pairs
from .front import front
from .inputs import ObjectivePlot, line_heights, objective_plot, variable_scales
from .marks import Marks
from .parallel import parallel
from .plan import plan_plots

# Beyond this ratio of sizes, one variable would put every design in its own sector.
_LIKE_SCALES = 20
# More objectives than this are drawn as parallel lines.
_MOST_PAIRED = 8
_PANEL_INCHES = 5.4
_MOST_PLANS = 4
_PLAN_INCHES = 3.6
_METHOD_COLORS = {"C-NSGA-II": VERMILION, "C-DWU": BLUE, "Band": GREEN}
_SHOWN = Cell("WFG4", 9)


class Scene(NamedTuple):
    """All that an overview may show."""

    objectives: ObjectivePlot | None
    # Of the variables, if there are any; and each design's height on each.
    scales: Sequence[Scale]
    heights: Floats
    # The designs in their own units, if CAP-vis may show them so.
    X: Floats | None = None
    # These get their own pictures in place of CAP-vis.
    plans: Sequence[PlanPlot] = ()


def scene_of(result: Result, true_front: Floats | None) -> Scene:
    rows, scales = variable_scales(result, None, None)
    objectives = objective_plot(result, backdrops={"true_front": true_front})
    plans = plan_plots(result)
    plain = plain_columns([plot.plan for plot in plans], len(scales))
    scales = [scales[j] for j in plain.tolist()]
    return Scene(objectives, scales, line_heights(scales, rows[:, plain]), plans=plans)


def overview(scene: Scene, kind: str) -> Figure:
    """One kind of picture, or "all" that the scene has data for."""
    scene = scene._replace(heights=np.nan_to_num(scene.heights, nan=word_height(0)))
    objectives = scene.objectives
    n_obj = 0 if objectives is None else objectives.n_obj
    paired = kind in ("all", "front") and 3 <= n_obj <= _MOST_PAIRED
    if objectives is not None and paired:
        objectives = for_pairs(objectives)
    marks = None if objectives is None else objectives.marks
    kinds = [kind]
    if kind == "all":
        kinds = ["front"] * bool(n_obj) + ["parallel", "cap"][: len(scene.scales)]
    if kind == "all" and scene.plans:
        kinds = ["front"] * bool(n_obj) + ["parallel"] * bool(scene.scales) + ["plan"]
    height = _PANEL_INCHES + (0 if marks is None else max(0, len(marks.ids) - 24) / 7)
    widths = {"front": 6.2, "3d": 6.2, "parallel": width_of_scales(scene.scales), "cap": 5.6}
    widths["plan"] = WIDTH_INCHES
    height = max(height, _PLAN_INCHES * len(scene.plans[:_MOST_PLANS]))
    if objectives is not None and n_obj > 2:
        widths["front"] = (
            side_of_pairs(n_obj) if paired else width_of_scales(objectives.data.scales)
        )
    # Beside a large square of pairs, the other pictures go one above the other.
    rest = kinds[1:]
    columns = [kinds[:1], rest] if paired and rest else [[each] for each in kinds]
    height = max(widths["front"] * paired, height * max(map(len, columns)) * (0.9 if paired else 1))
    across = [max(widths[each] for each in column) for column in columns]
    if paired:
        across[0] = height
    keyed = marks is not None and (paired or kind == "3d" or marks.needs_key)
    if marks is not None and keyed:
        height += marks.key_inches(sum(across))
    figure = Figure((sum(across), height), layout="constrained")
    parts = figure.subfigures(1, len(columns), squeeze=False, width_ratios=across)[0]
    for part, column in zip(parts, columns, strict=True):
        if objectives is not None and column[0] in ("front", "3d"):
            _draw_objectives(part, objectives, paired=paired)
            continue
        for each, place in zip(
            column, part.subfigures(len(column), squeeze=False)[:, 0], strict=True
        ):
            if each == "plan":
                _draw_plans(place, scene.plans[:_MOST_PLANS], marks)
            elif each == "parallel":
                _draw_parallel(place.add_subplot(), scene, marks)
            else:
                _draw_cap(place.add_subplot(), scene, marks)
    if marks is not None and keyed:
        marks.draw_key(figure)
    return figure


def _draw_objectives(part: FigureBase, objectives: ObjectivePlot, *, paired: bool) -> None:
    if paired:
        draw_pairs(part, objectives)
    else:
        draw_front(part.add_subplot(projection="3d" if objectives.n_obj == 3 else None), objectives)


def _draw_plans(part: FigureBase, plans: Sequence[PlanPlot], marks: Marks | None) -> None:
    for ax, plot in zip(part.subplots(len(plans), squeeze=False)[:, 0], plans, strict=True):
        draw_plan(ax, plot, marks)


def _draw_parallel(ax: Axes, scene: Scene, marks: Marks | None) -> None:
    draw_designs(ax, scene.scales, scene.heights, marks, colors=BLUE)


def _draw_cap(ax: Axes, scene: Scene, marks: Marks | None) -> None:
    heights = points = np.maximum(scene.heights, 0)
    low, high = np.array([(scale.low, scale.high) for scale in scene.scales]).T
    if scene.X is not None and low.min() >= 0 and high.max() <= _LIKE_SCALES * high.min():
        points, heights = scene.X, on_unit_scale(scene.X, 0 * high, high)
    names = [scale.name for scale in scene.scales]
    draw_cap(ax, heights, coordinates_of(points), names, BLUE, marks=marks)


def save(figure: Figure, path: FilePath) -> None:
    with atomic_write(path) as stream, warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=130)


def paper_figures(trials: Sequence[Trial]) -> Iterator[tuple[str, Figure]]:
    """Each figure's file name and the figure. Single runs are those of the first seed."""
    first = {t.method: t for t in reversed(trials) if t.cell == _SHOWN}
    shown = [first[method] for method in _METHOD_COLORS]
    yield "figure4_boxplots.png", _measures(trials)
    yield "figure5_wfg4_fronts.png", _fronts(trials)
    yield "figure6_cap.png", _cap_vis(shown)
    yield "comparison.png", _comparison(shown[:2])


def _boxes(ax: Axes, samples: Sequence[Any], methods: Sequence[str], at: Sequence[float]) -> None:
    for sample, method, position in zip(samples, methods, at, strict=True):
        line = {"color": _METHOD_COLORS[method]}
        ax.boxplot(
            sample,
            positions=[position],
            widths=0.7,
            patch_artist=True,
            boxprops={
                "facecolor": (_METHOD_COLORS[method], 0.3),
                "edgecolor": _METHOD_COLORS[method],
            },
            medianprops=line,
            whiskerprops=line,
            capprops=line,
            flierprops={"markeredgecolor": _METHOD_COLORS[method], "markersize": 3},
        )
    ax.spines[["top", "right"]].set_visible(False)


def _measures(trials: Sequence[Trial]) -> Figure:
    figure = Figure((12, 6.5), layout="constrained")
    problems = list(dict.fromkeys(trial.cell.problem for trial in trials))
    sizes = sorted({trial.cell.n_var for trial in trials})
    groups = [(n_var, method) for n_var in sizes for method in _METHOD_COLORS]
    at = [i + i // len(_METHOD_COLORS) for i in range(len(groups))]
    axes = figure.subplots(2, len(problems), squeeze=False)
    measures = {"igd": "IGD (lower is better)", "uniformity": "uniformity (higher is better)"}
    for row, (measure, title) in zip(axes, measures.items(), strict=True):
        for ax, problem in zip(row, problems, strict=True):
            samples = [
                [
                    getattr(t, measure)
                    for t in trials
                    if (t.cell, t.method) == ((problem, d), method)
                ]
                for d, method in groups
            ]
            _boxes(ax, samples, [method for _, method in groups], at)
            ax.set_xticks(at[1 :: len(_METHOD_COLORS)], [f"D = {n_var}" for n_var in sizes])
            ax.set_title(problem)
        row[0].set_ylabel(title)
    figure.legend(axes[0, 0].patches[:3], _METHOD_COLORS, loc="outside upper center", ncols=3)
    return figure


def _draw_trial(ax: Axes, trial: Trial) -> None:
    true_front = problem_for(trial.cell).pareto_front(1000)
    look: dict[str, Any] = {"color": _METHOD_COLORS[trial.method], "label": trial.method}
    front(trial.population.F, cone=CONE, true_front=true_front, ax=ax, **look)


def _fronts(trials: Sequence[Trial]) -> Figure:
    first = {(t.cell.n_var, t.method): t for t in reversed(trials) if t.cell.problem == "WFG4"}
    sizes = sorted({n_var for n_var, _ in first})
    figure = Figure((12, 3.3 * len(sizes)), layout="constrained")
    for row, n_var in zip(figure.subplots(len(sizes), 3, squeeze=False), sizes, strict=True):
        for ax, method in zip(row, _METHOD_COLORS, strict=True):
            _draw_trial(ax, first[n_var, method])
            ax.text(0.4, 0.06, f"WFG4, D = {n_var}", transform=ax.transAxes)
    return figure


def _cap_vis(shown: Sequence[Trial]) -> Figure:
    figure = Figure((14, 7.5), layout="constrained")
    grid = figure.add_gridspec(2, 6, height_ratios=(2.2, 1))
    placed = [cap_coordinates(trial.population.X) for trial in shown]
    rho = np.concatenate([each.rho for each in placed])
    names = [f"x{j + 1}" for j in range(_SHOWN.n_var)]
    for i, (trial, each) in enumerate(zip(shown, placed, strict=True)):
        ax = figure.add_subplot(grid[0, 2 * i : 2 * i + 2], title=trial.method)
        heights = trial.population.X / problem_for(_SHOWN).bounds[:, 1]
        draw_cap(ax, heights, each, names, _METHOD_COLORS[trial.method], (rho.min(), rho.max()))
    methods = [trial.method for trial in shown]
    for i, (field, title) in enumerate((("rho", "ρ"), ("sigma", "σ (radians)"))):
        ax = figure.add_subplot(grid[1, 3 * i : 3 * i + 3], ylabel=title)
        _boxes(ax, [getattr(each, field) for each in placed], methods, range(len(methods)))
        ax.set_xticks(range(len(methods)), methods)
    return figure


def _comparison(shown: Sequence[Trial]) -> Figure:
    figure = Figure((10, 5.6), layout="constrained")
    axes = figure.subplots(2, 2, width_ratios=(1, 2.1))
    captions = "C-NSGA-II: clustered designs", "C-DWU: spread designs"
    both = np.concatenate([trial.population.X for trial in shown])
    bounds = np.column_stack([both.min(axis=0), both.max(axis=0)])
    for (left, right), trial, caption in zip(axes, shown, captions, strict=True):
        color = _METHOD_COLORS[trial.method]
        _draw_trial(left, trial)
        left.get_legend().remove()
        left.text(0.5, 0.22, "cone", color="#8A5F00", transform=left.transAxes)
        parallel(trial.population.X, bounds=bounds, color=color, ax=right)
        right.set_title(caption, color=color, fontweight="bold")
    axes[0, 0].set_title("The trade-offs asked for", fontweight="bold")
    axes[1, 0].set_title("The same trade-offs", fontweight="bold")
    axes[1, 1].set_xlabel("one line for each design, across the nine variables of WFG4")
    return figure
