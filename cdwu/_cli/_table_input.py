"""The flags that name a table and its columns, for `select` and `plot`."""

import argparse
import sys
from typing import TYPE_CHECKING

from .._measures._cone import Cone
from . import _arguments as shared

if TYPE_CHECKING:
    from .._tables import Designs, Table

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def _delimiter(text: str) -> str:
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise argparse.ArgumentTypeError(f"expected one character, tab or space; got {text!r}")
    return delimiter


def _decimal(text: str) -> str:
    if text.lower() not in _DECIMALS:
        raise argparse.ArgumentTypeError(f"expected point or comma, got {text!r}")
    return _DECIMALS[text.lower()]


def add_table_arguments(parser: shared.Parser) -> None:
    parser.add_argument(
        "file", nargs="?", help="CSV, TSV, spaced text, .xlsx or Parquet; - for standard input"
    )
    add = parser.add_argument_group("columns, by name or number: cost,mass or 2,5-7").add_argument
    for flag, meaning in (
        ("--minimize", "objectives to make small"),
        ("--maximize", "objectives to make large"),
        ("--variables", "what designs differ in (default: the other numeric columns, except ids)"),
        ("--violation", "constraints, met at <= 0"),
    ):
        add(flag, action="append", default=[], metavar="COLUMNS", help=meaning)
    add = parser.add_argument_group("for a file that is ambiguous").add_argument
    add("--delimiter", type=_delimiter, help="a character, tab or space")
    add("--decimal", type=_decimal, metavar="{point,comma}", help="the decimal mark")
    add("--encoding", help="such as cp1250 or shift_jis")
    add("--header-line", type=int, metavar="N", help="the header's line; 0 if there is none")
    add("--sheet", metavar="NAME", help="of a workbook")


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


def load_designs(a: argparse.Namespace) -> tuple["Table", "Designs"]:
    from .. import _tables

    _keep_arrow_from_loading_pandas()
    roles = _tables.Roles(a.minimize, a.maximize, a.variables, a.violation)
    options = _tables.ReadOptions(a.delimiter, a.encoding, a.header_line, a.sheet)
    table = _tables.read_table(input_path(a), options, [value for role in roles for value in role])
    return table, _tables.find_designs(table, roles, a.decimal)


def describe_cone(
    a: argparse.Namespace, table: "Table", designs: "Designs", cone: Cone | None
) -> list[str]:
    """The order of the objectives, which the cone's flags follow, and the frame that was used."""
    if cone is None or cone.ideal is None or cone.nadir is None:
        return []
    spans = zip(designs.objectives, cone.ideal, cone.nadir, strict=True)
    listed = ", ".join(f"{table.label(j)} {best:.6g} to {worst:.6g}" for j, best, worst in spans)
    notes = [f"The cone's objectives, from ideal to nadir: {listed}."]
    if "in_cone" in table.names and not (a.ideal and a.nadir):
        notes.append("That frame spans this table alone; for the run's, give --ideal and --nadir.")
    return notes
