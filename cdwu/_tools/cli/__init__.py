"""The `cdwu` command. Data goes to standard output or --out, and all else to standard error."""

import argparse
import os
import platform
import shlex
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.extras import MissingExtraError
from ..._util.version import __version__
from ..._util.wording import speaking_as
from . import campaign, reproduce, run, tables
from .arguments import Parser


class _Command(NamedTuple):
    # Its docstring is the command's help.
    execute: Callable[[argparse.Namespace], int]
    add_arguments: Callable[[Parser], None] = lambda parser: None


def _info(arguments: argparse.Namespace) -> int:
    """Show the version, OpenMP, threads and the vector variant in use."""
    facts = {
        "cdwu": __version__,
        "OpenMP": "yes" if kernels.OPENMP else "no (serial build)",
        "threads": kernels.thread_count(0),
        "vector variant": f"{kernels.tuning()['variant']} (of {', '.join(kernels.VARIANTS)})",
        "Python": platform.python_version(),
        "NumPy": np.__version__,
    }
    for name, fact in facts.items():
        print(f"{name + ':':<16}{fact}")
    return 0


_COMMANDS = {
    "run": _Command(run.execute, run.add_arguments),
    "next": _Command(campaign.execute, campaign.add_arguments),
    "select": _Command(tables.select, tables.add_select_arguments),
    "plot": _Command(tables.plot, tables.add_plot_arguments),
    "reproduce": _Command(reproduce.execute, reproduce.add_arguments),
    "info": _Command(_info),
}


def _parser() -> Parser:
    parser = Parser(
        prog="cdwu", description="Find really different designs for the trade-offs that you want."
    )
    parser.add_argument("--version", action="version", version=f"cdwu {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (execute, add_arguments) in _COMMANDS.items():
        command = commands.add_parser(name, help=execute.__doc__, description=execute.__doc__)
        command.set_defaults(execute=execute, spell=command.spell, parser=command)
        add_arguments(command)
    return parser


def _show_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    """Ours take one line. A model's keep their place in its file."""
    if filename.startswith(os.path.dirname(os.path.dirname(__file__)) + os.sep):
        print("Warning:", message, file=sys.stderr)
    else:
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno))


def main(argv: Sequence[str] | None = None) -> int:
    try:
        words = sys.argv[1:] if argv is None else argv
        arguments = _parser().parse_args(words)
        arguments.line = shlex.join(["cdwu", *words])
        # It takes a namespace of defaults.
        arguments.parse_again = partial(arguments.parser.parse_args, words[1:])
        with warnings.catch_warnings(), speaking_as(arguments.spell):
            warnings.showwarning = _show_warning
            status: int = arguments.execute(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader, such as `head`, has gone. This keeps Python's last flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, MemoryError, MissingExtraError) as error:
        message = str(error) or "out of memory"
        if isinstance(error, OSError) and error.filename and error.strerror:
            message = f"{error.filename}: {error.strerror}"
        print("cdwu: error:", " ".join(message.splitlines()), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("cdwu: interrupted", file=sys.stderr)
        return 130
