"""Where the page's pictures put things. Places are percentages of a panel, from its top left, so
that a panel can take any width while its text and marks keep their size."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._search.measures.cone import geometry_of
from ..._util.types import Flags, Floats
from .scales import ROUND_OFF, Scale, as_texts, ends_of, heights_on, on_unit_scale
from .study import Study

_MOST_DOTS, _MOST_LINES, _MOST_PAIRS, _MOST_PAIRED = 3000, 150, 6, 30
_MOST_AXES, _MOST_OBJECTIVE_AXES, _MOST_CATEGORIES = 16, 10, 5
# In pixels: a panel at its narrowest, typical and widest; an option's badge; and its letter alone.
_PANELS = np.array([(220, 220), (300, 260), (460, 300)])
_BADGE, _LETTER = 23, 11
# Around the designs, as a share of their span.
_MARGIN = 0.12
# A gap to the final answer below this share of the front's size is no longer worth a search.
SETTLED = 0.01


class Axis(NamedTuple):
    scale: Scale
    ticks: list[tuple[float, str]]
    # NaN if it is out of view.
    limit: float = np.nan


class Panel(NamedTuple):
    heading: str
    across: Axis
    up: Axis
    # SVG paths, by their class in the style sheet.
    paths: dict[str, str]
    # For each option: its place, and the way from there to its badge, in pixels.
    badges: Floats = np.empty((0, 4))
    target: tuple[float, float] | None = None
    n_hidden: int = 0


class Parallel(NamedTuple):
    axes: list[Axis]
    # A path for each good design that is drawn, and for each option; a unit of height an axis.
    good: list[str]
    options: list[str]
    # Each option's place on each axis, and the way to its letter, in pixels.
    places: Floats
    shifts: Floats
    has_gaps: bool


def fronts(study: Study) -> list[Panel]:
    n_obj, (behind, feasible) = len(study.objectives), study.backdrop
    shown = np.concatenate([study.options.F, study.good.F])
    if not np.isfinite(shown).all(axis=1).any():
        return []
    if n_obj == 1:
        return _against_variables(study)
    step = 1 + len(behind) // (20 * _MOST_DOTS)
    behind, feasible = behind[::step], feasible[::step]
    is_other = feasible & ~np.isin(behind.sum(axis=1), study.good.F.sum(axis=1))
    layers = {"infeasible": behind[~feasible], "other": behind[is_other], "good": study.good.F}
    near = _view(shown)
    for m, scale in enumerate(study.objectives):
        for stated in (scale.limit, scale.target):
            if abs(stated - near[:, m].mean()) < 1.5 * np.ptp(near[:, m]):
                near[:, m] = ends_of(np.append(near[:, m], _view(np.append(shown[:, m], stated))))
    if n_obj > 2:
        return [_panel(study, "", pair, layers, near) for pair in _pairs(study)]
    panels = [_panel(study, "", [0, 1], layers, near)]
    behind = behind[np.isfinite(behind).all(axis=1)]
    if len(behind):
        # The worst tenth would squeeze the rest.
        bulk = study.signs * np.quantile(study.signs * behind, [0, 0.9], axis=0)
        whole = ends_of(np.concatenate([near, _view(bulk)]))
        if (np.ptp(whole, axis=0) > 1.5 * np.ptp(near, axis=0)).any():
            close_up = panels[0]._replace(heading="Close up", n_hidden=0)
            panels = [close_up, _panel(study, "From further back", [0, 1], layers, whole)]
    return panels


def _view(rows: Floats) -> Floats:
    low, high = ends_of(rows)
    size = np.maximum(abs(low), abs(high))
    span = np.where(high - low > ROUND_OFF * size, high - low, np.where(size > 0, size, 1))
    return np.array([low - _MARGIN * span, high + _MARGIN * span])


def _pairs(study: Study) -> list[list[int]]:
    """Each pair of objectives; or of many, those that conflict most, covering as many as can be."""
    pairs = list(
        map(list, itertools.combinations(range(min(len(study.objectives), _MOST_PAIRED)), 2))
    )
    rows = study.signs * np.concatenate([study.options.F, study.good.F])
    if len(pairs) <= _MOST_PAIRS or len(rows) < 2:
        return pairs[:_MOST_PAIRS]
    agreement, uses = np.nan_to_num(np.corrcoef(rows[:, :_MOST_PAIRED].T)), np.zeros(rows.shape[1])
    chosen: list[list[int]] = []
    while len(chosen) < _MOST_PAIRS:
        pair = min(pairs, key=lambda each: (uses[each].sum(), agreement[each[0], each[1]]))
        pairs.remove(pair)
        chosen.append(pair)
        uses[pair] += 1
    return sorted(chosen)


def _panel(
    study: Study, heading: str, pair: list[int], layers: Mapping[str, Floats], view: Floats
) -> Panel:
    view, scales = view[:, pair], [study.objectives[m] for m in pair]
    places = {name: _placed(rows[:, pair], view) for name, rows in layers.items()}
    paths = {"cone": _line(_placed(_wedge(study, pair, view), view))}
    paths |= {name: _dots(each) for name, each in places.items()}
    target = _placed(np.array([[scale.target for scale in scales]]), view)
    across, up = (_axis(scale, ends) for scale, ends in zip(scales, view.T, strict=True))
    return Panel(
        heading,
        across,
        up,
        paths,
        _badges(_placed(study.options.F[:, pair], view)),
        tuple(target[0]) if _in_view(target).all() else None,
        sum(int((~_in_view(each) & ~np.isnan(each).any(axis=1)).sum()) for each in places.values()),
    )


def _against_variables(study: Study) -> list[Panel]:
    """One objective has no front, so it is drawn against the variables that differ most."""
    panels, objective = [], study.objectives[0]
    view = np.column_stack([(-0.06, 1.06), _view(np.concatenate([study.options.F, study.good.F]))])
    for j in _most_varied(study)[:2]:
        scale = study.variables[j]
        options, good = (
            _placed(np.column_stack([scale.heights(each.X[:, j]), each.F]), view)
            for each in (study.options, study.good)
        )
        across = Axis(scale, [((at + 6) / 1.12, text) for at, text in _ends(scale)])
        up = _axis(objective, view[:, 1])
        panels.append(Panel("", across, up, {"good": _dots(good)}, _badges(options)))
    return panels


def _wedge(study: Study, pair: list[int], view: Floats) -> Floats:
    """The cone's shadow on two objectives: nothing, if it covers the whole plane."""
    if study.cone is None:
        return np.empty((0, 2))
    apex, span, axis, angle = geometry_of(study.cone, None)
    if study.cone.nadir is not None:
        span = np.where(np.isinf(span), 0, span)
    apex, span, axis = apex[pair], span[pair], axis[pair] / np.linalg.norm(axis)
    if len(study.objectives) > 2:
        if angle >= math.pi / 2 or not math.sin(angle) < np.hypot(*axis):
            return np.empty((0, 2))
        angle = math.asin(math.sin(angle) / np.hypot(*axis))
    turns = math.atan2(axis[1], axis[0]) + np.linspace(-angle, angle, 13)
    reach = 2 * np.abs((view - apex) / span).max(axis=0).sum()
    rim = apex + reach * span * np.column_stack([np.cos(turns), np.sin(turns)])
    return np.vstack([apex, rim, apex]) if span.all() else np.empty((0, 2))


