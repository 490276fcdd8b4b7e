"""The default proposer: it breeds from the parents that the method chooses.

For the paper's methods, that is all. For `DWU()` and `Band` it does three things more:

- Some children are differential moves, in place of crossover and mutation. Each of the three
  operators gets the share that its children have lately earned; `_core/evolution/differential.pxi`
  has the rule. The state's "tally" holds the earnings.
- Some designs are those of scouts, which look for other families. See `scouting.py`, which has its
  part of the state.
- Where the outputs add up over a subset's items, `effects.py` steers some of the children.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..methods import Mating, MethodState
from ..record.evaluations import Evaluations
from ..record.proposal import Proposal
from ..space import Space
from . import constants, effects, scouting
from .base import Context, Feedback, Proposer, ProposerState

# What no operator has earned yet: a row for the earnings, and one for the numbers of children.
_EMPTY_TALLY = np.zeros((2, 3))
# An origin's source, for a child that is left as crossover and mutation made it.
_CROSSOVER = 0


@dataclass(frozen=True)
class Breeder(Proposer, stored_as="Breeder"):
    """Crossover and mutation; and if the method allows, differentials and scouts."""

    def propose(self, context: Context, stream: int, n: int) -> Proposal:
        """Return `n` designs: children, and then any that the scouts ask for."""
        scouted = None
        if not context.is_retry:
            scouted = scouting.next_designs(context.state, n)
        n_children = n if scouted is None else n - len(scouted.X)

        phase = context.phase
        matings = phase.method._matings(context.method_state, phase.request, stream, n_children)
        proposal = self._brood(context, matings[0])
        for mating in matings[1:]:
            proposal = proposal.plus(self._brood(context, mating))
        if scouted is None:
            return proposal
        return proposal.plus(scouted)

    def _brood(self, context: Context, mating: Mating) -> Proposal:
        """Return the children that are wanted of a mating."""
        phase = context.phase
        threads = phase.request.threads
        children = self.children(context.space, mating, threads)
        if phase.searches_widely and context.space.plans:
            children = effects.with_exchanges(
                children, context.state, context.space, phase.n_obj, mating.stream
            )
        if not phase.searches_widely or context.space.n_ordered_axes == 0:
            return Proposal(children[: mating.n_children])
        tally = context.state.get("tally", _EMPTY_TALLY)
        mixed = _with_differentials(context.space, mating, children, tally, threads)
        if mating.n_children < len(children):
            return mixed.take(np.arange(mating.n_children))
        return mixed

    def children(self, space: Space, mating: Mating, threads: int) -> Floats:
        """Return two children for each pair of parents."""
        return space.children(mating.X, mating.parents, mating.stream, threads)

    def learn(self, state: ProposerState, feedback: Feedback) -> ProposerState:
        """Credit the operators with their survivors, and move the scouts on."""
        phase = feedback.phase
        if not phase.searches_widely:
            return state
        tally = kernels.tally_survivors(
            state.get("tally", _EMPTY_TALLY),
            feedback.origins,
            feedback.batch.id[0],
            phase.method._lately_kept(feedback.method_state).id,
            constants.STEP_WORTH,
            constants.TALLY_MEMORY,
        )
        learned = scouting.after_generation(state, feedback) | {"tally": tally}
        if feedback.space.plans:
            learned |= effects.fits_after(state, feedback.batch, feedback.space, feedback.n_evals)
        return learned

    def without_designs(self, state: ProposerState) -> ProposerState:
        """Call the scouts back, and keep only the counts."""
        return {name: state[name] for name in ("tally", "account") if name in state}

    def n_aside(self, state: ProposerState) -> int:
        """Return how many designs the scouts have asked for."""
        return scouting.account_of(state).n_spent

    def reminders(
        self, state: ProposerState, space: Space, method_state: MethodState, generation: int
    ) -> Evaluations | None:
        """Return the landmarks that the population has left, every few generations."""
        if generation % constants.REMINDER_PERIOD or "landmarks" not in state:
            return None
        return scouting.deserted(state["landmarks"], method_state["population"], space)


@functools.lru_cache(maxsize=8)
def _least_shares(n_var: int) -> Floats:
    """Return what each operator gets of the children, whatever it has earned."""
    shares = np.full(3, constants.LEAST_OPERATOR_SHARE)
    for_crossover = constants.CROSSOVER_SHARE_PER_VARIABLE * n_var
    shares[_CROSSOVER] = min(for_crossover, constants.MOST_CROSSOVER_SHARE_UNEARNED)
    return shares


def _with_differentials(
    space: Space, mating: Mating, children: Floats, tally: Floats, threads: int
) -> Proposal:
    """Return the children with some replaced by differential moves. It may overwrite them."""
    axes = space.search_axes
    parents_T = mating.X
    T = children
    if axes.kinds is not None:
        parents_T = axes.onto(parents_T)
        T = axes.onto(children)
    origins = kernels.mix_in_differentials(
        axes.table,
        parents_T,
        mating.isolation,
        mating.parents,
        T,
        tally,
        _least_shares(T.shape[1]),
        mating.stream,
        threads,
    )
    if axes.kinds is None and not space.conditions:
        return Proposal(T, origins)
    # The others keep their bits, which a way through logarithms would not leave them.
    is_crossed = origins[:, :1] == _CROSSOVER
    return Proposal(np.where(is_crossed, children, space.canonical(axes.off(T))), origins)
