"""One variable or objective as a reader sees it, in the report and in `cdwu.plot` alike."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._search.space import Choice, Ordinal, Space
from ..._util.types import Floats, Indices

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
# Dark enough to serve for text. Beyond the first four, a label or a shape must tell them apart.
COLORS = (
    *(BLUE, VERMILION, GREEN, "#AA4499", "#222222"),
    *("#997700", "#332288", "#882255", "#2299BB", "#667722", "#CC3355"),
)
MOST_WORDS = 3
# Values that differ by less than this share of their size differ by round-off.
ROUND_OFF = 1e-12
MISSING = "—"
_LONGEST_VALUE = 60


class Scale(NamedTuple):
    name: str
    low: float
    high: float
    log: bool = False
    # If there are any, a value is a position among them.
    categories: Sequence[str] = ()
    ordered: bool = True
    # What some designs have in place of a number, such as "auto"; these sit below the scale.
    words: Sequence[str] = ()
    # For an objective: whether it is maximised, if that is known.
    maximized: bool | None = None
    limit: float = np.nan
    target: float = np.nan

    def heights(self, values: Floats, words: Indices | None = None) -> Floats:
        """From 0 at `low` to 1 at `high`. `words` has a position in `self.words`, or -1."""
        ends = np.array([self.low, self.high])
        if self.log:
            values, ends = np.log(values), np.log(ends)
        heights = np.where(np.isnan(values), np.nan, on_unit_scale(values, ends[0], ends[1]))
        if words is None:
            return heights
        return np.where(words < 0, heights, word_height(np.minimum(words, MOST_WORDS - 1)))

    def texts(self, values: Iterable[float]) -> list[str]:
        if self.categories:
            return as_texts([None if math.isnan(v) else self.categories[int(v)] for v in values])
        if self.log:
            return [as_texts([value])[0] for value in values]
        return as_texts(values, self.high - self.low)

    def extent(self, values: Floats) -> str:
        """The values of a choice, or the least and the greatest."""
        known = np.unique(values)
        if self.ordered:
            return " to ".join(dict.fromkeys(self.texts(known[[0, -1]])))
        more = [f"{len(known) - 4:,} more"] * (len(known) > 4)
        return ", ".join(self.texts(known[:4]) + more)


class TableVariable(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def labels(self) -> Sequence[str]: ...
    @property
    def words(self) -> Indices | None: ...
    @property
    def may_be_idle(self) -> bool: ...


def table_scale(variable: TableVariable, values: Floats) -> Scale:
    name, kind, labels = variable.name, variable.kind, variable.labels
    if kind in ("choice", "ordinal"):
        return Scale(name, 0, len(labels) - 1, categories=labels, ordered=kind == "ordinal")
    low, high = ends_of(values)
    return Scale(name, low, high, kind == "log", words=labels)


def space_scales(space: Space, X: Floats) -> tuple[Floats, list[Scale]]:
    """A copy of the designs on their scales, where a catalogue's sizes are equally far apart
    and an idle value is NaN."""
    idle, X, scales = space.idle(X), X.copy(), []
    for j, (name, variable) in enumerate(zip(space.headers, space.variables, strict=True)):
        scale, labels = Scale(name, space.box[0, j], space.box[1, j], variable.log), variable.labels
        if isinstance(variable, Ordinal) and labels is None:
            labels = variable.values
            X[:, j] = [labels.index(size) for size in X[:, j].tolist()]
            scale = scale._replace(low=0, high=len(labels) - 1)
        ordered = not isinstance(variable, Choice)
        scale = scale._replace(categories=list(map(str, labels or ())), ordered=ordered)
        scales.append(scale._replace(words=["(idle)"] if variable.when else ()))
    return np.where(idle, np.nan, X), scales


def word_height(position: Any) -> Any:
    return -0.13 - 0.06 * position


def heights_on(scales: Sequence[Scale], rows: Floats) -> Floats:
    heights = np.empty(rows.shape)
    for j, scale in enumerate(scales):
        heights[:, j] = scale.heights(rows[:, j])
    return heights


def on_unit_scale(rows: Floats, low: Any, high: Any) -> Floats:
    """A column with no range sits in the middle."""
    return np.where(high > low, (rows - low) / np.where(high > low, high - low, 1), 0.5)


def ends_of(rows: Floats) -> Floats:
    """The least and the greatest of each column, or NaN if it has no number."""
    return np.array([end.reduce(rows, axis=0, initial=np.nan) for end in (np.fmin, np.fmax)])


def shortened(text: str, most: int) -> str:
    """Long names tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - (most + 1) // 2 :]}"


def negligible(size: float) -> float:
    """Among values of that size, a smaller one is a zero that round-off has missed."""
    return 1e-9 * min(size, 1)


def as_texts(values: Iterable[Any], span: float | None = None) -> list[str]:
    """Values to be read side by side. Numbers get three digits of `span`, by default their own."""
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    numbers = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    size = max(map(abs, numbers), default=0.0)
    values = [0.0 if isinstance(v, float) and abs(v) < negligible(size) else v for v in values]
    if span is None:
        span = max(numbers, default=0.0) - min(numbers, default=0.0)
    detail = span if ROUND_OFF * size < span < size else size
    last = math.floor(math.log10(detail)) - 2 if detail else 0
    exact = (n for n in range(-last) if all(round(v, n) == v for v in numbers))
    decimals = next(exact, max(0, -last))

    def text(value: Any) -> str:
        if value is None or value != value:
            return MISSING
        if type(value) is int:
            return f"{value:,}".replace("-", "−")
        if not isinstance(value, float) or math.isinf(value):
            return shortened(str(value), _LONGEST_VALUE) or "(empty)"
        if value and not 1e-4 <= size < 1e12:
            written = f"{value:.{math.floor(math.log10(size)) - last + 1}g}"
        elif 0 < abs(value) < 10.0 ** (1 - decimals) and round(value, decimals) != value:
            written = f"{value:.2g}"
        else:
            written = f"{value + 0.0:,.{decimals if value or decimals < 4 else 0}f}"
        return written.replace("-", "−", written.startswith("-"))

    return list(map(text, values))
