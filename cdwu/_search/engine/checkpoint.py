"""A run as plain state, for checkpoints and pickles; docs/contributing.md describes the format."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

from ..._util.checks import as_count
from ..._util.files import FilePath
from ..._util.stored import Plain, as_plain, from_plain
from ..._util.types import Columns
from ..._util.wording import argument
from .. import lazy
from ..fallbacks.store import Store, store_from, store_groups, store_in, store_logs
from ..measures.cone import Cone, cone_fields, cone_from_fields
from ..measures.controller import ConeController, Exploration
from ..methods.phase import Phase
from ..methods.steering import Steering
from ..record.campaign import Campaign
from ..record.evaluations import Evaluations, Log, concatenated
from ..record.pending import Pending
from ..record.segments import Contents, first_header, read_contents
from ..scatter.evidence import evidence_groups, evidence_in, evidence_logs
from ..scatter.undeclared import NoiseWatch
from ..space import Space
from .description import differences
from .observations import ConvergenceLog
from .options import PLAIN_OPTIONS, Options, check_options
from .run import Answer, Run, new_phase

FORMAT = "cdwu-checkpoint"
VERSION = 4
# Version 4 adds noise, tolerances and plans. Other runs are stored so, for more releases to read.
_VERSION_OF_EXACT_RUNS = 3
_COUNTERS = ("generation", "n_evals", "n_failed", "next_id")
# Every file has these, and no default could stand in for them.
_REQUIRED_OPTIONS = ("pop_size", "seed")


class _Names(NamedTuple):
    """Where a state of arrays and tables is stored."""

    # The group of its arrays.
    arrays: str
    # What goes before the name of a table, which is a group of its own.
    table: str


_METHOD = _Names(arrays="state", table="table-")
_PROPOSER = _Names(arrays="proposer", table="proposer-")


# Writing


def contents_of(run: Run, answer: Answer | None) -> Contents:
    """Return all that a checkpoint holds of a run, with an answer if one is to be stored."""
    options = run.options
    pending = run.pending
    header = {
        "format": FORMAT,
        "version": VERSION if options.scatters or options.space.plans else _VERSION_OF_EXACT_RUNS,
        **_plain_options(options),
        **{name: getattr(run, name) for name in _COUNTERS},
        "n_excluded": run.n_excluded,
        "n_obj": None if run.phase is None else run.phase.n_obj,
        "n_constraints": run.n_constraints,
        "cones": None if run.phase is None else _plain_cones(run.phase),
        "answer_cones": None if answer is None else _plain_cones(answer.phase),
        "exploration": run.steering.exploration._asdict(),
        "age": run.steering.age,
        "movement": run.convergence.movement,
        "queue": None if pending is None else [pending.size, pending.needs_refill],
    }
    groups = {
        "settings": {"box": options.space.box},
        **_groups_of(run.method_state or {}, _METHOD),
        **_groups_of(run.proposer_state, _PROPOSER),
        "elites": {} if run.steering.elites is None else {"F": run.steering.elites},
        "pending": {} if pending is None else {"X": pending.X, "origins": pending.every_origin()},
        **store_groups(run.fallbacks),
        **evidence_groups(run.evidence),
        "noise": run.noise_watch.arrays(),
        "campaign": run.campaign.arrays(),
    }
    if answer is not None:
        groups["answer"] = {"designs": answer.designs.id, "population": answer.population.id}
    logs = {
        "x0": options.x0_log,
        "archive": run.archive,
        "told": Log() if pending is None else pending.told,
        "convergence": run.convergence.as_log(),
        "history": run.history,
        "seen": run.seen,
        **store_logs(run.fallbacks),
        **evidence_logs(run.evidence),
    }
    return Contents(header, groups, logs)


def _plain_options(options: Options) -> Plain:
    """Return the options' part of the header."""
    return {
        **{name: getattr(options, name) for name in PLAIN_OPTIONS},
        "space": None if options.space.declared is None else options.space.fields(),
        "goals": options.goals.arguments(),
        "cone": _plain_cone(options.cone),
        "method": as_plain(options.method),
        "proposer": as_plain(options.proposer),
        "n_initial": options.n_initial,
        "n_children": options.n_children,
        "x0_is_known": options.x0_is_known,
        "has_repair": options.has_repair,
        "has_rule": options.has_cheap_constraints,
    }


