"""Flags and output conventions that several commands share."""

import argparse
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, BinaryIO, NoReturn

from .._measures._cone import Cone
from .._methods import BY_NAME, Band, Method
from .._util._files import atomic_write, check_writable


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # So that -1,2 and -5:5 are values rather than unknown flags.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def number_list(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 1,2.5, got {text!r}") from None


def add_cone_arguments(parser: Parser, *, raw: bool) -> None:
    group = parser.add_argument_group("the cone")
    group.add_argument("--axis", type=number_list, metavar="A,B", help="a value for each objective")
    group.add_argument("--angle", type=float, metavar="RADIANS", help="measured from the axis")
    if raw:
        group.add_argument("--apex", type=number_list, metavar="A,B", help="default: the origin")
        group.add_argument(
            "--normalized", action="store_true", help="rescale objectives: 0 is best and 1 worst"
        )
    else:
        parser.set_defaults(apex=None, normalized=True)
    for name, meaning in (("ideal", "best"), ("nadir", "worst")):
        group.add_argument(
            f"--{name}",
            type=number_list,
            metavar="A,B",
            help=f"each objective's {meaning} value on the front (default: estimated)",
        )


def cone_from(arguments: argparse.Namespace) -> Cone | None:
    a = arguments
    if a.axis is None or a.angle is None:
        if any(value is not None for value in (a.axis, a.angle, a.apex, a.ideal, a.nadir)):
            raise ValueError("a cone needs both --axis and --angle, such as --axis 1,1 --angle 0.3")
        return None
    if not (a.normalized or a.ideal or a.nadir):
        return Cone(a.axis, a.angle, a.apex)
    if a.apex is not None:
        raise ValueError("--apex does not go with a normalised cone, whose apex is --ideal")
    return Cone.normalized(a.axis, a.angle, a.ideal, a.nadir)


def add_method_arguments(parser: Parser) -> None:
    parser.add_argument(
        "--method",
        type=str.lower,
        choices=list(BY_NAME),
        help="default: dwu; published is the paper's C-DWU",
    )
    parser.add_argument(
        "--tolerance", type=float, metavar="T", help="for band: 0.01, the default, allows 1%% worse"
    )


def method_from(arguments: argparse.Namespace) -> Method:
    name, tolerance = arguments.method, arguments.tolerance
    if tolerance is not None:
        if name not in (None, "band"):
            raise ValueError(f"--tolerance goes with --method band, not {name}")
        return Band(tolerance)
    return BY_NAME[name or "dwu"]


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
