"""Which columns are the objectives, the constraints, the variables and the ids."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..._util.conditions import NO, YES
from ..._util.legend import LISTS, Entry, read_legend
from ..._util.names import plain_name
from ..._util.wording import argument, setting
from . import conventions as known
from .failures import Status, find_statuses
from .numbers import NumberReader, is_known_unit, looks_like_number
from .table import Table, named_like_id
from .write import ADDED_COLUMNS

_COUNTER_NAME = "[ijkn]|step|iter(ation)?|rank|gen(eration)?"
_ROW_NAME = "item|point|eval(uation)?|exp(eriment)?|solution|candidate"
_QUANTITY_NAME = r".*[a-z]{2}[^su]s|(n|num|number of)[ _].*|.*count"
# In a table this long, a variable does not take each of 1, 2, 3, ... once by chance.
_LONG_TABLE = 20
# A text input with more values than this is a path or a name, not a choice.
_MOST_CHOICES = 100
_KINDS_OF_VARIABLE = ("in", "log", "choice", "ordinal", "part", *LISTS)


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
    # Text that may tell two designs apart, though it is no variable.
    uncounted: list[int] = field(default_factory=list)
    logarithmic: list[int] = field(default_factory=list)
    ids: list[int] = field(default_factory=list)
    # Those that a tool or a run's legend marks as inputs, in which any cell is a value.
    inputs: dict[int, Entry] = field(default_factory=dict)
    may_be_idle: list[int] = field(default_factory=list)
    # The weight of each column that the picks are to differ in, if some are named.
    spread: dict[int, float] = field(default_factory=dict)
    limits: dict[int, float] = field(default_factory=dict)
    statuses: list[Status] = field(default_factory=list)
    # Whether cdwu made the table, and its legend names the inputs.
    has_legend: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def choose_columns(
    table: Table,
    reader: NumberReader,
    roles: Roles,
    filtered: Collection[int],
    spread: Mapping[str, float] | None,
) -> Columns:
    """`filtered` are the columns that a condition tests."""
    named = _named_columns(table, roles)
    taken = {j for flag, columns in named.items() for j in columns if flag != "log"}
    chosen = Columns(named["minimize"] + named["maximize"], named["maximize"])
    settled = set(_added_by_select(table))
    if declared := _declared_by_run(table):
        settled.update(_follow_run(table, declared, named, taken, chosen))
    elif chosen.objectives or _marked_inputs(table):
        settled.update(_follow_conventions(table, reader, taken, chosen))
    if roles.violation:
        chosen.constraints = named["violation"]
    elif chosen.constraints:
        chosen.notes.append(f"Constraints, met at <= 0: {table.listed(chosen.constraints)}.")

    settled.update(chosen.objectives, chosen.constraints, named["variables"], chosen.inputs)
    others = [j for j in range(len(table.names)) if j not in settled]
    # A run's outputs may have any name, and its failures have no objectives.
    if not chosen.has_legend:
        statuses = find_statuses(table, reader, chosen.inputs, others)
        chosen.statuses = [status for status in statuses if status.column not in filtered]
        settled.update(status.column for status in statuses)
        others = [j for j in others if j not in settled]
    else:
        statuses = []
    counters = _find_ids(table, reader, others, chosen)
    chosen.variables = named["variables"]
    if not chosen.variables:
        _choose_variables(table, reader, others, counters, statuses, chosen)
    if spread is not None:
        chosen.spread = _weights(table, spread)
    elif named["variables"]:
        chosen.spread = {}
    if chosen.spread:
        weights = chosen.spread.items()
        listed = ", ".join(table.label(j) + f" (weight {w:g})" * (w != 1) for j, w in weights)
        chosen.notes.append(f"The picks differ in {listed}.")
    chosen.logarithmic = [j for j, entry in chosen.inputs.items() if entry.role == "log"]
    for j in named["log"]:
        if j not in (*chosen.variables, *chosen.spread):
            raise ValueError(f"{argument('log')}: {table.label(j)} is not among the variables")
        chosen.logarithmic.append(j)
    _point_out_doubts(table, reader, {*filtered, *(each.column for each in statuses)}, chosen)
    return chosen


def _weights(table: Table, spread: Mapping[str, float]) -> dict[int, float]:
    weights: dict[int, float] = {}
    for reference, weight in spread.items():
        if not (isinstance(weight, Real) and 0 <= weight < np.inf):
            raise ValueError(
                f"{argument('spread')}: the weight of {reference} must be a number from 0 up, got "
                f"{weight!r}"
            )
        weights |= dict.fromkeys(table.find_all([reference], "spread"), float(weight))
    if spread and not any(weights.values()):
        raise ValueError(f"{argument('spread')} must name a column, with a weight above 0")
    return {j: weight for j, weight in weights.items() if weight}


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
    names, width = [re.sub("^(cdwu_)+", "", key) for key in table.keys], len(ADDED_COLUMNS)
    starts = [j for j in range(len(names)) if tuple(names[j : j + width]) == ADDED_COLUMNS]
    added = [j for start in starts for j in range(start, start + width)]
    # After them come the count and the errors of any repeats that were pooled.
    for j, name in enumerate(names):
        if j - 1 in added and (name == "n_repeats" or name.endswith("_error")):
            added.append(j)
    return added


def _marked_inputs(table: Table) -> list[int]:
    counts = set(table.like(known.PARAMETER_COUNT))
    return next((js for js in map(table.like, known.INPUT_MARKS) if set(js) - counts), [])


def _follow_conventions(
    table: Table, reader: NumberReader, taken: set[int], chosen: Columns
) -> list[int]:
    """Returns the columns that are no variables."""
    inputs, outputs = _marked_inputs(table), table.like(known.OUTPUT)
    constraints = [table.like(known.CONSTRAINT)]
    if table.like(known.NUMBERED_X) and table.like(known.NUMBERED_F):
        constraints += map(table.like, known.NUMBERED_CONSTRAINTS)
        outputs += table.like(known.NUMBERED_OUTPUT)
    if ours := _added_by_run(table):
        # Our variables come first, and the objectives follow them.
        first_outputs = range(max(chosen.objectives, default=ours[0]), len(table.names))
        inputs = [j for j in range(first_outputs[0]) if j not in taken and table.names[j]]
        inputs = [j for j in inputs if not table.names[j].startswith("Unnamed: ")]
        constraints, outputs = [ours[:1]], [j for j in first_outputs if j not in table.index]
    chosen.inputs = {j: Entry("in", table.names[j]) for j in inputs}
    if inputs or table.like(known.TRACKER):
        best = (j for pattern in known.BEST_IDS for j in table.like(pattern))
        chosen.ids = [j for j in best if j not in taken and j not in chosen.inputs]

    def is_constraint(j: int) -> bool:
        is_text = any(reader.sample(j)) and not reader.is_numeric(j)
        is_list = any(cell.startswith(("(", "[")) for cell in reader.sample(j))
        return j not in taken and j not in chosen.inputs and (is_list or not is_text)

    found = ([j for j in each if is_constraint(j)] for each in constraints)
    passing = table.like(known.PASS_MARK)
    chosen.constraints = [j for j in next(filter(None, found), []) if j not in passing]
    return chosen.ids + outputs


def _added_by_run(table: Table) -> list[int]:
    """The columns that end a result's or a history's, from `violation` on."""
    names = [key.rstrip("_") for key in table.keys]
    for ending in (["violation", "in_cone"], ["violation", "generation", "error"]):
        for j in reversed(range(len(names))):
            if names[j : j + len(ending)] == ending:
                return list(range(j, j + len(ending)))
    return []


def _declared_by_run(table: Table) -> list[tuple[int, Entry]]:
    """The roles of the columns, if cdwu made the table."""
    legend = list(table.legend)
    if not legend:
        if not {"x1", "f1"} <= set(table.keys) or not (
            table.has("in_cone") or _added_by_run(table)
        ):
            return []
        legend = [Entry("min", table.names[j]) for j in table.like(r"f\d+")]
        legend.append(Entry("violation", "violation"))
    if not any(entry.role in _KINDS_OF_VARIABLE for entry in legend):
        legend += [Entry("in", table.names[j]) for j in table.like(r"x\d+")]
    exact = {name: j for j, name in enumerate(table.names)}
    loose = {plain_name(name): j for j, name in enumerate(table.names)}
    found = ((exact.get(e.column, loose.get(plain_name(e.column))), e) for e in legend)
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
    chosen.has_legend = bool(table.legend)
    # An objective may be a variable too.
    named_results = {j for flag in ("minimize", "maximize", "violation") for j in named[flag]}
    inputs = {j: e for j, e in declared if e.role in _KINDS_OF_VARIABLE}
    rest = [j for j in senses if j not in named_results and (j in inputs or j not in taken)]
    if rest and named["minimize"]:
        chosen.notes.append(f"Not used as objectives: {table.listed(rest)}.")
    elif rest:
        chosen.objectives = rest + named["maximize"]
        chosen.maximized = [j for j in rest if senses[j] == "max"] + named["maximize"]
        for verb, role in (("Minimising", "min"), ("Maximising", "max")):
            if columns := [j for j in rest if senses[j] == role]:
                chosen.notes.append(f"{verb} {table.listed(columns)}.")
        if not chosen.has_legend and not named["maximize"]:
            chosen.notes[-1] += (
                f" That is assumed, as the headers do not say; see {argument('maximize')}."
            )
    for j in named["minimize"] + named["maximize"] if chosen.has_legend else ():
        if j in senses and (senses[j] == "max") != (j in named["maximize"]):
            chosen.warnings.append(
                f"The run {senses[j]}imised {table.label(j)}, and this does not."
            )
    for j, entry in declared:
        if (
            entry.role in ("min", "max")
            and entry.order
            and (entry.role == "max") == (j in chosen.maximized)
        ):
            chosen.limits[j] = float(entry.order[0])
    chosen.constraints = [j for j, e in declared if e.role == "violation" and j not in taken]
    chosen.may_be_idle = [j for j, entry in declared if entry.role == "when"]
    chosen.spread = {j: float(e.order[0]) for j, e in declared if e.role == "spread" and e.order}
    chosen.ids = [j for j, name in enumerate(table.names) if read_legend(name)]
    if chosen.has_legend:
        chosen.inputs = inputs
    # Without a legend, the user may have added variables since.
    outputs = table.like("violation|in_cone" if chosen.has_legend else r"violation|in_cone|g\d+")
    return [*senses, *chosen.ids, *outputs, *_added_by_run(table)]


def _find_ids(table: Table, reader: NumberReader, others: list[int], chosen: Columns) -> list[int]:
    """Adds to `chosen.ids`. Returns those that are ids only because they count the rows."""
    named: list[int] = []
    nameless: list[int] = []
    counters: list[int] = []
    for j in others:
        name, notation = table.names[j], reader.notation(j)
        is_index = name.lower().startswith(("__index_level_", "unnamed: ")) or (
            j == 0 and not name and any(table.names)
        )
        if notation[:2] != ("plain", True):
            measured = notation.numeric and all(map(is_known_unit, notation.units))
            leads = (j == 0 or j in table.index) and not measured
            is_id = (named_like_id(name) or table.keys[j] == "name" or leads) and any(
                reader.sample(j)
            )
        else:
            head = reader.head(j)
            # With fractions, ID is more likely an inner diameter.
            if not all(c.removesuffix(".0").isdigit() for c in head if looks_like_number(c)):
                continue
            is_id = is_index or named_like_id(name) or any(re.match("0[0-9]", c) for c in head)
            leads = not (named or nameless or counters or chosen.ids) and j == others[0] <= 1
            if not is_id and _counts_the_rows(table, reader, j, leads=leads or j in table.index):
                is_id = table.is_like(j, f"{_COUNTER_NAME}|{_ROW_NAME}")
                counters += [j] * (not is_id)
        if is_id and not table.is_like(j, known.BOOKKEEPING):
            (nameless if is_index else named).append(j)
    chosen.ids += named + nameless + counters
    return counters


def _counts_the_rows(table: Table, reader: NumberReader, column: int, *, leads: bool) -> bool:
    """Whether different whole numbers count the rows, of which some may have been removed. The
    less that the column's name and place suggest it, the more regular they must be."""
    sample = list(filter(None, reader.sample(column)))
    if len(set(sample)) < len(sample) or table.is_like(column, _QUANTITY_NAME):
        return False
    values = reader.values(column)
    values = values[np.isfinite(values)]
    ordered, is_long = np.sort(values), len(values) >= _LONG_TABLE
    if len(values) < 3 or (steps := np.diff(ordered)).min() == 0:
        return False
    if table.is_like(column, _ROW_NAME):
        return True
    is_counter, is_dense = table.is_like(column, _COUNTER_NAME), (steps == 1).mean() > 0.5
    if ordered[0] <= 1 and steps.max() == 1:
        return leads or is_long or is_counter
    rises, starts_low = (values == ordered).all(), ordered[0] <= len(values)
    if column in table.index:
        return bool(is_dense or (rises and np.ptp(steps) == 0))
    if table.names[column]:
        is_first = leads and (is_long or (rises and ordered[0] <= 1))
        return bool(is_dense and starts_low and (is_counter or is_first))
    # A sweep has round values, or steps that never shrink.
    is_sweep = (np.diff(steps) >= 0).all() or np.gcd.reduce(ordered.astype(np.int64)) > 1
    return bool(leads and ((is_dense and starts_low) or (rises and not is_sweep)))


