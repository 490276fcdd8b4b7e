"""From a proposer's designs to those that are evaluated: repaired, admitted, and new if need be.

Each function depends on its arguments alone.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..fallbacks.store import fallback_children
from ..proposers.base import Context
from ..record.designs import DesignSet
from ..record.proposal import Proposal
from ..scatter.readings import rows_of
from ..space import Space
from .judging import readings_with_margins
from .run import Run

# How often to propose, and then to sample, in search of one generation's designs.
_N_PROPOSALS = 8
_N_SAMPLES = 8
_LEAST_SAMPLE = 256
# Among plans, a retry proposes so many designs more than a multiple of those that are lacking.
_LEAST_RETRY = 12
# The last try draws this many designs, or lists a space that has no more.
_LAST_TRY = 1 << 16
# A space is also listed if it is at most this many times as large as its used part.
_MOST_LISTED_PER_USED = 4
# A generation's lower substreams are the proposer's own.
_SUBSTREAM_OF_RETRIES = 1000
# No search for one generation's designs makes so many attempts.
ATTEMPTS_PER_BATCH = 100


def generation_size(run: Run) -> int:
    """Return how many designs the next generation has, unless `x0` makes a first one larger."""
    options = run.options
    if run.method_state is None:
        return options.n_initial
    return options.proposer.batch_size(options.n_children, run.next_id)


def n_to_propose(run: Run, n_known: int = 0) -> int:
    """Return how many designs to evaluate next. `n_known` of a first generation are there."""
    if run.method_state is None:
        return max(len(_given_designs(run)), generation_size(run) - n_known)
    return generation_size(run)


def propose(run: Run, n: int, attempt: int = 0) -> Proposal:
    """Return `n` of the proposer's designs, repaired. Each attempt has its own stream."""
    proposal = _as_proposed(run, n, attempt)
    if run.campaign.has_strays:
        proposal = Proposal(_snapped(run.options.space, proposal.X), proposal.origins)
    admission = run.options.admission
    if admission.repair is None:
        return proposal
    return Proposal(admission.repaired(proposal.X), proposal.origins)


def _snapped(space: Space, X: Floats) -> Floats:
    """Return designs of the space. A stray would pass its own values on to its children."""
    return space.canonical(space.nearest(X))


def _as_proposed(run: Run, n: int, attempt: int) -> Proposal:
    """Return `n` designs: a first sample, or the proposer's and any that improve the fallbacks."""
    options = run.options
    stream = _stream(run, attempt)
    if run.method_state is None or run.phase is None:
        given = options.no_designs if attempt else _given_designs(run)
        sampled = options.proposer.sample(options.space, stream, n - len(given))
        return Proposal(np.concatenate([given, sampled]))
    pending = options.no_designs if run.pending is None else run.of_the_space(run.pending.X)
    admit = options.admission.admitted
    # By position, as keywords would slow every generation.
    context = Context(
        options.space,
        run.phase,
        run.method_state,
        run.proposer_state,
        run.history,
        pending,
        admit,
        attempt > 0,
    )
    if run.evidence is not None and options.proposer.policy.needs_history:
        context.history = readings_with_margins(run, run.phase, run.evidence)
        context.judged = run.evidence.confident
    if run.campaign.has_strays and options.proposer.policy.needs_history:
        context.admit = lambda X: admit(_snapped(options.space, X))
        context.judged = context.judged or run.within_bounds(run.history.evaluations())
    extra = fallback_children(run.fallbacks, run.generation, options.n_children)
    if extra is None or attempt or len(extra) >= n:
        return options.proposer.propose(context, stream, n)
    return options.proposer.propose(context, stream, n - len(extra)).plus(Proposal(extra))


