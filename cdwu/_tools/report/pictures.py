"""Which pictures the page shows of a study. The package `pictures` describes each, and `svg` turns
that into coordinates."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._util.types import Floats
from ..pictures.parallel import ParallelStyle, describe_axis, describe_parallel
from ..pictures.scales import Scale, ends_of, heights_on
from ..pictures.trade_off import ObjectiveData, TradeOffStyle, describe_trade_off
from ..pictures.view import View, view_around, view_from_further_back, view_of_designs
from . import svg
from .comparison import N_ERRORS
from .study import ScaledDesigns, Study

# A gap to the final answer below this share of the front's size is no longer worth a search.
SETTLED = 0.01

# `svg` thins the dots, once it knows which are in view and which coincide.
_TRADE_OFF_STYLE = TradeOffStyle(
    most_dots=None, projected_cone="shadow", wedge_covers="view", n_rim_points=13
)
_PARALLEL_STYLE = ParallelStyle(
    most_lines=150, sample="even", most_categories=5, many_categories="ends", labels="tabular"
)
_MOST_BACKDROP_ROWS = 20 * svg.MOST_DOTS
_MOST_PAIRS = 6
_MOST_PAIRED_OBJECTIVES = 30
# With one objective: how many variables it is drawn against, and their margin in percent.
_MOST_VARIABLE_PANELS = 2
_VARIABLE_MARGIN = 6
_MOST_AXES = 16
_MOST_OBJECTIVE_AXES = 10
# Of many variables, this many are shown, and all that differ by more than this share of a range.
_FEWEST_VARIABLES = 5
_NOTICEABLE_SPAN = 0.1
# A curve's panel reaches at most so many times as high as the curve does after the first
# twentieth of the run.
_OPENING_PARTS = 20
_MOST_HEADROOM = 3
_LEAST_TOP_OF_GAP = 5


class Progress(NamedTuple):
    """How a run went: a panel for each measure that has something to show."""

    panels: dict[str, svg.Panel]
    # The evaluations after which the gap stayed below `SETTLED`, if a gap was measured.
    settled_at: int | None


def fronts(study: Study) -> list[svg.Panel]:
    """Return the panels of the trade-offs; none if every design failed."""
    shown = np.concatenate([study.options.F, study.good.F])
    if not np.isfinite(shown).all(axis=1).any():
        return []
    reaches = np.zeros(study.options.F.shape)
    if study.errors is not None:
        reaches = N_ERRORS * np.nan_to_num(study.errors)
        shown = np.concatenate([shown, study.options.F - reaches, study.options.F + reaches])
    if len(study.objectives) == 1:
        view = view_around(shown)
        variables = _most_varied(study)[:_MOST_VARIABLE_PANELS]
        return [_against_variable(study, j, view, reaches) for j in variables]

    step = 1 + len(study.backdrop.F) // _MOST_BACKDROP_ROWS
    tried = study.backdrop.F[::step]
    feasible = study.backdrop.feasible[::step]
    is_good = np.isin(tried.sum(axis=1), study.good.F.sum(axis=1))
    data = ObjectiveData(
        scales=study.objectives,
        designs=study.options.F,
        backdrops={
            "infeasible": tried[~feasible],
            "other": tried[feasible & ~is_good],
            "good": study.good.F,
        },
        cone=study.cone,
        is_labelled=True,
    )
    close_up = view_of_designs(study.objectives, shown)
    if len(study.objectives) > 2:
        return [_panel(data, pair, close_up, reaches) for pair in _pairs(study)]
    whole = view_from_further_back(study.objectives, close_up, tried)
    if whole is None:
        return [_panel(data, [0, 1], close_up, reaches)]
    # What the close-up leaves out is in the other panel.
    return [
        _panel(data, [0, 1], close_up, reaches, "Close up")._replace(n_hidden=0),
        _panel(data, [0, 1], whole, reaches, "From further back"),
    ]


def _panel(
    data: ObjectiveData, pair: list[int], view: View, reaches: Floats, heading: str = ""
) -> svg.Panel:
    """Return the panel of two objectives. `reaches` are those of the designs' error bars."""
    panel = svg.trade_off_panel(describe_trade_off(data, pair, view, _TRADE_OFF_STYLE), heading)
    return svg.with_error_bars(panel, data.designs[:, pair], reaches[:, pair], view.take(pair))


def _pairs(study: Study) -> list[list[int]]:
    """Return each pair of objectives; or of many, those that conflict most, covering as many
    objectives as can be."""
    n_paired = min(len(study.objectives), _MOST_PAIRED_OBJECTIVES)
    pairs = [list(pair) for pair in itertools.combinations(range(n_paired), 2)]
    minimised = study.signs * np.concatenate([study.options.F, study.good.F])
    if len(pairs) <= _MOST_PAIRS or len(minimised) < 2:
        return pairs[:_MOST_PAIRS]
    correlations = np.nan_to_num(np.corrcoef(minimised[:, :n_paired].T))
    uses = np.zeros(n_paired)
    chosen = []
    for _ in range(_MOST_PAIRS):
        pair = min(pairs, key=lambda each: (uses[each].sum(), correlations[each[0], each[1]]))
        pairs.remove(pair)
        chosen.append(pair)
        uses[pair] += 1
    return sorted(chosen)


