"""The flags that name a table and its columns, for `select` and `plot`."""

import argparse
import sys
from typing import TYPE_CHECKING

from . import arguments as shared

if TYPE_CHECKING:
    from .._tables import Designs


def add_table_arguments(parser: shared.Parser) -> None:
    parser.add_argument(
        "file", nargs="?", help="CSV, TSV, spaced text, .xlsx or Parquet; - for standard input"
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="CONDITION",
        help="use only the rows that meet it, such as 'cost<=500' or state=done; may be repeated",
    )
    title = "columns, by name or number: cost,mass or 'params_*' or 2,5-7"
    add = parser.add_argument_group(title).add_argument
    for flag, meaning in (
        ("--minimize", "objectives to make small"),
        ("--maximize", "objectives to make large"),
        ("--variables", "what designs differ in (default: a tool's inputs, or the other numbers)"),
        ("--violation", "constraints, met at <= 0"),
        ("--log", "variables to compare by ratio, so that decades count equally"),
    ):
        add(flag, action="append", default=[], metavar="COLUMNS", help=meaning)
    add = parser.add_argument_group("for a file that is ambiguous").add_argument
    add("--delimiter", help="a character, tab or space")
    add("--decimal", metavar="{point,comma}", help="the decimal mark")
    add("--encoding", help="such as cp1250 or shift_jis")
    add("--header-line", type=int, metavar="N", help="the header's line; 0 if there is none")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--no-comments", action="store_const", const=True, help="lines with # or // are rows too")


def input_path(a: argparse.Namespace) -> str:
    if a.file is None and sys.stdin.isatty():
        raise ValueError("name a file, or pipe a table to standard input")
    return a.file or "-"


def check_table_outputs(a: argparse.Namespace, outputs: dict[str, str | None]) -> None:
    # Standard input may be redirected from the very file that an output names.
    path = input_path(a)
    shared.check_outputs(outputs, {"the input": "/dev/stdin" if path == "-" else path})


class _NoPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def _keep_arrow_from_loading_pandas() -> None:
    """Arrow looks for pandas once, at its first array. Loading it takes longer than most tables."""
    import pyarrow

    sys.meta_path.insert(0, finder := _NoPandas())
    try:
        pyarrow.array([0])
    finally:
        sys.meta_path.remove(finder)


def load_designs(a: argparse.Namespace) -> "Designs":
    from .. import _tables

    _keep_arrow_from_loading_pandas()
    roles = _tables.Roles(a.minimize, a.maximize, a.variables, a.violation, a.log)
    options = _tables.ReadOptions(a.delimiter, a.encoding, a.header_line, a.sheet, a.no_comments)
    designs = _tables.load_designs(input_path(a), roles, a.where, options, a.decimal)
    return designs.limited(shared.limits_from(a, designs.objective_names()))
