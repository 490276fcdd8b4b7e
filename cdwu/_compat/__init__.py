"""The only code that knows old checkpoints and pickles. It converts them as they are loaded.

A pickle names the module of each class, so every module that a release's pickles name is still
found. No live module has such a name.
"""

import sys
from types import ModuleType
from typing import Any

_OLD_MODULES = {
    "": "cone dominance evaluation opening optimizer result run search settings types",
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
