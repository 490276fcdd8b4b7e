"""The checkpoint file; docs/checkpoints.md describes the format."""

import dataclasses
import json
import zipfile
from typing import Any, NamedTuple

import numpy as np

from .._measures._cone import Cone, cone_fields, cone_from_fields
from .._methods import BY_NAME
from .._util._checks import as_count, objective_signs
from .._util._files import FilePath, atomic_write
from .._util._types import Floats, OnError, Rows, stack_rows
from ._opening import Opening
from ._pending import Pending
from ._settings import Settings, check_settings
from ._snapshot import Snapshot, make_phase

FORMAT = "cdwu-checkpoint"
VERSION = 1
_METHOD_CLASSES = {type(method).__name__: type(method) for method in BY_NAME.values()}
_COUNTERS = ("generation", "n_evals", "n_failed")


def _plain_cone(cone: Cone | None) -> dict[str, Any] | None:
    return None if cone is None else cone_fields(cone)


def _cone(fields: dict[str, Any] | None) -> Cone | None:
    return None if fields is None else cone_from_fields(fields)


class Saved(NamedTuple):
    """All that a run is, apart from its threads."""

    settings: Settings
    snapshot: Snapshot
    pending: Pending | None
    n_constraints: int | None
    max_evals: int | None
    on_error: OnError


def write(path: FilePath, run: Saved) -> None:
    settings, snapshot, phase = run.settings, run.snapshot, run.snapshot.phase
    groups: dict[str, dict[str, Any]] = {
        "settings": {"box": settings.space.box, "x0": settings.x0},
        "state": snapshot.state or {},
        "pending": run.pending._asdict() if run.pending else {},
        "history": stack_rows(*snapshot.opening_rows)._asdict() if snapshot.opening_rows else {},
        "scouts": {"F": np.concatenate(snapshot.sampled_F)} if snapshot.sampled_F else {},
    }
    arrays = {
        f"{group}.{name}": array
        for group, members in groups.items()
        for name, array in members.items()
        if array is not None
    }
    header = {
        "format": FORMAT,
        "version": VERSION,
        "cone": _plain_cone(settings.cone),
        "method": type(settings.method).__name__,
        "method_settings": dataclasses.asdict(settings.method),
        "pop_size": settings.pop_size,
        "seed": settings.seed,
        "maximize": settings.maximize.tolist(),
        "max_evals": run.max_evals,
        "on_error": run.on_error,
        "n_obj": None if phase is None else phase.n_obj,
        "n_constraints": run.n_constraints,
        "working_cone": None if phase is None else _plain_cone(phase.cone),
        "opening": snapshot.opening._asdict(),
        **{name: getattr(snapshot, name) for name in _COUNTERS},
        "shapes": {name: array.shape for name, array in arrays.items()},
    }
    with atomic_write(path) as stream:
        np.savez(stream, header=np.array(json.dumps(header)), **arrays)


def read(path: FilePath, threads: int) -> Saved:
    with open(path, "rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                header = json.loads(str(_read_array(archive, "header")))
                if header["format"] != FORMAT:
                    raise ValueError("its header names another format")
                if as_count("version", header["version"], 1) <= VERSION:
                    return _rebuild(header, _read_groups(archive, header["shapes"]), threads)
        # A damaged archive can make zipfile and NumPy raise nearly anything.
        except Exception as error:
            raise ValueError(
                f"{path} is damaged or is not a cdwu checkpoint ({error}). It was left as it is; "
                "move it away to start afresh."
            ) from error
    raise ValueError(
        f"{path} is a version {header['version']} checkpoint, from a newer cdwu; this one reads up "
        f"to version {VERSION}. Upgrade cdwu to open it."
    )


def _read_array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # The checksum is verified only at the end of a member.
        if member.read(1):
            raise ValueError(f"{name} is longer than it claims")
    return array


def _read_groups(
    archive: zipfile.ZipFile, shapes: dict[str, list[int]]
) -> dict[str, dict[str, Floats]]:
    groups: dict[str, dict[str, Floats]] = {}
    for name, shape in shapes.items():
        array = _read_array(archive, name)
        if list(array.shape) != shape or array.dtype.kind != "f":
            raise ValueError(f"{name} is not the array that the header describes")
        group, _, member = name.partition(".")
        groups.setdefault(group, {})[member] = np.ascontiguousarray(array, dtype=float)
    return groups


def _rebuild(header: dict[str, Any], groups: dict[str, dict[str, Floats]], threads: int) -> Saved:
    box = groups["settings"]["box"]
    settings = check_settings(
        box[:2].T,
        _cone(header["cone"]),
        _METHOD_CLASSES[header["method"]](**header["method_settings"]),
        header["pop_size"],
        header["seed"],
        header["maximize"],
        box[2],
        groups["settings"]["x0"],
    )
    phase = None
    if (n_obj := header["n_obj"]) is not None:
        signs = objective_signs(settings.maximize, n_obj)
        phase = make_phase(settings, n_obj, signs, _cone(header["working_cone"]), threads)
    snapshot = Snapshot(
        Opening(**header["opening"]),
        state=groups.get("state"),
        phase=phase,
        opening_rows=(Rows(**groups["history"]),) if "history" in groups else (),
        sampled_F=tuple(groups.get("scouts", {}).values()),
        **{name: as_count(name, header[name], 0) for name in _COUNTERS},
    )
    pending = Pending(**groups["pending"]) if "pending" in groups else None
    return Saved(
        settings,
        snapshot,
        pending,
        header["n_constraints"],
        header["max_evals"],
        header["on_error"],
    )
