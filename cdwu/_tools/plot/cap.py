"""CAP-vis: a chord diagram of the designs, inside an angular map of them (the paper's Figure 6)."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.patches import Wedge
from matplotlib.path import Path
from numpy.typing import ArrayLike

from ..._search import Population
from ..._util.types import Floats, Indices
from ..pictures.colors import BLUE, GREY, LIGHT_GREY
from ..pictures.formats import short_number, shortened
from ..pictures.parallel import sampled_lines
from ..pictures.scales import Scale, heights_on, on_unit_scale
from . import style
from .draw_parallel import PARALLEL_STYLE
from .inputs import as_ids, quantities_of, space_of
from .marks import Marks

# Radii: where the chords end, and the inner and outer edges of the ring.
_CHORDS, _RING_START, _RING_END = 0.6, 0.68, 1.0
_RING_MARGIN = 0.025
_MOST_NAMES = 36


class CapCoordinates(NamedTuple):
    """Where `cap` puts each design.

    Attributes
    ----------
    sector : ndarray of int, (n,)
        The coordinate axis that is nearest to the design, from 0.
    rho : ndarray, (n,)
        The design's length ρ.
    sigma : ndarray, (n,)
        Its angle σ to that axis, in radians.

    Examples
    --------
    >>> cap_coordinates([[3, 4]]).rho.tolist()
    [5.0]
    """

    sector: Indices
    rho: Floats
    sigma: Floats


# A pickle holds this name, and a private module's may change.
CapCoordinates.__module__ = "cdwu.plot"


class _Placement(NamedTuple):
    """Designs as `cap` draws them: their heights (n, D) on the scales, and their dots."""

    scales: list[Scale]
    heights: Floats
    coordinates: CapCoordinates


def cap_coordinates(
    X: Population | ArrayLike, *, bounds: ArrayLike | None = None
) -> CapCoordinates:
    """Find where `cap` puts each design.

    Parameters
    ----------
    X : Result, Population, array_like or DataFrame, (n, D)
        The designs.
    bounds : array_like, (D, 2), optional
        With these, which a `Result` brings, or if any value is negative, each variable is first
        scaled to [0, 1].

    Returns
    -------
    CapCoordinates
        The sector, ρ and σ of each design.

    Raises
    ------
    ValueError
        If `X` is no finite matrix, or `bounds` is not one (low, high) pair for each variable.

    Examples
    --------
    >>> cap_coordinates([[3, 4], [2, 0]]).sector.tolist()
    [1, 0]
    """
    return _placed(X, None, bounds).coordinates


def _placed(
    X: Population | ArrayLike,
    names: Sequence[str] | None,
    bounds: ArrayLike | None,
    ids: Sequence[object] | None = None,
) -> _Placement:
    # Switches keep their own sectors, which `cap_coordinates` numbers.
    rows, scales = quantities_of(X, names, bounds, ids=ids, joins_switches=False)
    scaled = bounds is not None or space_of(X) is not None or bool((rows < 0).any())
    if not scaled:
        scales = [scale._replace(low=0) for scale in scales]
    heights = np.nan_to_num(heights_on(scales, rows))
    return _Placement(scales, heights, coordinates_of(heights if scaled else rows))


def coordinates_of(rows: Floats) -> CapCoordinates:
    rho = np.hypot.reduce(rows, axis=1, initial=0)
    cosine = np.divide(rows.max(axis=1), rho, out=np.ones(len(rows)), where=rho > 0)
    return CapCoordinates(rows.argmax(axis=1), rho, np.arccos(np.clip(cosine, -1, 1)))


def cap(
    X: Population | ArrayLike,
    *,
    names: Sequence[str] | None = None,
    bounds: ArrayLike | None = None,
    ids: Iterable[object] | None = None,
    color: str = BLUE,
    ax: Axes | None = None,
) -> Axes:
    """Draw a circle with a sector for each variable, labelled with how many designs fall in it.

    In the ring, a design is a dot in the sector of its nearest axis, with σ growing clockwise
    from 0 to arccos(1/√D) and ρ outward; see `cap_coordinates`. Inside, each sector's arc is that
    variable's scale, and chords join a design's values. A plan has the scales that `parallel`
    gives it.

    Parameters
    ----------
    X : Result, Population, array_like or DataFrame, (n, D)
        The designs. A `Result` brings its own names, bounds, categories and log scales.
    names : sequence of str, optional
        One for each variable.
    bounds : array_like, (D, 2), optional
        The ends of each scale. With these, or if any value is negative, each variable is first
        scaled to [0, 1].
    ids : iterable, optional
        One for each design. Up to 40 designs each get a colour and a label.
    color : str, optional
        Of the designs that have no colour of their own; by default blue.
    ax : matplotlib.axes.Axes, optional
        By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The one that was drawn on.

    Raises
    ------
    ValueError
        If an argument does not fit the shape of `X`, an array is not finite, or a low bound
        exceeds its high one.

    Examples
    --------
    >>> ax = cap([[3, 4], [2, 0], [5, 1]], names=["wall", "span"])
    >>> [text.get_text() for text in ax.texts[:2]]
    ['wall (2)', 'span (1)']
    """
    ids = as_ids(ids)
    placed = _placed(X, names, bounds, ids)
    marks = Marks.of(ids, len(placed.heights))
    ax = style.new_axes(ax, (6, 6))
    titles = [scale.name for scale in placed.scales]
    draw_cap(ax, placed.heights, placed.coordinates, titles, color, marks=marks)
    if marks is not None and marks.needs_key:
        marks.draw_key(ax)
    return ax


def _bearings(sector: Any, share: Any, n_sectors: int) -> Any:
    """Clockwise from the top, with a gap between sectors."""
    return math.pi / 2 - 2 * math.pi * (sector + 0.04 + 0.92 * share) / n_sectors


def _points(radius: Any, bearing: Any) -> Floats:
    return np.stack([radius * np.cos(bearing), radius * np.sin(bearing)], axis=-1)


def draw_cap(
    ax: Axes,
    heights: Floats,
    placed: CapCoordinates,
    names: Sequence[str],
    color: str,
    rho_range: tuple[float, float] | None = None,
    marks: Marks | None = None,
) -> None:
    """`heights` are the designs on each variable's scale, from 0 to 1."""
    n, n_var = heights.shape
    _draw_sectors(ax, names, np.bincount(placed.sector, minlength=n_var))
    _draw_chords(ax, heights, color if marks is None else marks.colors)
    least, most = rho_range or ((placed.rho.min(), placed.rho.max()) if n else (0, 1))
    outward = on_unit_scale(placed.rho, np.array(least), np.array(most))
    radius = _RING_START + _RING_MARGIN + outward * (_RING_END - _RING_START - 2 * _RING_MARGIN)
    widest = math.acos(n_var**-0.5)
    bearing = _bearings(placed.sector, placed.sigma / (widest or 1), n_var)
    if marks is None:
        ax.scatter(*_points(radius, bearing).T, color=color, zorder=3, **style.dots(4 * n))
    else:
        marks.draw(ax, _points(radius, bearing), 8)
    ends = [short_number(value, most - least) for value in (least, most)]
    key = f"ring: ρ from {ends[0]} to {ends[1]} outward, σ from 0 to {widest:.2f} clockwise"
    ax.text(0, -1.42, key, ha="center", va="center", fontsize=8, color=GREY)
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.48, 1.35), aspect="equal")
    ax.set_axis_off()


