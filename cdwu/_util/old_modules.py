"""A pickle names the module of its class, so released modules that have moved stay importable."""

import importlib
import sys
from types import ModuleType
from typing import Any

_VERSION_1 = {
    "_cone": "_measures.cone",
    "_dominance": "_measures.dominance",
    "_evaluation": "_running.evaluation",
    "_opening": "_engine.opening",
    "_optimizer": "_engine.optimizer",
    "_result": "_record.result",
    "_run": "_engine.old_pickles",
    "_search": "_engine.old_pickles",
    "_settings": "_engine.old_pickles",
    "_types": "_util.types",
    "_methods._band": "_methods.band",
}
_VERSION_2 = {
    "_engine": "checkpoint designs engine opening optimizer phase proposals segments settings "
    "snapshot",
    "_measures": "cone dominance",
    "_methods": "base dwu explorer nsga2",
    "_methods._band": "method",
    "_record": "columns goals history log pending record result",
    "_running": "evaluation pymoo_mixed pymoo_variables",
    "_space": "space variables",
    "_util": "types",
    "pymoo": "batch cdwu ledger lookout nsga2 operators options plan sorting survival",
}


class _Moved(ModuleType):
    def __init__(self, old: str, new: str) -> None:
        super().__init__(f"cdwu.{old}")
        self._new = new

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        new = "_engine.old_pickles" if name == "Context" else self._new
        return getattr(importlib.import_module(f"cdwu.{new}"), name)


def register_old_modules() -> None:
    moved = dict(_VERSION_1)
    for package, names in _VERSION_2.items():
        new = {"pymoo": "_pymoo", "_methods._band": "_methods.band"}.get(package, package)
        moved |= {f"{package}._{name}": f"{new}.{name}" for name in names.split()}
    for old, new in moved.items():
        sys.modules[f"cdwu.{old}"] = _Moved(old, new)