def _choose_variables(
    table: Table,
    reader: NumberReader,
    others: list[int],
    counters: list[int],
    statuses: Sequence[Status],
    chosen: Columns,
) -> None:
    if chosen.inputs:
        found = [j for j in chosen.inputs if chosen.has_legend or _is_setting(table, reader, j)]
    else:
        records = {*chosen.ids, *table.like(f"{known.BOOKKEEPING}|{known.RUN_RECORD}")}
        clock = table.like("hours|minutes|seconds")
        records.update(table.like(known.CLOCK) if statuses or len(clock) == 3 else ())
        records.update(j for j in table.like(known.RUN_REMARK) if not reader.is_numeric(j))
        others = [j for j in others if j not in records and not _is_pass_mark(table, reader, j)]
        found = [j for j in others if _is_measure(table, reader, j)]
        if table.like(known.TRACKER):
            words = (j for j in others if not reader.is_numeric(j) and any(reader.sample(j)))
            words = (j for j in words if not table.is_like(j, known.CLOCK))
            found = sorted([*found, *(j for j in words if _is_setting(table, reader, j))])
        else:
            chosen.uncounted = [j for j in others if _looks_like_choice(reader, j)]
        found = _without_results(reader, found, statuses, chosen.objectives) or counters
        chosen.ids = [j for j in chosen.ids if j not in found]
    chosen.variables = found
    used = {*found, *chosen.objectives, *chosen.constraints}
    unused = [
        j
        for j, name in enumerate(table.names)
        if j not in used and name and not name.startswith("__index_level_")
    ]
    not_used = f" Not used: {table.listed(unused)}." if unused else ""
    if chosen.uncounted:
        listed = table.listed(chosen.uncounted)
        not_used += f" To count the text in {listed}, name it in {argument('variables')}."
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


