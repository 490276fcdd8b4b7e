"""Shortlist good and really different rows from a table of designs."""

import argparse

from . import arguments as shared
from .pictures import check_picture_path, save_table_picture
from .table_input import add_table_arguments, check_table_outputs, load_designs


def add_arguments(parser: shared.Parser) -> None:
    add = parser.add_argument
    add("-k", type=int, metavar="K", help="how many rows to pick (default: 10)")
    add(
        "--keep",
        action="append",
        default=[],
        metavar="IDS",
        help="rows to pick first: ids, COLUMN=VALUE or line:N; with no id column, row numbers",
    )
    add("--out", metavar="FILE", help=".csv, .tsv, .xlsx or .parquet (default: standard output)")
    add("--plot", metavar="FILE", help="draw the picks, as .png, .svg or .pdf")
    shared.add_method_arguments(parser)
    shared.add_limits_argument(parser)
    shared.add_threads_argument(parser)
    add_table_arguments(parser)
    shared.add_cone_arguments(parser, raw=False)


def execute(a: argparse.Namespace) -> int:
    from .. import _tables

    check_table_outputs(a, {"--out": a.out, "--plot": a.plot})
    _tables.check_format(a.out)
    check_picture_path(a.plot)
    designs = load_designs(a)
    designs.require_objectives()
    names = designs.objective_names()
    picks = _tables.pick_rows(
        designs,
        a.k,
        cone=shared.cone_from(a, names),
        method=shared.method_from(a, names),
        keep=a.keep,
        n_threads=a.n_threads,
    )
    with shared.data_stream(a.out) as stream:
        picks.excerpt.write(stream, a.out)
    warnings = [f"Warning: {warning}" for warning in picks.warnings]
    shared.say("\n".join([*picks.notes, *warnings, picks.summary]))
    if a.plot is not None:
        save_table_picture(a.plot, "all", designs, picks.cone, picks.positions)
    return 0