def _against_variable(study: Study, j: int, objective_view: View, reaches: Floats) -> svg.Panel:
    """Return the only objective, which has no front, against the heights of variable j."""
    variable = study.variables[j]

    def points_of(designs: ScaledDesigns) -> Floats:
        return np.column_stack([variable.heights(designs.X[:, j]), designs.F])

    data = ObjectiveData(
        scales=[variable, study.objectives[0]],
        designs=points_of(study.options),
        backdrops={"good": points_of(study.good)},
        cone=None,
        is_labelled=True,
    )
    view = View(
        low=np.append(-_VARIABLE_MARGIN / 100, objective_view.low),
        high=np.append((100 + _VARIABLE_MARGIN) / 100, objective_view.high),
    )
    across = svg.spanning_axis(describe_axis(variable, _PARALLEL_STYLE), _VARIABLE_MARGIN)
    reaches = np.hstack([np.zeros(reaches.shape), reaches])
    return _panel(data, [0, 1], view, reaches)._replace(across=across, n_hidden=0)


def _most_varied(study: Study) -> list[int]:
    """Return the variables, first those in which the options differ most, or the good designs."""
    designs = study.options if len(study.options.X) > 1 else study.good
    low, high = ends_of(heights_on(study.variables, designs.X))
    spans = np.nan_to_num(high - low).round(2)
    order: list[int] = np.argsort(-spans, kind="stable").tolist()
    if len(order) <= _MOST_AXES:
        return order
    # Of many variables, those that barely differ would only lengthen the picture.
    return order[: max(_FEWEST_VARIABLES, int((spans > _NOTICEABLE_SPAN).sum()))]


def parallel(study: Study) -> svg.ParallelPanel:
    """Return the objectives, and below them as many of the most varied variables as fit a sheet."""
    objectives = study.objectives[:_MOST_OBJECTIVE_AXES]
    columns = sorted(_most_varied(study)[: _MOST_AXES - len(objectives)])
    scales = objectives + [study.variables[j] for j in columns]

    def heights_of(designs: ScaledDesigns) -> Floats:
        rows = np.hstack([designs.F[:, : len(objectives)], designs.X[:, columns]])
        return heights_on(scales, rows)

    groups = {"good": heights_of(study.good), "options": heights_of(study.options)}
    return svg.parallel_panel(describe_parallel(scales, groups, _PARALLEL_STYLE))


def progress(columns: Mapping[str, Floats]) -> Progress:
    """Return the curves of `Result.convergence`, from its columns."""
    spent = np.asarray(columns["n_evals"], float)
    gap = 100 * np.asarray(columns["gap"], float)
    uniformity = np.asarray(columns["uniformity"], float)
    feasible = 100 * np.asarray(columns["feasible"], float)
    panels = {}
    settled_at = None
    if _has_curve(gap):
        top = max(_LEAST_TOP_OF_GAP, _top_of_curve(spent, gap))
        panels["gap"] = _curve(Scale("gap", 0, top), spent, gap, "%")
        settled_at = _settled_at(spent, gap)
    if _has_curve(uniformity):
        top = _top_of_curve(spent, uniformity)
        panels["uniformity"] = _curve(Scale("uniformity", 0, top), spent, uniformity, "")
    if _has_curve(feasible) and (feasible[np.isfinite(feasible)] != 100).any():
        top = _top_of_curve(spent, feasible, ceiling=100)
        panels["feasible"] = _curve(Scale("feasible", 0, top), spent, feasible, "%")
    return Progress(panels, settled_at)


def _has_curve(values: Floats) -> bool:
    return bool(np.isfinite(values).sum() >= 2)


def _top_of_curve(spent: Floats, values: Floats, ceiling: float | None = None) -> float:
    """Return the greatest value to show: at most `ceiling`, which is by default the curve's peak.

    The first designs are far behind and far apart, which would flatten the rest of a curve.
    """
    known = np.isfinite(values)
    if ceiling is None:
        ceiling = float(values[known].max())
    is_late = spent >= spent[-1] / _OPENING_PARTS
    late_peak = float(values[known & is_late].max(initial=0))
    if late_peak == 0:
        return ceiling
    return min(ceiling, _MOST_HEADROOM * late_peak)


def _settled_at(spent: Floats, gap: Floats) -> int:
    """Return the evaluations after which the gap, in percent, stayed settled; or else all."""
    unsettled = np.flatnonzero(~(gap <= 100 * SETTLED))
    first_settled = unsettled.max(initial=-1) + 1
    return int(spent[min(first_settled, len(spent) - 1)])


def _curve(scale: Scale, spent: Floats, values: Floats, unit: str) -> svg.Panel:
    """Return a panel of the values against the evaluations spent."""
    top = scale.high or 1
    # The margins keep the curve off the frame.
    view = View(low=np.array([0, -0.03 * top]), high=np.array([1.02 * spent[-1], 1.05 * top]))
    across = Scale("designs tried", 0, spent[-1])
    return svg.curve_panel(across, scale, np.column_stack([spent, values]), view, unit)
