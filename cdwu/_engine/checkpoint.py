"""What a checkpoint holds; docs/checkpoints.md describes the format."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._measures.cone import Cone, cone_fields, cone_from_fields
from .._methods import BY_NAME
from .._record.log import Batch, Log
from .._record.pending import Pending
from .._record.record import Record
from .._space import Space
from .._util.checks import as_count
from .._util.files import FilePath
from .._util.types import OnError
from . import segments
from .opening import Opening
from .phase import make_phase
from .segments import Contents
from .settings import Settings, check_settings, differences
from .snapshot import Snapshot
from .version_1 import contents_from_version_1, snapshot_from_version_1

FORMAT = "cdwu-checkpoint"
VERSION = 2
_METHOD_CLASSES = {type(method).__name__: type(method) for method in BY_NAME.values()}
_COUNTERS = ("generation", "n_evals", "n_failed", "age")
_SWITCHES = ("history", "repeats", "has_repair", "x0_is_known")


class Saved(NamedTuple):
    """All that a run is, apart from its threads and its repair."""

    settings: Settings
    snapshot: Snapshot
    record: Record
    pending: Pending | None
    n_constraints: int | None
    max_evals: int | None
    on_error: OnError
    is_from_version_1: bool = False


class Writer:
    """Saves one run, any number of times."""

    def __init__(self, settings: Settings) -> None:
        self._segments, self._x0 = segments.Writer(), Log.of({"X": settings.x0})

    def write(self, path: FilePath, run: Saved, *, whole: bool) -> None:
        space, snapshot, pending = run.settings.space, run.snapshot, run.pending
        groups: dict[str, Batch] = {
            "settings": {"box": space.box},
            "state": snapshot.state or {},
            "rivals": {} if snapshot.rivals is None else {"F": snapshot.rivals},
            "earlier": {f"F{number}": F for number, F in enumerate(snapshot.earlier_F)},
            "pending": {} if pending is None else {"X": pending.X},
        }
        logs = {
            "x0": self._x0,
            "reserve": snapshot.reserve,
            "told": Log() if pending is None else pending.results,
            "history": run.record.history or Log(),
            "seen": run.record.seen or Log(),
            "details": run.record.details,
        }
        self._segments.write(path, Contents(_header(run), groups, logs), whole=whole)


def _header(run: Saved) -> dict[str, Any]:
    settings, snapshot, phase = run.settings, run.snapshot, run.snapshot.phase
    is_turned = phase is not None and phase.cone is not phase.asked
    return {
        "format": FORMAT,
        "version": VERSION,
        "space": None if settings.space.declared is None else settings.space.fields(),
        "cone": _plain_cone(settings.cone),
        "method": type(settings.method).__name__,
        "method_settings": dataclasses.asdict(settings.method),
        "pop_size": settings.pop_size,
        "seed": settings.seed,
        "goals": settings.goals._asdict(),
        **{name: getattr(settings, name) for name in _SWITCHES},
        "max_evals": run.max_evals,
        "on_error": run.on_error,
        "n_obj": None if phase is None else phase.n_obj,
        "n_constraints": run.n_constraints,
        "working_cone": None if phase is None else _plain_cone(phase.cone),
        "unturned_cone": _plain_cone(phase.asked) if phase and is_turned else None,
        "opening": snapshot.opening._asdict(),
        **{name: getattr(snapshot, name) for name in _COUNTERS},
        "n_needed": run.record.n_needed,
    }


def _plain_cone(cone: Cone | None) -> dict[str, Any] | None:
    return None if cone is None else cone_fields(cone)


def _cone(fields: dict[str, Any] | None) -> Cone | None:
    return None if fields is None else cone_from_fields(fields)


def read(path: FilePath, threads: int) -> Saved:
    data = Path(path).read_bytes()
    try:
        header = segments.first_header(data)
        if header["format"] != FORMAT:
            raise ValueError("its header names another format")
        if (version := as_count("version", header["version"], 1)) <= VERSION:
            contents = segments.read_contents(data)
            return (
                from_version_1(contents, threads) if version == 1 else _rebuild(contents, threads)
            )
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


def from_version_1(contents: Contents, threads: int) -> Saved:
    run = _rebuild(contents_from_version_1(contents), threads)
    snapshot = snapshot_from_version_1(run.snapshot, contents.groups)
    return run._replace(snapshot=snapshot, is_from_version_1=True)


def _rebuild(contents: Contents, threads: int) -> Saved:
    header, groups, logs = contents
    low, high, integral = groups["settings"]["box"]
    space = Space.of(np.column_stack([low, high]), integral)
    settings = check_settings(
        space if header["space"] is None else Space.from_fields(header["space"]),
        _cone(header["cone"]),
        _METHOD_CLASSES[header["method"]](**header["method_settings"]),
        header["pop_size"],
        header["seed"],
        integrality=None,
        x0=logs["x0"].whole().get("X", np.empty((0, space.n_var))),
        **header["goals"],
        **{name: header[name] for name in _SWITCHES},
    )
    phase = None
    if (n_obj := header["n_obj"]) is not None:
        cones = _cone(header["working_cone"]), _cone(header["unturned_cone"])
        phase = make_phase(settings, n_obj, cones[0], threads, cones[1])
    snapshot = Snapshot(
        Opening(**header["opening"]),
        state=groups.get("state"),
        phase=phase,
        reserve=logs["reserve"],
        rivals=groups.get("rivals", {}).get("F"),
        earlier_F=tuple(groups.get("earlier", {}).values()),
        **{name: as_count(name, header[name], 0) for name in _COUNTERS},
    )
    record = Record(
        logs["history"] if settings.history else None,
        None if settings.repeats else logs["seen"],
        logs["details"],
        header["n_needed"],
    )
    pending = Pending(groups["pending"]["X"]) if "pending" in groups else None
    if pending is not None and logs["told"].n_rows:
        pending = pending.with_results(logs["told"].whole())
    policy = header["max_evals"], header["on_error"]
    return Saved(settings, snapshot, record, pending, header["n_constraints"], *policy)


def continued_with(path: FilePath, saved: Saved, given: Settings, *, any_seed: bool) -> Saved:
    """The saved run under a new call's settings, if those would have led to it."""
    if any_seed:
        given = dataclasses.replace(given, seed=saved.settings.seed)
    phase = saved.snapshot.phase
    changed = differences(saved.settings, given, None if phase is None else phase.n_obj)
    # With none declared, a function may still return its constraints apart.
    here, there = given.goals.n_constraints, saved.n_constraints
    if there not in (None, here) and (here or saved.settings.goals.n_constraints):
        changed.append(f"n_constraints is {there} there and {here} here")
    if changed:
        raise ValueError(
            f"the checkpoint {path} is from a run with different settings: "
            f"{'; '.join(changed)}. It was left as it is; restore the settings or use another path."
        )
    return saved._replace(settings=given)