def _groups_of(state: dict[str, Any], names: _Names) -> dict[str, Columns]:
    """Return a group for the arrays of a method's or proposer's state, and one for each table."""
    groups: dict[str, Columns] = {names.arrays: {}}
    for name, value in state.items():
        if isinstance(value, Evaluations):
            groups[names.table + name] = value.columns()
        else:
            groups[names.arrays][name] = value
    return groups


def _plain_cone(cone: Cone | None) -> Plain | None:
    return None if cone is None else cone_fields(cone)


def _plain_cones(phase: Phase) -> list[Plain | None]:
    """Return the cone in use and, if that was turned, the one before."""
    return [_plain_cone(phase.controller.cone), _plain_cone(phase.controller.unturned)]


# Reading


def read(path: FilePath, threads: int) -> Run:
    """Return the run in a checkpoint of any version. Raises ValueError if that cannot be done."""
    data = Path(path).read_bytes()
    try:
        header = first_header(data)
        if header["format"] != FORMAT:
            raise ValueError("its header names another format")
        version = as_count("version", header["version"], 1)
        if version < _VERSION_OF_EXACT_RUNS:
            return run_of(lazy.upgraded(read_contents(data)), threads)
        if version <= VERSION:
            return run_of(read_contents(data), threads)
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


def resumed(path: FilePath, given: Options, *, any_seed: bool) -> Run:
    """Return the run in a checkpoint under a new call's options.

    Raises ValueError unless those would have led to it. With `any_seed`, the call gave no seed.
    """
    run = read(path, given.threads)
    saved = run.options
    if any_seed:
        given = dataclasses.replace(given, seed=saved.seed)
    changes = differences(saved, given, None if run.phase is None else run.phase.n_obj)
    # With none declared, a function may still return its constraints apart.
    n_given = given.goals.n_constraints
    is_declared = bool(n_given or saved.goals.n_constraints)
    if is_declared and run.n_constraints not in (None, n_given):
        name = argument("n_constraints")
        changes.append(f"{name} is {run.n_constraints} there and {n_given} here")
    if changes:
        raise ValueError(
            f"the checkpoint {path} is from a run with different settings: "
            f"{'; '.join(changes)}. It was left as it is; restore the settings or use another path."
        )
    run.options = given
    # `minimize` goes by whole generations.
    run.campaign = run.campaign._replace(is_active=False, reserve=None)
    if run.pending is not None and run.pending.n_designs == 0:
        run.pending = None
    return run


def run_of(contents: Contents, threads: int) -> Run:
    """Undo `contents_of`. The run lacks the user's functions."""
    header = contents.header
    groups = contents.groups
    logs = contents.logs
    options = _options_in(contents, threads)
    n_obj = header["n_obj"]
    steering = Steering(
        exploration=Exploration(**header["exploration"]),
        elites=groups.get("elites", {}).get("F"),
        age=as_count("age", header["age"], 0),
    )
    counters: dict[str, Any] = {name: as_count(name, header[name], 0) for name in _COUNTERS}
    run = Run(
        options=options,
        steering=steering,
        phase=None if n_obj is None else _phase_in(header["cones"], options, n_obj),
        n_constraints=header["n_constraints"],
        **counters,
        n_excluded=as_count("n_excluded", header.get("n_excluded", 0), 0),
        method_state=_state_in(groups, _METHOD) or None,
        proposer_state=_state_in(groups, _PROPOSER),
        archive=logs["archive"],
        convergence=ConvergenceLog.from_log(logs["convergence"], n_obj, header["movement"]),
        history=logs["history"],
        seen=logs["seen"],
        pending=_pending_in(contents),
        campaign=Campaign.from_arrays(groups.get("campaign", {})),
        evidence=evidence_in(contents),
        noise_watch=options.new_noise_watch(),
    )
    if "noise" in groups:
        run.noise_watch = NoiseWatch.from_arrays(groups["noise"])
    run.fallbacks = store_in(contents, options.space) or _fallbacks_among_held(run)
    if header["answer_cones"]:
        table = _all_evaluations(run)
        run.stored_answer = Answer(
            designs=table.with_ids(groups["answer"]["designs"]),
            population=table.with_ids(groups["answer"]["population"]),
            phase=_phase_in(header["answer_cones"], options, n_obj),
        )
    return run