def _without_results(
    reader: NumberReader, columns: list[int], statuses: Sequence[Status], objectives: Sequence[int]
) -> list[int]:
    """A run that left no results still has its variables. So a column that is empty in just those
    runs is a result."""
    groups = [rows for status in statuses for rows in status.unfinished.values()]
    if not groups or not objectives:
        return columns
    barren = np.concatenate(groups)
    barren = barren[np.all([reader.missing(j, barren) for j in objectives], axis=0)]
    measured = np.isfinite(reader.values(objectives[0]))
    results = {
        j
        for j in (columns if len(barren) else ())
        if reader.is_numeric(j)
        and reader.missing(j, barren).all()
        and np.isfinite(reader.values(j)[measured]).all()
    }
    return [j for j in columns if j not in results] or columns


def _is_setting(table: Table, reader: NumberReader, column: int) -> bool:
    if table.is_like(column, known.BOOKKEEPING):
        return False
    n_values = len(set(reader.sample(column)))
    # A tool may record hundreds of settings that never change.
    if n_values == 1 and len(pc.unique(table.columns[column].text())) == 1:
        return False
    return reader.is_numeric(column) or n_values <= _MOST_CHOICES


def _looks_like_choice(reader: NumberReader, column: int) -> bool:
    if reader.is_numeric(column):
        return False
    cells = list(filter(None, reader.sample(column)))
    return 1 < len(set(cells)) <= min(20, len(cells) - 1)


