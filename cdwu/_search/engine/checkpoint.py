"""A run as plain state, for checkpoints and pickles; docs/contributing.md describes the format."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..._util.checks import as_count
from ..._util.files import FilePath
from ..._util.stored import Plain, as_plain, from_plain
from ..._util.types import Columns
from ..._util.wording import argument
from ..measures.cone import Cone, cone_fields, cone_from_fields
from ..measures.controller import ConeController, Exploration
from ..methods import MethodState
from ..record.evaluations import Evaluations, Log, concatenated
from ..record.pending import Pending
from ..record.segments import Contents, first_header, read_contents
from ..space import Space
from .convergence import Trace
from .run import Answer, Phase, Run, Snapshot, held_in, phase_in
from .settings import Settings, check_settings, differences

FORMAT = "cdwu-checkpoint"
VERSION = 3
_COUNTERS = ("generation", "n_evals", "n_failed", "next_id", "age")
_SWITCHES = (
    "pop_size",
    "seed",
    "history",
    "repeats",
    "has_repair",
    "has_rule",
    "x0_is_known",
    "lookahead",
)
_SIZES = ("n_initial", "n_children")
_POLICY = ("n_constraints", "max_evals", "on_error", "tol")
# Goes before the name of a table in the method's state.
_TABLE = "table-"


def contents_of(run: Run) -> Contents:
    settings, snapshot, pending, answer = run.settings, run.snapshot, run.pending, run.stored_answer
    state, phase, space = snapshot.state or {}, snapshot.phase, settings.space
    tables = {name: each for name, each in state.items() if isinstance(each, Evaluations)}
    header = {
        "format": FORMAT,
        "version": VERSION,
        "space": None if space.declared is None else space.fields(),
        "cone": _plain_cone(settings.cone),
        "method": as_plain(settings.method),
        "proposer": as_plain(settings.proposer),
        "goals": settings.goals.arguments(),
        **{name: getattr(settings, name) for name in _SWITCHES + _SIZES},
        **{name: getattr(run, name) for name in _POLICY},
        **{name: getattr(snapshot, name) for name in _COUNTERS},
        "n_obj": None if phase is None else phase.n_obj,
        "cones": phase and _plain_cones(phase.controller),
        "answer_cones": answer and _plain_cones(answer.phase.controller),
        "movement": snapshot.trace.movement,
        "queue": pending and [pending.size, pending.is_short],
        "exploration": snapshot.exploration._asdict(),
    }
    groups: dict[str, Columns] = {
        "settings": {"box": space.box},
        "state": {name: array for name, array in state.items() if name not in tables},
        **{_TABLE + name: table.columns() for name, table in tables.items()},
        "elites": {} if snapshot.elites is None else {"F": snapshot.elites},
        "pending": {} if pending is None else {"X": pending.X},
    }
    if answer is not None:
        groups["answer"] = {"designs": answer.designs.id, "population": answer.population.id}
    told = Log() if pending is None else pending.told
    logs = {"x0": settings.x0_log, "archive": snapshot.archive, "told": told}
    logs["convergence"] = snapshot.trace.log()
    return Contents(header, groups, logs | {"history": run.history, "seen": run.seen})


def _plain_cone(cone: Cone | None) -> Plain | None:
    return None if cone is None else cone_fields(cone)


def _plain_cones(controller: ConeController) -> list[Plain | None]:
    return [_plain_cone(controller.cone), _plain_cone(controller.unturned)]


def _cone(fields: Plain | None) -> Cone | None:
    return None if fields is None else cone_from_fields(fields)


def read(path: FilePath, threads: int, upgraded: Callable[[Contents], Contents]) -> Run:
    """`upgraded` makes a run of an earlier version's contents."""
    data = Path(path).read_bytes()
    try:
        header = first_header(data)
        if header["format"] != FORMAT:
            raise ValueError("its header names another format")
        if (version := as_count("version", header["version"], 1)) <= VERSION:
            contents = read_contents(data)
            return run_of(contents if version == VERSION else upgraded(contents), threads)
    except ImportError:
        raise
    # A damaged archive can make zipfile and NumPy raise nearly anything.
    except Exception as error:
        raise ValueError(
            f"{path} is damaged or is not a cdwu checkpoint ({error}). It was left as it is; "
            "move it away to start afresh."
        ) from error
    raise ValueError(
        f"{path} is a version {version} checkpoint, from a newer cdwu; this one reads up to "
        f"version {VERSION}. Upgrade cdwu to open it."
    )