def _options_in(contents: Contents, threads: int) -> Options:
    """Return a checkpoint's options. One that is newer than the file gets its default."""
    header = contents.header
    for name in _REQUIRED_OPTIONS:
        if header.get(name) is None:
            raise ValueError(f"its header lacks {name}")
    options = check_options(
        Space.from_fields(header["space"] or contents.groups["settings"]),
        **{name: header[name] for name in PLAIN_OPTIONS if name in header},
        **header["goals"],
        cone=_cone_from(header["cone"]),
        method=from_plain(header["method"]),
        proposer=from_plain(header["proposer"]),
        x0=contents.logs["x0"].whole().get("X"),
    )
    return dataclasses.replace(
        options,
        n_initial=as_count("n_initial", header["n_initial"], 1),
        n_children=as_count("n_children", header["n_children"], 1),
        x0_is_known=header.get("x0_is_known", False),
        has_repair=header.get("has_repair", False),
        has_cheap_constraints=header.get("has_rule", False),
        threads=threads,
    )


def _cone_from(fields: Plain | None) -> Cone | None:
    return None if fields is None else cone_from_fields(fields)


def _phase_in(cones: list[Plain | None], options: Options, n_obj: int) -> Phase:
    """Undo `_plain_cones`."""
    in_use, unturned = cones
    controller = ConeController(
        cone=_cone_from(in_use),
        signs=options.goals.signs(n_obj),
        turns=options.method._turns_cone,
        unturned=_cone_from(unturned),
    )
    return new_phase(options, controller, n_obj)


def _state_in(groups: dict[str, Columns], names: _Names) -> dict[str, Any]:
    """Undo `_groups_of`."""
    state: dict[str, Any] = {
        name.removeprefix(names.table): Evaluations.from_columns(columns)
        for name, columns in groups.items()
        if name.startswith(names.table)
    }
    state.update(groups.get(names.arrays, {}))
    return state


def _pending_in(contents: Contents) -> Pending | None:
    if contents.header["queue"] is None:
        return None
    size, needs_refill = contents.header["queue"]
    arrays = contents.groups["pending"]
    pending = Pending(arrays["X"], size, needs_refill, origins=arrays.get("origins"))
    told = contents.logs["told"]
    if told.n_rows:
        return pending.with_results(told.evaluations())
    return pending


def _fallbacks_among_held(run: Run) -> Store | None:
    """Return the fallbacks of a run that was stored without any."""
    tables = [run.history.evaluations()] if run.history.n_rows else run.held()
    if not tables or run.options.scatters:
        return None
    table = run.within_bounds(concatenated(tables))
    if table.size == 0:
        return None
    return store_from(table, run.generation, run.phase, run.options.fallback_pace)


def _all_evaluations(run: Run) -> Evaluations:
    """Return every evaluation that the run's answer may have been chosen from."""
    tables = run.held()
    if run.pending is not None and run.pending.told.n_rows:
        tables.append(run.pending.finished(run.next_id, run.generation))
    if run.options.proposer.policy.selects_from_history and run.history.n_rows:
        tables.append(run.history.evaluations())
    return concatenated(tables)
