"""The contents of a version 1 or 2 checkpoint, as those of version 3.

"The checkpoint format" in docs/contributing.md describes all three.
"""

import math

import numpy as np

from .._search.measures.cone import cone_fields, cone_from_fields
from .._search.measures.controller import ConeController, Exploration
from .._search.record.evaluations import Evaluations, Log, take
from .._search.record.goals import Goals, as_goals
from .._search.record.segments import Contents
from .._search.space import Space
from .._util.stored import Plain
from .._util.types import Columns, Floats
from .old_answer import OldRun, first_elites, old_method
from .old_band_state import upgraded_band_state
from .old_dwu import State
from .old_tables import OldTables

# Goes before the name of a table of the method's state, among the groups of arrays.
TABLE = "table-"

# In place of the row of a told result that was never asked for.
_UNASKED = -1
_UNCHANGED_KEYS = (
    *("space", "cone", "pop_size", "seed", "history", "repeats", "has_repair", "x0_is_known"),
    *("max_evals", "on_error", "n_obj", "n_constraints"),
    *("generation", "n_evals", "n_failed", "age"),
)
_NO_GOALS = {
    "objectives": None,
    "constraints": None,
    "n_constraints": None,
    "maximize": False,
    "limits": None,
    "spread": None,
}


def upgraded(contents: Contents) -> Contents:
    """Return the contents of a version 1 or 2 checkpoint in version 3, with the answer it had."""
    version = contents.header["version"]
    old = _as_version_2(contents) if version == 1 else contents
    header = _header(old)
    n_obj = header["n_obj"]
    goals = as_goals(**header["goals"])
    history = old.logs["history"].whole()
    tables = OldTables(
        history=history,
        details=old.logs["details"].whole(),
        limits=None if n_obj is None else goals.minimised_limits(n_obj),
        generation=header["generation"],
    )

    state: State = {}
    elites = old.groups.get("rivals", {}).get("F")
    if n_obj is not None:
        controller = _controller(header, goals)
        state = _state(old.groups.get("state", {}), tables, controller)
        if "scouts" in old.groups:
            elites = first_elites(old.groups["scouts"]["F"], controller)
    archive = [tables.held(batch) for batch in old.logs["reserve"].batches()]
    header["next_id"] = max(header["n_evals"], tables.next_id)

    groups = {
        "settings": old.groups["settings"],
        **_groups_of(state),
        "elites": {} if elites is None else {"F": elites},
        "pending": {},
    }
    logs = {
        "x0": old.logs["x0"],
        "archive": Log.of(*(table.columns() for table in archive)),
        "told": Log(),
        "convergence": _convergence(header, old.groups.get("earlier", {})),
        "history": Log.of(tables.whole(history).columns()) if history else Log(),
        "seen": old.logs["seen"],
    }
    if old.groups.get("pending"):
        groups["pending"] = {"X": old.groups["pending"]["X"]}
        if told := old.logs["told"].whole():
            logs["told"] = Log.of(tables.whole(told).columns())
    new = Contents(header, groups, logs)
    if n_obj is None:
        return new

    # Version 2 marked the states that it had selected, to tell them from those that it only read.
    old_state = old.groups.get("state", {})
    if "standing" in old_state and "narrowed" not in old_state:
        version = 1
    run = _old_run(new, goals, state, version)
    return new if run is None else _with_answer(new, run)


def _as_version_2(contents: Contents) -> Contents:
    """Return version 1's contents in version 2, except that its "scouts" are not yet elites."""
    old = contents.header
    header = old | {
        "space": None,
        "goals": {"maximize": old["maximize"], "n_constraints": old["n_constraints"] or None},
        "history": False,
        "repeats": True,
        "has_repair": False,
        "x0_is_known": False,
        "unturned_cone": None,
        "age": 0,
    }
    logs = {
        "x0": Log.of({"X": contents.groups["settings"]["x0"]}),
        "reserve": Log.of(contents.groups.get("history", {})),
        "told": Log.of(_told_in_version_1(contents.groups.get("pending", {}))),
        "history": Log(),
        "seen": Log(),
        "details": Log(),
    }
    groups = contents.groups | {"settings": {"box": contents.groups["settings"]["box"]}}
    return Contents(header, groups, logs)


def _told_in_version_1(pending: Columns) -> Columns:
    """Return the pending designs that have results. The others have NaN for a violation."""
    if "violation" not in pending:
        return {}
    rows = np.flatnonzero(~np.isnan(pending["violation"]))
    told = take(pending, rows) | {"row": rows, "error": np.full(len(rows), None)}
    if np.isinf(told["violation"]).all():
        # Failures alone say nothing of how many objectives there are.
        del told["F"]
    return told


