"""A table of results that also holds the variables' columns, by which its rows are matched."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._util.names import plain_name
from ..._util.types import Flags, Floats
from ..engine.campaign.retraction import remembered
from ..engine.engine import Engine
from ..engine.matching import Match, alike_as_rounded, are_close
from ..engine.options import Options
from ..record.evaluations import Evaluations, concatenated, measured_objectives
from ..record.outputs import Outputs, columns_by_name
from ..record.pending import UNASKED
from ..record.proposal import UNCLAIMED
from ..space.named import NamedDesigns


class ToldTable(NamedTuple):
    """The two sides of such a table, each in a form that `tell` takes."""

    designs: dict[str, Any]
    results: Any


def split_table(given: Any, options: Options) -> ToldTable | None:
    """Return a table's variables and its results; None if it lacks a variable, or is no table."""
    columns = _columns_of(given, options)
    if not columns:
        return None
    space = options.space
    goals = options.goals
    named = {*(goals.objectives or ()), *(goals.constraints or ())}
    variables = set(space.all_table_headers)
    needed = [slot.name for slot in space.slots if not slot.variable.when]
    is_whole = all(
        name in columns or set(space.table_headers[name]) <= set(columns) for name in needed
    )
    # An output may have the name of a variable.
    if not is_whole or not (variables - named) & set(columns):
        return None
    designs = {name: column for name, column in columns.items() if name in {*variables, *needed}}
    results = {name: columns[name] for name in columns if name in named or name not in designs}
    if goals.objectives is not None or isinstance(given, Mapping) or not results:
        return ToldTable(designs, results)
    return ToldTable(designs, np.column_stack([np.asarray(each) for each in results.values()]))


def _columns_of(given: Any, options: Options) -> dict[str, Any]:
    """Return a table's columns, with the run's own spelling of each name that it knows."""
    columns = None if isinstance(given, NamedDesigns) else columns_by_name(given)
    if not columns:
        return {}
    goals = options.goals
    known = [*options.space.headers, *(goals.objectives or ()), *(goals.constraints or ())]
    spelt = {plain_name(name): name for name in known if name not in columns}
    return {
        name if name in known else spelt.get(plain_name(str(name)), name): column
        for name, column in columns.items()
    }


def refuse_other_order(given: Any, X: Floats, options: Options) -> None:
    """Refuse results for the designs `X` if a variable's column shows them to be reordered."""
    columns = _columns_of(given, options)
    if not columns or set(options.space.headers).isdisjoint(columns):
        return
    for name, expected in options.model_space.columns(X).items():
        cells = np.asarray(columns.get(name, ()), object).ravel().tolist()
        wanted = expected.ravel().tolist()
        if cells != wanted and sorted(cells, key=repr) == sorted(wanted, key=repr):
            lacking = []
            for other, headers in options.space.table_headers.items():
                if other not in columns:
                    lacking += [header for header in headers if header not in columns]
            raise ValueError(
                f"the column {name!r} shows that the results are not in the order of the designs; "
                f"to have them matched, add {', '.join(map(repr, lacking)) or 'the designs as X'}"
            )


def match_rows(engine: Engine, X: Floats) -> Match:
    """Match a table's designs. One that is coarsely rounded was made so, in the other's place."""
    match = engine.match(X, takes_rounded=True)
    pending = engine.run.pending
    is_asked = match.rows != UNASKED
    if pending is None or not is_asked.any():
        return match
    space = engine.options.space
    is_other = is_asked & ~are_close(X, match.X, space)
    # A repeat or a build means nothing at another place.
    is_other[is_asked] &= pending.every_origin()[match.rows[is_asked], 0] >= UNCLAIMED
    return match._replace(X=np.where(is_other[:, None], space.nearest(X), match.X))


def told_before(engine: Engine, X: Floats, outputs: Outputs) -> Flags:
    """Return which rows the run has been told already, with these very objectives."""
    run = engine.run
    is_told = np.zeros(len(X), bool)
    if run.phase is None or run.phase.n_obj != outputs.F.shape[1]:
        return is_told
    nothing = Evaluations.of(run.options.no_designs, outputs.F[:0])
    tables = [nothing, remembered(run)]
    if run.pending is not None and run.pending.told.n_rows:
        tables.append(run.pending.told.evaluations())
    known = concatenated(tables)
    signs = run.phase.controller.signs
    F = measured_objectives(known) * (1 if signs is None else signs)
    for row, f in enumerate(outputs.F):
        # A sheet keeps 15 digits.
        has_these = np.isclose(F, f, rtol=1e-14, atol=0, equal_nan=True).all(axis=1)
        is_told[row] = alike_as_rounded(known.X[has_these], X[row], run.options.space).any()
    return is_told
