"""The checkpoint file; docs/checkpoints.md describes the format."""

import dataclasses
import json
import zipfile
from typing import Any

import numpy as np

from ._checks import as_count, objective_signs
from ._cone import Cone, cone_fields, cone_from_fields
from ._files import FilePath, atomic_write
from ._methods import Method
from ._opening import Opening
from ._run import Pending, Run
from ._search import Search, make_view
from ._settings import Settings, check_settings
from ._types import Floats, OnError, Rows, stack_rows

FORMAT = "cdwu-checkpoint"
VERSION = 1
_COUNTERS = ("generation", "n_evals", "n_failed")


def _plain_cone(cone: Cone | None) -> dict[str, Any] | None:
    return None if cone is None else cone_fields(cone)


def _cone(fields: dict[str, Any] | None) -> Cone | None:
    return None if fields is None else cone_from_fields(fields)


def write(
    path: FilePath, settings: Settings, run: Run, max_evals: int | None, on_error: OnError
) -> None:
    search, view = run.search, run.search.view
    groups: dict[str, dict[str, Any]] = {
        "settings": {"box": settings.box, "x0": settings.x0},
        "state": search.state or {},
        "pending": run.pending._asdict() if run.pending else {},
        "history": stack_rows(*search.history)._asdict() if search.history else {},
        "scouts": {"F": np.concatenate(search.scouts)} if search.scouts else {},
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
        "max_evals": max_evals,
        "on_error": on_error,
        "n_obj": None if view is None else view.n_obj,
        "n_constraints": run.n_constraints,
        "working_cone": None if view is None else _plain_cone(view.cone),
        "opening": search.opening._asdict(),
        **{name: getattr(search, name) for name in _COUNTERS},
        "shapes": {name: array.shape for name, array in arrays.items()},
    }
    with atomic_write(path) as stream:
        np.savez(stream, header=np.array(json.dumps(header)), **arrays)


def read(path: FilePath, threads: int) -> tuple[Settings, Run, int | None, OnError]:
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


def _rebuild(
    header: dict[str, Any], groups: dict[str, dict[str, Floats]], threads: int
) -> tuple[Settings, Run, int | None, OnError]:
    box = groups["settings"]["box"]
    settings = check_settings(
        box[:2].T,
        _cone(header["cone"]),
        Method._by_name[header["method"]](**header["method_settings"]),
        header["pop_size"],
        header["seed"],
        header["maximize"],
        box[2],
        groups["settings"]["x0"],
    )
    view = None
    if (n_obj := header["n_obj"]) is not None:
        signs = objective_signs(settings.maximize, n_obj)
        view = make_view(settings, n_obj, signs, _cone(header["working_cone"]), threads)
    search = Search(
        Opening(**header["opening"]),
        state=groups.get("state"),
        view=view,
        history=(Rows(**groups["history"]),) if "history" in groups else (),
        scouts=tuple(groups.get("scouts", {}).values()),
        **{name: as_count(name, header[name], 0) for name in _COUNTERS},
    )
    pending = Pending(**groups["pending"]) if "pending" in groups else None
    run = Run(search, pending, header["n_constraints"])
    return settings, run, header["max_evals"], header["on_error"]


def differences(saved: Settings, given: Settings) -> list[str]:
    """The settings in which a call departs from a saved run, for an error message."""
    found = [
        f"{name} is {getattr(saved, name)!r} there and {getattr(given, name)!r} here"
        for name in ("cone", "method", "pop_size", "seed")
        if getattr(saved, name) != getattr(given, name)
    ]
    flags = saved.maximize, given.maximize
    arrays = {
        "bounds": (saved.box[:2], given.box[:2]),
        "integrality": (np.flatnonzero(saved.box[2]), np.flatnonzero(given.box[2])),
        "x0": (saved.x0.ravel(), given.x0.ravel()),
        "maximize": np.broadcast_arrays(*flags) if 0 in (flags[0].ndim, flags[1].ndim) else flags,
    }
    return found + [
        f"{name} is not the same" for name, pair in arrays.items() if not np.array_equal(*pair)
    ]
