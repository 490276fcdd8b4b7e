"""Flags that several commands share, what flags hold, and where a command's output goes."""

import argparse
import difflib
import math
import os
import re
import shlex
import sys
from argparse import ArgumentTypeError
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, BinaryIO, NoReturn, TypeAlias

from ..._search import BY_NAME, Band, Cone, Method
from ..._util.delimited import split_list
from ..._util.extras import needs_extra
from ..._util.files import atomic_write, check_writable
from ..._util.wording import as_in_python

# In the objectives' order, or by their names. NaN stands where a value was left out.
PerObjective: TypeAlias = list[float] | dict[str, float]
Range: TypeAlias = tuple[float | None, float | None]

_FLAG_WORDS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
TYPED_TABLES = (".xlsx", ".parquet", ".pq")
_NOT_WRITTEN = (".xls", ".xlsm", ".xlsb", ".ods")
_NO_VALUE = ("", "none", "-")
_SPELT_OTHERWISE = {
    "Band": "--method band",
    "Cone.normalized": "--normalized",
    "result.cone": "--ideal and --nadir",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # So that -1,2 and -5:5 are values rather than unknown flags.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def spell(self, name: str, value: tuple[object, ...]) -> str:
        """An argument of the library as this command's flag, if it has one."""
        if name in _SPELT_OTHERWISE:
            return _SPELT_OTHERWISE[name]
        words = "no-" * any(each is False for each in value) + name.replace("_", "-")
        if (flag := "-k" if name == "k" else f"--{words}") not in self._option_string_actions:
            return as_in_python(name, value)
        if not value or isinstance(value[0], bool):
            return flag
        values = value[0] if isinstance(value[0], list) else value
        return " ".join(f"{flag} {shlex.quote(str(each))}" for each in values)


def add_cone_arguments(parser: Parser, *, raw: bool) -> None:
    group = parser.add_argument_group("the cone; values go in order, or by name: cost=1,mass=2")

    def add(flag: str, meaning: str) -> None:
        group.add_argument(flag, type=objective_values, metavar="A,B", help=meaning)

    add("--axis", "a value for each objective")
    add("--target", "in place of --axis: values to aim at, in the objectives' own units")
    group.add_argument("--angle", type=float, metavar="RADIANS", help="measured from the axis")
    if raw:
        add("--apex", "default: the origin")
        group.add_argument(
            "--normalized", action="store_true", help="rescale objectives: 0 is best and 1 worst"
        )
    else:
        parser.set_defaults(apex=None, normalized=True)
    for name, meaning in (("ideal", "best"), ("nadir", "worst")):
        add(f"--{name}", f"each objective's {meaning} value on the front (default: estimated)")


def cone_from(a: argparse.Namespace, names: Sequence[str] | None = None) -> Cone | None:
    """`names` are the objectives', here and below, if they are known."""
    axis, target, apex, ideal, nadir = (
        for_every_objective(f"--{flag}", getattr(a, flag), names)
        for flag in ("axis", "target", "apex", "ideal", "nadir")
    )
    if axis and target:
        raise ValueError("give --axis or --target, not both")
    if not (aim := axis or target) or a.angle is None:
        if target:
            raise ValueError("--target needs --angle, such as --angle 0.2")
        if axis or apex or ideal or nadir or a.angle is not None:
            raise ValueError("a cone needs both --axis and --angle, such as --axis 1,1 --angle 0.3")
        return None
    if not (a.normalized or target or ideal or nadir):
        return Cone(aim, a.angle, apex)
    if apex is not None:
        raise ValueError("--apex does not go with a normalised cone, whose apex is --ideal")
    if target:
        return Cone.toward(target, a.angle, ideal, nadir)
    return Cone.normalized(aim, a.angle, ideal, nadir)


def add_limits_argument(parser: Parser) -> None:
    parser.add_argument(
        "--limits",
        type=objective_values,
        metavar="A,B",
        help="objectives' worst acceptable values: cost=5000, or in order: 5000,none",
    )


def limits_from(
    a: argparse.Namespace, names: Sequence[str] | None = None
) -> list[float | None] | None:
    if a.limits is None:
        return None
    return [None if math.isnan(limit) else limit for limit in in_order("--limits", a.limits, names)]


def add_method_arguments(parser: Parser) -> None:
    parser.add_argument(
        "--method",
        type=str.lower,
        choices=list(BY_NAME),
        help="default: dwu; published is the paper's C-DWU",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--tolerance", type=float, metavar="T", help="for band: 0.01, the default, allows 1%% worse"
    )
    add(
        "--margin",
        type=objective_values,
        metavar="A,B",
        help="for band: how much worse each objective may be, in its own unit",
    )


def method_from(a: argparse.Namespace, names: Sequence[str] | None = None) -> Method:
    if a.tolerance is None and a.margin is None:
        return BY_NAME[a.method or "dwu"]
    if a.method not in (None, "band"):
        flag = "--tolerance" if a.margin is None else "--margin"
        raise ValueError(f"{flag} goes with --method band, not {a.method}")
    if a.margin is None:
        return Band(a.tolerance)
    return Band(margin=for_every_objective("--margin", a.margin, names))


def add_spread_argument(parser: Parser) -> None:
    parser.add_argument(
        "--spread",
        type=_weighted_names,
        action="extend",
        metavar="NAMES",
        help="the variables or outputs to differ in, with any weights: fins,footprint=2",
    )


def _weighted_names(text: str) -> list[tuple[str, float]]:
    pairs = []
    for part in filter(None, split_list(text)):
        name, equals, weight = part.rpartition("=")
        try:
            pairs.append((name.strip(), float(weight)) if equals else (part, 1.0))
        except ValueError:
            raise ArgumentTypeError(f"expected NAME or NAME=WEIGHT, got {part!r}") from None
    return pairs


def add_report_argument(parser: Parser) -> None:
    parser.add_argument(
        "--report",
        type=_page_path,
        metavar="FILE",
        help="write an HTML page to choose a design from",
    )


def _page_path(path: str) -> str:
    if path == "-" or suffix_of(path) in (".pdf", ".csv", ".xlsx", ".png", ".docx", ".md"):
        raise ArgumentTypeError(f"a report is an HTML file, such as run.html; got {path}")
    return path


def add_threads_argument(parser: Parser) -> None:
    parser.add_argument("--n-threads", type=int, metavar="N", help="default: the CPUs available")


def check_outputs(outputs: dict[str, str | None], inputs: dict[str, str | None]) -> None:
    """Each output must be writable, and no other output's or input's file. Keys name them."""
    taken = {name: path for name, path in inputs.items() if path not in (None, "-") and path}
    for name, path in outputs.items():
        if path is None or path == "-":
            continue
        check_writable(path)
        for other, other_path in taken.items():
            both_exist = os.path.exists(path) and os.path.exists(other_path)
            if os.path.realpath(path) == os.path.realpath(other_path) or (
                both_exist and os.path.samefile(path, other_path)
            ):
                raise ValueError(f"{name} {path} would overwrite {other}; choose another name")
        taken[name] = path


def suffix_of(path: str | None) -> str:
    return os.path.splitext(path or "")[1].lower()


def check_table_path(flag: str, path: str | None, *also_refused: str) -> None:
    """Fail now, rather than after the work."""
    if (suffix := suffix_of(path)) in _NOT_WRITTEN + also_refused:
        raise ValueError(f"{flag} cannot write {suffix}; use .csv, .tsv, .xlsx or .parquet")
    if suffix in TYPED_TABLES:
        with needs_extra("tables"):
            import openpyxl  # noqa: F401

            from .. import tables  # noqa: F401


@contextmanager
def data_stream(path: str | None) -> Iterator[BinaryIO]:
    if path is None or path == "-":
        yield sys.stdout.buffer
    else:
        with atomic_write(path) as stream:
            yield stream


@contextmanager
def prints_to_stderr() -> Iterator[None]:
    """What a model prints is not data, nor what its workers and the programs it starts do."""
    sys.stdout.flush()
    data = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(data, 1)
        os.close(data)


def say(text: str) -> None:
    sys.stdout.flush()
    print(text, file=sys.stderr)


def flag_list(text: str) -> list[bool]:
    try:
        return [_FLAG_WORDS[word.strip().lower()] for word in text.split(",")]
    except KeyError:
        raise ArgumentTypeError(f"expected flags such as 0,1, got {text!r}") from None


def flags_or_names(text: str) -> list[bool] | list[str]:
    words = split_list(text)
    if all(word.lower() in _FLAG_WORDS or word.isdigit() for word in words):
        return flag_list(text)
    return words


def bounds_list(text: str) -> list[tuple[float, float]]:
    try:
        return [(float(a), float(b)) for a, b in (pair.split(":") for pair in text.split(","))]
    except ValueError:
        raise ArgumentTypeError(f"expected pairs such as 0:1,-5:5, got {text!r}") from None


def named_ranges(text: str) -> list[tuple[str, Range | None]]:
    return [_named_range(part) for part in split_list(text)]


def _named_range(text: str) -> tuple[str, Range | None]:
    """From pitch=30:50, mass=:5 or gap=0.2; or from 30<=pitch<=50, mass<=5 or life>=9."""
    match re.split(r"\s*(<=|>=|==?)\s*", text):
        case [name]:
            return name, None
        case [name, "=" | "==", ends]:
            low, high = ends.split(":", 1) if ":" in ends else (ends, ends)
        case [name, "<=", high]:
            low = ""
        case [name, ">=", low]:
            high = ""
        case [low, "<=", name, "<=", high]:
            pass
        case _:
            low = high = name = ""
    with suppress(ValueError):
        least, most = (None if e.strip().lower() in _NO_VALUE else float(e) for e in (low, high))
        if name and (least, most) != (None, None):
            return name, (least, most)
    raise ArgumentTypeError(f"expected NAME, NAME=LOW:HIGH or NAME<=HIGH, got {text!r}")


def named_texts(text: str) -> dict[str, str]:
    """From a=1,b=2. A name may hold commas, as a table's headers do, and so may a [list]."""
    pair = r"([^=]+)=(\[[^\]]*\]|[^,=]*)(?:,|$)"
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
