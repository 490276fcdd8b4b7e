"""The next designs to evaluate: bred or sampled, then repaired, and new if they must be."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._core import kernels
from .._space import Space
from .._util.types import Floats
from .settings import Settings
from .snapshot import Snapshot

# How often to breed, and then to sample, in search of new designs for one generation.
_BREEDINGS, _SAMPLINGS = 8, 8
# The last try draws this many designs, or takes all of a space that has no more.
_LAST_TRY = 1 << 16


class Repair(NamedTuple):
    """The user's `repair`, as a function from checked designs to checked designs."""

    function: Callable[[Any], Any]
    space: Space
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
    return None if repair is None else Repair(repair, space, vectorized)


def propose(settings: Settings, snapshot: Snapshot, attempt: int = 0, n_known: int = 0) -> Floats:
    """A function of its arguments alone. `n_known` designs of a first generation are there."""
    stream = _stream(settings, snapshot, attempt)
    state, phase = snapshot.state, snapshot.phase
    if state is not None and phase is not None:
        return phase.method._breed(state, phase.request, stream)
    is_first = snapshot.generation == attempt == 0 and not settings.x0_is_known
    given = settings.x0[: len(settings.x0) if is_first else 0]
    random = settings.space.sample(stream, max(0, settings.pop_size - len(given) - n_known))
    return np.concatenate([given, random])


def _stream(settings: Settings, snapshot: Snapshot, attempt: int) -> int:
    stream = kernels.substream(settings.stream, snapshot.generation)
    return kernels.substream(stream, 1000 + attempt) if attempt else stream


def new_designs(
    first: Floats, settings: Settings, snapshot: Snapshot, repair: Repair | None, seen: set[int]
) -> Floats:
    """As many designs as `first`, all different and unseen; fewer if no more can be found."""
    found, keys, n_wanted = [first[:0]], set[int](), len(first)
    if n_wanted == 0 or len(seen) >= settings.space.n_designs:
        return found[0]
    for X in _candidates(first, settings, snapshot, len(seen)):
        X, rows = X if repair is None else repair(X), []
        for row, key in enumerate(kernels.row_keys(X).tolist()):
            if key not in seen and key not in keys and len(keys) < n_wanted:
                keys.add(key)
                rows.append(row)
        found.append(X[rows])
        if len(keys) == n_wanted:
            break
    return np.concatenate(found)


def _candidates(
    first: Floats, settings: Settings, snapshot: Snapshot, n_seen: int
) -> Iterator[Floats]:
    space = settings.space
    yield first
    for attempt in range(1, _BREEDINGS):
        yield propose(settings, snapshot, attempt)
    for attempt in range(_BREEDINGS, _BREEDINGS + _SAMPLINGS):
        yield space.sample(_stream(settings, snapshot, attempt), max(len(first), 256))
    stream = _stream(settings, snapshot, _BREEDINGS + _SAMPLINGS)
    if space.n_designs <= max(_LAST_TRY, 4 * n_seen):
        yield space.all_designs()
    else:
        yield space.sample(stream, _LAST_TRY)
