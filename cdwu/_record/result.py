"""What a run returns."""

import dataclasses
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import kernels
from .._measures.cone import Cone
from .._measures.dispersion import spans_of
from .._space import Space
from .._util.checks import as_count
from .._util.types import Flags, Floats, Indices
from .columns import Legend, as_frame, named_columns, small_table
from .history import History


@dataclass(frozen=True, eq=False)
class Population:
    """Designs `X` and objectives `F` in the user's units and signs, with one `violation` and
    one `in_cone` flag a row. A failed evaluation has NaN objectives and infinite violation."""

    X: Floats
    F: Floats
    violation: Floats
    in_cone: Flags
    # The defaults also serve pickles that were made before these fields were.
    _: KW_ONLY
    _G: Floats | None = field(default=None, repr=False)
    _outputs: dict[str, NDArray[Any]] | None = field(default=None, repr=False)
    _legend: Legend | None = field(default=None, repr=False)

    @property
    def _described(self) -> Legend:
        return self._legend or Legend.unnamed(self.F.shape[1])

    @property
    def G(self) -> Floats:
        """Each constraint's value, in a column of its own."""
        return np.empty((len(self.X), 0)) if self._G is None else self._G

    @property
    def space(self) -> Space | None:
        return self._described.space

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the columns of `F`: the user's, or f1, f2 and so on."""
        return self._described.objectives

    @property
    def constraints(self) -> tuple[str, ...]:
        """The names of the columns of `G`: the user's, or g1, g2 and so on."""
        return self._described.constraints

    @property
    def maximize(self) -> Flags:
        return self._described.maximize

    @property
    def limits(self) -> Floats:
        """Each objective's limit, or NaN."""
        return self._described.limits

    def columns(self) -> dict[str, NDArray[Any]]:
        """The variables as the function saw them and all outputs, then violation and in_cone."""
        return self._columns({"violation": self.violation, "in_cone": self.in_cone})

    def _columns(self, ours: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        return named_columns(self._described, self.X, self.F, self.G, self._outputs or {}, ours)

    def to_frame(self) -> Any:
        """`columns()` as a pandas DataFrame."""
        return as_frame(self.columns())


@dataclass(frozen=True, eq=False, repr=False)
class Result(Population):
    """The answer of a run, as a `Population` of distinct designs, and how it was reached.

    `population` is the whole last population. `cone` is the cone that was used, with its frame.
    `seed` repeats the run. `stopped_by` is "max_evals", "exhausted", "max_time", "callback",
    "interrupt" or "error", and None while the run is under way. `history` is None unless it was
    asked for.
    """

    population: Population
    n_evals: int
    n_failed: int
    seed: int
    cone: Cone | None
    message: str
    stopped_by: str | None
    _: KW_ONLY
    history: History | None = None
    # The kinds of trouble that the message reports.
    _troubles: tuple[str, ...] | None = None
    _scales_variables: bool = True

    @property
    def success(self) -> bool:
        """False whenever the message reports trouble with the answer."""
        if self._troubles is None:
            return bool(self.in_cone.any() and not self.violation.any())
        return not self._troubles

    def shortlist(self, k: int) -> "Result":
        """The `k` most different of these designs, or all if there are no more, in pick order.

        Those inside the cone come first. Variables are scaled as in the run.
        """
        k, space = min(as_count("k", k, 0), len(self.X)), self.space
        points = np.ascontiguousarray(self.X if space is None else space.positions(self.X))
        picks: Indices = np.empty(0, np.intp)
        if k:
            ranges, inner = None, self.in_cone
            if self._scales_variables:
                ranges = spans_of(points) if space is None else space.ranges
            if n_inner := min(k, int(inner.sum())):
                found = kernels.maxmin_select(points[inner], n_inner, ranges, None, None, picks, 0)
                picks = np.flatnonzero(inner)[found]
            picks = kernels.maxmin_select(points, k, ranges, None, None, picks, 0)
        return dataclasses.replace(
            self,
            **{name: getattr(self, name)[picks] for name in ("X", "F", "violation", "in_cone")},
            _G=self.G[picks],
            _outputs={name: column[picks] for name, column in (self._outputs or {}).items()},
        )

    def __repr__(self) -> str:
        summary = (
            f"<cdwu.Result: {len(self.X)} designs, {self.in_cone.sum()} in the cone, "
            f"seed {self.seed}. {self.message}>"
        )
        if len(self.X) == 0:
            return summary
        ours = {"violation": self.violation} if self.violation.any() else {}
        return f"{summary}\n{small_table(self._columns(ours), self.X.shape[1])}"


def troubles_of(result: Result) -> tuple[str, ...]:
    return result._troubles or ()
