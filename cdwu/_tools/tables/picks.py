"""Pick among a table's designs, and say how the picks lie.

A *position* counts the usable rows, which are those of `DesignTable`'s arrays. A *row* counts the
table's own.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._core import kernels
from ..._search import (
    Cone,
    Method,
    Selection,
    lacks_ideal_or_nadir,
    pareto_rank,
    select_with_remarks,
)
from ..._util.checks import as_count, as_threads, objective_signs, with_signs
from ..._util.types import Flags, Floats, Indices
from ..._util.wording import argument, setting
from .designs import DesignTable
from .keep import filled_rows, rows_to_keep
from .repeats import Pooled, means_of, pooled
from .variables import are_plain, points_of
from .write import ADDED_COLUMNS, Excerpt

if TYPE_CHECKING:
    from ..report import Study

_DEFAULT_PICKS = 10
# For so few picks, it pays to rank only the rows that their ranks depend on.
_FEW_PICKS = 100
# As in a run, the variables that `spread` leaves out decide where the rest ties.
_UNNAMED_WEIGHT = 1e-3
# A report shows no more options than there are letters, and this many columns that play no part.
_MOST_REPORTED_PICKS = 26
_MOST_REPORTED_OTHERS = 40
_TOTAL_VIOLATION = "(.*[ _])?violation_*|cv.*"
_ALL = slice(None)


class Picks(NamedTuple):
    """The picked designs, and what to tell the user about them."""

    # In pick order.
    positions: Indices
    excerpt: Excerpt
    # With the ideal and nadir that were used.
    cone: Cone | None
    notes: list[str]
    warnings: list[str]
    summary: str
    # The table's designs as they were judged, and what pooling their repeats showed, if any did.
    designs: DesignTable
    repeats: Pooled | None


def pick_rows(
    designs: DesignTable,
    k: int | None,
    *,
    cone: Cone | None,
    method: Method,
    keep: Sequence[str],
    pool: bool,
    n_threads: int | None,
) -> Picks:
    """Return `k` good and different designs, starting with those that `keep` names.

    A design that several rows share is picked once, unless `k` was given and needs the repeats
    and there is no plan. With `pool`, it is judged by their means.
    """
    table = designs.table
    pooling = None
    if pool:
        designs, pooling = pooled(designs)
    kept = rows_to_keep(designs, keep)
    count = _pick_count(designs, k, len(kept))
    scale_rows = _scale_rows(designs, method)
    points, divisor = _points_to_spread(designs, scale_rows)

    def select_among(among: Indices | slice, first: Indices) -> Selection:
        return select_with_remarks(
            points[among],
            designs.F[among],
            k=min(count, len(designs.rows[among])),
            cone=cone,
            method=method,
            maximize=designs.maximize,
            violation=None if designs.violation is None else designs.violation[among],
            keep=first,
            n_threads=n_threads,
            limits=designs.limits,
            divisor=divisor,
            objectives=designs.objective_names(),
        )

    if pooling is None:
        selection, repeats = _each_design_once(designs, select_among, kept)
    else:
        among = pooling.standing_for_designs(np.array(kept, np.intp))
        selection = select_among(among, np.searchsorted(among, kept))
        selection = selection._replace(picks=among[selection.picks])
        repeats = np.delete(np.arange(len(designs.rows)), among)
    positions = selection.picks
    notes = list(designs.notes)
    warnings = designs.warnings + selection.remarks
    n_different = len(designs.rows) - len(repeats)
    is_short = k is not None and len(positions) == n_different < count
    if is_short and any(variable.plan for variable in designs.variables):
        warnings.append(f"There are only {n_different:,} different designs.")
    elif is_short:
        positions = np.concatenate([positions, repeats[: count - n_different]])
        warnings.append(
            f"There are only {n_different:,} different designs, so the last picks repeat them."
        )
    elif len(repeats) and pooling is None:
        lines = np.sort(table.lines[designs.rows[repeats]])
        notes.append(f"Passed over {table.places(lines)}: a pick has the same variables.")
    notes += [f"Kept {table.place(designs.rows[position])}." for position in kept]
    notes += describe_cone(designs, cone, selection.cone)

    angles = _angles(selection.cone, designs.F[positions])
    gaps = _gaps(designs, positions, scale_rows, n_threads)
    added = dict(
        zip(ADDED_COLUMNS, [_ranks(designs, positions, n_threads), angles, gaps], strict=True)
    )
    means = {}
    if pooling is not None:
        added["n_repeats"] = pooling.counts[positions]
        names = [f"{name}_error" for name in designs.objective_names()]
        added.update(zip(names, pooling.errors[positions].T, strict=True))
        means = means_of(designs, positions)
        notes += pooling.remarks_on(positions)
    summary = f"Picked {len(positions)} of {len(designs.rows):,} rows"
    if selection.cone is not None:
        summary += f", {(angles <= selection.cone.angle).sum()} of them inside the cone"
    return Picks(
        positions=positions,
        excerpt=Excerpt(table, designs.reader, designs.ids, designs.rows[positions], added, means),
        cone=selection.cone,
        notes=notes,
        warnings=warnings,
        summary=f"{summary}.",
        designs=designs,
        repeats=pooling,
    )


def _pick_count(designs: DesignTable, k: int | None, n_kept: int) -> int:
    """Return `k`, checked against the table, or else the default."""
    n = len(designs.rows)
    if k is None:
        return min(n, max(_DEFAULT_PICKS, n_kept))
    k = as_count("k", k, 1)
    if k < n_kept:
        raise ValueError(f"{setting('k', k)} is fewer than the {n_kept} rows of {argument('keep')}")
    if k > n:
        raise ValueError(
            f"{setting('k', k)} is more than the {n:,} usable rows, of "
            f"{len(designs.table.lines):,} in the table. "
            f"{' '.join(designs.left_out.report())}".strip()
        )
    return k


def _scale_rows(designs: DesignTable, method: Method) -> Flags | slice | None:
    """Return the designs over which each variable is scaled to span 1; None for no scaling."""
    if not method._scales_variables:
        return None
    rows = designs.rows_for_scales()
    if isinstance(rows, np.ndarray) and rows.sum() < 2:
        # One row has no span to measure by.
        return _ALL
    return rows


def _points_to_spread(
    designs: DesignTable, scale_rows: Flags | slice | None
) -> tuple[Floats, Floats | None]:
    """Return the designs as points whose distances count, and the divisor of each coordinate.

    Plain numbers need no divisor, as the method scales them itself.
    """
    X, variables = designs.spread
    weights = designs.columns.spread
    if are_plain(variables) and not weights:
        return X, None
    points, divisor = points_of(X, variables, _ALL, scale_rows)
    unnamed = [j for j, column in enumerate(designs.columns.variables) if column not in weights]
    if not weights or not unnamed:
        return points, divisor
    more_points, more_divisor = points_of(
        designs.X[:, unnamed], [designs.variables[j] for j in unnamed], _ALL, scale_rows
    )
    weight = _UNNAMED_WEIGHT * max(weights.values())
    return np.hstack([points, more_points]), np.append(divisor, more_divisor / weight)


def _each_design_once(
    designs: DesignTable,
    select_among: Callable[[Indices | slice, Indices], Selection],
    kept: list[int],
) -> tuple[Selection, Indices]:
    """Return a selection of distinct designs, and the positions passed over as they repeat a pick.

    The method itself says which of a design's rows is the best, by picking it first. The design's
    other rows then leave the pool, and the method picks again. Kept rows always stay.
    """
    first = np.array(kept, np.intp)
    selection = select_among(_ALL, first)
    repeats = np.empty(0, np.intp)
    if not designs.variables:
        return selection, repeats
    if len(set(designs.identities(selection.picks))) == len(selection.picks):
        return selection, repeats
    everything = np.arange(len(designs.rows))
    identities = designs.identities(everything)
    while True:
        picks = selection.picks
        staying = np.union1d(picks[_first_occurrences(identities[picks])], first)
        if len(staying) == len(picks):
            return selection, repeats
        like_a_pick = np.flatnonzero(np.isin(identities, identities[picks]))
        # Those that the method picked lead, in case more rows are wanted than there are designs.
        picked_again = picks[~np.isin(picks, staying)]
        repeats = np.concatenate([repeats, picked_again, np.setdiff1d(like_a_pick, staying)])
        repeats = repeats[_first_occurrences(repeats)]
        pool = np.setdiff1d(everything, repeats, assume_unique=True)
        selection = select_among(pool, np.searchsorted(pool, first))
        selection = selection._replace(picks=pool[selection.picks])


def _first_occurrences(values: Indices) -> Indices:
    """Return where each distinct value first occurs, in rising order."""
    _, places = np.unique(values, return_index=True)
    return np.sort(places)


def _angles(cone: Cone | None, F: Floats) -> Floats:
    """Return each row's angle to the cone's axis; NaN if there is no cone to measure by."""
    if cone is None or lacks_ideal_or_nadir(cone):
        return np.full(len(F), np.nan)
    return cone.angles(F)


def _ranks(designs: DesignTable, positions: Indices, n_threads: int | None) -> Floats:
    """Return each pick's Pareto rank among the feasible designs; NaN if it is infeasible."""
    F = with_signs(designs.F, objective_signs(designs.maximize, len(designs.maximize)))
    counted = designs.feasible()
    if len(positions) <= _FEW_PICKS:
        # A rank depends only on the rows that are no worse in any objective.
        columns = F.T.copy()
        is_relevant = np.zeros(len(F), dtype=bool)
        for position in positions:
            is_relevant |= (columns <= F[position, :, None]).all(axis=0)
        counted &= is_relevant
    ranks = np.full(len(F), np.nan)
    ranks[counted] = pareto_rank(F[counted], n_threads=n_threads)
    return ranks[positions]


