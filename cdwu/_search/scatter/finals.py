"""The finals: the answer is fixed, and then measured by evaluations that chose nothing.

Whatever wins on noisy values has probably been lucky, so those values are too good. Fresh ones
are not. They drop a finalist only if it proves not to meet the constraints.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Indices
from ..record.evaluations import DEVIATION, ESTIMATE, RELIABILITY, STANDARD_ERROR, Evaluations, Log
from ..record.proposal import UNCLAIMED, Proposal
from . import constants
from .measurement import Measurement
from .noise import pooled_variance
from .readings import rows_of
from .requirements import Requirements
from .roles import FINAL_BUILD, FINAL_REPEAT, with_role
from .setting import Setting
from .trials import Protocol, Trials

# With noise and tolerances both, repeats have this share of the finals.
_REPEATS_SHARE = 0.25
# A finalist's builds are drawn from this many times as many.
_DRAWN_PER_BUILD = 8
# A finalist that is reported has at least so many fresh evaluations.
_LEAST_TO_REPORT = 2
_ROUND_OFF = 1e-9


class Finals(NamedTuple):
    """The finalists, and their fresh evaluations."""

    designs: Evaluations
    # The evaluations that had been spent when they were chosen.
    n_searched: int
    # Each has two more columns: its finalist's row, "owner", and "is_build".
    told: Log = Log()
    # Whether the search has not gone on since.
    is_open: bool = True

    def with_batch(self, batch: Evaluations, origins: Floats) -> "Finals":
        """Take in those evaluations that are for the finals, or are told repeats of a finalist."""
        role, detail = origins.T
        is_build = role == FINAL_BUILD
        owners = rows_of(batch.X, self.designs.X)
        for row, design_id in enumerate(self.designs.id.tolist() if is_build.any() else ()):
            owners[is_build & (detail == design_id)] = row
        is_fresh = is_build | (role == FINAL_REPEAT) | (role == UNCLAIMED)
        rows = np.flatnonzero(is_fresh & (owners >= 0))
        columns = batch.take(rows).columns()
        columns["owner"] = owners[rows]
        columns["is_build"] = is_build[rows].astype(np.intp)
        return self._replace(told=self.told.plus(columns))

    @property
    def has_results(self) -> bool:
        return self.told.n_rows >= _LEAST_TO_REPORT * self.designs.size

    def measured(self, setting: Setting) -> Evaluations:
        """Return the finalists with what fresh evaluations show. Their `F` stays as it was."""
        designs = self.designs
        requirements = setting.requirements
        extra = dict(designs.extra)
        values = extra[ESTIMATE]
        margins = np.zeros((designs.size, requirements.size))
        shortfall = np.zeros(designs.size)
        if setting.measures_noise:
            repeats = self._measurement(setting, of_builds=False)
            values = repeats.moments.mean
            # A very short search may have had no repeat.
            deviation = np.where(
                np.isnan(extra[DEVIATION]),
                np.sqrt(pooled_variance(repeats.moments)),
                extra[DEVIATION],
            )
            errors = repeats.moments.reported_errors(deviation)
            margins = _confident_margins(requirements, values, errors, designs)
            extra |= repeats.outputs | {ESTIMATE: values, STANDARD_ERROR: errors}
        if setting.protocol is not None:
            shares = self._measurement(setting, of_builds=True).reliability
            shortfall = setting.protocol.reliability - np.nan_to_num(shares)
            shortfall[shortfall < _ROUND_OFF] = 0
            extra[RELIABILITY] = shares
        judged = requirements.judged(designs._replace(extra=extra), values, margins, shortfall)
        return judged._replace(F=designs.F)

    def n_each(self, *, of_builds: bool) -> int:
        """Return how many repeats or builds a typical finalist has had."""
        n_told = int(np.count_nonzero(self.told.whole()["is_build"] == of_builds))
        return n_told // self.designs.size

    def _measurement(self, setting: Setting, *, of_builds: bool) -> Measurement:
        told = self.told.evaluations()
        told = told.take(np.flatnonzero(told.extra["is_build"] == of_builds))
        if told.F.shape[1] == 0:
            told = told._replace(F=np.zeros((told.size, self.designs.F.shape[1])))
        return Measurement.of(told, told.extra["owner"], self.designs.size, setting.n_constraints)


def _confident_margins(
    requirements: Requirements, values: Floats, errors: Floats, designs: Evaluations
) -> Floats:
    """Return the margins (n, H) under which fresh `values` show the checks met with confidence.

    The search's estimates count too, each by its precision. The fresh values must meet the checks
    by themselves as well, since they are reported.
    """
    earlier = designs.extra[ESTIMATE]
    earlier_variance = np.square(designs.extra[STANDARD_ERROR])
    variance = np.square(np.nan_to_num(errors))
    total = variance + earlier_variance
    earlier_weight = variance / np.where(total > 0, total, np.inf)
    shift = earlier_weight * np.nan_to_num(earlier - values)
    error = np.sqrt(variance * (1 - earlier_weight))
    margins = (
        requirements.signed(shift) + constants.CONFIDENT_MARGIN * error[:, requirements.column]
    )
    return np.maximum(margins, 0)


def block_of_builds(reliability: float) -> int:
    """Return the fewest builds of which one may fail, or the most that a finalist gets."""
    allowed = max(1 - reliability, 1 / constants.MOST_PER_FINALIST)
    return math.ceil(1 / allowed - _ROUND_OFF)


def most_finalists(n_evals: int, setting: Setting) -> int:
    """Return how many finalists so many evaluations can measure."""
    n_repeats, n_builds = _shared_out(n_evals, setting)
    most = n_evals
    if setting.measures_noise:
        most = n_repeats // constants.LEAST_FINAL_REPEATS
    if setting.protocol is not None:
        most = min(most, n_builds // block_of_builds(setting.protocol.reliability))
    return max(most, 1)


def _shared_out(n_evals: int, setting: Setting) -> tuple[int, int]:
    """Return how many of the finals' evaluations are repeats, and how many are builds."""
    n_repeats = 0
    if setting.protocol is None:
        n_repeats = n_evals
    elif setting.measures_noise:
        n_repeats = math.ceil(_REPEATS_SHARE * n_evals)
    return n_repeats, n_evals - n_repeats


