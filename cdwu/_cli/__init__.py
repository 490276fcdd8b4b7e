"""The `cdwu` command. Data goes to standard output or --out, and all else to standard error."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .._util.extras import MissingExtraError
from .._version import __version__
from . import info, plot, reproduce, run, select
from .arguments import Parser

_COMMANDS = {"run": run, "select": select, "plot": plot, "reproduce": reproduce, "info": info}


def _parser() -> Parser:
    parser = Parser(
        prog="cdwu", description="Find really different designs for the trade-offs that you want."
    )
    parser.add_argument("--version", action="version", version=f"cdwu {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        )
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
        arguments = _parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status: int = _COMMANDS[arguments.command].execute(arguments)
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
