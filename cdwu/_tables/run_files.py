"""The columns of a table that `cdwu run` wrote."""

import re

from .._util.legend import Entry, read_legend
from .conventions import columns_like
from .roles import Columns
from .table import Table


def declared_by_run(table: Table) -> list[tuple[int, Entry]]:
    """The roles of the columns, if `cdwu run` wrote the table."""
    legend = next(filter(None, map(read_legend, table.names)), [])
    if not legend and not {"x1", "f1", "in_cone"} <= set(table.names):
        return []
    if not legend:
        legend = [Entry("min", name) for name in table.names if re.fullmatch(r"f\d+", name)]
        legend.append(Entry("violation", "violation"))
    if all(entry.role in ("min", "max", "violation") for entry in legend):
        legend += [Entry("in", name) for name in table.names if re.fullmatch(r"x\d+", name)]
    # An apostrophe guards a name that starts like a formula.
    places = {" ".join(name.removeprefix("'").split()): j for j, name in enumerate(table.names)}
    found = ((places.get(" ".join(e.column.removeprefix("'").split())), e) for e in legend)
    return [(j, entry) for j, entry in found if j is not None]


def follow_run(
    table: Table,
    declared: list[tuple[int, Entry]],
    named: dict[str, list[int]],
    taken: set[int],
    chosen: Columns,
) -> list[int]:
    """Returns the columns that are no variables."""
    senses = {j: entry.role for j, entry in declared if entry.role in ("min", "max")}
    legends = [j for j, name in enumerate(table.names) if read_legend(name)]
    # An objective may be a variable too.
    named_results = {j for flag in ("minimize", "maximize", "violation") for j in named[flag]}
    inputs = {j: e for j, e in declared if e.role not in ("min", "max", "violation")}
    rest = [j for j in senses if j not in named_results and (j in inputs or j not in taken)]
    if rest and named["minimize"]:
        chosen.notes.append(f"Not used as objectives: {table.listed(rest)}.")
    elif rest:
        chosen.objectives = rest + named["maximize"]
        chosen.maximized = [j for j in rest if senses[j] == "max"] + named["maximize"]
        for verb, role in (("Minimising", "min"), ("Maximising", "max")):
            if columns := [j for j in rest if senses[j] == role]:
                chosen.notes.append(f"{verb} {table.listed(columns)}.")
        if not legends and not named["maximize"]:
            chosen.notes[-1] += " That is assumed, as the headers do not say; see --maximize."
    for j in named["minimize"] + named["maximize"] if legends else ():
        if j in senses and (senses[j] == "max") != (j in named["maximize"]):
            chosen.warnings.append(
                f"The run {senses[j]}imised {table.label(j)}, and this does not."
            )
    for j, entry in declared:
        if j in senses and entry.order and (entry.role == "max") == (j in chosen.maximized):
            chosen.limits[j] = float(entry.order[0])
    chosen.constraints = [j for j, e in declared if e.role == "violation" and j not in taken]
    chosen.ids = legends
    if legends:
        chosen.inputs = inputs
    else:
        # The user may have added columns since.
        chosen.variables = [j for j in inputs if j not in taken]
    return [*senses, *legends, *columns_like(table, "violation|in_cone")]
