"""An `Optimizer` pickled by the release that wrote version 1 checkpoints holds what such a
checkpoint does, in classes that are gone. These stand in for them."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from .._measures.cone import Cone, cone_fields
from .._methods import MethodState
from .._util.types import Floats, Rows, stack_rows
from .checkpoint import from_version_1
from .engine import Engine
from .opening import Opening
from .segments import Contents

VERSION_1_ATTRIBUTES = ("_settings", "_run", "_max_evals", "_on_error", "_threads")


class Settings:
    pass


class Context(NamedTuple):
    size: int
    geometry: Any
    normalized: bool
    threads: int
    ranges: Floats | None


class View(NamedTuple):
    n_obj: int
    signs: Floats | None
    cone: Cone | None
    exploring: bool
    method: Any
    context: Context


class Search(NamedTuple):
    opening: Opening
    generation: int
    n_evals: int
    n_failed: int
    state: MethodState | None
    view: View | None
    history: tuple[Rows, ...]
    scouts: tuple[Floats, ...]


class Pending(NamedTuple):
    X: Floats
    F: Floats | None
    violation: Floats | None


class Run(NamedTuple):
    search: Search
    pending: Pending | None
    n_constraints: int | None


def engine_from_version_1(attributes: dict[str, Any]) -> Engine:
    settings, (search, pending, n_constraints) = attributes["_settings"], attributes["_run"]
    view = search.view
    groups = {"settings": {"box": settings.box, "x0": settings.x0}}
    if search.state is not None:
        groups["state"] = search.state
    if pending is not None:
        groups["pending"] = {k: v for k, v in pending._asdict().items() if v is not None}
    if search.history:
        groups["history"] = stack_rows(*search.history)._asdict()
    if search.scouts:
        groups["scouts"] = {"F": np.concatenate(search.scouts)}
    header = {
        "cone": settings.cone and cone_fields(settings.cone),
        "method": type(settings.method).__name__,
        "method_settings": dataclasses.asdict(settings.method),
        "pop_size": settings.pop_size,
        "seed": settings.seed,
        "maximize": settings.maximize.tolist(),
        "max_evals": attributes["_max_evals"],
        "on_error": attributes["_on_error"],
        "n_obj": view and view.n_obj,
        "n_constraints": n_constraints,
        "working_cone": view and view.cone and cone_fields(view.cone),
        "opening": search.opening._asdict(),
        **{name: getattr(search, name) for name in ("generation", "n_evals", "n_failed")},
    }
    threads = attributes["_threads"]
    return Engine(from_version_1(Contents(header, groups, {}), threads), threads)