def designs_to_evaluate(
    run: Run, n: int, evaluated: DesignSet | None, first_attempt: int = 0
) -> Proposal:
    """Return `n` designs, or fewer if no more can be found.

    `evaluated` has those that have been told, if none may be repeated.
    """
    options = run.options
    admission = options.admission
    if options.has_repair and admission.repair is None:
        raise _lacking_function("repair")
    if options.has_cheap_constraints and admission.cheap_constraints is None:
        raise _lacking_function("cheap_constraints")
    if n <= 0:
        return Proposal(options.no_designs)
    cancelled = run.campaign.cancelled
    is_plain = not run.campaign.is_active and cancelled is None
    if evaluated is None and admission.cheap_constraints is None and is_plain:
        return propose(run, n)

    n_designs = options.space.n_designs
    may_repeat = evaluated is None and n_designs < math.inf
    taken = DesignSet()
    if run.pending is not None:
        taken.add(run.of_the_space(run.pending.X))
    if evaluated is None:
        evaluated = DesignSet()
        if not may_repeat and run.method_state is not None:
            # Or else copies of the parents would be all that passes a rule which nothing else does.
            taken.add(run.method_state["population"].X)
    n_used = evaluated.size_with(taken)
    if not may_repeat and n_used >= n_designs:
        return Proposal(options.no_designs)

    found = Proposal(options.no_designs)

    def n_lacking() -> int:
        return n - len(found.X)

    for candidates in _candidates(run, n, n_used, first_attempt, n_lacking):
        if admission.cheap_constraints is not None:
            candidates = candidates.take(admission.passing_rows(candidates.X))
        if cancelled is not None:
            candidates = candidates.take(np.flatnonzero(rows_of(candidates.X, cancelled) < 0))
        if may_repeat:
            rows = np.arange(min(n_lacking(), len(candidates.X)))
        else:
            rows = taken.add_new(candidates.X, n_lacking(), unless_in=evaluated)
        found = found.plus(candidates.take(rows))
        if n_lacking() == 0:
            break
    return found


def _lacking_function(name: str) -> ValueError:
    return ValueError(
        f"this run has a {name} function, which a checkpoint cannot hold; pass it again, as in "
        f"Optimizer.load(path, {name}=...)"
    )


def _given_designs(run: Run) -> Floats:
    """Return the designs of `x0`, if they are still to be evaluated."""
    if run.generation == 0 and not run.options.x0_is_known:
        return run.options.x0
    return run.options.no_designs


def _stream(run: Run, attempt: int) -> int:
    """Return the address of the random numbers for an attempt at the next generation."""
    stream = kernels.substream(run.options.stream, run.generation)
    if attempt:
        return kernels.substream(stream, _SUBSTREAM_OF_RETRIES + attempt)
    return stream


def _candidates(
    run: Run, n: int, n_used: int, first_attempt: int, n_lacking: Callable[[], int]
) -> Iterator[Proposal]:
    """Yield ever less promising designs, repaired: proposed ones, and then any others."""
    options = run.options
    yield propose(run, n, first_attempt)

    n_proposals = _N_PROPOSALS
    if options.admission.cheap_constraints is not None:
        n_proposals = options.proposer.policy.attempts_under_cheap_constraints
    size = max(n, options.n_initial) if run.method_state is None else n
    for attempt in range(1, n_proposals):
        n_wanted = size
        if options.space.plans:
            # A few are repeats in nearly every generation, which would then be bred twice.
            n_wanted = min(size, (n_lacking() << attempt) + _LEAST_RETRY)
        yield propose(run, n_wanted, first_attempt + attempt)
    for X in _last_resorts(run, n, n_used, first_attempt + n_proposals):
        yield Proposal(np.ascontiguousarray(options.admission.repaired(X)))


def _last_resorts(run: Run, n: int, n_used: int, first_attempt: int) -> Iterator[Floats]:
    """Yield random designs, and then all that are left."""
    space = run.options.space
    last_attempt = first_attempt + _N_SAMPLES
    for attempt in range(first_attempt, last_attempt):
        yield space.sample(_stream(run, attempt), max(n, _LEAST_SAMPLE))

    if space.n_designs <= max(_LAST_TRY, _MOST_LISTED_PER_USED * n_used):
        yield space.all_designs()
        return
    stream = _stream(run, last_attempt)
    yield space.sample(stream, _LAST_TRY)

    # A repair may give some designs only from a tiny part of the space, but each is next to others.
    evaluated = [batch["X"] for batch in run.seen.batches() if "X" in batch]
    if evaluated:
        X = space.nearest(np.concatenate(evaluated))
        each_with_itself = np.arange(_LAST_TRY) // 2 % len(X)
        yield space.children(X, each_with_itself, stream, threads=1, fine_share=0.5)
