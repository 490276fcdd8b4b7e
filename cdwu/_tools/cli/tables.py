"""`cdwu select` and `cdwu plot`, which read a table of designs."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..._search.measures.cone import completed_by, lacks_ideal_or_nadir
from . import arguments as shared
from .pictures import check_picture_path, save_table_picture

if TYPE_CHECKING:
    from ..tables import DesignTable


def add_select_arguments(parser: shared.Parser) -> None:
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
    shared.add_report_argument(parser)
    shared.add_spread_argument(parser)
    shared.add_method_arguments(parser)
    shared.add_limits_argument(parser)
    shared.add_threads_argument(parser)
    _add_table_arguments(parser)
    shared.add_cone_arguments(parser, raw=False)


def select(a: argparse.Namespace) -> int:
    """Shortlist good and really different rows from a table of designs."""
    from .. import tables

    _check_outputs(a, {"--out": a.out, "--plot": a.plot, "--report": a.report})
    shared.check_table_path("--out", a.out, ".json", ".gz", ".bz2", ".xz", ".zip", ".feather")
    check_picture_path(a.plot)
    designs = _load_designs(a)
    designs.require_objectives()
    names = designs.objective_names()
    picks = tables.pick_rows(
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
    if a.report is not None:
        from ..report import write_report

        title = "" if _input_path(a) == "-" else Path(a.file).name
        write_report(tables.study_of(designs, picks, title, {"command": a.line})(), a.report)
    if a.plot is not None:
        save_table_picture(a.plot, "all", designs, picks.cone, picks.positions)
    return 0


def add_plot_arguments(parser: shared.Parser) -> None:
    add = parser.add_argument
    kinds = ["all", "front", "3d", "parallel", "cap"]
    add("--kind", choices=kinds, default="all", help="default: all, which leaves out 3d")
    add("--out", metavar="FILE", help=".png, .svg or .pdf (default: the table's name, as .png)")
    shared.add_limits_argument(parser)
    _add_table_arguments(parser)
    shared.add_cone_arguments(parser, raw=True)


def plot(a: argparse.Namespace) -> int:
    """Draw a table of designs: its front, parallel coordinates and CAP-vis."""
    from .. import tables

    path = _input_path(a)
    if a.out is None and path == "-":
        raise ValueError("give --out, a name for the picture")
    out = a.out or f"{Path(path).stem}.png"
    _check_outputs(a, {"--out": out})
    check_picture_path(out)
    designs = _load_designs(a)
    given = cone = shared.cone_from(a, designs.objective_names())
    if a.kind in ("front", "3d") or cone is not None:
        designs.require_objectives()
    if a.kind == "3d" and len(designs.objectives) != 3:
        raise ValueError(f"--kind 3d needs three objectives, not {len(designs.objectives)}")
    if cone is not None and lacks_ideal_or_nadir(cone):
        cone = completed_by(cone, designs.F[designs.rows_for_scales()], designs.maximize, 0)
    save_table_picture(out, a.kind, designs, cone)
    notes = designs.notes + tables.describe_cone(designs, given, cone)
    notes += [f"Warning: {warning}" for warning in designs.warnings]
    shared.say("\n".join([*notes, f"Drew {len(designs.rows):,} designs in {out}."]))
    return 0


def _add_table_arguments(parser: shared.Parser) -> None:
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
    add(
        "--no-comments",
        action="store_const",
        const=False,
        dest="comments",
        help="lines with # or // are rows too",
    )


def _input_path(a: argparse.Namespace) -> str:
    if a.file is None and sys.stdin.isatty():
        raise ValueError("name a file, or pipe a table to standard input")
    return a.file or "-"


def _check_outputs(a: argparse.Namespace, outputs: dict[str, str | None]) -> None:
    # Standard input may be redirected from the very file that an output names.
    path = _input_path(a)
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


def _load_designs(a: argparse.Namespace) -> "DesignTable":
    from .. import tables

    _keep_arrow_from_loading_pandas()
    roles = tables.Roles(a.minimize, a.maximize, a.variables, a.violation, a.log)
    options = tables.ReadOptions(a.delimiter, a.encoding, a.header_line, a.sheet, a.comments)
    spread = None if getattr(a, "spread", None) is None else dict(a.spread)
    designs = tables.load_designs(_input_path(a), roles, a.where, options, a.decimal, spread)
    for flag in ("axis", "target", "apex", "ideal", "nadir", "limits", "margin"):
        if designs.objectives and isinstance(values := getattr(a, flag, None), dict):
            setattr(a, flag, designs.by_objective(flag, values))
    return designs.limited(shared.limits_from(a, designs.objective_names()))
