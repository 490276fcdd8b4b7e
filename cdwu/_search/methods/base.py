"""What a method is told, and what it must provide.

A method says which evaluations survive, and which of them it would have as parents. A proposer
makes the designs. In each generation, a run calls::

    matings = method._matings(state, request, stream, n)   # the parents of the next designs
    method._admit(batch, request)                          # once those have been evaluated
    state = method._advance(state, batch, request)

and at any time `method._answer(state, request)`. A method holds only its settings: all that it
learns is in the state. Its hooks start with an underscore because users are not to call them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

from ..._util.stored import Stored
from ..._util.types import Floats, Geometry, Indices
from ..record.evaluations import Evaluations, concatenated
from ..record.metric import Metric

# All that a method remembers: arrays of numbers, and tables of `Evaluations`, of which there is
# always a "population". Each generation makes a new one. A checkpoint stores it as it is, so its
# keys and the layout of its arrays must not change.
MethodState: TypeAlias = dict[str, Any]


class Request(NamedTuple):
    """What a method is asked for: `size` designs in this cone, from a run or from a table."""

    size: int
    # The cone, or None for the whole front.
    geometry: Geometry | None
    # Whether the cone is normalised, so that its apex is the ideal.
    normalized: bool
    threads: int
    # How the distance between two designs is measured.
    metric: Metric
    # Whether the rows are a generation of a run, and not a user's table.
    in_run: bool = False


@dataclass(slots=True)
class Mating:
    """The parents that a method has chosen. Each consecutive pair has two children."""

    X: Floats
    # Rows of `X`.
    parents: Indices
    # The random stream for their crossover and mutation.
    stream: int
    # How many of the children are wanted: all, or all but the last.
    n_children: int
    # How far each row of `X` is from the others, if the method knows.
    isolation: Floats | None = None


@dataclass(frozen=True)
class Method(Stored, ABC):
    """The base of `DWU`, `NSGA2` and `Band`, for type checks. Subclassing it is not supported.

    A method says which evaluated designs survive, and which become parents. It is an immutable
    record of settings, so it can be compared, hashed, pickled and used for any number of runs.

    See Also
    --------
    DWU : The default: designs that cover the trade-offs, and are far apart.
    Band : The most different designs within a stated tolerance of the best.
    NSGA2 : The paper's baseline, which spreads the objectives and not the designs.

    Examples
    --------
    >>> from cdwu import Band
    >>> isinstance(Band(), Method)
    True
    """

    # What every method must provide.

    @abstractmethod
    def _select(self, table: Evaluations, request: Request, keep: Indices) -> Indices:
        """Return up to `request.size` rows of a table in pick order, starting with `keep`."""

    @abstractmethod
    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        """Return the state after a batch of evaluated designs. It is None before the first."""

    @abstractmethod
    def _matings(self, state: MethodState, request: Request, stream: int, n: int) -> list[Mating]:
        """Return the parents of `n` children, drawn from the random `stream`."""

    @abstractmethod
    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        """Return the designs to report if the run ends now."""

    @property
    @abstractmethod
    def _explorer(self) -> "Method":
        """The method that seeks the whole front, to find a normalised cone's ideal and nadir."""

    # What a method may override.

    # Whether the method must be shown every design that was evaluated while exploring.
    _needs_explored_rows: ClassVar[bool] = False

    @property
    def _turns_cone(self) -> bool:
        """Whether a normalised cone that misses the front is turned toward it."""
        return True

    @property
    def _searches_widely(self) -> bool:
        """Whether a run may add to the paper's operators: differentials, scouts and fallbacks."""
        return True

    @property
    def _scales_variables(self) -> bool:
        """Whether each variable is divided by its range before distances are taken."""
        return True

    @property
    def _picks_compromise(self) -> bool:
        """Whether `select` returns the compromise when it is asked for one row."""
        return False

    def _lately_kept(self, state: MethodState) -> Evaluations:
        """Return a table that holds those of the last batch that have earned a place."""
        population: Evaluations = state["population"]
        return population

    def _for_objectives(self, names: Sequence[str]) -> "Method":
        """Return this method, with any settings for each objective checked and put in order."""
        return self

    def _admit(self, batch: Evaluations, request: Request) -> None:
        """Raise ValueError for results that the method cannot work with."""

    def _worst_allowed(self, F: Floats, apex: Floats) -> Floats:
        """Return, for each row of `F`, the worst objectives that the method accepts beside it."""
        return F

    def _remarks(self, answer: Evaluations, request: Request) -> list[str]:
        """Return sentences about an answer, for the result's message or for warnings."""
        return []

    def _convert(self, name: str, convert: Callable[..., object], *limits: float) -> None:
        """Replace a setting by `convert(name, value, *limits)`, which checks it, after __init__."""
        value = convert(name, getattr(self, name), *limits)
        object.__setattr__(self, name, value)


def held_by(state: MethodState) -> Evaluations:
    """Return every evaluation that may yet be in an answer or a population. Some may come twice."""
    tables = [table for table in state.values() if isinstance(table, Evaluations)]
    return concatenated(tables)
