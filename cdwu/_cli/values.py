"""What flags hold: lists of names, flags and bounds, and values by name."""

import csv
import difflib
import math
import re
from argparse import ArgumentTypeError
from collections.abc import Sequence
from typing import TypeAlias

# In the objectives' order, or by their names. NaN stands where a value was left out.
PerObjective: TypeAlias = list[float] | dict[str, float]

_FLAG_WORDS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_NO_VALUE = ("", "none", "-")


def name_list(text: str) -> list[str]:
    """As in CSV, quotes keep a comma within a name."""
    cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def flag_list(text: str) -> list[bool]:
    try:
        return [_FLAG_WORDS[word.strip().lower()] for word in text.split(",")]
    except KeyError:
        raise ArgumentTypeError(f"expected flags such as 0,1, got {text!r}") from None


def flags_or_names(text: str) -> list[bool] | list[str]:
    words = name_list(text)
    if all(word.lower() in _FLAG_WORDS or word.isdigit() for word in words):
        return flag_list(text)
    return words


def bounds_list(text: str) -> list[tuple[float, float]]:
    try:
        return [(float(a), float(b)) for a, b in (pair.split(":") for pair in text.split(","))]
    except ValueError:
        raise ArgumentTypeError(f"expected pairs such as 0:1,-5:5, got {text!r}") from None


def named_texts(text: str) -> dict[str, str]:
    """From a=1,b=2. A name may hold commas, as a table's headers do."""
    pair = r"([^=]+)=([^,=]*)(?:,|$)"
    if not re.fullmatch(f"(?:{pair})+", text):
        raise ArgumentTypeError(f"expected NAME=VALUE for each of its parts, got {text!r}")
    pairs = [(name.strip(), value.strip()) for name, value in re.findall(pair, text)]
    if len(named := dict(pairs)) < len(pairs):
        raise ArgumentTypeError(f"a name comes twice in {text!r}")
    return named


def objective_values(text: str) -> PerObjective:
    try:
        if "=" in text:
            return {name: _number_or_gap(value) for name, value in named_texts(text).items()}
        return [_number_or_gap(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(
            f"expected numbers such as 1,2.5 or cost=1,mass=2.5, got {text!r}"
        ) from None


def _number_or_gap(text: str) -> float:
    return math.nan if text.strip().lower() in _NO_VALUE else float(text)


def position_of(flag: str, name: str, names: Sequence[str], kind: str) -> int:
    """An exact match, or else the only one that differs in case alone."""
    if name in names:
        return names.index(name)
    alike = [at for at, other in enumerate(names) if other.strip().casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    close = difflib.get_close_matches(name, names, 1)
    hint = f"did you mean {close[0]}?" if close else f"expected one of {', '.join(names)}"
    raise ValueError(f"{flag} names {name!r}, which is no {kind}; {hint}")


def in_order(flag: str, values: PerObjective, names: Sequence[str] | None) -> list[float]:
    """`names` are the objectives', if they are known."""
    if isinstance(values, list):
        return values
    if not names:
        raise ValueError(f"{flag} has names, but the objectives have none; give values in order")
    ordered = [math.nan] * len(names)
    for name, value in values.items():
        ordered[position_of(flag, name, names, "objective")] = value
    return ordered


def for_every_objective(
    flag: str, values: PerObjective | None, names: Sequence[str] | None
) -> list[float] | None:
    if values is None:
        return None
    ordered = in_order(flag, values, names)
    for at, value in enumerate(ordered):
        if math.isnan(value):
            lacking = names[at] if names and len(names) == len(ordered) else f"number {at + 1}"
            raise ValueError(f"{flag} needs a value for every objective, and lacks {lacking}")
    return ordered
