"""Shortlist good and really different rows from a table of designs."""

import argparse
import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import kernels
from .._measures._dispersion import spans_of
from .._measures._dominance import pareto_rank
from .._methods._select import select_with_remarks
from .._util._checks import as_count, as_threads, objective_signs, with_signs
from .._util._types import Floats, Indices
from . import _arguments as shared
from ._pictures import check_picture_path, save_table_picture
from ._table_input import add_table_arguments, check_table_outputs, describe_cone, load_designs

if TYPE_CHECKING:
    from .._tables import Designs, Table

_DEFAULT_PICKS = 10
_FEW_PICKS = 100
_MOST_INDICATORS = 200_000_000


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
    shared.add_threads_argument(parser)
    add_table_arguments(parser)
    shared.add_cone_arguments(parser, raw=False)


def execute(a: argparse.Namespace) -> int:
    from .. import _tables

    cone, method = shared.cone_from(a), shared.method_from(a)
    check_table_outputs(a, {"--out": a.out, "--plot": a.plot})
    _tables.check_format(a.out)
    check_picture_path(a.plot)
    table, designs = load_designs(a)
    if not designs.objectives:
        raise ValueError("name the objectives with --minimize or --maximize")
    n, keep = len(designs.rows), _tables.rows_to_keep(table, designs, a.keep)
    k = min(n, max(_DEFAULT_PICKS, len(keep))) if a.k is None else as_count("-k", a.k, 1)
    if not len(keep) <= k <= n:
        raise ValueError(
            f"-k {k} is fewer than the {len(keep)} rows of --keep"
            if k < len(keep)
            else f"-k {k} is more than the {n:,} usable rows, of {len(table.lines):,} in the "
            f"table. {' '.join(designs.notes)}"
        )

    X, scaled = designs.X, getattr(method, "scale_variables", True)
    if designs.categories:
        X = _positions(table, designs, slice(None), scaled=scaled)
        if hasattr(method, "scale_variables"):
            unscaled: Any = {"scale_variables": False}
            method = dataclasses.replace(method, **unscaled)
    picks, cone, remarks = select_with_remarks(
        X, designs.F, k, cone, method, designs.maximize, designs.violation, keep, a.n_threads
    )
    angles = np.full(len(picks), np.nan)
    if cone is not None and cone.ideal is not None and cone.nadir is not None:
        angles = cone.angles(designs.F[picks])
    points = _positions(table, designs, picks, scaled=scaled)
    added = [_ranks(designs, picks, a.n_threads), angles, _gaps(points, a.n_threads)]
    with shared.data_stream(a.out) as stream:
        rows = designs.rows[picks]
        _tables.write_rows(stream, a.out, table, rows, designs.numbers, added, designs.decimal)

    notes = designs.notes + [f"Kept {table.place(designs.rows[row])}." for row in keep]
    notes += describe_cone(a, table, designs, cone)
    within = "" if cone is None else f", {(angles <= cone.angle).sum()} of them inside the cone"
    shared.say("\n".join([*notes, *remarks, f"Picked {len(picks)} of {n:,} rows{within}."]))
    if a.plot is not None:
        save_table_picture(a.plot, "all", table, designs, cone, picks)
    return 0


def _positions(
    table: "Table", designs: "Designs", rows: Indices | slice, *, scaled: bool
) -> Floats:
    """Some designs as points. Two values of a text variable are as far apart as the two ends of a
    scaled number's range."""
    X = designs.X[rows]
    numbers = X / spans_of(designs.X[designs.rows_for_scales()]) if scaled else X
    blocks = [numbers[:, ~np.isin(designs.variables, list(designs.categories))]]
    for at, column in enumerate(designs.variables):
        if column in designs.categories:
            n_values = len(designs.categories[column])
            if n_values * len(X) > _MOST_INDICATORS:
                raise ValueError(
                    f"{table.label(column)} has {n_values:,} different values, too many for a text "
                    "variable in a table this long; leave it out of --variables"
                )
            blocks.append((X[:, [at]] == np.arange(n_values)) * math.sqrt(0.5))
    return np.ascontiguousarray(np.hstack(blocks))


def _ranks(designs: "Designs", picks: Indices, n_threads: int | None) -> Floats:
    """NaN for an infeasible row."""
    F = with_signs(designs.F, objective_signs(designs.maximize, len(designs.maximize)))
    counted = np.ones(len(F), dtype=bool) if designs.violation is None else designs.violation == 0
    if len(picks) <= _FEW_PICKS:
        # A rank depends only on the rows that are no worse in any objective.
        columns, relevant = F.T.copy(), np.zeros(len(F), dtype=bool)
        for pick in picks:
            relevant |= (columns <= F[pick, :, None]).all(axis=0)
        counted &= relevant
    ranks = np.full(len(F), np.nan)
    ranks[counted] = pareto_rank(F[counted], n_threads=n_threads)
    return ranks[picks]


def _gaps(X: Floats, n_threads: int | None) -> Floats:
    if len(X) < 2:
        return np.full(len(X), np.nan)
    return kernels.nearest_distances(X, None, as_threads(n_threads))
