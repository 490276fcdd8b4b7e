"""Parallel coordinates: an axis for each scale, and a line across them for each design.

Every place is a height on its axis, from 0 at the scale's low end to 1 at its high end. Words lie
below 0.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..._search import maxmin_select, spans_of
from ..._util.types import Floats, Indices
from .formats import EMPTY, short_number
from .scales import MOST_WORDS, Scale, heights_on, word_height
from .ticks import Tick
from .trade_off import ObjectiveData

# Groups of lines, beside the backdrops.
DESIGNS = "designs"
OUTSIDE_THE_CONE = "outside the cone"
_MOST_DECADES = 8
# A decade outside these heights would collide with the label of an end.
_LOWEST_DECADE = 0.04
_HIGHEST_DECADE = 0.96
# One line in so many of a diverse sample is picked for being different.
_LINES_PER_OUTLIER = 5


class ParallelStyle(NamedTuple):
    """What the back ends want differently."""

    # Thousands of lines are slow and show no more than a sample does. That is evenly spaced rows,
    # or a diverse one, which starts with the most different rows so that outliers are not lost.
    most_lines: int
    sample: Literal["even", "diverse"]
    # An axis with more categories labels only some of them, or only its ends.
    most_categories: int
    many_categories: Literal["some", "ends"]
    # Whether labels read as in the report's tables, or take few characters; see `formats`.
    labels: Literal["tabular", "short"]


class ParallelAxis(NamedTuple):
    """One axis. Either its ends or its categories are labelled."""

    scale: Scale
    # Low and then high; one tick if they are equal, and none if the scale has no numbers.
    ends: list[Tick]
    categories: list[Tick]
    words: list[Tick]
    # The powers of ten on a logarithmic scale.
    decades: list[Tick]
    # NaN if there is none.
    limit: float
    target: float


class Lines(NamedTuple):
    """The heights (n_drawn, n_axes) of some lines, and how many designs they stand for."""

    heights: Floats
    n_designs: int


class ParallelCoordinates(NamedTuple):
    """The axes in order, and groups of lines by name, in the order in which they are drawn."""

    axes: list[ParallelAxis]
    lines: dict[str, Lines]


def describe_parallel(
    scales: Sequence[Scale], groups: Mapping[str, Floats], style: ParallelStyle
) -> ParallelCoordinates:
    """Return the picture of groups of designs, each given as heights (n, len(scales))."""
    return ParallelCoordinates(
        axes=[describe_axis(scale, style) for scale in scales],
        lines={name: sampled_lines(heights, style) for name, heights in groups.items()},
    )


def groups_of(data: ObjectiveData) -> dict[str, Floats]:
    """Return the heights of the backdrops, of the designs outside the cone, and of the rest.

    Labelled designs stay together. An empty group of designs is left out.
    """
    groups = {name: heights_on(data.scales, rows) for name, rows in data.backdrops.items()}
    heights = heights_on(data.scales, data.designs)
    within = np.ones(len(heights), dtype=bool)
    if data.cone is not None and not data.is_labelled:
        within = data.cone.contains(data.designs)
    if not within.all():
        groups[OUTSIDE_THE_CONE] = heights[~within]
    if within.any():
        groups[DESIGNS] = heights[within]
    return groups


def sampled_lines(heights: Floats, style: ParallelStyle) -> Lines:
    """Return the lines to draw for these designs."""
    if style.sample == "even":
        drawn = heights[:: 1 + len(heights) // style.most_lines]
    else:
        drawn = heights[_diverse_sample(heights, style.most_lines)]
    return Lines(drawn, len(heights))


def _diverse_sample(rows: Floats, most: int) -> Indices:
    """Return at most `most` rows: the most different, and then random ones, always the same."""
    if len(rows) <= most:
        return np.arange(len(rows))
    outliers = maxmin_select(rows / spans_of(rows), most // _LINES_PER_OUTLIER, start=[0])
    at_random = np.random.default_rng(0).permutation(len(rows))[:most]
    others = np.setdiff1d(at_random, outliers, assume_unique=True)
    return np.concatenate([outliers, others])[:most]


def describe_axis(scale: Scale, style: ParallelStyle) -> ParallelAxis:
    """Return the axis for a scale that spans its own range."""
    n_categories = len(scale.categories)
    has_room = n_categories <= style.most_categories or style.many_categories == "some"
    ends = []
    categories = []
    if n_categories and has_room:
        categories = _ticks(scale, _labelled_categories(scale, style.most_categories), style)
    else:
        values = np.unique([scale.low, scale.high]).astype(float)
        ends = _ticks(scale, values[~np.isnan(values)], style)
    limit, target = scale.heights(np.array([scale.limit, scale.target]))
    return ParallelAxis(
        scale=scale,
        ends=ends,
        categories=categories,
        words=_word_ticks(scale.words),
        decades=_decade_ticks(scale),
        limit=limit,
        target=target,
    )


def _labelled_categories(scale: Scale, most: int) -> Floats:
    """Return the positions of at most `most` categories, evenly spaced between the ends."""
    positions = np.arange(len(scale.categories), dtype=float)
    positions = positions[(positions >= scale.low) & (positions <= scale.high)]
    n_gaps = max(0, len(positions) - 1)
    return positions[:: 1 + n_gaps // most]


def _ticks(scale: Scale, values: Floats, style: ParallelStyle) -> list[Tick]:
    """Return a tick at each of these values."""
    if style.labels == "tabular":
        texts = scale.texts(values)
    elif scale.categories:
        texts = [scale.category_of(value) or EMPTY for value in values]
    else:
        texts = [short_number(value, scale.high - scale.low) for value in values]
    heights = scale.heights(values).tolist()
    return [Tick(height, text) for height, text in zip(heights, texts, strict=True)]


def _word_ticks(words: Sequence[str]) -> list[Tick]:
    """Return a tick for each word that has a place. If there are more, they share the last."""
    texts = [word or EMPTY for word in words[:MOST_WORDS]]
    if len(words) > MOST_WORDS:
        texts[-1] = "(other)"
    return [Tick(word_height(position), text) for position, text in enumerate(texts)]


def _decade_ticks(scale: Scale) -> list[Tick]:
    """Return ticks at the powers of ten, if the scale is logarithmic."""
    if scale.categories or not (scale.log and scale.high > scale.low):
        return []
    powers = np.arange(np.ceil(np.log10(scale.low)), np.log10(scale.high))
    decades = np.power(10.0, powers[:: 1 + len(powers) // _MOST_DECADES], dtype=float)
    ticks = []
    for decade, height in zip(decades, scale.heights(decades), strict=True):
        if _LOWEST_DECADE < height < _HIGHEST_DECADE:
            ticks.append(Tick(height, f"{decade:g}"))
    return ticks
