"""What a method is told, and what it must provide. A method says which evaluations survive, and
which of them it would have as parents; a proposer makes the designs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

from ..._util.stored import Stored
from ..._util.types import Floats, Geometry, Indices
from ..record.evaluations import Evaluations, concatenated
from ..record.metric import Metric

# All that a method remembers, which is what a checkpoint stores: arrays of numbers, and tables of
# `Evaluations`, first of them the "population". Each generation makes a new one.
MethodState: TypeAlias = dict[str, Any]

# The share of children that are fine moves. Crossover and mutation alone never get close to a
# front that fills a tiny part of the bounds, or that lies along a slanted valley or constraint.
FINE_SHARE = 0.2


class Request(NamedTuple):
    """What a method is asked for: `size` designs in this cone, from a run or from a table."""

    size: int
    geometry: Geometry | None
    normalized: bool
    threads: int
    metric: Metric
    in_run: bool = False


class Mating(NamedTuple):
    """Each two consecutive `parents`, which are rows of `X`, have two children."""

    X: Floats
    parents: Indices
    stream: int
    fine_share: float
    # Which of the children are wanted.
    kept: slice


@dataclass(frozen=True)
class Method(Stored, ABC):
    """The base of `DWU`, `NSGA2` and `Band`, for type checks. Subclassing it is not supported.

    Examples
    --------
    >>> from cdwu import Band
    >>> isinstance(Band(), Method)
    True
    """

    # Whether the method must be shown every design that was evaluated while exploring.
    _needs_explored_rows: ClassVar[bool] = False

    @property
    def _turns_cone(self) -> bool:
        """Whether a normalised cone that misses the front is turned toward it."""
        return True

    def _worst_allowed(self, F: Floats, apex: Floats) -> Floats:
        """How bad a design in an answer may be on purpose, given that these were found."""
        return F

    def _convert(self, name: str, convert: Callable[..., object], *limits: float) -> None:
        object.__setattr__(self, name, convert(name, getattr(self, name), *limits))

    def _for_objectives(self, names: Sequence[str]) -> "Method":
        """This method, with any settings for each objective checked and put in their order."""
        return self

    def _admit(self, batch: Evaluations, request: Request) -> None:
        """Raise ValueError for results that the method cannot work with."""

    def _remarks(self, answer: Evaluations, request: Request) -> list[str]:
        """Sentences for the result's message."""
        return []

    @property
    @abstractmethod
    def _explorer(self) -> "Method":
        """Who looks for the whole front while a normalised cone lacks its ideal or nadir."""

    @abstractmethod
    def _select(self, table: Evaluations, request: Request, keep: Indices) -> Indices:
        """Pick from a table."""

    @abstractmethod
    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        """Take in evaluated designs."""

    @abstractmethod
    def _matings(self, state: MethodState, request: Request, stream: int, n: int) -> list[Mating]:
        """The parents of `n` children."""

    @abstractmethod
    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        """The designs to report."""


def held_by(state: MethodState) -> Evaluations:
    """Every evaluation that may yet be in an answer or a population. Some may come twice."""
    tables = [table for table in state.values() if isinstance(table, Evaluations)]
    return concatenated(tables)