def _settings_of(contents: Contents) -> Settings:
    header, groups, logs = contents
    space = Space.from_fields(header["space"] or groups["settings"])
    settings = check_settings(
        space,
        cone=_cone(header["cone"]),
        method=from_plain(header["method"]),
        x0=logs["x0"].whole().get("X", np.empty((0, space.n_var))),
        **header["goals"],
        **{name: header[name] for name in _SWITCHES},
    )
    sizes: dict[str, Any] = {name: as_count(name, header[name], 1) for name in _SIZES}
    return dataclasses.replace(settings, proposer=from_plain(header["proposer"]), **sizes)


def run_of(contents: Contents, threads: int) -> Run:
    header, groups, logs = contents
    settings, n_obj = _settings_of(contents), header["n_obj"]

    def phase(cones: list[Plain | None]) -> Phase:
        signs, turns = settings.goals.signs(n_obj), settings.method._turns_cone
        controller = ConeController(_cone(cones[0]), signs, turns, _cone(cones[1]))
        return phase_in(controller, settings, n_obj, threads)

    state: MethodState = {
        name.removeprefix(_TABLE): Evaluations.from_columns(columns)
        for name, columns in groups.items()
        if name.startswith(_TABLE)
    }
    snapshot = Snapshot(
        Exploration(**header["exploration"]),
        state=state | groups.get("state", {}) or None,
        phase=None if n_obj is None else phase(header["cones"]),
        archive=logs["archive"],
        elites=groups.get("elites", {}).get("F"),
        trace=Trace.from_log(logs["convergence"], n_obj, header["movement"]),
        **{name: as_count(name, header[name], 0) for name in _COUNTERS},
    )
    pending = None
    if (queue := header["queue"]) is not None:
        pending = Pending(groups["pending"]["X"], size=queue[0], is_short=queue[1])
    known = held_in(snapshot)
    if pending is not None and logs["told"].n_rows:
        pending = pending.with_results(logs["told"].evaluations())
        known.append(pending.finished(snapshot.next_id, snapshot.generation))
    answer = None
    if header["answer_cones"]:
        if settings.proposer.policy.selects_from_history and logs["history"].n_rows:
            known.append(logs["history"].evaluations())
        table = concatenated(known)
        designs, population = map(table.with_ids, groups["answer"].values())
        answer = Answer(designs, population, phase(header["answer_cones"]))
    policy = {name: header[name] for name in _POLICY}
    return Run(
        settings, snapshot, pending, logs["history"], logs["seen"], **policy, stored_answer=answer
    )


def continued_with(path: FilePath, saved: Run, given: Settings, *, any_seed: bool) -> Run:
    """The saved run under a new call's settings, if those would have led to it."""
    if any_seed:
        given = dataclasses.replace(given, seed=saved.settings.seed)
    phase = saved.snapshot.phase
    changed = differences(saved.settings, given, None if phase is None else phase.n_obj)
    # With none declared, a function may still return its constraints apart.
    here, there = given.goals.n_constraints, saved.n_constraints
    if there not in (None, here) and (here or saved.settings.goals.n_constraints):
        changed.append(f"{argument('n_constraints')} is {there} there and {here} here")
    if changed:
        raise ValueError(
            f"the checkpoint {path} is from a run with different settings: "
            f"{'; '.join(changed)}. It was left as it is; restore the settings or use another path."
        )
    return saved._replace(settings=given)
