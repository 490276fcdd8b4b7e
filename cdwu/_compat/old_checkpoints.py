"""Checkpoints of versions 1 and 2, as runs of today.

Version 2 had no ids. Its states held only X, F and a violation, into which a missed limit was
packed; constraints and outputs were in a log of `details`, under a key of those three.
"""

import dataclasses

import numpy as np

from .._core import kernels
from .._search.engine.checkpoint import contents_of, run_of
from .._search.engine.convergence import Look, Measures, Trace
from .._search.engine.run import Run, as_reported, phase_in, with_pending_ended
from .._search.measures.elites import no_elites, rebinned, with_elites
from .._search.methods import MethodState
from .._search.record.evaluations import OFF_LIMITS, Evaluations, Log, blank, states_of, take
from .._search.record.goals import excess_over
from .._search.record.pending import Pending
from .._search.record.segments import Contents
from .._util.stored import Plain
from .._util.types import Columns, Floats
from .old_band import Version1Band, Version2Band, upgraded_state
from .old_dwu import Version1DWU, Version2DWU

_PACKED_LIMIT = 2.0**-700
_OLD_METHODS = {"DWU": (Version1DWU, Version2DWU), "Band": (Version1Band, Version2Band)}


def upgraded(contents: Contents) -> Contents:
    """The contents of a version 1 or 2 checkpoint, in version 3."""
    return contents_of(upgraded_run(contents, 1))


def upgraded_run(contents: Contents, threads: int) -> Run:
    is_version_1 = contents.header["version"] == 1
    header, groups, logs = _as_version_2(contents) if is_version_1 else contents
    run = run_of(_without_evaluations(header, groups, logs), threads)
    settings, snapshot, phase = run.settings, run.snapshot, run.snapshot.phase
    history, generation = logs["history"].whole(), snapshot.generation
    tables = Tables(history, logs["details"].whole(), phase and phase.limits, generation)
    state = None
    if (old_state := groups.get("state")) and phase is not None:
        state = tables.in_state(old_state)
        if "progress" in state:
            state = upgraded_state(state, phase.request.geometry)
        # Version 2 marked the states that it had selected, to tell them from those that it read.
        is_version_1 |= "standing" in old_state and "narrowed" not in old_state
    archive = Log.of(*(tables.held(batch).columns() for batch in logs["reserve"].batches()))
    snapshot = snapshot._replace(state=state, archive=archive, trace=_trace_of(header, groups))
    snapshot = snapshot._replace(next_id=max(snapshot.n_evals, tables.next_id))
    if "scouts" in groups:
        snapshot = snapshot._replace(elites=_elites_of_version_1(run, groups["scouts"]["F"]))
    pending = Pending(groups["pending"]["X"]) if groups.get("pending") else None
    if pending is not None and (told := logs["told"].whole()):
        pending = pending.with_results(tables.whole(told))
    kept = Log.of(tables.whole(history).columns()) if history else Log()
    run = Run(settings, snapshot, pending, kept, *run[4:])
    return _with_old_answer(run, 1 if is_version_1 else 2, threads)


def _as_version_2(contents: Contents) -> Contents:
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
    }
    logs = dict.fromkeys(("told", "history", "seen", "details"), Log())
    logs["x0"] = Log.of({"X": groups["settings"]["x0"]})
    logs["reserve"] = Log.of(groups.get("history", {}))
    if "violation" in (pending := groups.get("pending", {})):
        rows = np.flatnonzero(~np.isnan(pending["violation"]))
        told = take(pending, rows) | {"row": rows, "error": np.full(len(rows), None)}
        if np.isinf(told["violation"]).all():
            # Failures alone say nothing of how many objectives there are.
            del told["F"]
        logs["told"] = Log.of(told)
    return Contents(header, groups, logs)


def _without_evaluations(
    header: Plain, groups: dict[str, Columns], logs: dict[str, Log]
) -> Contents:
    new = {
        "method": {"name": header["method"], "state": header["method_settings"]},
        # Only the pickle of a pymoo algorithm has operators, or a number of children, of its own.
        "proposer": header.get("proposer", {"name": "Breeder", "state": {}}),
        "n_initial": header["pop_size"],
        "n_children": header.get("n_children", header["pop_size"]),
        "next_id": 0,
        "tol": None,
        "movement": None,
        "lookahead": 0,
        "has_rule": False,
        "queue": None,
        "cones": [header["working_cone"], header["unturned_cone"]],
        "answer_cones": None,
        "exploration": header["opening"],
    }
    kept = {"settings": groups["settings"]}
    empty = dict.fromkeys(("archive", "told", "history", "convergence"), Log())
    return Contents(header | new, kept | {"elites": groups.get("rivals", {})}, logs | empty)


