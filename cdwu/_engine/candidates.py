"""From a proposer's designs to those that are evaluated: repaired, and new if they must be."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._core import kernels
from .._space import Space
from .._util.types import Floats
from .run import Run

# How often to propose, and then to sample, in search of new designs for one generation.
_PROPOSALS, _SAMPLINGS = 8, 8
# The last try draws this many designs, or takes all of a space that has no more.
_LAST_TRY = 1 << 16


class Repair(NamedTuple):
    """The user's `repair`, as a function from checked designs to checked designs."""

    space: Space
    function: Callable[[Any], Any]
    vectorized: bool

    def __call__(self, X: Floats) -> Floats:
        name, space = "the result of repair", self.space
        if self.vectorized:
            returned = [self.function(space.columns(X) if space.names else X.copy())]
        else:
            returned = [self.function(space.values(x) if space.names else x.copy()) for x in X]
        if any(each is None for each in returned):
            raise ValueError("repair returned None; it must return the repaired designs")
        repaired = space.as_designs(name, returned[0] if self.vectorized else returned, exact=True)
        if len(repaired) != len(X):
            raise ValueError(f"repair was given {len(X)} designs, and returned {len(repaired)}")
        return repaired


def as_repair(repair: object, space: Space, vectorized: bool) -> Repair | None:
    if repair is not None and not callable(repair):
        raise ValueError(f"repair must be a function or None, got {repair!r}")
    return None if repair is None else Repair(space, repair, vectorized)


def propose(run: Run, attempt: int = 0, n_known: int = 0) -> Floats:
    """A function of its arguments alone. `n_known` designs of a first generation are there."""
    settings, snapshot, stream = run.settings, run.snapshot, _stream(run, attempt)
    if snapshot.state is not None:
        return settings.proposer.propose(run, stream, settings.proposer.batch_size(run))
    is_first = snapshot.generation == attempt == 0 and not settings.x0_is_known
    given = settings.x0[: len(settings.x0) if is_first else 0]
    n_random = max(0, settings.n_initial - len(given) - n_known)
    return np.concatenate([given, settings.proposer.sample(run, stream, n_random)])


def _stream(run: Run, attempt: int) -> int:
    stream = kernels.substream(run.settings.stream, run.snapshot.generation)
    return kernels.substream(stream, 1000 + attempt) if attempt else stream


def new_designs(first: Floats, run: Run, repair: Repair | None, seen: set[int]) -> Floats:
    """As many designs as `first`, all different and unseen; fewer if no more can be found."""
    found, keys, n_wanted = [first[:0]], set[int](), len(first)
    if n_wanted == 0 or len(seen) >= run.settings.space.n_designs:
        return found[0]
    for X in _candidates(first, run, len(seen)):
        X, rows = X if repair is None else repair(X), []
        for row, key in enumerate(kernels.row_keys(X).tolist()):
            if key not in seen and key not in keys and len(keys) < n_wanted:
                keys.add(key)
                rows.append(row)
        found.append(X[rows])
        if len(keys) == n_wanted:
            break
    return np.concatenate(found)


def _candidates(first: Floats, run: Run, n_seen: int) -> Iterator[Floats]:
    space = run.settings.space
    yield first
    for attempt in range(1, _PROPOSALS):
        yield propose(run, attempt)
    for attempt in range(_PROPOSALS, _PROPOSALS + _SAMPLINGS):
        yield space.sample(_stream(run, attempt), max(len(first), 256))
    stream = _stream(run, _PROPOSALS + _SAMPLINGS)
    if space.n_designs <= max(_LAST_TRY, 4 * n_seen):
        yield space.all_designs()
    else:
        yield space.sample(stream, _LAST_TRY)
