"""The only code that knows old checkpoints and pickles. It converts them as they are loaded.

A pickle names the module of each class, so every module that a release's pickles name is still
found. No live module has such a name.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

from .. import _search

_OLD_MODULES = {
    "": "cone dominance evaluation opening optimizer result run settings types",
    "_engine.": "checkpoint designs engine opening optimizer phase proposals segments settings "
    "snapshot",
    "_measures.": "cone dominance",
    "_methods.": "band base dwu explorer nsga2",
    "_methods._band.": "method",
    "_record.": "columns goals history log pending record result",
    "_running.": "evaluation pymoo_mixed pymoo_variables",
    "_space.": "space variables",
    "_util.": "types",
    "pymoo.": "batch cdwu ledger lookout nsga2 operators options plan sorting survival",
}

# Where commit f9a8bdd defined its public functions and classes.
_MODULES_OF_PUBLIC_NAMES = (
    "_engine.result _measures.cone _measures.dispersion _measures.dominance _methods.band.method "
    "_methods.base _methods.dwu _methods.generational _methods.select _running.minimize "
    "_running.optimizer _space.variables _tables.shortlist plot._cap plot._convergence plot._front "
    "plot._parallel"
)


class _PublicNames(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        home = "cdwu.plot" if self.__name__.startswith("cdwu.plot.") else "cdwu"
        return getattr(importlib.import_module(home), name)


def _in_version_1_search(name: str) -> Any:
    """Version 1 had a module by the name of today's search."""
    if name not in ("Search", "View"):
        raise AttributeError(f"module 'cdwu._search' has no attribute {name!r}")
    return getattr(_OldModule("cdwu._search"), name)


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if "pymoo" in self.__name__.split("."):
            from .old_pymoo import find
        else:
            from .old_pickles import find
        return find(self.__name__, name)


def register_old_modules() -> None:
    for package, names in _OLD_MODULES.items():
        for path in (f"cdwu.{package}_{name}" for name in names.split()):
            sys.modules[path] = _OldModule(path)
    for path in _MODULES_OF_PUBLIC_NAMES.split():
        sys.modules[f"cdwu.{path}"] = _PublicNames(f"cdwu.{path}")
    vars(_search)["__getattr__"] = _in_version_1_search
