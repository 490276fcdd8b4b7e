"""A user's own problem, named as model.py:name."""

import functools
import json
import os
import re
import sys
import types
from dataclasses import dataclass
from pathlib import Path
from traceback import format_exception
from typing import Any

from .._running.pymoo_problem import is_pymoo_problem, pymoo_objective
from .._util.names import suggestion

_MARK = "_cdwu_model"


@dataclass(frozen=True)
class Model:
    """It carries its source, so that a worker on another machine needs no copy of the file."""

    # Plain text, since a WindowsPath cannot be unpickled on Linux.
    folder: str
    file: str
    source: bytes
    name: str
    # --bounds and --integrality as JSON. They decide how a pymoo problem gets its designs.
    overrides: str

    @classmethod
    def read(cls, spec: str, bounds: Any = None, integrality: Any = None) -> "Model":
        path, _, name = spec.rpartition(":")
        place, source = Path(path).resolve(), Path(path).read_bytes()
        return cls(str(place.parent), place.name, source, name, json.dumps([bounds, integrality]))

    def definitions(self) -> dict[str, Any]:
        return vars(_load(self)[0])

    def named(self, name: str) -> Any:
        return _named(self.definitions(), name, self.file)

    def problem(self) -> Any:
        return _load(self)[1]

    def place_of(self, error: BaseException) -> str | None:
        """The last line of the file that the error or its cause passed, here or in a worker."""
        path = re.escape(os.path.join(self.folder, self.file))
        lines = re.findall(f'File "{path}", line ([0-9]+)', "".join(format_exception(error)))
        return f"{self.file}, line {lines[-1]}" if lines else None

    def __call__(self, X: Any) -> Any:
        try:
            return _function(self)(X)
        except SystemExit as error:
            # Scripts often give up on a design this way.
            raise RuntimeError(f"the model called sys.exit({error.code!r})") from error


@functools.cache
def _function(model: Model) -> Any:
    if not is_pymoo_problem(problem := model.problem()):
        return problem
    bounds, integrality = json.loads(model.overrides)
    return pymoo_objective(problem, bounds, integrality, 0, True).function


def _named(definitions: dict[str, Any], name: str, file: str) -> Any:
    if (found := definitions.get(name)) is None:
        raise ValueError(f"{file} defines nothing named {name!r}{suggestion(name, definitions)}")
    return found


def _module_name(model: Model) -> str:
    """The file's own, so that the model's own process pool can import it; but never a library's."""
    name = model.file.removesuffix(".py")
    taken = name in sys.modules and not hasattr(sys.modules[name], _MARK)
    return _MARK if taken or "." in name else name


@functools.cache
def _load(model: Model) -> tuple[types.ModuleType, Any]:
    module = types.ModuleType(_module_name(model))
    module.__file__ = os.path.join(model.folder, model.file)
    setattr(module, _MARK, True)
    sys.modules[module.__name__] = module
    sys.path.insert(0, model.folder)
    try:
        exec(compile(model.source, module.__file__, "exec"), vars(module))
        problem = getattr(module, model.name, None)
        if isinstance(problem, type):
            problem = problem()
    except Exception as error:
        place = model.place_of(error) or model.file
        raise ValueError(f"{place}: {type(error).__name__}: {error}") from error
    _named(vars(module), model.name, model.file)
    return module, problem
