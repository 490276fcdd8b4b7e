"""Read a study file, which states a problem in TOML. It is data, and nothing in it runs here."""

import contextlib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..._search import (
    Choice,
    Integer,
    Mixture,
    Ordinal,
    Permutation,
    Real,
    Space,
    Subset,
    check_options,
)
from ..._util.names import as_names
from ..._util.wording import as_in_python, speaking_as
from ..program import Program
from . import keys

# The cone and the method are checked as the command's flags are.
_FLAG = re.compile(f"--({'|'.join(keys.PREFERENCES)})\\b")
# By the key that has its values, items or parts: a kind of variable, and all its keys.
_LISTED_KINDS: dict[str, tuple[Any, dict[str, keys.Kind]]] = {
    "choice": (Choice, keys.CHOICE),
    "ordinal": (Ordinal, keys.ORDINAL),
    "permutation": (Permutation, keys.PERMUTATION),
    "subset": (Subset, keys.SUBSET),
    "mixture": (Mixture, keys.MIXTURE),
}


class StudyFile(NamedTuple):
    """A study's checked keys, in groups. Each is as `minimize` or the command's flag takes it."""

    path: Path
    space: Space
    goals: dict[str, Any]
    search: dict[str, Any]
    preferences: dict[str, Any]
    running: dict[str, Any]
    # The arguments of a `Program`; None if the study has none.
    program: dict[str, Any] | None

    @contextlib.contextmanager
    def blamed(self, prefix: str = "") -> Iterator[None]:
        """Name the file in any mistake, and any flag as its key."""
        with _blaming(self.path, prefix):
            yield

    def model(self) -> Program:
        """Return the study's program, whose paths are from the file's own folder."""
        with self.blamed():
            if self.program is None:
                raise ValueError(
                    "[program] is missing; expected its command and outputs. For experiments that "
                    "you make yourself, use cdwu next."
                )
        with self.blamed("[program]: "), contextlib.chdir(self.path.parent):
            return Program(**self.program)


def is_study(path: str) -> bool:
    return path.lower().endswith(".toml")


def read_study(name: str) -> StudyFile:
    """Return the study in a file. Raises ValueError, which names the key, for any mistake in it."""
    path = Path(name)
    data = path.read_bytes()
    with _blaming(path):
        table = _parsed(data)
        keys.check_keys(table, keys.TOP, "", needed=("objectives", "variables"))
        variables = {name: _variable(name, given) for name, given in table["variables"].items()}
        if not variables:
            raise ValueError(
                "[variables] is empty; expected lines such as x = { low = 0, high = 1 }"
            )
        if "program" in table:
            keys.check_keys(table["program"], keys.PROGRAM, "program.", ("command", "outputs"))
        goals, search, preferences, running = (
            {key: value for key, value in table.items() if key in group}
            for group in (keys.GOALS, keys.SEARCH, keys.PREFERENCES, keys.RUNNING)
        )
        goals["objectives"] = as_names("objectives", goals["objectives"])
        if isinstance(goals.get("constraints"), dict):
            ranges = goals["constraints"].items()
            goals["constraints"] = {name: _range(name, given) for name, given in ranges}
        if "checkpoint" in running:
            running["checkpoint"] = str(path.parent / running["checkpoint"])
        space = Space.of(variables)
        check_options(space, **goals, **search)
    if isinstance(goals.get("limits"), list):
        goals["limits"] = dict(zip(goals["objectives"], goals["limits"], strict=True))
    return StudyFile(path, space, goals, search, preferences, running, table.get("program"))


@contextlib.contextmanager
def _blaming(path: Path, prefix: str = "") -> Iterator[None]:
    try:
        with speaking_as(as_in_python):
            yield
    except ValueError as error:
        message = _FLAG.sub(r"\1", str(error))
        raise ValueError(f"{path}: {prefix}{message}") from error


def _parsed(data: bytes) -> dict[str, Any]:
    """Return a file's table, however a text editor has saved it."""
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        return tomllib.loads(data.decode("utf-16" if is_wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not in UTF-8; save the file in that encoding") from None
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if "\\" in str(error):
            hint = r"; write a pattern or a Windows path in single quotes, as in 'gain\s*(\S+)'"
        raise ValueError(f"it is not TOML: {error}{hint}") from None


def _variable(name: str, given: Any) -> Any:
    """Return the variable that an entry of [variables] states."""
    key = f"variables.{name}"
    if keys.is_pair(given):
        given = dict(zip(keys.RANGE, given, strict=True))
    if not isinstance(given, dict):
        hint = f"; {name} goes at the top of the file, above [variables]" * (name in keys.TOP)
        raise ValueError(
            f"{key} is {given!r}; expected {{ low = 0, high = 1 }}, {{ choice = [...] }} or "
            f"likewise an ordinal, a permutation, a subset or a mixture{hint}"
        )
    arguments = dict(given)
    first = []
    if word := next((word for word in given if word in _LISTED_KINDS), None):
        kind, known = _LISTED_KINDS[word]
        keys.check_keys(given, known, f"{key}.")
        first.append(arguments.pop(word))
    else:
        _check_range(given, key)
        kind = Integer if arguments.pop("integer", False) else Real
    if word == "mixture" and isinstance(first[0], dict):
        parts = first[0].items()
        first = [{part: _bounds(f"{key}.mixture.{part}", ends) for part, ends in parts}]
    try:
        return kind(*first, **arguments)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from error


def _check_range(given: dict[str, Any], key: str) -> None:
    """Check the keys of a variable that names no kind, and so is a number in a range."""
    known = dict(keys.NUMBER_VARIABLE)
    for word, (_, own) in _LISTED_KINDS.items():
        # A misspelt kind is then recognised.
        known[word] = own[word]
    others = {each for _, own in _LISTED_KINDS.values() for each in own} - known.keys()
    rest = {each: value for each, value in given.items() if each not in others}
    keys.check_keys(rest, known, f"{key}.")
    for word, (_, own) in _LISTED_KINDS.items():
        for stray in sorted(others & own.keys() & given.keys()):
            raise ValueError(f"{key}.{stray} goes with {word} = [...], which {key} lacks")
    keys.check_keys(given, known, f"{key}.", needed=("low", "high"))


def _bounds(key: str, given: Any) -> tuple[Any, Any]:
    """Return the least and the most of a mixture's part."""
    if isinstance(given, dict):
        keys.check_keys(given, keys.RANGE, f"{key}.", needed=("low", "high"))
        return given["low"], given["high"]
    if not keys.is_pair(given):
        is_misplaced = key.rpartition(".")[2] in keys.MIXTURE
        hint = "; as a setting, it goes beside mixture and not inside it" * is_misplaced
        raise ValueError(f"{key} is {given!r}; expected [least, most]{hint}")
    return given[0], given[1]


def _range(name: str, given: Any) -> tuple[Any, Any]:
    """Return a constraint's least and greatest value. TOML has no None for an open end."""
    if keys.is_pair(given):
        return given[0], given[1]
    if not isinstance(given, dict) or not given:
        raise ValueError(
            f"constraints.{name} is {given!r}; expected [low, high] or one end: {{ low = 5 }}"
        )
    keys.check_keys(given, keys.RANGE, f"constraints.{name}.")
    return given.get("low"), given.get("high")
