"""Which columns are the objectives, the constraints, the variables and the ids."""

import re
from collections.abc import Collection

from .._util.legend import Entry
from .conventions import Tool, columns_like, tool_of
from .formats.write import ADDED_COLUMNS
from .guessing import choose_variables, find_ids, point_out_pass_marks
from .numbers import NumberReader
from .roles import Columns, Roles
from .run_files import declared_by_run, follow_run
from .table import Table


def choose_columns(
    table: Table, reader: NumberReader, roles: Roles, filtered: Collection[int]
) -> Columns:
    """`filtered` are the columns that --where tests."""
    named = _named_columns(table, roles)
    taken = {j for flag, columns in named.items() for j in columns if flag != "log"}
    chosen = Columns(
        named["minimize"] + named["maximize"], named["maximize"], named["violation"], []
    )
    not_variables = _added_by_select(table)
    if declared := declared_by_run(table):
        not_variables += follow_run(table, declared, named, taken, chosen)
    elif tool := tool_of(table):
        not_variables += _follow_tool(table, tool, taken, chosen)
    if roles.violation:
        chosen.constraints = named["violation"]
    elif chosen.constraints:
        chosen.notes.append(f"Constraints, met at <= 0: {table.listed(chosen.constraints)}.")
    if not chosen.constraints:
        # A frame from a result.
        ours = table.has("in_cone") and not roles.violation
        chosen.constraints = [
            j for j in columns_like(table, "violation") if ours and j not in taken
        ]

    used = {*chosen.objectives, *chosen.constraints, *named["variables"], *chosen.inputs}
    others = [j for j in range(len(table.names)) if j not in used and j not in not_variables]
    counters = find_ids(table, reader, others, chosen)
    chosen.variables = named["variables"]
    if not chosen.variables:
        choose_variables(table, reader, others, counters, chosen)
    chosen.logarithmic = [j for j, entry in chosen.inputs.items() if entry.role == "log"]
    for j in named["log"]:
        if j not in chosen.variables:
            raise ValueError(f"--log: {table.label(j)} is not among the variables")
        chosen.logarithmic.append(j)
    point_out_pass_marks(table, reader, filtered, chosen)
    return chosen


def _named_columns(table: Table, roles: Roles) -> dict[str, list[int]]:
    # An objective may also be a variable: a thickness to keep small, say.
    exclusive, given = ("minimize", "maximize", "violation"), roles._asdict()
    everything = range(len(table.names))
    outright = {flag: table.find_all(given[flag], f"--{flag}", everything) for flag in exclusive}
    named = {}
    for flag, references in given.items():
        elsewhere = [j for other in exclusive if other != flag for j in outright[other]]
        named[flag] = table.find_all(references, f"--{flag}", elsewhere)
    for at, one in enumerate(exclusive):
        for other in exclusive[at + 1 :]:
            for j in set(named[one]) & set(named[other]):
                raise ValueError(f"{table.label(j)} is given to both --{one} and --{other}")
    return named


def _added_by_select(table: Table) -> list[int]:
    names, width = [re.sub("^(cdwu_)+", "", name) for name in table.names], len(ADDED_COLUMNS)
    starts = [j for j in range(len(names)) if tuple(names[j : j + width]) == ADDED_COLUMNS]
    return [j for start in starts for j in range(start, start + width)]


def _follow_tool(table: Table, tool: Tool, taken: set[int], chosen: Columns) -> list[int]:
    """Returns the columns that are no variables."""
    if not tool.inputs and not chosen.objectives:
        return []
    chosen.tool = tool
    chosen.notes.append(f"The columns are read as those of {tool.name}.")
    chosen.inputs = {j: Entry("in", table.names[j]) for j in columns_like(table, tool.inputs)}
    chosen.ids = [j for pattern in tool.ids for j in columns_like(table, pattern)]
    found = ([j for j in columns_like(table, each) if j not in taken] for each in tool.constraints)
    chosen.constraints = next(filter(None, found), [])
    return chosen.ids + columns_like(table, tool.outputs)
