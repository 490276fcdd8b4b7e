"""Which columns are the objectives, the constraints, the variables and the ids."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from .._util.legend import Entry, read_legend
from .._util.wording import argument, setting
from .conventions import BOOKKEEPING, CLOCK_NAME, PASS_MARK, TIME_NAME, Tool, columns_like, tool_of
from .numbers import NumberReader, is_known_unit, looks_like_number
from .table import Table, named_like_id, plain_name
from .write import ADDED_COLUMNS

_COUNTER_NAME = re.compile(
    r"[ijkn]|item|point|step|iter(ation)?|eval(uation)?|exp(eriment)?|solution|candidate|rank"
)
_QUANTITY_NAME = re.compile(r".*[a-z]{2}[^su]s|(n|num|number of)[ _].*|.*count")
# In a table this long, a variable does not take each of 1, 2, 3, ... once by chance.
_LONG_TABLE = 20
# A text input with more values than this is a path or a name, not a choice.
_MOST_CHOICES = 100
_YES, _NO = {"1", "1.0", "true", "yes"}, {"0", "0.0", "false", "no"}


class Roles(NamedTuple):
    """The columns that the user named, as given to each flag."""

    minimize: Sequence[str] = ()
    maximize: Sequence[str] = ()
    variables: Sequence[str] = ()
    violation: Sequence[str] = ()
    log: Sequence[str] = ()


@dataclass
class Columns:
    """The lists hold column numbers."""

    objectives: list[int] = field(default_factory=list)
    maximized: list[int] = field(default_factory=list)
    constraints: list[int] = field(default_factory=list)
    variables: list[int] = field(default_factory=list)
    logarithmic: list[int] = field(default_factory=list)
    ids: list[int] = field(default_factory=list)
    # Those that a tool or a run's file declares as inputs, in which any cell is a value.
    inputs: dict[int, Entry] = field(default_factory=dict)
    limits: dict[int, float] = field(default_factory=dict)
    tool: Tool | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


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
    if declared := _declared_by_run(table):
        not_variables += _follow_run(table, declared, named, taken, chosen)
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
    counters = _find_ids(table, reader, others, chosen)
    chosen.variables = named["variables"]
    if not chosen.variables:
        _choose_variables(table, reader, others, counters, chosen)
    chosen.logarithmic = [j for j, entry in chosen.inputs.items() if entry.role == "log"]
    for j in named["log"]:
        if j not in chosen.variables:
            raise ValueError(f"{argument('log')}: {table.label(j)} is not among the variables")
        chosen.logarithmic.append(j)
    _point_out_pass_marks(table, reader, filtered, chosen)
    return chosen


def _named_columns(table: Table, roles: Roles) -> dict[str, list[int]]:
    # An objective may also be a variable: a thickness to keep small, say.
    exclusive, given = ("minimize", "maximize", "violation"), roles._asdict()
    everything = range(len(table.names))
    outright = {flag: table.find_all(given[flag], flag, everything) for flag in exclusive}
    named = {}
    for flag, references in given.items():
        elsewhere = [j for other in exclusive if other != flag for j in outright[other]]
        named[flag] = table.find_all(references, flag, elsewhere)
    for at, one in enumerate(exclusive):
        for other in exclusive[at + 1 :]:
            for j in set(named[one]) & set(named[other]):
                raise ValueError(
                    f"{table.label(j)} is given to both {argument(one)} and {argument(other)}"
                )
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


def _declared_by_run(table: Table) -> list[tuple[int, Entry]]:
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


def _follow_run(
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
            chosen.notes[-1] += (
                f" That is assumed, as the headers do not say; see {argument('maximize')}."
            )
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


def _find_ids(table: Table, reader: NumberReader, others: list[int], chosen: Columns) -> list[int]:
    """Adds to `chosen.ids`. Returns those that are ids only because they count the rows."""
    named: list[int] = []
    nameless: list[int] = []
    counters: list[int] = []
    for j in others:
        name, notation = table.names[j], reader.notation(j)
        if j in chosen.variables:
            continue
        is_index = name.startswith(("__index_level_", "Unnamed: ")) or (
            j == 0 and not name and any(table.names)
        )
        if notation[:2] != ("plain", True):
            measured = notation.numeric and all(map(is_known_unit, notation.units))
            is_id = named_like_id(name) or plain_name(name) == "name" or (j == 0 and not measured)
            is_id = is_id and any(reader.sample(j))
        else:
            head = table.columns[j].words(np.arange(min(len(table.lines), 300))).to_pylist()
            # With fractions, ID is more likely an inner diameter.
            if not all(c.removesuffix(".0").isdigit() for c in filter(looks_like_number, head)):
                continue
            is_id = is_index or named_like_id(name) or any(re.match("0[0-9]", c) for c in head)
            if not is_id and _counts_the_rows(reader, j):
                first = not (named or nameless or counters or chosen.ids) and j == others[0] <= 1
                is_id = bool(_COUNTER_NAME.fullmatch(plain_name(name)))
                is_quantity = _QUANTITY_NAME.fullmatch(_snake_case(name))
                if not is_id and not is_quantity and (first or len(table.lines) >= _LONG_TABLE):
                    counters.append(j)
        if is_id and not BOOKKEEPING.fullmatch(plain_name(name)):
            (nameless if is_index else named).append(j)
    chosen.ids += named + nameless + counters
    return counters


def _counts_the_rows(reader: NumberReader, column: int) -> bool:
    values = reader.values(column)
    values = values[np.isfinite(values)]
    if len(values) < 3 or values.min() not in (0, 1) or np.ptp(values) != len(values) - 1:
        return False
    return bool((np.diff(np.sort(values)) == 1).all())


def _choose_variables(
    table: Table, reader: NumberReader, others: list[int], counters: list[int], chosen: Columns
) -> None:
    if chosen.inputs:
        found = [j for j in chosen.inputs if chosen.tool is None or _is_setting(table, reader, j)]
    else:
        found = [j for j in others if j not in chosen.ids and _is_measure(table, reader, j)]
        found = found or counters
        chosen.ids = [j for j in chosen.ids if j not in found]
    chosen.variables = found
    used = {*found, *chosen.objectives, *chosen.constraints}
    unused = [
        j
        for j, name in enumerate(table.names)
        if j not in used and name and not name.startswith("__index_level_")
    ]
    not_used = f" Not used: {table.listed(unused)}." if unused else ""
    texts = [
        j for j in others if j in unused and not chosen.inputs and _looks_like_choice(reader, j)
    ]
    if texts := [j for j in texts if not _is_pass_mark(table, reader, j)]:
        not_used += (
            f" To count the text in {table.listed(texts)}, name it in {argument('variables')}."
        )
    if found:
        chosen.notes.append(f"Variables: {table.listed(found)}.{not_used}")
    elif chosen.objectives:
        chosen.notes.append(
            f"There are no variables, so the picks are spread over the objectives.{not_used}"
        )
    else:
        raise ValueError(
            f"no numeric column is left for the variables; give {argument('variables')}"
        )


def _is_setting(table: Table, reader: NumberReader, column: int) -> bool:
    if BOOKKEEPING.fullmatch(_snake_case(table.names[column])):
        return False
    n_values = len(set(reader.sample(column)))
    # A tool may record hundreds of settings that never change.
    if n_values == 1 and len(pc.unique(table.columns[column].text())) == 1:
        return False
    return reader.is_numeric(column) or n_values <= _MOST_CHOICES


def _looks_like_choice(reader: NumberReader, column: int) -> bool:
    cells = list(filter(None, reader.sample(column)))
    return not reader.is_numeric(column) and 1 < len(set(cells)) <= min(20, len(cells) // 2)


def _is_measure(table: Table, reader: NumberReader, column: int) -> bool:
    name, notation = _snake_case(table.names[column]), reader.notation(column)
    if not notation.numeric or BOOKKEEPING.fullmatch(name):
        return False
    if notation.kind != "plain" and CLOCK_NAME.fullmatch(name):
        return False
    if _is_pass_mark(table, reader, column):
        return False
    values = reader.values(column)
    finite = np.isfinite(values)
    # A variable may apply to few rows, but a few numbers under no header are a side calculation.
    if not finite.any() or (not name and finite.mean() < 0.5):
        return False
    if TIME_NAME.fullmatch(name):
        least, most = values[finite].min(), values[finite].max()
        return not any(1e9 * unit <= least <= most < 4e9 * unit for unit in (1, 1e3, 1e6, 1e9))
    return True


def _snake_case(name: str) -> str:
    return plain_name(re.sub("(?<=[a-z])(?=[A-Z])", "_", name))


def _is_pass_mark(table: Table, reader: NumberReader, column: int) -> bool:
    if not PASS_MARK.fullmatch(_snake_case(table.names[column])):
        return False
    cells = [cell.lower() for cell in reader.sample(column) if cell]
    # A row of units or a total may hold something else.
    return sum(cell in _YES | _NO for cell in cells) >= max(len(cells) - 2, 0.7 * len(cells))


def _point_out_pass_marks(
    table: Table, reader: NumberReader, filtered: Collection[int], chosen: Columns
) -> None:
    for j in set(columns_like(table, "in_cone")) - set(filtered):
        if any(cell.lower() in _NO for cell in reader.sample(j)):
            inside = setting("where", "in_cone=1")
            chosen.notes.append(f"Rows outside the run's cone count too, unless {inside}.")
    for j in range(len(table.names)):
        if j in filtered or not _is_pass_mark(table, reader, j):
            continue
        name = table.label(j)
        passing = setting("where", f"{name}=1")
        if j in chosen.constraints:
            trouble = (
                f"{name} looks like a pass mark, but {argument('violation')} takes 1 for a broken "
                f"constraint; for the rows that pass, use {passing}"
            )
            if not reader.is_numeric(j):
                raise ValueError(trouble)
            chosen.warnings.append(trouble + ".")
        elif j not in chosen.variables + chosen.objectives and any(
            cell.lower() in _NO for cell in reader.sample(j)
        ):
            chosen.warnings.append(
                f"Rows that are not {name} may be picked; {passing} leaves them out."
            )