def _is_measure(table: Table, reader: NumberReader, column: int) -> bool:
    notation = reader.notation(column)
    if not notation.numeric or (notation.kind != "plain" and table.is_like(column, known.CLOCK)):
        return False
    values = reader.values(column)
    finite = np.isfinite(values)
    # A variable may apply to few rows, but a few numbers under no header are a side calculation.
    if not finite.any() or (not table.names[column] and finite.mean() < 0.5):
        return False
    if table.is_like(column, known.TIMESTAMP):
        least, most = values[finite].min(), values[finite].max()
        return not any(1e9 * unit <= least <= most < 4e9 * unit for unit in (1, 1e3, 1e6, 1e9))
    if table.is_like(column, "gen(eration)?|n_gen"):
        return bool((values[finite] % 1).any() or (np.diff(values[finite]) < 0).any())
    return True


def _is_pass_mark(table: Table, reader: NumberReader, column: int) -> bool:
    if not table.is_like(column, known.PASS_MARK):
        return False
    cells = [cell.lower() for cell in reader.sample(column) if cell]
    # A row of units or a total may hold something else.
    n_flags = sum(cell in YES | NO for cell in cells)
    return n_flags >= max(len(cells) - 2, 0.7 * len(cells))


def _point_out_doubts(
    table: Table, reader: NumberReader, heeded: Collection[int], chosen: Columns
) -> None:
    """Columns that say that some rows are bad, and that nothing heeds."""
    idle = set(range(len(table.names))) - {*heeded, *chosen.variables, *chosen.objectives}

    def has_no(j: int) -> bool:
        return j in idle and any(cell.lower() in NO for cell in reader.sample(j))

    for j in chosen.inputs if _added_by_run(table) and not chosen.has_legend else ():
        if any(cell.startswith("[") for cell in reader.sample(j)):
            chosen.warnings.append(
                f"Nothing says whether {table.label(j)} is an order or a subset, so its own "
                "distance is not used. A file from cdwu run says so, as does to_frame() itself."
            )
    if any(map(has_no, table.like("in_cone"))):
        inside = setting("where", "in_cone=1")
        chosen.notes.append(f"Rows outside the run's cone count too, unless {inside}.")
    marks = [j for j in table.like(known.PASS_MARK) if _is_pass_mark(table, reader, j)]
    for j in marks:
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
        elif has_no(j):
            chosen.warnings.append(
                f"Rows that are not {name} may be picked; {passing} leaves them out."
            )
    unheeded = [j for j in table.like("constraints?([ _:.-].+)?") if j in idle and j not in marks]
    if (unheeded := list(filter(reader.is_numeric, unheeded))) and not chosen.constraints:
        chosen.warnings.append(
            f"Nothing says which values of {table.listed(unheeded)} are feasible, so any row may "
            f"be picked; see {argument('violation')} and {argument('where')}."
        )
