"""Bring a run's fallbacks up to date. Each was judged once, when it was new."""

import numpy as np

from ..record.evaluations import ESTIMATE, Evaluations, concatenated
from .evidence import Evidence
from .readings import rows_of
from .setting import Setting


def reviewed(evidence: Evidence, setting: Setting, kept: Evaluations | None) -> Evaluations:
    """Return the designs that were `kept` and those that the evidence has, if they are feasible."""
    tables = [evidence.confident]
    if evidence.finals is not None and evidence.finals.has_results:
        tables.insert(0, evidence.finals.measured(setting))
    if kept is not None:
        tables.append(_still_reliable(kept, evidence, setting))
    table = concatenated(tables)
    # A design's first row is the best informed.
    return table.take(np.unique(rows_of(table.X, table.X))).feasible()


def _still_reliable(kept: Evaluations, evidence: Evidence, setting: Setting) -> Evaluations:
    """Return those that keep the margins which the latest trials call for."""
    if setting.protocol is None:
        return kept
    excess = setting.requirements.excess(kept.extra[ESTIMATE])
    margins, failing = evidence.trials.margins(kept.X, excess, setting.protocol)
    return kept.take(np.flatnonzero((excess + margins <= 0).all(axis=1) & (failing == 0)))
