"""Trials: how designs respond to their tolerances, and so the margins that they need.

A trial has B builds of one design, in opposite pairs. For each check, a straight line through the
changes gives *slopes*. Hundreds of *virtual* builds then cost nothing: the change in each is the
line's, plus what the line missed in a real build that lay as far along it. Those come from the
nearest trials, so curves, kinks and noise count too. A design is judged by the trial nearest it.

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
        """The share of failing builds that the search aims at."""
        return constants.AIM * (1 - self.reliability)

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
    # "X"; "slopes" (t, U, H); "scale" (t, H), the root mean square change; in scales, each build's
    # "along" the line and "off" it (t, B, H); "failed", the share of builds on which the model
    # did; the "worst" virtual changes (t, H, k), and their builds' numbers, "which".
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
            done = _with_whole_trials(done, take(table, np.flatnonzero(is_whole)), protocol)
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
        n_trials = len(n_allowed)
        margins = kernels.joint_margins(
            excess,
            rows,
            done["worst"].reshape(n_trials, -1),
            done["which"].reshape(n_trials, -1),
            done["scale"],
            n_allowed,
        )
        return Margins(margins=margins, failing=failing)


def _placed(X: Floats, metric: Metric) -> tuple[Floats, Floats | None]:
    return metric.place(Evaluations.of(X, X))


def _joined(first: Columns, second: Columns) -> Columns:
    return stack([table for table in (first, second) if table])


def _with_whole_trials(done: Columns, whole: Columns, protocol: Protocol) -> Columns:
    """Return the latest of the trials that are `done`, and after them the `whole` ones."""
    lines = stack([_line_of(take(whole, np.array([i])), protocol) for i in range(size_of(whole))])
    known = _joined({name: done[name] for name in lines if name in done}, lines)
    points, divisor = _placed(known["X"], protocol.metric)
    n_pooled = math.ceil(constants.POOLED_BUILDS / protocol.n_builds)
    tails = []
    for row in range(size_of(done), size_of(known)):
        distances = kernels.distances_from(points, points[row], divisor)
        distances[row] = -1
        tails.append(
            _tail_of(take(known, np.argsort(distances, kind="stable")[:n_pooled]), protocol)
        )
    done = _joined(done, lines | stack(tails))
    return {name: column[-constants.MOST_TRIALS :] for name, column in done.items()}


def _line_of(trial: Columns, protocol: Protocol) -> Columns:
    """Fit straight lines to one trial's builds. Both tables have one row."""
    offsets = protocol.offsets(int(trial["serial"][0]))
    changes = trial["changes"][0]
    has_worked = np.isfinite(changes).all(axis=1)
    changes = np.where(has_worked[:, None], changes, 0)
    slopes = np.zeros((offsets.shape[1], changes.shape[1]))
    along = np.zeros(changes.shape)
    if changes.any():
        slopes = kernels.least_squares(offsets * has_worked[:, None], changes)
        along = kernels.product(offsets, slopes)
    off = np.where(has_worked[:, None], changes - along, 0)
    # An offset's mean square is 1/3.
    scale = np.sqrt(np.square(slopes).sum(axis=0) / 3 + np.square(off).mean(axis=0))
    unit = np.where(scale > 0, scale, 1)
    return {
        "X": trial["X"],
        "slopes": slopes[None],
        "scale": scale[None],
        "along": (along / unit)[None],
        "off": (off / unit)[None],
        # One failure may be chance.
        "failed": np.maximum(trial["has_failed"].sum(axis=1) - 1, 0) / len(offsets),
    }


def _tail_of(nearby: Columns, protocol: Protocol) -> Columns:
    """Return the worst virtual builds of the first of some trials, as a table of one row."""
    n_virtual = protocol.n_virtual
    n_kept = int(protocol.failure_share * n_virtual) + 1
    slopes = nearby["slopes"][0]
    n_checks = slopes.shape[1]
    changes = np.zeros((n_virtual, 0))
    if n_checks:
        changes = kernels.product(_virtual_offsets(n_virtual, len(slopes)), slopes)
        along = nearby["along"].reshape(-1, n_checks)
        off = nearby["off"].reshape(-1, n_checks)
        off = np.take_along_axis(off, np.argsort(along, axis=0, kind="stable"), axis=0)
        # Virtual and real builds are matched by their ranks along the line.
        ranks = np.argsort(np.argsort(changes, axis=0, kind="stable"), axis=0)
        matched = np.take_along_axis(off, ranks * len(off) // n_virtual, axis=0)
        changes = changes + nearby["scale"][0] * matched
    which = np.argsort(-changes, axis=0, kind="stable")[:n_kept]
    return {
        "worst": np.ascontiguousarray(np.take_along_axis(changes, which, axis=0).T[None]),
        "which": np.ascontiguousarray(which.T[None], dtype=float),
    }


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
