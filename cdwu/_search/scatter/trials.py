"""Trials: how designs respond to their tolerances, and so the margins that they need.

A trial has B builds of one design, in opposite pairs. For each check, a straight line through the
changes gives *slopes*. Hundreds of *virtual* builds then cost nothing: the change in each is the
line's, plus what the line missed in a real build that lay as far along it. So curves, kinks and
noise count too. A design is judged by the trial nearest it.

Notation: t trials, U uncertain variables, H checks, and V virtual builds, of which the k worst in
each check are kept.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Columns, Floats, Indices
from ..record.evaluations import Evaluations, size_of, stack, take
from ..record.metric import Metric
from . import constants
from .tolerances import Tolerances

# A trial has this many pairs more than its slopes need.
_SPARE_PAIRS = 3
# There are so many virtual builds that about this many may fail, within these limits.
_VIRTUAL_FAILURES = 40
_LEAST_VIRTUAL = 256
_MOST_VIRTUAL = 20_000


class Protocol(NamedTuple):
    """What all the trials of a run share."""

    tolerances: Tolerances
    reliability: float
    metric: Metric
    stream: int

    @property
    def n_builds(self) -> int:
        return 2 * (self.tolerances.size + _SPARE_PAIRS)

    @property
    def failure_share(self) -> float:
        """The share of failing builds that is allowed."""
        return 1 - self.reliability

    @property
    def n_virtual(self) -> int:
        wanted = _VIRTUAL_FAILURES / max(self.failure_share, 1 / _MOST_VIRTUAL)
        return min(max(math.ceil(wanted), _LEAST_VIRTUAL), _MOST_VIRTUAL)

    def offsets(self, serial: int) -> Floats:
        """Return the offsets (B, U) of a trial's builds. The second half opposes the first."""
        stream = kernels.substream(self.stream, serial)
        half = self.tolerances.even_offsets(stream, self.n_builds // 2)
        return np.vstack([half, -half])


class Margins(NamedTuple):
    """What n designs need in order to be reliable."""

    # (n, H) A design is reliable if each check's excess plus its margin is at most 0,
    margins: Floats
    # (n,) and if this is 0: by how much the builds on which the model fails are too many.
    failing: Floats


class Trials(NamedTuple):
    """A run's latest trials. Each of the two tables has a row for each."""

    # "serial"; the design "X"; its signed values, "nominal" (t, H); the builds' "changes" from
    # those (t, B, H), which are NaN if a build failed; "has_failed" (t, B); and "n_told".
    under_way: Columns = {}  # noqa: RUF012
    # "X"; "slopes" (t, U, H); "scale" (t, H), the root mean square change; the "worst" virtual
    # changes (t, H * k) and their builds' numbers, "which"; and the share of builds that "failed".
    done: Columns = {}  # noqa: RUF012
    n_started: int = 0

    @property
    def has_results(self) -> bool:
        return size_of(self.done) > 0

    def distances(self, X: Floats, metric: Metric) -> Floats:
        """Return how far each design is from the nearest trial, done or not."""
        tried = [table["X"] for table in (self.under_way, self.done) if size_of(table)]
        if not tried:
            return np.full(len(X), np.inf)
        points, divisor = _placed(X, metric)
        known, _ = _placed(np.concatenate(tried), metric)
        return kernels.nearest_distances(known, points, 1, divisor=divisor)

    def started(self, X: Floats, nominal: Floats, protocol: Protocol) -> "Trials":
        """Return these trials with one more for each design, whose signed values are `nominal`."""
        n, n_checks = nominal.shape
        new = {
            "serial": self.n_started + np.arange(n),
            "X": X,
            "nominal": nominal,
            "changes": np.zeros((n, protocol.n_builds, n_checks)),
            "has_failed": np.zeros((n, protocol.n_builds)),
            "n_told": np.zeros(n, np.intp),
        }
        return self._replace(under_way=_joined(self.under_way, new), n_started=self.n_started + n)

    def with_builds(
        self, numbers: Indices, signed: Floats, has_failed: Floats, protocol: Protocol
    ) -> "Trials":
        """Return the trials with these results. A trial's build b has the number serial * B + b."""
        serials, builds = np.divmod(numbers, protocol.n_builds)
        table = {name: column.copy() for name, column in self.under_way.items()}
        rows = np.searchsorted(table["serial"], serials)
        table["changes"][rows, builds] = signed - table["nominal"][rows]
        table["has_failed"][rows, builds] = has_failed
        table["n_told"] += np.bincount(rows, minlength=size_of(table))

        is_whole = table["n_told"] == protocol.n_builds
        done = self.done
        if is_whole.any():
            new = [_analysed(take(table, row), protocol) for row in np.argwhere(is_whole)]
            done = _joined(done, stack(new))
            done = {name: column[-constants.MOST_TRIALS :] for name, column in done.items()}
        return self._replace(under_way=take(table, np.flatnonzero(~is_whole)), done=done)

    def nearest(self, X: Floats, metric: Metric) -> Indices:
        """Return the row in `done` that is nearest to each design; of equals, the latest."""
        points, divisor = _placed(X, metric)
        known, _ = _placed(np.ascontiguousarray(self.done["X"][::-1]), metric)
        return len(known) - 1 - kernels.nearest_rows(known, points, divisor, 1)

    def margins(self, X: Floats, excess: Floats, protocol: Protocol) -> Margins:
        """Return the margins of designs whose checks have this excess, (n, H)."""
        if not self.has_results:
            return Margins(margins=np.zeros(excess.shape), failing=np.zeros(len(X)))
        done = self.done
        rows = self.nearest(X, protocol.metric)
        share_left = protocol.failure_share - done["failed"]
        failing = np.maximum(-share_left[rows], 0)
        if excess.shape[1] == 0:
            return Margins(margins=excess, failing=failing)
        n_allowed = (np.maximum(share_left, 0) * protocol.n_virtual).astype(np.intp)
        margins = kernels.joint_margins(
            excess, rows, done["worst"], done["which"], done["scale"], n_allowed
        )
        return Margins(margins=margins, failing=failing)


def _placed(X: Floats, metric: Metric) -> tuple[Floats, Floats | None]:
    return metric.place(Evaluations.of(X, X))


def _joined(first: Columns, second: Columns) -> Columns:
    return stack([table for table in (first, second) if table])


def _analysed(trial: Columns, protocol: Protocol) -> Columns:
    """Return the row of `Trials.done` for a row of `Trials.under_way` that has all its builds."""
    offsets = protocol.offsets(int(trial["serial"][0]))
    changes = trial["changes"][0]
    has_worked = np.isfinite(changes).all(axis=1)
    changes = changes[has_worked]
    n_checks = changes.shape[1]
    slopes = np.zeros((offsets.shape[1], n_checks))
    virtual = np.zeros((protocol.n_virtual, n_checks))
    if changes.any():
        slopes = kernels.least_squares(offsets[has_worked], changes)
        along = kernels.product(offsets[has_worked], slopes)
        missed = np.take_along_axis(changes - along, np.argsort(along, 0, kind="stable"), axis=0)
        virtual = kernels.product(_virtual_offsets(protocol.n_virtual, len(slopes)), slopes)
        # Virtual and real builds are matched by their ranks along the line.
        ranks = np.argsort(np.argsort(virtual, axis=0, kind="stable"), axis=0)
        virtual += np.take_along_axis(missed, ranks * len(missed) // len(virtual), axis=0)

    n_kept = int(protocol.failure_share * protocol.n_virtual) + 1
    which = np.argsort(-virtual, axis=0, kind="stable")[:n_kept]
    row = {
        "X": trial["X"][0],
        "slopes": slopes,
        "scale": np.sqrt(np.square(virtual).mean(axis=0)),
        "worst": np.take_along_axis(virtual, which, axis=0).T.ravel(),
        "which": which.T.ravel().astype(float),
        # One failure may be chance.
        "failed": np.maximum(trial["has_failed"].sum() - 1, 0) / len(offsets),
    }
    return {name: np.array([value]) for name, value in row.items()}


@functools.lru_cache(maxsize=4)
def _virtual_offsets(n: int, n_uncertain: int) -> Floats:
    """Return offsets (n, U) that are spread more evenly than random ones.

    They are Richtmyer's sequence: the fractional parts of the multiples of the roots of primes.
    """
    primes: list[int] = []
    candidate = 2
    while len(primes) < n_uncertain:
        if all(candidate % prime for prime in primes):
            primes.append(candidate)
        candidate += 1
    offsets: Floats = 2 * (np.arange(1.0, n + 1)[:, None] * np.sqrt(primes) % 1) - 1
    return offsets