def _gaps(
    designs: DesignTable,
    positions: Indices,
    scale_rows: Flags | slice | None,
    n_threads: int | None,
) -> Floats:
    """Return each pick's distance to the nearest other pick; NaN if there is none."""
    if len(positions) < 2:
        return np.full(len(positions), np.nan)
    X, variables = designs.spread
    points, divisor = points_of(X, variables, positions, scale_rows)
    return kernels.nearest_distances(points, None, as_threads(n_threads), divisor=divisor)


def describe_cone(designs: DesignTable, given: Cone | None, used: Cone | None) -> list[str]:
    """Return notes on the objectives' order, which the cone's values follow, and on their ideal
    and nadir."""
    if used is None or used.ideal is None or used.nadir is None:
        return []
    spans = zip(designs.objective_names(), used.ideal, used.nadir, strict=True)
    listed = ", ".join(f"{name} {best:.6g} to {worst:.6g}" for name, best, worst in spans)
    notes = [f"The cone's objectives, from ideal to nadir: {listed}."]
    if "in_cone" in designs.table.names and lacks_ideal_or_nadir(given):
        notes.append(f"That spans this table alone; for the run's, use {argument('result.cone')}.")
    return notes


def row_names(designs: DesignTable, positions: Indices) -> list[str]:
    """Return what to call some designs: their ids, or else the numbers that --keep takes."""
    table = designs.table
    rows = designs.rows[positions]
    for column in designs.ids:
        names: list[str] = table.columns[column].words(rows).to_pylist()
        if all(names) and len(set(names)) == len(names):
            return names
    if designs.ids:
        return [table.place(row) for row in rows]
    return [str(number + 1) for number in np.searchsorted(filled_rows(table), rows)]


