"""What a method is told, and what it must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

from .._space import Space, Variation
from .._util.types import Floats, Geometry, Indices, Rows

# All that a method remembers, which is what a checkpoint stores. It includes the population as
# "X", "F" and "violation". A state is never changed; each generation makes a new one.
MethodState: TypeAlias = dict[str, Floats]

# The share of children that are fine moves. Crossover and mutation alone never get close to a
# front that fills a tiny part of the bounds, or that lies along a slanted valley or constraint.
FINE_SHARE = 0.2


class Request(NamedTuple):
    """What a method is asked for: `size` designs in this cone, from a run or from a table."""

    size: int
    geometry: Geometry | None
    normalized: bool
    threads: int
    # Without a space, the table's own spans give the scales.
    space: Space | None = None
    # The rest is for a run.
    variation: Variation | None = None
    n_children: int = 0

    @property
    def in_run(self) -> bool:
        return self.variation is not None

    def positions(self, X: Floats) -> Floats:
        """The points between which distances are taken, once divided by `ranges`."""
        return X if self.space is None else self.space.positions(X)

    @property
    def ranges(self) -> Floats | None:
        return None if self.space is None else self.space.ranges

    def children(self, X: Floats, parents: Indices, stream: int, fine_share: float = 0.0) -> Floats:
        """`n_children` designs, bred from consecutive pairs of the rows that `parents` names."""
        if self.variation is None:
            raise ValueError("only a run can breed")
        children = self.variation.children(X, parents, stream, self.threads, fine_share)
        return children if len(children) == self.n_children else children[: self.n_children]


def population_of(state: MethodState) -> Rows:
    return Rows(state["X"], state["F"], state["violation"])


@dataclass(frozen=True)
class Method(ABC):
    """The base of `DWU`, `NSGA2` and `Band`, for type checks. Subclassing it is not supported."""

    # Whether the method must be shown every design evaluated while the frame was being found.
    _needs_opening_rows: ClassVar[bool] = False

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

    def _admit(self, batch: Rows, request: Request) -> None:  # noqa: B027
        """Raise ValueError for results that the method cannot work with."""

    def _remarks(self, answer: Rows, request: Request) -> list[str]:
        """Sentences for the result's message."""
        return []

    def _from_version_1(self, state: MethodState, request: Request) -> MethodState:
        """Today's form of a state from a version 1 checkpoint."""
        return state

    def _first_state_of_version_1(self, rows: Rows, request: Request) -> MethodState:
        """A state whose answer is the one that version 1 gave for the rows of an opening."""
        return self._advance(None, rows, request)

    def _held(self, state: MethodState) -> Rows:
        """Every evaluated design in the state that may yet be in an answer or a population."""
        return population_of(state)

    @abstractmethod
    def _select(self, table: Rows, request: Request, keep: Indices) -> Indices:
        """Pick from a table."""

    @abstractmethod
    def _advance(self, state: MethodState | None, batch: Rows, request: Request) -> MethodState:
        """Take in evaluated designs."""

    @abstractmethod
    def _breed(self, state: MethodState, request: Request, stream: int) -> Floats:
        """Propose the next designs."""

    @abstractmethod
    def _answer(self, state: MethodState, request: Request) -> Rows:
        """The designs to report."""
