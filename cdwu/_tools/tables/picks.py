"""Pick among a table's designs, and say how the picks lie."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..._core import kernels
from ..._search.measures.cone import Cone, lacks_ideal_or_nadir
from ..._search.measures.dominance import pareto_rank
from ..._search.methods import Method
from ..._search.methods.select import Selection, select_with_remarks
from ..._util.checks import as_count, as_threads, objective_signs, with_signs
from ..._util.delimited import split_list
from ..._util.types import Floats, Indices
from ..._util.wording import argument, setting
from .designs import DesignTable
from .table import Table
from .variables import are_plain, points_of
from .write import Excerpt

if TYPE_CHECKING:
    from ..report import Study

_DEFAULT_PICKS = 10
_FEW_PICKS = 100
# As in a run, the variables that `spread` leaves out decide where the rest ties.
_UNNAMED_WEIGHT = 1e-3


class Picks(NamedTuple):
    # Positions among the designs, in pick order.
    positions: Indices
    excerpt: Excerpt
    # With the ideal and nadir that were used.
    cone: Cone | None
    notes: list[str]
    warnings: list[str]
    summary: str


def pick_rows(
    designs: DesignTable,
    k: int | None,
    *,
    cone: Cone | None,
    method: Method,
    keep: Sequence[str],
    n_threads: int | None,
) -> Picks:
    table, kept = designs.table, _rows_to_keep(designs, keep)
    count = _pick_count(designs, k, len(kept))
    X, variables = designs.spread
    scale_rows = designs.rows_for_scales() if getattr(method, "scale_variables", True) else None
    if isinstance(scale_rows, np.ndarray) and scale_rows.sum() < 2:
        # One row has no span to measure by.
        scale_rows = slice(None)
    points, divisor = X, None
    if not are_plain(variables) or designs.columns.spread:
        points, divisor = points_of(X, variables, slice(None), scale_rows)
        others = [j for j in designs.columns.variables if j not in designs.columns.spread]
        if designs.columns.spread and others:
            at = [designs.columns.variables.index(j) for j in others]
            rest, its_divisor = points_of(
                designs.X[:, at], [designs.variables[i] for i in at], slice(None), scale_rows
            )
            weight = _UNNAMED_WEIGHT * max(designs.columns.spread.values())
            points, divisor = np.hstack([points, rest]), np.append(divisor, its_divisor / weight)

    def select_among(pool: Indices | slice, first: Indices) -> Selection:
        return select_with_remarks(
            points[pool],
            designs.F[pool],
            min(count, len(designs.rows[pool])),
            cone,
            method,
            designs.maximize,
            None if designs.violation is None else designs.violation[pool],
            first,
            n_threads,
            limits=designs.limits,
            divisor=divisor,
            objectives=designs.objective_names(),
        )

    (positions, used, remarks), repeats = _each_design_once(designs, select_among, kept)
    notes = list(designs.notes)
    if len(repeats):
        n_different = len(designs.rows) - len(repeats)
        lines = table.lines[designs.rows[repeats]]
        notes.append(f"Passed over {table.places(np.sort(lines))}: a pick has the same variables.")
        if k is not None and len(positions) == n_different < count:
            positions = np.concatenate([positions, repeats[: count - n_different]])
            notes.pop()
            remarks.append(
                f"There are only {n_different:,} different designs, so the last picks repeat them."
            )
    angles = np.full(len(positions), np.nan)
    if used is not None and not lacks_ideal_or_nadir(used):
        angles = used.angles(designs.F[positions])
    gaps = _gaps(*points_of(X, variables, positions, scale_rows), n_threads)
    added = [_ranks(designs, positions, n_threads), angles, gaps]
    notes += [f"Kept {table.place(designs.rows[row])}." for row in kept]
    within = "" if used is None else f", {(angles <= used.angle).sum()} of them inside the cone"
    return Picks(
        positions,
        Excerpt(table, designs.reader, designs.ids, designs.rows[positions], added),
        used,
        notes + describe_cone(designs, cone, used),
        designs.warnings + remarks,
        f"Picked {len(positions)} of {len(X):,} rows{within}.",
    )


def _each_design_once(
    designs: DesignTable,
    select_among: Callable[[Indices | slice, Indices], Selection],
    kept: list[int],
) -> tuple[Selection, Indices]:
    """Also returns the rows that were passed over, as they repeat a pick. The method itself says
    which of a design's rows is the best, by picking it first."""
    first = np.array(kept, np.intp)
    selection, repeats = select_among(slice(None), first), np.empty(0, np.intp)
    picks = selection.picks
    if not designs.variables or len(set(designs.identities(picks))) == len(picks):
        return selection, repeats
    identities = designs.identities(everything := np.arange(len(designs.rows)))
    while True:
        picks = selection.picks
        once = np.union1d(picks[np.unique(identities[picks], return_index=True)[1]], first)
        if len(once) == len(picks):
            return selection, repeats
        again = np.setdiff1d(np.flatnonzero(np.isin(identities, identities[picks])), once)
        # Those that the method picked lead, in case more rows are wanted than there are designs.
        again = np.concatenate([repeats, picks[~np.isin(picks, once)], again])
        repeats = again[np.sort(np.unique(again, return_index=True)[1])]
        pool = np.setdiff1d(everything, repeats, assume_unique=True)
        selection = select_among(pool, np.searchsorted(pool, first))
        selection = selection._replace(picks=pool[selection.picks])