def _draw_sectors(ax: Axes, names: Sequence[str], counts: Indices) -> None:
    n_var = len(names)
    for j, name in enumerate(names):
        arc = [math.degrees(_bearings(j, share, n_var)) for share in (1, 0)]
        ring: dict[str, Any] = {"facecolor": "#F3F3F3", "edgecolor": LIGHT_GREY, "lw": 0.6}
        ax.add_patch(
            Wedge((0, 0), _RING_END, arc[0], arc[1], width=_RING_END - _RING_START, **ring)
        )
        ax.add_patch(Wedge((0, 0), _CHORDS + 0.025, arc[0], arc[1], width=0.025, color=GREY, lw=0))
        if j % (1 + (n_var - 1) // _MOST_NAMES) == 0:
            crowded = n_var > 14
            label = style.literal(shortened(name, 18)) if crowded else style.wrapped(name, 16)
            label += f" ({counts[j]:,})" if counts[j] else ""
            _label_sector(ax, label, _bearings(j, 0.5, n_var), crowded=crowded)


def _label_sector(ax: Axes, label: str, bearing: float, *, crowded: bool) -> None:
    x, y = _points(1.04, bearing)
    if crowded:
        turn = math.degrees(bearing) + 180 * (x < 0)
        side = "left" if x >= 0 else "right"
        ax.text(x, y, label, ha=side, va="center", rotation=turn, rotation_mode="anchor", size=7)
    else:
        side = "left" if x > 0.15 else "right" if x < -0.15 else "center"
        level = "bottom" if y > 0.5 else "top" if y < -0.5 else "center"
        ax.text(x, y, label, ha=side, va=level, size=9)


def _draw_chords(ax: Axes, heights: Floats, color: str | Sequence[str]) -> None:
    lines = sampled_lines(heights, PARALLEL_STYLE)
    drawn = lines.heights
    n_var = heights.shape[1]
    ends = _points(_CHORDS, _bearings(np.arange(n_var), drawn, n_var))
    ends = np.concatenate([ends, ends[:, :1]], axis=1)
    # Each chord is a curve pulled toward the centre.
    vertices = np.empty((len(drawn), 2 * n_var + 1, 2))
    vertices[:, ::2], vertices[:, 1::2] = ends, 0.12 * (ends[:, :-1] + ends[:, 1:])
    codes = [Path.MOVETO] + [Path.CURVE3] * (2 * n_var)
    paths = [Path(design, codes) for design in vertices]
    look = style.strokes(2 * len(drawn))
    ax.add_collection(PathCollection(paths, facecolors="none", edgecolors=color, **look))
    style.note_sample(ax, lines)
