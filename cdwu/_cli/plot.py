"""Draw a table of designs: its front, parallel coordinates and CAP-vis."""

import argparse
from pathlib import Path

from .._measures.cone import framed_by, lacks_frame
from . import arguments as shared
from .pictures import check_picture_path, save_table_picture
from .table_input import add_table_arguments, check_table_outputs, input_path, load_designs


def add_arguments(parser: shared.Parser) -> None:
    add = parser.add_argument
    kinds = ["all", "front", "3d", "parallel", "cap"]
    add("--kind", choices=kinds, default="all", help="default: all, which leaves out 3d")
    add("--out", metavar="FILE", help=".png, .svg or .pdf (default: the table's name, as .png)")
    shared.add_limits_argument(parser)
    add_table_arguments(parser)
    shared.add_cone_arguments(parser, raw=True)


def execute(a: argparse.Namespace) -> int:
    from .. import _tables

    path = input_path(a)
    if a.out is None and path == "-":
        raise ValueError("give --out, a name for the picture")
    out = a.out or f"{Path(path).stem}.png"
    check_table_outputs(a, {"--out": out})
    check_picture_path(out)
    designs = load_designs(a)
    given = cone = shared.cone_from(a, designs.objective_names())
    if a.kind in ("front", "3d") or cone is not None:
        designs.require_objectives()
    if a.kind == "3d" and len(designs.objectives) != 3:
        raise ValueError(f"--kind 3d needs three objectives, not {len(designs.objectives)}")
    if cone is not None and lacks_frame(cone):
        cone = framed_by(cone, designs.F[designs.rows_for_scales()], designs.maximize, 0)
    save_table_picture(out, a.kind, designs, cone)
    notes = designs.notes + _tables.describe_cone(designs, given, cone)
    notes += [f"Warning: {warning}" for warning in designs.warnings]
    shared.say("\n".join([*notes, f"Drew {len(designs.rows):,} designs in {out}."]))
    return 0