def _pick_count(designs: DesignTable, k: int | None, n_kept: int) -> int:
    n = len(designs.rows)
    k = min(n, max(_DEFAULT_PICKS, n_kept)) if k is None else as_count("k", k, 1)
    if k < n_kept:
        raise ValueError(f"{setting('k', k)} is fewer than the {n_kept} rows of {argument('keep')}")
    if k > n:
        raise ValueError(
            f"{setting('k', k)} is more than the {n:,} usable rows, of "
            f"{len(designs.table.lines):,} in the table. "
            f"{' '.join(designs.left_out.report())}".strip()
        )
    return k


def study_of(
    designs: DesignTable, picks: Picks, title: str, settings: Mapping[str, object]
) -> Callable[[], "Study"]:
    """What a report shows, to be worked out when it is wanted. It does not hold on to the table."""
    table, columns = designs.table, designs.columns
    used = [*columns.variables, *columns.objectives, *columns.constraints]
    units = {table.label(j): designs.reader.notation(j).units for j in used}
    # A total violation is 0 in every feasible row, which does not put it at a limit.
    constraints = {
        table.label(j): np.where(designs.reader.missing(j, designs.rows), np.nan, values)
        for j, values in zip(columns.constraints, designs.G.T, strict=True)
        if not table.is_like(j, "(.*[ _])?violation_*|cv.*")
    }
    unused = sorted(set(range(len(table.names))).difference(used, columns.ids))
    facts: dict[str, Any] = {
        **{name: getattr(designs, name) for name in ("variables", "X", "F", "maximize", "limits")},
        "objectives": designs.objective_names(),
        "feasible": designs.feasible(),
        "constraints": constraints,
        "units": {name: own[0] for name, own in units.items() if len(own) == 1},
        "ids": row_names(designs, picks.positions),
        "others": {
            table.label(j): [table.cell(j, row) for row in designs.rows[picks.positions][:26]]
            for j in unused[:40]
        },
        "picks": picks.positions,
        **{name: getattr(picks, name) for name in ("cone", "notes", "warnings")},
    }

    def study() -> "Study":
        from ..report import table_study

        return table_study(title=title, settings=settings, **facts)

    return study


