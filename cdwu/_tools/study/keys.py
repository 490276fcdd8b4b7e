"""The keys of a study file, and what each must hold."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..._util.names import suggestion


class Kind(NamedTuple):
    """What a key's value must be."""

    fits: Callable[[Any], bool]
    # The words after "expected".
    expected: str


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def is_pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(map(is_number, value))


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _list_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and all(map(fits, value))


def _table_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, dict) and all(map(fits, value.values()))


def _either(*checks: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: any(fits(value) for fits in checks)


def _one_of(*words: str) -> Kind:
    return Kind(lambda value: value in words, "one of " + ", ".join(f'"{each}"' for each in words))


_FLAG = Kind(lambda value: isinstance(value, bool), "true or false")
_WHOLE = Kind(lambda value: type(value) is int, "a whole number")
_NUMBER = Kind(is_number, "a number")
_PATH = Kind(_is_text, "a path in quotes")
_PATHS = Kind(_list_of(_is_text), 'a list of paths, such as ["deck.cir"]')
_NAMES = Kind(_either(_is_text, _list_of(_is_text)), 'a list of names, such as ["yield", "cost"]')
_TABLE = Kind(lambda value: isinstance(value, dict), "a table")
_VALUES = Kind(lambda value: isinstance(value, list), 'a list, such as ["THF", "water"]')
_PER_OBJECTIVE = Kind(
    _either(_list_of(is_number), _table_of(is_number)),
    "a number for each objective, as [1, 2] or as { cost = 1, mass = 2 }",
)

# What is wanted of the outputs.
GOALS = {
    "objectives": _NAMES,
    "maximize": Kind(_either(_NAMES.fits, _FLAG.fits, _list_of(_FLAG.fits)), _NAMES.expected),
    "constraints": Kind(
        _either(_NAMES.fits, _TABLE.fits),
        "a list of names, or a range for each, as in { pitch = [30, 50], mass = { high = 5 } }",
    ),
    "limits": _PER_OBJECTIVE._replace(expected="worst values, as in { cost = 5000 }"),
    "spread": Kind(_either(_NAMES.fits, _table_of(is_number)), "a list of names, or their weights"),
}
# The rest of `Options`.
SEARCH = {
    "pop_size": _WHOLE,
    "max_evals": _WHOLE,
    "seed": _WHOLE,
    "tol": _NUMBER,
    "repeats": _FLAG,
    "lookahead": _WHOLE,
    "surrogate": _FLAG,
    "noisy": _FLAG,
    "uncertainty": Kind(_TABLE.fits, 'tolerances, as in { r1 = "5%", wall = 0.1 }'),
    "reliability": _NUMBER,
    "on_error": _one_of("raise", "skip"),
    "n_threads": _WHOLE,
}
PREFERENCES = {
    **dict.fromkeys(["axis", "target", "apex", "ideal", "nadir", "margin"], _PER_OBJECTIVE),
    "angle": _NUMBER,
    "normalized": _FLAG,
    "method": _one_of("dwu", "published", "nsga2", "band"),
    "tolerance": _NUMBER,
}
RUNNING = {
    "workers": _WHOLE,
    "timeout": _NUMBER,
    "max_time": _NUMBER,
    "checkpoint": _PATH,
    "progress": _FLAG,
    "history": _FLAG,
}
TOP = GOALS | SEARCH | PREFERENCES | RUNNING | {"variables": _TABLE, "program": _TABLE}

RANGE = {"low": _NUMBER, "high": _NUMBER}
_WHEN = {"when": Kind(_TABLE.fits, 'the values that others must have, as in { cooling = "fan" }')}
NUMBER_VARIABLE = RANGE | {"step": _NUMBER, "log": _FLAG, "integer": _FLAG} | _WHEN
CHOICE = {"choice": _VALUES} | _WHEN
ORDINAL = {"ordinal": _VALUES} | _WHEN
_ITEMS = Kind(_either(_VALUES.fits, _WHOLE.fits), 'a list, such as ["Bern", "Ulm"], or a count')
PERMUTATION = {"permutation": _ITEMS, "cyclic": _FLAG} | _WHEN
SUBSET = {
    "subset": _ITEMS,
    "size": Kind(_either(_WHOLE.fits, is_pair), "a whole number, or [least, most]"),
} | _WHEN
MIXTURE = {
    "mixture": Kind(
        _either(_ITEMS.fits, _TABLE.fits),
        "bounds for each part, as in { a = [10, 40], b = [0, 90] }, a list of names, or a count",
    ),
    "total": _NUMBER,
    "step": _NUMBER,
    "at_most": _WHOLE,
} | _WHEN

PROGRAM = {
    "command": Kind(
        _list_of(_is_text), 'the program and each argument, as in ["ngspice", "-b", "deck.cir"]'
    ),
    "templates": _PATHS,
    "files": _PATHS,
    "outputs": Kind(_TABLE.fits, r"a pattern for each name, as in { gain = 'gain\s*=\s*(\S+)' }"),
    "folder": _PATH,
    "keep_all": _FLAG,
}


def check_keys(
    table: Mapping[str, Any], kinds: Mapping[str, Kind], prefix: str, needed: tuple[str, ...] = ()
) -> None:
    """Refuse a key that is unknown or lacking, or holds the wrong kind. `prefix` is the table's."""
    for key, value in table.items():
        if key not in kinds:
            hint = suggestion(key, kinds) or f"; expected one of {', '.join(kinds)}"
            if prefix and key in TOP:
                hint = f"; {key} goes at the top of the file, above the first [table]"
            raise ValueError(f"there is no key {prefix}{key}{hint}")
        if not kinds[key].fits(value):
            raise ValueError(f"{prefix}{key} is {value!r}; expected {kinds[key].expected}")
    for key in needed:
        if key not in table:
            raise ValueError(f"{prefix}{key} is missing; expected {kinds[key].expected}")
