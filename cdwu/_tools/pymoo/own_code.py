"""Whether a part of pymoo is still the code that the core stands in for.

A script may subclass, wrap or patch any part, so each is known by the functions that it runs.
"""

import functools
import numbers
from types import FunctionType, MethodType

import pymoo

# Whole arrays rely on pymoo's private parts. A version is added once `tests/pymoo` passes on it.
TESTED_VERSIONS = ("0.6.2",)
# For each name, its attribute and pymoo's function. Every generation asks about some fifty.
_RECOGNISED: dict[str, tuple[str, object]] = {}


class Unsupported(ValueError):
    """The core cannot do what an argument asks. The message is a clause that names it."""

    @classmethod
    def of(cls, argument: str, value: object, *, setting: str = "") -> "Unsupported":
        if value is None or isinstance(value, numbers.Number | str):
            return cls(f"{argument}={value!r}")
        return cls(f"{argument}={type(value).__name__}({setting and setting + '='}...)")


def untested_version() -> str | None:
    """A clause that names the installed pymoo, unless it has been tested."""
    if pymoo.__version__ in TESTED_VERSIONS:
        return None
    return f"pymoo {pymoo.__version__} (it was tested with {', '.join(TESTED_VERSIONS)})"


def runs_own(owner: object, *names: str) -> bool:
    """Whether an object, class or module has these functions of pymoo's, such as "Survival.do"."""
    for name in names:
        attribute, recognised = _RECOGNISED.get(name) or (name.rpartition(".")[2], ...)
        found = getattr(owner, attribute, None)
        if type(found) is MethodType and found.__self__ is owner:
            found = found.__func__
        if found is not recognised:
            if name_in_pymoo(found) != name:
                return False
            _RECOGNISED[name] = attribute, found
    return True


def name_in_pymoo(function: object) -> str | None:
    return _name_in_pymoo(function) if type(function) is FunctionType else None


@functools.lru_cache(maxsize=256)
def _name_in_pymoo(function: FunctionType) -> str | None:
    # A wrapper may copy a function's name and module, but not its globals.
    if not function.__globals__.get("__name__", "").startswith("pymoo."):
        return None
    if function.__qualname__.startswith("default_random_state."):
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        return name_in_pymoo(cells["func"].cell_contents) if "func" in cells else None
    return function.__qualname__
