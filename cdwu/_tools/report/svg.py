"""Turn the description of a picture into SVG coordinates, for the macros in `pictures.html`.

A *place* is a percentage of a panel's width or height, so that a panel can take any width while its
text and marks keep their size. Points are placed from the top left, and ticks from an axis's low
end. A *shift* is in pixels.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._util.types import Flags, Floats
from ..pictures.cone import Outline
from ..pictures.parallel import ParallelAxis, ParallelCoordinates
from ..pictures.scales import Scale
from ..pictures.ticks import Tick, round_ticks
from ..pictures.trade_off import Limit, TradeOff
from ..pictures.view import View

MOST_DOTS = 3000
# Dots are rounded to this many places in a percent, and those that coincide are drawn once.
_DOT_RESOLUTION = 4
# A curve that leaves its panel is cut off at this place.
_FAR_OUTSIDE = -1e4
# In pixels: a panel's width and height at its narrowest, typical and widest.
_PANEL_SIZES = np.array([(220, 220), (300, 260), (460, 300)])
_NARROWEST_WIDTH = _PANEL_SIZES[0, 0]
# In pixels: an option's badge, and its letter alone.
_BADGE_WIDTH = 23
_LETTER_WIDTH = 11
# A crowded badge tries each of these directions, at each of these distances in turn.
_BADGE_TURNS = np.radians(-45 + 30 * np.arange(12))
_BADGE_DISTANCES = range(_BADGE_WIDTH, 7 * _BADGE_WIDTH, 14)
# The least distance from a badge's centre to the panel's edge, and to another option's point.
_GAP_TO_EDGE = _BADGE_WIDTH / 3
_GAP_TO_POINT = 0.7 * _BADGE_WIDTH


class Axis(NamedTuple):
    """An axis with the places of its ticks, and of its limit: NaN if that is out of view."""

    scale: Scale
    ticks: list[Tick]
    limit: float = np.nan


class Badge(NamedTuple):
    """An option's place, and the shift from there to its badge."""

    x: float
    y: float
    dx: float
    dy: float


class Panel(NamedTuple):
    """A picture with two axes at right angles."""

    heading: str
    across: Axis
    up: Axis
    # SVG paths, by their class in the style sheet.
    paths: dict[str, str]
    badges: list[Badge]
    # Its place, if it is in view.
    target: Floats | None = None
    n_hidden: int = 0


class ParallelPanel(NamedTuple):
    """Parallel coordinates that run down the page. Each axis has one unit of a path's height."""

    axes: list[Axis]
    # A path for each good design that is drawn, and for each option.
    good: list[str]
    options: list[str]
    # (n_options, n_axes): each option's place on each axis, and the shift to its letter.
    places: Floats
    shifts: Floats
    has_gaps: bool


def trade_off_panel(picture: TradeOff, heading: str = "") -> Panel:
    """Return the panel for a picture that has a view. Its backdrops are named by their classes."""
    view = picture.view
    if view is None:
        raise ValueError("a panel of the report needs a view")
    paths = {"cone": _wedge_path(picture.cone, view)}
    for name, points in picture.backdrops.items():
        paths[name] = _dots_path(_placed(points, view))
    target = None
    if picture.target is not None and _in_view(_placed(picture.target, view)):
        target = _placed(picture.target, view)
    return Panel(
        heading=heading,
        across=_round_axis(picture.scales[0], view.low[0], view.high[0], picture.limits[0]),
        up=_round_axis(picture.scales[1], view.low[1], view.high[1], picture.limits[1]),
        paths=paths,
        badges=_badges(_placed(picture.designs, view)),
        target=target,
        n_hidden=picture.n_out_of_view,
    )


def with_error_bars(panel: Panel, points: Floats, reaches: Floats, view: View) -> Panel:
    """Return the panel with a bar along each axis through each of the points, (n, 2)."""
    strokes = []
    for point, reach in zip(points, np.nan_to_num(reaches), strict=True):
        for step in np.diag(reach)[reach > 0]:
            strokes.append(_line_path(_placed(np.array([point - step, point + step]), view)))
    return panel._replace(paths=panel.paths | {"error": "".join(strokes)})


def curve_panel(across: Scale, up: Scale, points: Floats, view: View, unit: str) -> Panel:
    """Return a panel with one curve through the points (n, 2). `unit` follows each tick of `up`."""
    return Panel(
        heading="",
        across=_round_axis(across, view.low[0], view.high[0]),
        up=_round_axis(up, view.low[1], view.high[1], unit=unit),
        paths={"curve": _line_path(np.maximum(_placed(points, view), _FAR_OUTSIDE))},
        badges=[],
    )


def parallel_panel(picture: ParallelCoordinates) -> ParallelPanel:
    """Return the panel for a picture whose groups of lines are "good" and "options"."""
    good = 100 * picture.lines["good"].heights
    options = 100 * picture.lines["options"].heights
    levels = np.arange(len(picture.axes)) + 0.5
    shifts = [_letter_shifts(places * _NARROWEST_WIDTH / 100) for places in options.T]
    return ParallelPanel(
        axes=[spanning_axis(axis) for axis in picture.axes],
        good=[_line_path(np.column_stack([places, levels])) for places in good],
        options=[_line_path(np.column_stack([places, levels])) for places in options],
        places=options,
        shifts=np.column_stack(shifts),
        has_gaps=bool(np.isnan(options).any()),
    )


