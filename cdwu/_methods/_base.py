"""What a method must provide, and the paper's generation, which DWU and NSGA-II share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from .. import _kernels
from .._cone import Cone
from .._dispersion import first_copies
from .._dominance import first_front
from .._types import Floats, Geometry, Indices, Rows

# All that a method remembers, which is what a checkpoint stores. It includes the population as
# "X", "F" and "violation". A state is never changed; each generation makes a new one.
State: TypeAlias = dict[str, Floats]


class Context(NamedTuple):
    """What a method is told about the run, or about the table in `select`."""

    size: int
    geometry: Geometry | None
    normalized: bool
    threads: int
    # The variables' ranges in a run; None for a table, whose own spans are used.
    ranges: Floats | None = None


def population_of(state: State) -> Rows:
    return Rows(state["X"], state["F"], state["violation"])


@dataclass(frozen=True)
class Method(ABC):
    """The base of `DWU`, `NSGA2` and `Band`, for type checks. Subclassing it is not supported."""

    _by_name: ClassVar[dict[str, type["Method"]]] = {}
    # Whether the method must be shown every design evaluated while the frame was being found.
    _needs_history: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        cls._by_name[cls.__name__] = cls

    def _convert(self, name: str, convert: Callable[..., object], *limits: float) -> None:
        object.__setattr__(self, name, convert(name, getattr(self, name), *limits))

    def _working_cone(self, cone: Cone | None, n_obj: int) -> Cone | None:
        """The cone to work in, given the user's."""
        return cone

    def _admit(self, batch: Rows, context: Context) -> None:  # noqa: B027
        """Raise ValueError for results that the method cannot work with."""

    def _remarks(self, answer: Rows, context: Context) -> list[str]:
        """Sentences for the result's message."""
        return []

    @abstractmethod
    def _select(self, table: Rows, context: Context, keep: Indices) -> Indices:
        """Pick from a table."""

    @abstractmethod
    def _advance(self, state: State | None, batch: Rows, context: Context) -> State:
        """Take in evaluated designs."""

    @abstractmethod
    def _breed(self, state: State, context: Context, box: Floats, stream: int) -> Floats:
        """Propose the next designs."""

    @abstractmethod
    def _answer(self, state: State, context: Context) -> Rows:
        """The designs to report."""


@dataclass(frozen=True)
class Generational(Method):
    """Tournaments, SBX and mutation, then the best N of parents and children."""

    @abstractmethod
    def _survive(
        self, X: Floats, F: Floats, violation: Floats, context: Context, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        """The picks, and each one's two keys for the tournaments, lower first."""

    def _select(self, table: Rows, context: Context, keep: Indices) -> Indices:
        return self._survive(*table, context, keep)[0]

    def _advance(self, state: State | None, batch: Rows, context: Context) -> State:
        X, F, violation = batch
        if state is not None:
            X = _kernels.join_rows(state["X"], X)
            F = _kernels.join_rows(state["F"], F)
            violation = _kernels.join_rows(state["violation"], violation)
        picks, standing = self._survive(X, F, violation, context)
        return {
            "X": _kernels.take_rows(X, picks),
            "F": _kernels.take_rows(F, picks),
            "violation": _kernels.take_rows(violation, picks),
            "standing": standing,
        }

    def _breed(self, state: State, context: Context, box: Floats, stream: int) -> Floats:
        return _kernels.breed(
            box, state["X"], state["standing"], stream, context.size, context.threads
        )

    def _answer(self, state: State, context: Context) -> Rows:
        population = population_of(state)
        best = population.feasible()
        if len(best.X):
            best = best.take(first_front(best.F, context.threads))
        else:
            least = population.violation.min()
            best = population.take(
                np.flatnonzero((population.violation == least) & (least < np.inf))
            )
        return best.take(first_copies(best.X))
