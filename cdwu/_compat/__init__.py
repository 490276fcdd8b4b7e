"""The only code that knows old checkpoints and pickles. It converts them as they are loaded.

| Release | Checkpoints | Pickles hold                               |
|---------|-------------|--------------------------------------------|
| 6f1b1e2 | version 1   | private classes and their attributes       |
| 9149f82 | version 2   | private classes and their attributes       |
| f9a8bdd | version 3   | stored names and plain states, as ours do  |

This package is frozen. It turns the first two into version 3, which stays loadable for ever, so a
change to the search is never a reason to change it:

- It imports no method, proposer, engine or runner. It has its own copy of the steps by which the
  old releases found a run's answer, and those are not to be improved.
- It makes live objects only from a stored name and a version 3 plain state, or by a public
  constructor, and never runs them.
- It does use some kernels, and the measures, the space and the record. The old files in tests/data
  show whether a change to those alters an old answer. If it does, copy the former code to here.

A later format adds a step from version 3, and leaves these as they are. Only this module is
imported with the package, and the others when an old file is opened.
"""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any

from .._util.stored import Plain, register_upgrade

# A pickle names the module of each class and function. These are the ones that each release's
# pickles can name, and no live module may take such a name.
_MODULES_OF_6F1B1E2 = """
    _cone _dispersion _dominance _evaluation _minimize _opening _optimizer _result _run _select
    _settings _types
    _methods._band _methods._base _methods._dwu _methods._nsga2
    plot._cap plot._front plot._parallel
"""
_MODULES_OF_9149F82 = """
    _engine._checkpoint _engine._designs _engine._engine _engine._opening _engine._optimizer
    _engine._phase _engine._proposals _engine._segments _engine._settings _engine._snapshot
    _measures._cone _measures._dispersion _measures._dominance
    _methods._band._method _methods._base _methods._dwu _methods._explorer _methods._nsga2
    _methods._select
    _record._columns _record._goals _record._history _record._log _record._pending _record._record
    _record._result
    _running._evaluation _running._minimize _running._pymoo_mixed _running._pymoo_variables
    _space._designs _space._space _space._variables
    _tables._shortlist
    _util._types
    plot._cap plot._front plot._pairs plot._parallel
    pymoo._batch pymoo._cdwu pymoo._ledger pymoo._lookout pymoo._nsga2 pymoo._operators
    pymoo._options pymoo._plan pymoo._sorting pymoo._survival
"""
# Only for references to public functions and classes.
_MODULES_OF_F9A8BDD = """
    _engine.result
    _measures.cone _measures.dispersion _measures.dominance
    _methods.band.method _methods.base _methods.dwu _methods.generational _methods.select
    _running.minimize _running.optimizer
    _space.variables
    _tables.shortlist
    plot._cap plot._convergence plot._front plot._parallel
"""

# Version 1 had a module by the name of the live package `_search`, with these classes.
_CLASSES_IN_OLD_SEARCH = ("Search", "View")

# The names under which live classes ask for the plain state of an old pickle's attributes.
_UPGRADED_BY_OLD_PICKLES = (
    *("Band", "Real", "Integer", "Ordinal", "Choice", "Space"),
    *("Population", "Result", "History", "Optimizer"),
)
_UPGRADED_BY_OLD_PYMOO = ("pymoo algorithm", "pymoo survival")


def register_old_modules() -> None:
    """Let pickle find the names in old pickles, and live classes find their states' upgrades."""
    for name in (_MODULES_OF_6F1B1E2 + _MODULES_OF_9149F82 + _MODULES_OF_F9A8BDD).split():
        sys.modules[f"cdwu.{name}"] = _OldModule(f"cdwu.{name}")
    vars(importlib.import_module(".._search", __name__))["__getattr__"] = _find_in_old_search
    for name in _UPGRADED_BY_OLD_PICKLES:
        register_upgrade(name, partial(_upgrade, "old_pickles", name))
    for name in _UPGRADED_BY_OLD_PYMOO:
        register_upgrade(name, partial(_upgrade, "old_pymoo", name))


class _OldModule(ModuleType):
    """Stands for a module that is gone. It has stand-ins for private names, and the public ones."""

    def __getattr__(self, name: str) -> Any:
        # Tools that go through all loaded modules ask for names such as `__file__`.
        if not name.startswith("__"):
            found = _find(self.__name__, name)
            if found is not None:
                return found
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def _find(module: str, name: str) -> Any:
    """Return what takes the place of a name in an old module, or None.

    A stand-in goes before a public name, which a later release may have given to something new.
    """
    if module.startswith("cdwu.plot."):
        return _public("cdwu.plot", name)
    if module.startswith("cdwu.pymoo."):
        # This import comes first, as it says what to install if pymoo is missing.
        public = _public("cdwu.pymoo", name)
        return _load("old_pymoo").STAND_INS.get(name, public)
    return _load("old_pickles").stand_in(module, name) or _public("cdwu", name)


def _public(package: str, name: str) -> Any:
    """Return the function or class that a live package has by this name, or None."""
    found = getattr(importlib.import_module(package), name, None)
    return found if callable(found) else None


def _find_in_old_search(name: str) -> Any:
    if name not in _CLASSES_IN_OLD_SEARCH:
        raise AttributeError(f"module 'cdwu._search' has no attribute {name!r}")
    return _find("cdwu._search", name)


def _upgrade(module: str, name: str, attributes: Plain) -> Plain:
    state: Plain = _load(module).UPGRADES[name](attributes)
    return state


def _load(module: str) -> ModuleType:
    return importlib.import_module(f".{module}", __name__)
