"""All that a run has learnt of its noise and its tolerances, and how a checkpoint holds it."""

from typing import NamedTuple

import numpy as np

from ..._util.types import Columns, Floats, Indices
from ..record.evaluations import FAILED, Evaluations, Log
from ..record.proposal import Proposal
from ..record.segments import Contents
from .finals import Finals
from .readings import Moments, Readings
from .requirements import values_of
from .roles import TRIAL_BUILD, is_build
from .schedule import EarlyEnd, Schedule
from .setting import Setting
from .trials import Trials

_LOG = "finals-told"


class Evidence(NamedTuple):
    """A run has it once an evaluation has worked. It is never changed."""

    readings: Readings
    # The designs that the method was last shown, as `Assessment` has them, in the order of ids.
    confident: Evaluations
    weight: Floats
    # Evaluations that are planned, and have yet to be handed out.
    queue: Proposal
    trials: Trials = Trials()
    finals: Finals | None = None
    early_end: EarlyEnd | None = None
    # How many designs the store of fallbacks has been offered.
    n_offered: int = 0

    @classmethod
    def before(cls, batch: Evaluations, setting: Setting) -> "Evidence":
        """Return the evidence of a run that is about to take in its first batch."""
        readings = Readings.empty(batch, setting.n_values)
        queue = Proposal(readings.designs.X, np.empty((0, 2)))
        return cls(readings=readings, confident=readings.designs, weight=np.empty(0), queue=queue)

    def with_batch(self, batch: Evaluations, origins: Floats, setting: Setting) -> "Evidence":
        """Return the evidence with each of a generation's evaluations where it belongs."""
        readings = self.readings
        if len(rows := np.flatnonzero(~is_build(origins))):
            readings = readings.with_batch(batch.take(rows))
        trials = self.trials
        rows = np.flatnonzero(origins[:, 0] == TRIAL_BUILD)
        if len(rows) and setting.protocol is not None:
            builds = batch.take(rows)
            trials = trials.with_builds(
                numbers=origins[rows, 1].astype(np.intp),
                signed=setting.requirements.signed(values_of(builds, setting.n_constraints)),
                has_failed=builds.state == FAILED,
                protocol=setting.protocol,
            )
        finals = None if self.finals is None else self.finals.with_batch(batch, origins)
        return self._replace(readings=readings, trials=trials, finals=finals)

    @property
    def has_scatter(self) -> bool:
        """Whether any two readings of a design have differed."""
        return bool(self.readings.moments.squares.any())

    def is_informed(self, setting: Setting) -> bool:
        """Return whether there has been a repeat, and a trial, as far as the run needs them."""
        knows_noise = not setting.is_noisy or bool(self.readings.moments.degrees.any())
        return knows_noise and (setting.protocol is None or self.trials.has_results)

    def has_ended(self, reason: int, n_evals: int) -> bool:
        """Return whether the search has ended for this reason, and its last stages are over too."""
        early_end = self.early_end
        return (
            early_end is not None
            and early_end.reason == reason
            and n_evals >= early_end.schedule.end
        )

    def rows_with(self, ids: Indices) -> Indices:
        """Return the rows of the readings that have any of these ids."""
        return np.flatnonzero(np.isin(self.readings.designs.id, ids))


def evidence_groups(evidence: Evidence | None) -> dict[str, Columns]:
    """Return a checkpoint's groups of arrays for the evidence."""
    if evidence is None:
        return {}
    arrays: Columns = {
        "weight": evidence.weight,
        "queue": evidence.queue.X,
        "origins": evidence.queue.every_origin(),
        "totals": np.array([evidence.trials.n_started, evidence.n_offered]),
        **evidence.readings.moments._asdict(),
    }
    groups = {
        "evidence": arrays,
        "evidence-designs": evidence.readings.designs.columns(),
        "evidence-confident": evidence.confident.columns(),
        "trials-under-way": evidence.trials.under_way,
        "trials-done": evidence.trials.done,
    }
    if evidence.early_end is not None:
        arrays["early_end"] = np.array(
            [evidence.early_end.reason, *evidence.early_end.schedule], np.intp
        )
    if evidence.finals is not None:
        arrays["finals"] = np.array([evidence.finals.n_searched, evidence.finals.is_open])
        groups["finalists"] = evidence.finals.designs.columns()
    return groups


def evidence_logs(evidence: Evidence | None) -> dict[str, Log]:
    """Return the rest of the evidence as a checkpoint's logs."""
    if evidence is None or evidence.finals is None:
        return {}
    return {_LOG: evidence.finals.told}


def evidence_in(contents: Contents) -> Evidence | None:
    """Undo `evidence_groups` and `evidence_logs`."""
    groups = contents.groups
    arrays = groups.get("evidence")
    if arrays is None:
        return None
    finals = None
    if "finals" in arrays:
        n_searched, is_open = arrays["finals"].tolist()
        finalists = Evaluations.from_columns(groups["finalists"])
        finals = Finals(finalists, n_searched, told=contents.logs[_LOG], is_open=bool(is_open))
    early_end = None
    if "early_end" in arrays:
        reason, *stages = arrays["early_end"].tolist()
        early_end = EarlyEnd(reason, Schedule(*stages))
    n_trials, n_offered = arrays["totals"].tolist()
    designs = Evaluations.from_columns(groups["evidence-designs"])
    return Evidence(
        readings=Readings(designs, Moments.from_columns(arrays)),
        confident=Evaluations.from_columns(groups["evidence-confident"]),
        weight=arrays["weight"],
        queue=Proposal(arrays["queue"], arrays["origins"]),
        trials=Trials(
            under_way=groups.get("trials-under-way", {}),
            done=groups.get("trials-done", {}),
            n_started=n_trials,
        ),
        finals=finals,
        early_end=early_end,
        n_offered=n_offered,
    )
