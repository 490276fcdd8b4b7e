"""The paper's Figures 4 to 6, and the two methods side by side, from `cdwu reproduce`'s runs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._running.experiment import CONE, Cell, Trial, problem_for
from . import _style as style
from ._cap import cap_coordinates, draw_cap
from ._front import front
from ._parallel import parallel

_COLORS = {"C-NSGA-II": style.VERMILION, "C-DWU": style.BLUE, "Band": style.GREEN}
_SHOWN = Cell("WFG4", 9)


def paper_figures(trials: Sequence[Trial]) -> Iterator[tuple[str, Figure]]:
    """Each figure's file name and the figure. Single runs are those of the first seed."""
    first = {t.method: t for t in reversed(trials) if t.cell == _SHOWN}
    shown = [first[method] for method in _COLORS]
    yield "figure4_boxplots.png", _measures(trials)
    yield "figure5_wfg4_fronts.png", _fronts(trials)
    yield "figure6_cap.png", _cap_vis(shown)
    yield "comparison.png", _comparison(shown[:2])


def _boxes(ax: Axes, samples: Sequence[Any], methods: Sequence[str], at: Sequence[float]) -> None:
    for sample, method, position in zip(samples, methods, at, strict=True):
        line = {"color": _COLORS[method]}
        ax.boxplot(
            sample,
            positions=[position],
            widths=0.7,
            patch_artist=True,
            boxprops={"facecolor": (_COLORS[method], 0.3), "edgecolor": _COLORS[method]},
            medianprops=line,
            whiskerprops=line,
            capprops=line,
            flierprops={"markeredgecolor": _COLORS[method], "markersize": 3},
        )
    ax.spines[["top", "right"]].set_visible(False)


def _measures(trials: Sequence[Trial]) -> Figure:
    figure = Figure((12, 6.5), layout="constrained")
    problems = list(dict.fromkeys(trial.cell.problem for trial in trials))
    sizes = sorted({trial.cell.n_var for trial in trials})
    groups = [(n_var, method) for n_var in sizes for method in _COLORS]
    at = [i + i // len(_COLORS) for i in range(len(groups))]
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
            ax.set_xticks(at[1 :: len(_COLORS)], [f"D = {n_var}" for n_var in sizes])
            ax.set_title(problem)
        row[0].set_ylabel(title)
    figure.legend(axes[0, 0].patches[:3], _COLORS, loc="outside upper center", ncols=3)
    return figure


def _draw_front(ax: Axes, trial: Trial) -> None:
    true_front = problem_for(trial.cell).pareto_front(1000)
    look: dict[str, Any] = {"color": _COLORS[trial.method], "label": trial.method}
    front(trial.population.F, cone=CONE, true_front=true_front, ax=ax, **look)


def _fronts(trials: Sequence[Trial]) -> Figure:
    first = {(t.cell.n_var, t.method): t for t in reversed(trials) if t.cell.problem == "WFG4"}
    sizes = sorted({n_var for n_var, _ in first})
    figure = Figure((12, 3.3 * len(sizes)), layout="constrained")
    for row, n_var in zip(figure.subplots(len(sizes), 3, squeeze=False), sizes, strict=True):
        for ax, method in zip(row, _COLORS, strict=True):
            _draw_front(ax, first[n_var, method])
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
        draw_cap(ax, heights, each, names, _COLORS[trial.method], (rho.min(), rho.max()))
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
        color = _COLORS[trial.method]
        _draw_front(left, trial)
        left.get_legend().remove()
        left.text(0.5, 0.22, "cone", color="#8A5F00", transform=left.transAxes)
        parallel(trial.population.X, bounds=bounds, color=color, ax=right)
        right.set_title(caption, color=color, fontweight="bold")
    axes[0, 0].set_title("The trade-offs asked for", fontweight="bold")
    axes[1, 0].set_title("The same trade-offs", fontweight="bold")
    axes[1, 1].set_xlabel("one line for each design, across the nine variables of WFG4")
    return figure