def plan_finals(
    designs: Evaluations, n_evals: int, trials: Trials, setting: Setting, stream: int
) -> Proposal:
    """Return `n_evals` evaluations of the finalists, in an order that serves all alike."""
    n_repeats, n_builds = _shared_out(n_evals, setting)
    owners = np.arange(n_repeats) % designs.size
    plan = with_role(designs.X[owners], FINAL_REPEAT, designs.id[owners])
    # Where each comes in the finals, from 0 to 1.
    times = [np.arange(n_repeats) / max(n_repeats, 1)]
    if setting.protocol is not None:
        block = block_of_builds(setting.protocol.reliability)
        counts = np.bincount(np.arange(n_builds) // block % designs.size, minlength=designs.size)
        owners = np.repeat(np.arange(designs.size), counts)
        offsets = _stratified_offsets(designs, counts, trials, setting, setting.protocol, stream)
        builds = setting.protocol.tolerances.builds(designs.X[owners], offsets)
        plan = plan.plus(with_role(builds, FINAL_BUILD, designs.id[owners]))
        times += [np.arange(count) / count for count in counts.tolist() if count]
    return plan.take(np.argsort(np.concatenate(times), kind="stable"))


def _stratified_offsets(
    designs: Evaluations,
    counts: Indices,
    trials: Trials,
    setting: Setting,
    protocol: Protocol,
    stream: int,
) -> Floats:
    """Return the offsets of `counts` builds of each design, one design after another.

    Random builds are put in order of the risk that the trials expect, and cut into equal strata,
    of which each gives one. Every build is as likely as any other, so the share that fails is
    unbiased whatever the trials say. Where they are right, it is nearly exact.
    """
    tolerances = protocol.tolerances
    excess = setting.requirements.excess(designs.extra[ESTIMATE])
    is_informed = trials.has_results and excess.shape[1] > 0
    if is_informed:
        nearest = trials.nearest(designs.X, protocol.metric)
    chosen = [np.empty((0, tolerances.size))]
    for row in np.flatnonzero(counts).tolist():
        drawn = tolerances.random_offsets(
            kernels.substream(stream, row), counts[row] * _DRAWN_PER_BUILD
        )
        risk = np.zeros(len(drawn))
        if is_informed:
            scale = trials.done["scale"][nearest[row]]
            expected = excess[row] + kernels.product(drawn, trials.done["slopes"][nearest[row]])
            moves = scale > 0
            risk = (expected[:, moves] / scale[moves]).max(axis=1, initial=-np.inf)
        strata = np.argsort(risk, kind="stable").reshape(-1, _DRAWN_PER_BUILD)
        # The draws are in random order, so a stratum's earliest is a random one. So is their order.
        chosen.append(drawn[np.sort(strata.min(axis=1))])
    return np.concatenate(chosen)
