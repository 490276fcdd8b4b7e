"""Stand-ins for the classes of `cdwu.pymoo` that old pickles name."""

import importlib
from typing import Any

from .._measures.controller import ConeController
from .._pymoo.operators import Operators
from .._pymoo.survival import DWUSurvival
from .._util.stored import Plain
from .old_pickles import Attributes, becoming


def upgrade_survival(old: Plain) -> Plain:
    """The attributes of a `DWUSurvival`, which version 1 named by its public module."""
    if "_opening" not in old:
        return old
    exploration, lookout = old.pop("_opening"), old.pop("_lookout", None)
    cone, asked = old.pop("cone_used"), getattr(lookout, "asked", None)
    unturned = None if asked is None or asked == cone else asked
    return {
        # Version 1 stored no generation, but only a run gave it an exploration.
        "_generation": float("inf") if exploration[:2] == (1, 1) else 1,
        "_exploration": exploration,
        "_controller": ConeController(cone, None, old["method"]._turns_cone, unturned),
        "_elites": getattr(lookout, "_rivals", None),
        "_age": getattr(lookout, "_age", 0),
        **old,
    }


_CHANGED = {
    "Lookout": Attributes,
    "Operators": becoming(lambda old: Operators(old["sbx"], old["pm"])),
    "DWUSurvival": DWUSurvival,
}


def find(module: str, name: str) -> Any:
    if name in _CHANGED:
        return _CHANGED[name]
    return getattr(importlib.import_module(module.replace("pymoo._", "_pymoo.")), name)