def study_of(picks: Picks, title: str, settings: Mapping[str, object]) -> Callable[[], "Study"]:
    """Return a function that works out what a report shows, for when that is wanted.

    It holds on to arrays and texts, but not to the table.
    """
    designs = picks.designs
    columns = designs.columns
    used = [*columns.variables, *columns.objectives, *columns.constraints]
    facts: dict[str, Any] = {
        "title": title,
        "variables": designs.variables,
        "X": designs.X,
        "objectives": designs.objective_names(),
        "F": designs.F,
        "maximize": designs.maximize,
        "limits": designs.limits,
        "feasible": designs.feasible(),
        "picks": picks.positions,
        "ids": row_names(designs, picks.positions),
        "cone": picks.cone,
        "constraints": _constraint_values(designs),
        "units": _units(designs, used),
        "notes": picks.notes,
        "warnings": picks.warnings,
        "settings": settings,
        "others": _other_cells(designs, picks.positions, used),
    }
    if picks.repeats is not None:
        facts |= _each_design_as_one_row(facts, picks.repeats)

    def study() -> "Study":
        from ..report import table_study

        return table_study(**facts)

    return study


def _each_design_as_one_row(facts: Mapping[str, Any], repeats: Pooled) -> dict[str, Any]:
    """Return the facts that change if one row stands for each design."""
    picks = facts["picks"]
    rows = repeats.standing_for_designs(picks)
    return {
        **{name: facts[name][rows] for name in ("X", "F", "feasible")},
        "variables": [
            each if each.words is None else each._replace(words=each.words[rows])
            for each in facts["variables"]
        ],
        "constraints": {name: values[rows] for name, values in facts["constraints"].items()},
        "picks": np.searchsorted(rows, picks),
        "errors": repeats.errors[picks],
    }


def _constraint_values(designs: DesignTable) -> dict[str, Floats]:
    """Return each constraint's values by its name, with NaN for an empty cell."""
    table = designs.table
    constraints = {}
    for column, values in zip(designs.columns.constraints, designs.G.T, strict=True):
        # A total violation is 0 in every feasible row, which does not put it at a limit.
        if not table.is_like(column, _TOTAL_VIOLATION):
            is_missing = designs.reader.missing(column, designs.rows)
            constraints[table.label(column)] = np.where(is_missing, np.nan, values)
    return constraints


def _units(designs: DesignTable, columns: Sequence[int]) -> dict[str, str]:
    """Return the unit of each of those columns whose cells have exactly one, by its name."""
    found = {designs.table.label(j): designs.reader.notation(j).units for j in columns}
    return {name: units[0] for name, units in found.items() if len(units) == 1}


def _other_cells(
    designs: DesignTable, positions: Indices, used: Sequence[int]
) -> dict[str, list[str]]:
    """Return the picks' cells in the columns that play no part, by those columns' names."""
    table = designs.table
    rows = designs.rows[positions[:_MOST_REPORTED_PICKS]]
    unused = sorted(set(range(len(table.names))).difference(used, designs.ids))
    return {
        table.label(column): [table.cell(column, row) for row in rows]
        for column in unused[:_MOST_REPORTED_OTHERS]
    }