def _trace_of(header: Plain, groups: dict[str, Columns]) -> Trace:
    """Version 2 kept the best objectives after the last two of the generations 8, 10, 12, 14, 16,
    20, 24 and so on, counted from 0. Version 1 kept none."""
    looks, generation = [], header["generation"] - 1
    for F in reversed(groups.get("earlier", {}).values()):
        generation -= generation % (1 << max(0, generation.bit_length() - 3))
        n_evals = header["n_evals"] * (generation + 1) // header["generation"]
        looks.append(Look(n_evals, header["n_failed"], Measures.of_front(F)))
        generation -= 1
    return Trace.of(tuple(reversed(looks)))


class Tables:
    """Makes `Evaluations` of old arrays. Equal rows are taken for one evaluation."""

    def __init__(
        self, history: Columns, details: Columns, limits: Floats | None, generation: int
    ) -> None:
        self._details, self._limits, self._generation = details, limits, generation
        self.next_id = len(history.get("X", ()))
        keys = _keys(history) if "F" in history else []
        self._ids = {key: row for row, key in reversed(list(enumerate(keys)))}
        listed = details["key"].tolist() if details else []
        self._places = {key: row for row, key in reversed(list(enumerate(listed)))}

    def whole(self, columns: Columns) -> Evaluations:
        """Rows that have their own outputs. Results that are `told` have a row for an id."""
        columns, violation = dict(columns), columns["violation"]
        n, state = len(violation), states_of(violation)
        if self._limits is not None and "F" in columns:
            excess = excess_over(columns["F"], self._limits)
            misses = (violation > 0) & (violation == excess * _PACKED_LIMIT)
            columns["violation"] = np.where(misses, excess, violation)
            state = np.where(misses, OFF_LIMITS, state)
        ids = columns.pop("row", np.arange(n))
        ours = {"id": ids, "state": state, "generation": np.full(n, self._generation)}
        return Evaluations.from_columns(ours | columns)

    def held(self, columns: Columns) -> Evaluations:
        """Rows that a method kept. Which generation made them is not known."""
        keys = _keys(columns)
        for key in keys:
            if key not in self._ids:
                self._ids[key], self.next_id = self.next_id, self.next_id + 1
        ids = np.array([self._ids[key] for key in keys], np.intp)
        places = np.array([self._places.get(key, -1) for key in keys], np.intp)
        found = take({name: a for name, a in self._details.items() if name != "key"}, places)
        for name, array in found.items():
            array[places < 0] = blank(name, array, 1)
        return self.whole(columns | found | {"row": ids})

    def in_state(self, old: Columns) -> MethodState:
        arrays = {name: array for name, array in old.items() if name != "narrowed"}
        population = self.held({name: arrays.pop(name) for name in ("X", "F", "violation")})
        state: MethodState = {"population": population}
        for name in [name.removesuffix("_X") for name in arrays if name.endswith("_X")]:
            X, F = arrays.pop(f"{name}_X"), arrays.pop(f"{name}_F")
            state[name] = self.held({"X": X, "F": F, "violation": np.zeros(len(X))})
        if "standing" in arrays:
            fitness, misses = arrays.pop("standing").copy(), population.state == OFF_LIMITS
            fitness[misses, 0], fitness[misses, 1] = (
                np.finfo(float).max / 2,
                population.violation[misses],
            )
            state["fitness"] = fitness
        return state | arrays


def _keys(columns: Columns) -> list[int]:
    keys: list[int] = kernels.row_keys(columns["X"], columns["F"], columns["violation"]).tolist()
    return keys


def _elites_of_version_1(run: Run, F: Floats) -> Floats | None:
    phase = run.snapshot.phase
    if phase is None or len(F) == 0 or phase.n_obj == 1:
        return None
    if (geometry := phase.request.geometry) is not None and phase.request.normalized:
        return with_elites(no_elites(geometry.apex, geometry.span), F)
    return rebinned(None, F)


def _with_old_answer(run: Run, version: int, threads: int) -> Run:
    """These files do not hold their answer, so the methods of that time find it."""
    settings, phase, method = run.settings, run.snapshot.phase, run.settings.method
    if phase is None or (kinds := _OLD_METHODS.get(type(method).__name__)) is None:
        return run
    then = dataclasses.replace(settings, method=kinds[version - 1](**vars(method)))
    snapshot = run.snapshot._replace(phase=phase_in(phase.controller, then, phase.n_obj, threads))
    old = with_pending_ended(run._replace(settings=then, snapshot=snapshot))
    is_exhausted = not settings.repeats and old.seen.n_rows >= settings.space.n_designs
    if (answer := as_reported(old, is_exhausted)[1]) is None:
        return run
    today = phase_in(answer.phase.controller, settings, phase.n_obj, threads)
    return run._replace(stored_answer=answer._replace(phase=today))
