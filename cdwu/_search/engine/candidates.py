"""From a proposer's designs to those that are evaluated: repaired, allowed, and new if they must
be. Each function depends on its arguments alone."""

import math
from collections.abc import Iterator

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..proposers.base import Context
from .run import Run

# How often to propose, and then to sample, in search of one generation's designs. On the edge of
# cheap constraints most children break them, and a random design is a poor stand-in.
_PROPOSALS, _SAMPLINGS, _PROPOSALS_UNDER_A_RULE = 8, 8, 64
# The last try draws this many designs, or takes all of a space that has no more.
_LAST_TRY = 1 << 16


def generation_size(run: Run, n_known: int = 0) -> int:
    """How many designs to evaluate next. `n_known` designs of a first generation are there."""
    if run.snapshot.state is not None:
        return run.settings.proposer.batch_size(run.settings.n_children, run.snapshot.next_id)
    return max(len(_given(run)), run.settings.n_initial - n_known)


def _given(run: Run) -> Floats:
    is_first = run.snapshot.generation == 0 and not run.settings.x0_is_known
    return run.settings.x0[: None if is_first else 0]


def propose(run: Run, n: int, attempt: int = 0) -> Floats:
    proposer, stream = run.settings.proposer, _stream(run, attempt)
    if run.snapshot.state is not None:
        pending = run.settings.x0[:0] if run.pending is None else run.pending.X
        snapshot, admit = run.snapshot, run.screen.admitted
        context = Context(
            run.settings.space, snapshot.phase, snapshot.state, {}, run.history, pending, admit
        )
        return proposer.propose(context, stream, n)
    given = _given(run)[: 0 if attempt else None]
    return np.concatenate([given, proposer.sample(run.settings.space, stream, n - len(given))])


def _stream(run: Run, attempt: int) -> int:
    stream = kernels.substream(run.settings.stream, run.snapshot.generation)
    return kernels.substream(stream, 1000 + attempt) if attempt else stream


def designs_to_evaluate(run: Run, n: int, seen: set[int] | None) -> Floats:
    """`n` designs, or fewer if no more can be found. `seen` has the keys of those that have been
    told, if none may be repeated."""
    screen, space = run.screen, run.settings.space
    if seen is None and screen.rule is None:
        return screen.repaired(propose(run, n))
    taken = set[int]()
    if run.pending is not None:
        taken.update(kernels.row_keys(run.pending.X).tolist())
    if seen is None and space.n_designs == math.inf and run.snapshot.state is not None:
        # Or else copies of the parents would be all that passes a rule which nothing else does.
        taken.update(kernels.row_keys(run.snapshot.state["population"].X).tolist())
    may_repeat, seen = seen is None and space.n_designs < math.inf, seen or set()
    found, n_seen = [run.settings.x0[:0]], len(seen) + len(taken - seen)
    if not may_repeat and n_seen >= space.n_designs:
        return found[0]
    for candidates in _candidates(run, n, n_seen):
        X, rows = screen.admitted(candidates), list[int]()
        for row, key in enumerate(kernels.row_keys(X).tolist()):
            if len(rows) < n and (may_repeat or (key not in seen and key not in taken)):
                taken.add(key)
                rows.append(row)
        found.append(X[rows])
        if (n := n - len(rows)) == 0:
            break
    return np.concatenate(found)


def _candidates(run: Run, n: int, n_seen: int) -> Iterator[Floats]:
    settings, space = run.settings, run.settings.space
    yield propose(run, n)
    is_cheap = run.screen.rule is not None and not settings.proposer.policy.selects_from_history
    n_proposals = _PROPOSALS_UNDER_A_RULE if is_cheap else _PROPOSALS
    size = max(n, settings.n_initial) if run.snapshot.state is None else n
    for attempt in range(1, n_proposals):
        yield propose(run, size, attempt)
    for attempt in range(n_proposals, n_proposals + _SAMPLINGS):
        yield space.sample(_stream(run, attempt), max(n, 256))
    stream = _stream(run, n_proposals + _SAMPLINGS)
    if space.n_designs <= max(_LAST_TRY, 4 * n_seen):
        yield space.all_designs()
        return
    yield space.sample(stream, _LAST_TRY)
    # A repair may give some designs only from a tiny part of the space, but each is next to others.
    if evaluated := [batch["X"] for batch in run.seen.batches() if "X" in batch]:
        X = space.nearest(np.concatenate(evaluated))
        yield space.children(X, np.arange(_LAST_TRY) // 2 % len(X), stream, 1, 0.5)
