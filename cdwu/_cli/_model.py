"""A user's own problem, named as model.py:name."""

import difflib
import functools
import os
import sys
import traceback
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._running._objective import as_objective
from .._util._types import Floats

_MARK = "_cdwu_model"


@dataclass(frozen=True)
class Model:
    """It carries its source, so that a worker on another machine needs no copy of the file."""

    # Plain text, since a WindowsPath cannot be unpickled on Linux.
    folder: str
    file: str
    source: bytes
    name: str

    @classmethod
    def read(cls, spec: str) -> "Model":
        path, _, name = spec.rpartition(":")
        place = Path(path).resolve()
        return cls(str(place.parent), place.name, Path(path).read_bytes(), name)

    def bounds(self) -> Any:
        """The file's own `bounds`, for a plain function."""
        return getattr(_load(self)[0], "bounds", None)

    def problem(self) -> Any:
        return _load(self)[1]

    def __call__(self, X: Floats) -> Any:
        try:
            return _function(self)(X)
        except SystemExit as error:
            # Scripts often give up on a design this way.
            raise RuntimeError(f"the model called sys.exit({error.code!r})") from error


@functools.cache
def _function(model: Model) -> Any:
    return as_objective(model.problem(), (), None, 0, True, None).function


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
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {f.lineno}" for f in frames if f.filename == module.__file__]
        raise ValueError(
            f"{model.file}{''.join(lines[-1:])}: {type(error).__name__}: {error}"
        ) from error
    if problem is None:
        close = difflib.get_close_matches(model.name, vars(module), 1)
        hint = f"; did you mean {close[0]}?" if close else ""
        raise ValueError(f"{model.file} defines nothing named {model.name!r}{hint}")
    return module, problem