def describe_cone(designs: DesignTable, given: Cone | None, used: Cone | None) -> list[str]:
    """The order of the objectives, which the cone's values follow, and their ideal and nadir."""
    if used is None or used.ideal is None or used.nadir is None:
        return []
    spans = zip(designs.objective_names(), used.ideal, used.nadir, strict=True)
    listed = ", ".join(f"{name} {best:.6g} to {worst:.6g}" for name, best, worst in spans)
    notes = [f"The cone's objectives, from ideal to nadir: {listed}."]
    if "in_cone" in designs.table.names and lacks_ideal_or_nadir(given):
        notes.append(f"That spans this table alone; for the run's, use {argument('result.cone')}.")
    return notes


def _ranks(designs: DesignTable, picks: Indices, n_threads: int | None) -> Floats:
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


def _gaps(points: Floats, divisor: Floats, n_threads: int | None) -> Floats:
    if len(points) < 2:
        return np.full(len(points), np.nan)
    return kernels.nearest_distances(points, None, as_threads(n_threads), divisor=divisor)


def _rows_to_keep(designs: DesignTable, values: Sequence[str]) -> list[int]:
    """Positions among the usable rows."""
    table, kept = designs.table, []
    for reference in (
        part.strip() for value in values for part in _references(table, designs, value)
    ):
        rows = _rows_named(table, designs, reference)
        if len(rows) > 1:
            raise ValueError(
                f"{setting('keep', reference)} fits {table.place(rows[0])} and "
                f"{table.place(rows[1])}; name one as line:{table.lines[rows[0]]}"
            )
        at = np.flatnonzero(designs.rows == rows[0])
        if len(at) == 0:
            raise ValueError(
                f"{setting('keep', reference)}: {table.place(rows[0])} is left out, as "
                f"{designs.left_out.cause_of(rows[0])}"
            )
        kept.append(int(at[0]))
    return list(dict.fromkeys(kept))


def row_names(designs: DesignTable, positions: Indices) -> list[str]:
    """What to call some usable rows: their ids, or else the numbers that --keep takes."""
    table, rows = designs.table, designs.rows[positions]
    for column in designs.ids:
        names: list[str] = table.columns[column].words(rows).to_pylist()
        if all(names) and len(set(names)) == len(names):
            return names
    if designs.ids:
        return list(map(table.place, rows))
    return [str(number + 1) for number in np.searchsorted(_filled_rows(table), rows)]


def _filled_rows(table: Table) -> Indices:
    return np.flatnonzero(~table.blank(np.arange(len(table.lines))))


def _rows_with(table: Table, column: int, value: str) -> Indices:
    text = pc.utf8_trim_whitespace(table.columns[column].text())
    return np.flatnonzero(pc.equal(text, value.strip()).to_numpy(zero_copy_only=False))


def _references(table: Table, designs: DesignTable, value: str) -> list[str]:
    """An id may itself hold a comma."""
    whole = "," in value and any(len(_rows_with(table, j, value)) for j in designs.ids)
    return [value] if whole else list(filter(None, split_list(value)))


def _rows_named(table: Table, designs: DesignTable, reference: str) -> Indices:
    for column in designs.ids:
        if len(rows := _rows_with(table, column, reference)):
            return rows
    name, equals, value = reference.partition("=")
    if line := re.fullmatch(r"line:([0-9]{1,12})", reference):
        rows, missing = np.flatnonzero(table.lines == int(line[1])), "no row starts there"
    elif equals and name.strip():
        column = table.find_all([name], "keep")[0]
        rows, missing = _rows_with(table, column, value), "no row has that value"
    elif designs.ids:
        rows = np.empty(0, np.intp)
        missing = f"no row has that in {table.label(designs.ids[0])}; or use COLUMN=VALUE or line:N"
    else:
        number = int(reference) if re.fullmatch("[1-9][0-9]{0,11}", reference) else 0
        rows = _filled_rows(table)[max(0, number - 1) : number]
        missing = "the table has no id column, so give a row's number from 1, or COLUMN=VALUE"
    if len(rows) == 0:
        raise ValueError(f"{setting('keep', reference)}: {missing}")
    return rows
