"""`cdwu select` and `cdwu plot`, which read a table of designs."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..._search import completed_by, lacks_ideal_or_nadir
from . import arguments as shared
from .pictures import check_picture_path, save_table_picture

if TYPE_CHECKING:
    from ..tables import DesignTable, ReadOptions

_PICTURE_KINDS = ["all", "front", "3d", "parallel", "cap", "plan"]
# These would promise a format that `select` does not write.
_REFUSED_SUFFIXES = (".json", ".gz", ".bz2", ".xz", ".zip", ".feather")
# Each has a value for each objective, which may be given by name.
_FLAGS_BY_OBJECTIVE = ("axis", "target", "apex", "ideal", "nadir", "limits", "margin")
_COLUMN_FLAGS = {
    "--minimize": "objectives to make small",
    "--maximize": "objectives to make large",
    "--variables": "what designs differ in (default: a tool's inputs, or the other numbers)",
    "--violation": "constraints, met at <= 0",
    "--log": "variables to compare by ratio, so that decades count equally",
}
_STANDARD_INPUT = "-"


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
    add(
        "--no-pool",
        action="store_false",
        dest="pool",
        help="do not average rows that agree in every variable",
    )
    add("--plot", metavar="FILE", help="draw the picks, as .png, .svg or .pdf")
    shared.add_report_argument(parser)
    shared.add_spread_argument(parser)
    shared.add_method_arguments(parser)
    shared.add_limits_argument(parser)
    shared.add_threads_argument(parser)
    _add_table_arguments(parser)
    shared.add_cone_arguments(parser, raw=False)


def select(args: argparse.Namespace) -> int:
    """Shortlist good and really different rows from a table of designs."""
    from .. import tables

    _check_outputs(args, {"--out": args.out, "--plot": args.plot, "--report": args.report})
    shared.check_table_path("--out", args.out, *_REFUSED_SUFFIXES)
    check_picture_path(args.plot)
    designs = _load_designs(args)
    designs.require_objectives()
    names = designs.objective_names()
    picks = tables.pick_rows(
        designs,
        args.k,
        cone=shared.cone_from(args, names),
        method=shared.method_from(args, names),
        keep=args.keep,
        pool=args.pool,
        n_threads=args.n_threads,
    )
    with shared.data_stream(args.out) as stream:
        picks.excerpt.write(stream, args.out)
    warnings = [f"Warning: {warning}" for warning in picks.warnings]
    shared.say("\n".join([*picks.notes, *warnings, picks.summary]))
    if args.report is not None:
        from ..report import write_report

        title = "" if _input_path(args) == _STANDARD_INPUT else Path(args.file).name
        make_study = tables.study_of(picks, title, {"command": args.line})
        write_report(make_study(), args.report)
    if args.plot is not None:
        save_table_picture(args.plot, "all", picks.designs, picks.cone, picks.positions)
    return 0


def add_plot_arguments(parser: shared.Parser) -> None:
    add = parser.add_argument
    add("--kind", choices=_PICTURE_KINDS, default="all", help="default: all, which leaves out 3d")
    add("--out", metavar="FILE", help=".png, .svg or .pdf (default: the table's name, as .png)")
    shared.add_limits_argument(parser)
    _add_table_arguments(parser)
    shared.add_cone_arguments(parser, raw=True)


def plot(args: argparse.Namespace) -> int:
    """Draw a table of designs: its front, parallel coordinates and CAP-vis."""
    from .. import tables

    path = _input_path(args)
    if args.out is None and path == _STANDARD_INPUT:
        raise ValueError("give --out, a name for the picture")
    out = args.out or f"{Path(path).stem}.png"
    _check_outputs(args, {"--out": out})
    check_picture_path(out)
    designs = _load_designs(args)
    given = shared.cone_from(args, designs.objective_names())
    if args.kind in ("front", "3d") or given is not None:
        designs.require_objectives()
    if args.kind == "3d" and len(designs.objectives) != 3:
        raise ValueError(f"--kind 3d needs three objectives, not {len(designs.objectives)}")
    cone = given
    if cone is not None and lacks_ideal_or_nadir(cone):
        cone = completed_by(cone, designs.F[designs.rows_for_scales()], designs.maximize, 0)
    save_table_picture(out, args.kind, designs, cone)
    notes = designs.notes + tables.describe_cone(designs, given, cone)
    notes += [f"Warning: {warning}" for warning in designs.warnings]
    shared.say("\n".join([*notes, f"Drew {len(designs.rows):,} designs in {out}."]))
    return 0


def _add_table_arguments(parser: shared.Parser) -> None:
    """Add the flags that say which table to read, and how."""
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
    for flag, meaning in _COLUMN_FLAGS.items():
        add(flag, action="append", default=[], metavar="COLUMNS", help=meaning)
    add_reading_arguments(parser)


def add_reading_arguments(parser: shared.Parser) -> None:
    """Add the flags that settle how a file is read."""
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


def reading_from(args: argparse.Namespace) -> "ReadOptions":
    """Return what those flags say, but for --decimal."""
    from ..tables import ReadOptions

    return ReadOptions(**{name: getattr(args, name) for name in ReadOptions._fields})


def _input_path(args: argparse.Namespace) -> str:
    """Return the table's path, or "-" for a table that is piped in."""
    if args.file is None and sys.stdin.isatty():
        raise ValueError("name a file, or pipe a table to standard input")
    return args.file or _STANDARD_INPUT


def _check_outputs(args: argparse.Namespace, outputs: dict[str, str | None]) -> None:
    """Fail now if one of the outputs, which are listed by flag, would overwrite the table."""
    path = _input_path(args)
    if path == _STANDARD_INPUT:
        # Standard input may be redirected from the very file that an output names.
        path = "/dev/stdin"
    shared.check_outputs(outputs, {"the input": path})


class _NoPandas:
    """An entry for `sys.meta_path` that makes pandas seem to be missing."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def _keep_arrow_from_loading_pandas() -> None:
    """Make Arrow's first array with pandas hidden.

    Arrow looks for pandas only then, and loading it takes longer than reading most tables.
    """
    import pyarrow

    finder = _NoPandas()
    sys.meta_path.insert(0, finder)
    try:
        pyarrow.array([0])
    finally:
        sys.meta_path.remove(finder)


def _load_designs(args: argparse.Namespace) -> "DesignTable":
    """Return the table's usable rows, with the limits that hold.

    In `args`, values that were given by a reference to an objective get that objective's own name.
    """
    from .. import tables

    _keep_arrow_from_loading_pandas()
    roles = tables.Roles(
        minimize=args.minimize,
        maximize=args.maximize,
        variables=args.variables,
        violation=args.violation,
        log=args.log,
    )
    options = reading_from(args)
    # `plot` has neither --spread nor --margin.
    spread = getattr(args, "spread", None)
    weights = None if spread is None else dict(spread)
    path = _input_path(args)
    designs = tables.load_designs(path, roles, args.where, options, args.decimal, weights)
    for flag in _FLAGS_BY_OBJECTIVE:
        values = getattr(args, flag, None)
        if designs.objectives and isinstance(values, dict):
            setattr(args, flag, designs.by_objective(flag, values))
    return designs.limited(shared.limits_from(args, designs.objective_names()))