def spanning_axis(axis: ParallelAxis, margin: int = 0) -> Axis:
    """Return an axis that spans its scale, and `margin` percent of that more on each side."""
    stretch = (100 + 2 * margin) / 100
    ticks = axis.categories or axis.ends
    return Axis(axis.scale, [Tick((100 * tick.at + margin) / stretch, tick.text) for tick in ticks])


def _round_axis(
    scale: Scale, low: float, high: float, limit: Limit | None = None, unit: str = ""
) -> Axis:
    """Return an axis from `low` to `high`, with ticks at round values."""
    if not 0 < high - low < math.inf:
        return Axis(scale, [])

    def place_of(value: float) -> float:
        return 100 * (value - low) / (high - low)

    ticks = [Tick(place_of(tick.at), tick.text + unit) for tick in round_ticks(low, high)]
    if limit is not None and 0 <= place_of(limit.value) <= 100:
        return Axis(scale, ticks, place_of(limit.value))
    return Axis(scale, ticks)


def _placed(points: Floats, view: View) -> Floats:
    """Return the places of points (..., 2). SVG's y runs downward."""
    places: Floats = view.shares(points) * (100, -100) + (0, 100)
    return places


def _in_view(places: Floats) -> Flags:
    return np.asarray(((places >= 0) & (places <= 100)).all(axis=-1))


def _dots_path(places: Floats) -> str:
    """Return a path with a dot at each place that is in view.

    A dot is a stroke of no length with round ends, which stretching leaves round.
    """
    rounded = np.rint(_DOT_RESOLUTION * places[_in_view(places)]) / _DOT_RESOLUTION
    distinct = np.unique(rounded, axis=0)
    drawn = distinct[:: 1 + len(distinct) // MOST_DOTS]
    return "".join(f"M{x:g} {y:g}h.001" for x, y in drawn.tolist())


def _line_path(places: Floats) -> str:
    """Return a path through the places that are finite."""
    finite = places[np.isfinite(places).all(axis=1)]
    if len(finite) == 0:
        return ""
    return "M" + " ".join(f"{x:.5g} {y:.5g}" for x, y in finite.tolist())


def _wedge_path(wedge: Outline | None, view: View) -> str:
    if wedge is None:
        return ""
    return _line_path(_placed(np.vstack([wedge.apex, wedge.rim, wedge.apex]), view))


def _badges(places: Floats) -> list[Badge]:
    """Return a badge for each place (n, 2): on its point or, if that is crowded, at the nearest
    spot that is free at every size of the panel."""
    ring = np.column_stack([np.cos(_BADGE_TURNS), np.sin(_BADGE_TURNS)])
    candidates = np.vstack([(0, 0), *(distance * ring for distance in _BADGE_DISTANCES)])
    # In pixels: (n, n_sizes, 2).
    points = places[:, None] * _PANEL_SIZES / 100
    shifts = np.zeros(places.shape)
    for i, point in enumerate(points):
        spots = point + candidates[:, None]
        is_free = ((spots > _GAP_TO_EDGE) & (spots < _PANEL_SIZES - _GAP_TO_EDGE)).all(axis=(1, 2))
        is_free &= ~_is_near(spots, np.delete(points, i, axis=0), _GAP_TO_POINT)
        is_free &= ~_is_near(spots, points[:i] + shifts[:i, None], _BADGE_WIDTH)
        shifts[i] = candidates[is_free.argmax()]
    return [Badge(x=x, y=y, dx=dx, dy=dy) for (x, y), (dx, dy) in zip(places, shifts, strict=True)]


def _is_near(spots: Floats, obstacles: Floats, gap: float) -> Flags:
    """Return which spots are within `gap` of an obstacle at any size; both (any, n_sizes, 2)."""
    distances = np.linalg.norm(spots[:, None] - obstacles, axis=3)
    return np.asarray((distances < gap).any(axis=(1, 2)))


def _letter_shifts(pixels: Floats) -> Floats:
    """Return how far to move each letter along an axis, so that they keep their order and do not
    overlap. A letter at NaN is not drawn."""
    shifts = np.zeros(len(pixels))
    n_drawn = (~np.isnan(pixels)).sum()
    if n_drawn == 0:
        return shifts
    order = np.argsort(pixels)[:n_drawn]
    # Less the room that the letters before them take, the positions need only never fall.
    taken = _LETTER_WIDTH * np.arange(n_drawn)
    wanted = pixels[order] - taken
    pushed_right = np.maximum.accumulate(wanted)
    pushed_left = np.minimum.accumulate(wanted[::-1])[::-1]
    rightmost = _NARROWEST_WIDTH + _LETTER_WIDTH - taken[-1]
    shifts[order] = np.clip((pushed_right + pushed_left) / 2, -_LETTER_WIDTH, rightmost) - wanted
    return shifts
