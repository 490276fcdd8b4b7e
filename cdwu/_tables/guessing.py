"""Tell ids, variables and pass marks by their names and cells, where no flag says."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow.compute as pc

from .conventions import BOOKKEEPING, CLOCK_NAME, PASS_MARK, TIME_NAME, columns_like
from .numbers import NumberReader, looks_like_number
from .quantities import is_known_unit
from .roles import Columns
from .table import Table, named_like_id, plain_name

_COUNTER_NAME = re.compile(
    r"[ijkn]|item|point|step|iter(ation)?|eval(uation)?|exp(eriment)?|solution|candidate|rank"
)
_QUANTITY_NAME = re.compile(r".*[a-z]{2}[^su]s|(n|num|number of)[ _].*|.*count")
# In a table this long, a variable does not take each of 1, 2, 3, ... once by chance.
_LONG_TABLE = 20
# A text input with more values than this is a path or a name, not a choice.
_MOST_CHOICES = 100
_YES, _NO = {"1", "1.0", "true", "yes"}, {"0", "0.0", "false", "no"}


def find_ids(table: Table, reader: NumberReader, others: list[int], chosen: Columns) -> list[int]:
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


def choose_variables(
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
        not_used += f" To count the text in {table.listed(texts)}, name it in --variables."
    if found:
        chosen.notes.append(f"Variables: {table.listed(found)}.{not_used}")
    elif chosen.objectives:
        chosen.notes.append(
            f"There are no variables, so the picks are spread over the objectives.{not_used}"
        )
    else:
        raise ValueError("no numeric column is left for the variables; give --variables")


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


def point_out_pass_marks(
    table: Table, reader: NumberReader, filtered: Collection[int], chosen: Columns
) -> None:
    for j in set(columns_like(table, "in_cone")) - set(filtered):
        if any(cell.lower() in _NO for cell in reader.sample(j)):
            chosen.notes.append("Rows outside the run's cone count too, unless --where in_cone=1.")
    for j in range(len(table.names)):
        if j in filtered or not _is_pass_mark(table, reader, j):
            continue
        name = table.label(j)
        if j in chosen.constraints:
            trouble = (
                f"{name} looks like a pass mark, but --violation takes 1 for a broken constraint; "
                f"for the rows that pass, use --where {name}=1"
            )
            if not reader.is_numeric(j):
                raise ValueError(trouble)
            chosen.warnings.append(trouble + ".")
        elif j not in chosen.variables + chosen.objectives and any(
            cell.lower() in _NO for cell in reader.sample(j)
        ):
            chosen.warnings.append(
                f"Rows that are not {name} may be picked; --where {name}=1 leaves them out."
            )
