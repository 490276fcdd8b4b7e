"""Names for columns, and the errors for wrong ones."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    """Return names such as x1, x2 and x3."""
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


def as_names(argument: str, value: Any) -> tuple[str, ...]:
    """Return the names in an argument that is one name, or several different ones in order."""
    # A set has no order.
    is_listed = isinstance(value, Iterable) and not isinstance(value, str | set | frozenset)
    names = tuple(value) if is_listed else (value,)
    if not all(isinstance(name, str) for name in names):
        raise ValueError(f"{argument} must be a list of names, got {value!r}")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{argument} names {name!r} twice")
    return tuple(map(str, names))


def plain_name(name: str) -> str:
    """Return a name without its letter case, stray spaces and invisible marks."""
    visible = re.sub("[\u200b-\u200f\ufeff]", "", unicodedata.normalize("NFKC", name))
    return " ".join(visible.casefold().split())


def suggestion(name: object, known: Iterable[object]) -> str:
    """Return "; did you mean ...?" with the closest known name, or nothing if none is close."""
    close = difflib.get_close_matches(str(name), [str(other) for other in known], n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def positions_of(argument: str, names: Iterable[str], objectives: Sequence[str]) -> list[int]:
    """Return the position of each name among the objectives, and refuse any other name."""
    for name in names:
        if name not in objectives:
            raise ValueError(
                f"{argument} names {name!r}, which is not among the objectives "
                f"({', '.join(objectives)}){suggestion(name, objectives)}"
            )
    return [objectives.index(name) for name in names]