def _placed(points: Floats, view: Floats) -> Floats:
    places: Floats = on_unit_scale(points, *view) * (100, -100) + (0, 100)
    return places


def _in_view(places: Floats) -> Flags:
    return np.asarray(((places >= 0) & (places <= 100)).all(axis=1))


def _dots(places: Floats) -> str:
    """A stroke of no length with round ends is a dot, which stretching leaves round."""
    distinct = np.unique(np.rint(4 * places[_in_view(places)]) / 4, axis=0)
    drawn = distinct[:: 1 + len(distinct) // _MOST_DOTS]
    return "".join(f"M{x:g} {y:g}h.001" for x, y in drawn.tolist())


def _line(places: Floats) -> str:
    points = [f"{x:.5g} {y:.5g}" for x, y in places[np.isfinite(places).all(axis=1)].tolist()]
    return f"M{' '.join(points)}" if points else ""


def _axis(scale: Scale, ends: Floats, unit: str = "") -> Axis:
    """With three to six ticks at round values."""
    low, high = ends
    if not 0 < high - low < math.inf:
        return Axis(scale, [])
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * n for n in (1, 2, 2.5, 5, 10, 20) if (high - low) / (power * n) < 5.6)
    counts = range(math.ceil(low / step), math.floor(high / step) + 1)
    values = [float(f"{n * step:.14g}") for n in counts]
    texts = as_texts(values, step)
    ticks = [(100 * (v - low) / (high - low), t + unit) for v, t in zip(values, texts, strict=True)]
    if max(map(len, texts)) > 7:
        ticks = ticks[:: len(ticks) // 2 + (max(map(len, texts)) > 10)]
    limit = 100 * (scale.limit - low) / (high - low)
    return Axis(scale, ticks, limit if 0 <= limit <= 100 else np.nan)


def _badges(places: Floats) -> Floats:
    """A badge sits on its point, or if that is crowded, at the nearest spot free at any width."""
    points = places[:, None] * _PANELS / 100
    turns = np.radians(-45 + 30 * np.arange(12))
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    ways = np.vstack([(0, 0), *(radius * ring for radius in range(_BADGE, 7 * _BADGE, 14))])
    shifts = np.zeros(places.shape)
    for i, point in enumerate(points):
        spots = point + ways[:, None]
        badges = points[:i] + shifts[:i, None]
        free = ((spots > _BADGE / 3) & (spots < _PANELS - _BADGE / 3)).all(axis=(1, 2))
        for obstacles, gap in ((np.delete(points, i, axis=0), 0.7 * _BADGE), (badges, _BADGE)):
            free &= ~(np.linalg.norm(spots[:, None] - obstacles, axis=3) < gap).any(axis=(1, 2))
        shifts[i] = ways[free.argmax()]
    return np.hstack([places, shifts])


def _most_varied(study: Study) -> list[int]:
    designs = study.options if len(study.options.X) > 1 else study.good
    low, high = ends_of(heights_on(study.variables, designs.X))
    spans = np.nan_to_num(high - low).round(2)
    order: list[int] = np.argsort(-spans, kind="stable").tolist()
    # Of many variables, those that barely differ would only lengthen the picture.
    return order if len(order) <= _MOST_AXES else order[: max(5, int((spans > 0.1).sum()))]


def _ends(scale: Scale) -> list[tuple[float, str]]:
    """The ticks of a scale that spans its own range."""
    values = np.unique([scale.low, scale.high]).astype(float)
    if 0 < len(scale.categories) <= _MOST_CATEGORIES:
        values = np.arange(len(scale.categories), dtype=float)
    values = values[~np.isnan(values)]
    return list(zip((100 * scale.heights(values)).tolist(), scale.texts(values), strict=True))


def parallel(study: Study) -> Parallel:
    """The objectives, and below them as many variables as fit a sheet: those that differ most."""
    objectives = study.objectives[:_MOST_OBJECTIVE_AXES]
    columns = sorted(_most_varied(study)[: _MOST_AXES - len(objectives)])
    scales = objectives + [study.variables[j] for j in columns]
    sample = study.good.take(slice(None, None, 1 + len(study.good.F) // _MOST_LINES))
    options, good = (
        100 * heights_on(scales, np.hstack([each.F[:, : len(objectives)], each.X[:, columns]]))
        for each in (study.options, sample)
    )
    levels = np.arange(len(scales)) + 0.5
    return Parallel(
        [Axis(scale, _ends(scale)) for scale in scales],
        [_line(np.column_stack([row, levels])) for row in good],
        [_line(np.column_stack([row, levels])) for row in options],
        options,
        np.column_stack([_apart(column * _PANELS[0, 0] / 100) for column in options.T]),
        bool(np.isnan(options).any()),
    )


def _apart(places: Floats) -> Floats:
    """How far to move each letter, so that they keep their order and do not overlap."""
    shifts, order = np.zeros(len(places)), np.argsort(places)[: (~np.isnan(places)).sum()]
    if len(order):
        rise = _LETTER * np.arange(len(order))
        wanted = places[order] - rise
        level = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
        level = np.clip(level, -_LETTER, _PANELS[0, 0] + _LETTER - rise[-1])
        shifts[order] = level - wanted
    return shifts


class Progress(NamedTuple):
    panels: dict[str, Panel]
    # The evaluations after which the gap stayed below `SETTLED`, if a gap was measured.
    settled_at: int | None


def progress(columns: Mapping[str, Floats]) -> Progress:
    spent, panels, settled_at = np.asarray(columns["n_evals"], float), {}, None
    if len(spent) < 2:
        return Progress({}, None)
    for name in ("gap", "uniformity", "feasible"):
        values = np.asarray(columns[name], float) * (1 if name == "uniformity" else 100)
        known = np.isfinite(values)
        if known.sum() < 2 or (name == "feasible" and (values[known] == 100).all()):
            continue
        top = 100 if name == "feasible" else values[known].max()
        # The first designs are far behind and far apart, which would flatten the rest of a curve.
        top = min(top, 3 * values[known & (spent >= spent[-1] / 20)].max(initial=0) or top)
        if name == "gap":
            behind = np.flatnonzero(~(values <= 100 * SETTLED))
            settled_at = int(spent[min(behind.max(initial=-1) + 1, len(spent) - 1)])
            top = max(5, top)
        view = np.array([(0, -0.03 * (top or 1)), (1.02 * spent[-1], 1.05 * (top or 1))])
        across = _axis(Scale("designs tried", 0, spent[-1]), view[:, 0])
        up = _axis(Scale(name, 0, top), view[:, 1], "" if name == "uniformity" else "%")
        curve = _line(np.maximum(_placed(np.column_stack([spent, values]), view), -1e4))
        panels[name] = Panel("", across, up, {"curve": curve})
    return Progress(panels, settled_at)
