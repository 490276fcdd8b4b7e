"""Bring a version 1 checkpoint to today's form."""

import numpy as np

from .._measures.rivals import no_rivals, rebinned, with_rivals
from .._record.log import Batch, Log, take
from .segments import Contents
from .snapshot import Snapshot


def contents_from_version_1(contents: Contents) -> Contents:
    header, groups, _ = contents
    header = header | {
        "space": None,
        "goals": {"maximize": header["maximize"], "n_constraints": header["n_constraints"] or None},
        "history": False,
        "repeats": True,
        "has_repair": False,
        "x0_is_known": False,
        "unturned_cone": None,
        "age": 0,
        "n_needed": 0,
    }
    logs = dict.fromkeys(("told", "history", "seen", "details"), Log())
    logs["x0"] = Log.of({"X": groups["settings"]["x0"]})
    logs["reserve"] = Log.of(groups.get("history", {}))
    if "violation" in (pending := groups.get("pending", {})):
        rows = np.flatnonzero(~np.isnan(pending["violation"]))
        told = take(pending, rows) | {"row": rows}
        if np.isinf(told["violation"]).all():
            # Failures alone say nothing of how many objectives there are.
            del told["F"]
        logs["told"] = Log.of(told)
    return Contents(header, groups, logs)


def snapshot_from_version_1(snapshot: Snapshot, groups: dict[str, Batch]) -> Snapshot:
    phase, state, F = snapshot.phase, snapshot.state, groups.get("scouts", {}).get("F")
    if phase is None or state is None:
        return snapshot
    rivals, geometry = None, phase.request.geometry
    if F is not None and len(F) and phase.n_obj > 1:
        if geometry is not None and phase.request.normalized:
            rivals = with_rivals(no_rivals(geometry.apex, geometry.span), F)
        else:
            rivals = rebinned(None, F)
    return snapshot._replace(
        state=phase.method._from_version_1(state, phase.request), rivals=rivals
    )
