"""What the engine tells a proposer, and what it asks of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

from ..._util.stored import Stored
from ..._util.types import Floats, Indices
from ..measures.controller import Exploration
from ..methods import MethodState
from ..methods.phase import Phase
from ..record.evaluations import Evaluations, Log
from ..record.proposal import Proposal
from ..scatter.noise import Estimates
from ..scatter.readings import Readings
from ..space import Space

# All that a proposer remembers, which is what a checkpoint stores: arrays of numbers of any
# shapes, and tables of `Evaluations`. It starts empty, and is never changed: each generation may
# make a new one.
ProposerState: TypeAlias = dict[str, Any]

# A bred run is too short to judge before so many generations, and evaluations for each variable.
_LEAST_GENERATIONS = 10
_LEAST_EVALS_PER_VARIABLE = 20


class Rest(NamedTuple):
    """A test that a run's answer has come to rest."""

    # The share of the evaluations that had been spent at the earlier time.
    since: float
    # How far the answer may then have lain behind the final one, as a share of the front's size.
    most_gap: float


class Policy(NamedTuple):
    """What a proposer needs of the engine. The defaults suit runs of many cheap evaluations."""

    # Whether to keep every evaluation, even if the user did not ask for a history.
    needs_history: bool = False
    # Whether each generation reviews the cone, and chooses its survivors from the whole history.
    # That suits a run too short to wait or to lose anything, and needs the history.
    selects_from_history: bool = False
    # Whether a design may be evaluated twice, where the user has not said.
    repeats: bool = True
    # How often to propose before sampling at random, if there are cheap constraints. On their edge
    # most children break them, and a random design is a poor stand-in.
    attempts_under_cheap_constraints: int = 64
    # A test that a run must pass to count as settled, beside the usual one.
    rest: Rest | None = None
    # Whether it gives a noisy model's means, by `fitted_means`. They are then reported as they are.
    fits_means: bool = False


@dataclass(slots=True)
class Context:
    """What a proposer may read of a run in which some evaluation has worked."""

    space: Space
    phase: Phase
    method_state: MethodState
    # The proposer's own, from its last `learn`.
    state: ProposerState
    # Every evaluation of a whole generation, if the policy needs that.
    history: Log
    # The designs that wait for their results.
    pending: Floats
    # Repairs designs, and drops those that break the cheap constraints.
    admit: Callable[[Floats], Floats]
    # Whether it has proposed for this generation before, and some designs were dropped.
    is_retry: bool
    # If the policy needs the history, and the method sees other rows than that has: those. With
    # tolerances, the history lacks the builds, and its constraints include the margins.
    judged: Evaluations | None = None


@dataclass(slots=True)
class Feedback:
    """What a proposer hears of a generation, from the first in which some evaluation has worked."""

    # The generation's evaluations, failures included, and their origins; see `proposal.py`.
    batch: Evaluations
    origins: Floats
    # The origins of the designs in a lookahead's queue, which are not of this generation.
    waiting: Floats
    # These two are as the generation has left them.
    phase: Phase
    method_state: MethodState
    # Whether it has ended exploration.
    has_placed_cone: bool
    space: Space
    n_constraints: int
    # The evaluations so far, and the size of a generation.
    n_evals: int
    n_children: int
    # The run's own random stream, which is the same in each generation.
    stream: int


class Proposer(Stored, ABC):
    """Makes the designs that a run evaluates.

    The object holds only settings. What it learns is in its `ProposerState`, and each method
    depends on its arguments alone, so that a resumed run goes on alike. A `stream` addresses
    random numbers.
    """

    policy: ClassVar[Policy] = Policy()

    def sizes(self, space: Space, pop_size: int, max_evals: int | None) -> tuple[int, int]:
        """Return how many designs the first generation has, and the next."""
        return pop_size, pop_size

    def batch_size(self, n_children: int, n_evaluations: int) -> int:
        """Return the size of the generation that follows `n_evaluations` evaluations."""
        return n_children

    def exploration(self, max_evals: int | None, batch_size: int) -> Exploration:
        """Return how long to look for the whole front, before a normalised cone is placed."""
        return Exploration.for_budget(max_evals, batch_size)

    def least_evals(self, n_var: int, pop_size: int) -> int:
        """Return how many evaluations must have worked before a run can count as settled."""
        return max(_LEAST_GENERATIONS * pop_size, _LEAST_EVALS_PER_VARIABLE * n_var)

    def doubts(self, space: Space) -> tuple[str, ...]:
        """Return a warning for each part of a space that it cannot serve well."""
        return ()

    def sample(self, space: Space, stream: int, n: int) -> Floats:
        """Return the initial sample, or a later one while no evaluation has worked."""
        return space.sample(stream, n)

    @abstractmethod
    def propose(self, context: Context, stream: int, n: int) -> Proposal:
        """Return `n` designs. The engine may repair them, or drop some and ask again."""

    def learn(self, state: ProposerState, feedback: Feedback) -> ProposerState:
        """Hear what became of a generation's designs, and return the new state."""
        return state

    def fitted_means(
        self, space: Space, history: Log, readings: Readings, best: Indices
    ) -> Estimates:
        """Return estimates for all the designs of `readings`, if the policy says that it can."""
        raise NotImplementedError(f"{self} fits no means")

    def without_designs(self, state: ProposerState) -> ProposerState:
        """Return what it keeps of its state once a result has proved wrong."""
        return {}

    def n_aside(self, state: ProposerState) -> int:
        """Return how many designs it has proposed for other ends than to improve the population."""
        return 0

    def reminders(
        self, state: ProposerState, space: Space, method_state: MethodState, generation: int
    ) -> Evaluations | None:
        """Return earlier evaluations, from the state, that the method is to be shown again."""
        return None