def _header(contents: Contents) -> Plain:
    """Return version 2's header in version 3, as yet without `next_id` or an answer."""
    old = contents.header
    return {
        "format": "cdwu-checkpoint",
        "version": 3,
        **{key: old[key] for key in _UNCHANGED_KEYS},
        "goals": _NO_GOALS | old["goals"],
        "method": {"name": old["method"], "state": old["method_settings"]},
        # Only the pickle of a pymoo algorithm has operators, or a number of children, of its own.
        "proposer": old.get("proposer", {"name": "Breeder", "state": {}}),
        "n_children": old.get("n_children", old["pop_size"]),
        "n_initial": old["pop_size"],
        "exploration": old["opening"],
        "cones": None if old["n_obj"] is None else [old["working_cone"], old["unturned_cone"]],
        "answer_cones": None,
        # All the pending designs are the generation, and none are queued behind it.
        "queue": [None, False] if contents.groups.get("pending") else None,
        "lookahead": 0,
        "has_rule": False,
        "tol": None,
        "movement": None,
    }


def _controller(header: Plain, goals: Goals) -> ConeController:
    """Return the course of the cone in a run that has had results."""
    cone, unturned = (None if each is None else cone_from_fields(each) for each in header["cones"])
    method = header["method"]
    # Band and the strict DWU turned a cone that missed the front.
    turns = method["name"] == "Band" or method["state"].get("strict", False)
    signs = goals.signs(header["n_obj"])
    return ConeController(cone=cone, signs=signs, turns=turns, unturned=unturned)


def _state(old: Columns, tables: OldTables, controller: ConeController) -> State:
    """Return the method's state in version 3. It is empty until an evaluation has succeeded."""
    if not old:
        return {}
    state = tables.state(old)
    is_bands = "progress" in state
    return upgraded_band_state(state, controller.geometry) if is_bands else state


def _groups_of(state: State) -> dict[str, Columns]:
    """Return a group for each of the state's tables, and the group "state" for its other arrays."""
    groups: dict[str, Columns] = {"state": {}}
    for name, value in state.items():
        if isinstance(value, Evaluations):
            groups[TABLE + name] = value.columns()
        else:
            groups["state"][name] = value
    return groups


def _convergence(header: Plain, earlier: dict[str, Floats]) -> Log:
    """Return the convergence log, given the best objectives that the file kept of `earlier` times.

    Version 2 kept them after the last two of the generations 8, 10, 12, 14, 16, 20, 24 and so on,
    counted from 0: those with at most three significant bits. Version 1 kept none.
    """
    observations: list[Columns] = []
    generation = header["generation"] - 1
    for F in reversed(earlier.values()):
        generation -= generation % (1 << max(0, generation.bit_length() - 3))
        n_evals = header["n_evals"] * (generation + 1) // header["generation"]
        # Two distances and two shares, and two arrays beside the objectives, are not known.
        measures = [math.nan, math.nan, math.nan, math.nan]
        sizes = [F.size, 0, 0]
        values = np.concatenate([[n_evals, header["n_failed"]], measures, sizes, F.ravel()])
        observations.insert(0, {"values": values})
        generation -= 1
    return Log.of(*observations)


def _old_run(contents: Contents, goals: Goals, state: State, version: int) -> OldRun | None:
    """Return upgraded contents as a run of that version; None if its method has not changed."""
    header = contents.header
    method = old_method(header["method"], version, goals.names(header["n_obj"]))
    if method is None:
        return None
    return OldRun(
        method=method,
        space=Space.from_fields(header["space"] or contents.groups["settings"]),
        pop_size=header["pop_size"],
        n_children=header["n_children"],
        repeats=header["repeats"],
        controller=_controller(header, goals),
        exploration=Exploration(**header["exploration"]),
        generation=header["generation"],
        age=header["age"],
        state=state or None,
        archive=[Evaluations.from_columns(batch) for batch in contents.logs["archive"].batches()],
        elites=contents.groups["elites"].get("F"),
    )


def _with_answer(contents: Contents, run: OldRun) -> Contents:
    """Return the contents with the answer that `run` gives if it ends with the results so far."""
    n_told = contents.logs["told"].n_rows
    if n_told:
        run.end_generation(_told_batch(contents))
    run.end_exploration()
    if not run.repeats and contents.logs["seen"].n_rows + n_told >= run.space.n_designs:
        # The space is exhausted, so more time would not fill the cone.
        run.review_cone(math.inf)
    designs = run.answer()
    if designs is None or run.state is None:
        return contents
    cones = run.controller.cone, run.controller.unturned
    answer_cones = [None if cone is None else cone_fields(cone) for cone in cones]
    answer = {"designs": designs.id, "population": run.state["population"].id}
    return contents._replace(
        header=contents.header | {"answer_cones": answer_cones},
        groups=contents.groups | {"answer": answer},
    )


def _told_batch(contents: Contents) -> Evaluations:
    """Return the results of a half-told generation, with the ids that version 3 gives them: the
    known come first, then the unasked by value, then the asked by row."""
    told = Evaluations.from_columns(contents.logs["told"].whole())
    order = np.argsort(told.id, kind="stable")
    is_unasked = told.id[order] == _UNASKED
    unasked = order[is_unasked]
    values = np.column_stack([told.X[unasked], told.F[unasked], told.violation[unasked]])
    order[is_unasked] = unasked[np.lexsort(values.T[::-1])]
    columns = take(told.columns(), order)
    columns["id"] = contents.header["next_id"] + np.arange(told.size)
    # Failures alone have no objectives.
    columns.setdefault("F", np.zeros((told.size, contents.header["n_obj"])))
    return Evaluations.from_columns(columns)
