"""Pick among a table's designs, and say how the picks lie."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core import kernels
from .._measures.cone import Cone, lacks_frame
from .._measures.dominance import pareto_rank
from .._methods import Method
from .._methods.select import select_with_remarks
from .._util.checks import as_count, as_threads, objective_signs, with_signs
from .._util.types import Floats, Indices
from .designs import Designs
from .formats.write import Excerpt
from .keep import rows_to_keep
from .variables import are_plain, points_of

_DEFAULT_PICKS = 10
_FEW_PICKS = 100


class Picks(NamedTuple):
    # Positions among the designs, in pick order.
    positions: Indices
    excerpt: Excerpt
    # With the frame that was used.
    cone: Cone | None
    notes: list[str]
    warnings: list[str]
    summary: str


def pick_rows(
    designs: Designs,
    k: int | None,
    *,
    cone: Cone | None,
    method: Method,
    keep: Sequence[str],
    n_threads: int | None,
) -> Picks:
    table, kept = designs.table, rows_to_keep(designs, keep)
    k = _pick_count(designs, k, len(kept))
    X, variables = designs.spread()
    scale_rows = designs.rows_for_scales() if getattr(method, "scale_variables", True) else None
    if isinstance(scale_rows, np.ndarray) and scale_rows.sum() < 2:
        # One row has no span to measure by.
        scale_rows = slice(None)
    points, is_plain = X, are_plain(variables)
    if not is_plain:
        points = points_of(X, variables, slice(None), scale_rows)
        if hasattr(method, "scale_variables"):
            unscaled: Any = {"scale_variables": False}
            method = dataclasses.replace(method, **unscaled)
    positions, used, remarks = select_with_remarks(
        points,
        designs.F,
        k,
        cone,
        method,
        designs.maximize,
        designs.violation,
        kept,
        n_threads,
        limits=designs.limits,
        objectives=designs.objective_names(),
    )
    angles = np.full(len(positions), np.nan)
    if used is not None and not lacks_frame(used):
        angles = used.angles(designs.F[positions])
    picked = points_of(X, variables, positions, scale_rows) if is_plain else points[positions]
    added = [_ranks(designs, positions, n_threads), angles, _gaps(picked, n_threads)]
    notes = designs.notes + [f"Kept {table.place(designs.rows[row])}." for row in kept]
    within = "" if used is None else f", {(angles <= used.angle).sum()} of them inside the cone"
    return Picks(
        positions,
        Excerpt(table, designs.reader, designs.ids, designs.rows[positions], added),
        used,
        notes + describe_cone(designs, cone, used),
        designs.warnings + remarks,
        f"Picked {len(positions)} of {len(X):,} rows{within}.",
    )


def _pick_count(designs: Designs, k: int | None, n_kept: int) -> int:
    n = len(designs.rows)
    k = min(n, max(_DEFAULT_PICKS, n_kept)) if k is None else as_count("-k", k, 1)
    if k < n_kept:
        raise ValueError(f"-k {k} is fewer than the {n_kept} rows of --keep")
    if k > n:
        raise ValueError(
            f"-k {k} is more than the {n:,} usable rows, of {len(designs.table.lines):,} in the "
            f"table. {' '.join(designs.left_out.report())}".strip()
        )
    return k


def describe_cone(designs: Designs, given: Cone | None, used: Cone | None) -> list[str]:
    """The order of the objectives, which the cone's values follow, and the frame that was used."""
    if used is None or used.ideal is None or used.nadir is None:
        return []
    spans = zip(designs.objective_names(), used.ideal, used.nadir, strict=True)
    listed = ", ".join(f"{name} {best:.6g} to {worst:.6g}" for name, best, worst in spans)
    notes = [f"The cone's objectives, from ideal to nadir: {listed}."]
    if "in_cone" in designs.table.names and lacks_frame(given):
        notes.append("That frame spans this table alone; for the run's, give --ideal and --nadir.")
    return notes


def _ranks(designs: Designs, picks: Indices, n_threads: int | None) -> Floats:
    """NaN for an infeasible row."""
    F = with_signs(designs.F, objective_signs(designs.maximize, len(designs.maximize)))
    counted = designs.feasible()
    if len(picks) <= _FEW_PICKS:
        # A rank depends only on the rows that are no worse in any objective.
        columns, relevant = F.T.copy(), np.zeros(len(F), dtype=bool)
        for pick in picks:
            relevant |= (columns <= F[pick, :, None]).all(axis=0)
        counted &= relevant
    ranks = np.full(len(F), np.nan)
    ranks[counted] = pareto_rank(F[counted], n_threads=n_threads)
    return ranks[picks]


def _gaps(points: Floats, n_threads: int | None) -> Floats:
    if len(points) < 2:
        return np.full(len(points), np.nan)
    return kernels.nearest_distances(points, None, as_threads(n_threads))
