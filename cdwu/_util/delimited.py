"""CSV and TSV that a spreadsheet can open safely. It needs no optional library."""

import ast
import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

# With their full-width forms. The hyphen is last, as this also serves in a character class.
_FORMULA_START = "=+@\uff1d\uff0b\uff0d\uff20-"
# A cell that an apostrophe guards from being run as a formula, in a pattern for Python and Arrow
# alike. The group is what remains without the guard.
GUARDED = rf"^'('*\s*[{_FORMULA_START}])"
# However its digits are grouped, and whatever its currency, a signed number is no formula.
_SIGNED_NUMBER = re.compile(
    r"[+-](inf|[$€£¥₹]? ?[.,]?\d[\d.,'\u2019\s]*([eEdD][+-]?\d+)?\s?[$€£¥₹%]?)"
)
# A quoted text or a number, in a list that NumPy has printed with no commas.
_PRINTED_ITEM = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[-+.\d][-+.\de]*+"""
_BRACKETS = ("[]", "()", "{}")


def cell_text(value: object) -> str:
    """Return a value as a cell. A number has every digit; NaN and None are empty."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else str(value)


def _guarded(cell: str) -> str:
    """Return the cell, after an apostrophe if a spreadsheet would run it as a formula."""
    # Text that looks guarded already needs a guard too, or it would not read back.
    if _looks_like_formula(cell) or unguarded(cell) != cell:
        return "'" + cell
    return cell


def _looks_like_formula(cell: str) -> bool:
    text = cell.strip()
    return len(text) > 1 and text[0] in _FORMULA_START and not _SIGNED_NUMBER.fullmatch(text)


def unguarded(cell: str) -> str:
    """Return the cell without the apostrophe that guards it, if one does."""
    if not cell.startswith("'"):
        return cell
    return re.sub(GUARDED, r"\1", cell)


def delimited_text(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    """Return the rows as lines that end in a newline, with cells guarded and quoted as needed."""
    lines = []
    for cells in rows:
        line = io.StringIO()
        # The csv module ends a line with CR LF, and so quotes a cell that holds either of them.
        csv.writer(line, delimiter=delimiter).writerow(map(_guarded, cells))
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def split_list(text: str) -> list[str]:
    """Return the parts between commas, stripped. As in CSV, quotes keep a comma within a part."""
    line = " ".join(text.splitlines())
    cells = next(csv.reader([line], skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def list_text(items: Sequence[Any] | None) -> str:
    """Return a list as a cell, in JSON, which no spreadsheet takes for a number or a formula."""
    return "" if items is None else json.dumps(items, ensure_ascii=False)


def literal_list(text: str) -> list[Any] | None:
    """Return the list that a text spells as JSON, Python or NumPy do, or None. It is never run."""
    if text[:1] + text[-1:] not in _BRACKETS:
        return None
    for read in (json.loads, _python_literal):
        try:
            value = read(text)
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            continue
        if isinstance(value, list | tuple | set):
            return list(value)
    return None


def _python_literal(text: str) -> Any:
    # Without commas, Python would join the texts into one.
    if re.fullmatch(rf"\[(?:\s*+(?:{_PRINTED_ITEM})(?=[\s\]]))*+\s*\]", text):
        text = f"[{','.join(re.findall(_PRINTED_ITEM, text))}]"
    return ast.literal_eval(text)


def without_brackets(text: str) -> str:
    """Return what stands between a text's outer brackets, or all of it if it has none."""
    return text[1:-1].strip() if text[:1] + text[-1:] in _BRACKETS else text


def items_in(text: str) -> list[Any]:
    """Return the names and numbers that a cell lists, where the possible ones are not known."""
    listed = literal_list(text)
    if listed is None:
        listed = split_list(without_brackets(text).replace(";", ","))
    return [item if _is_item(item) else repr(item) for item in listed if item != ""]


def _is_item(item: object) -> bool:
    if type(item) is str:
        return not item.isspace()
    return type(item) is int or (type(item) is float and math.isfinite(item))
