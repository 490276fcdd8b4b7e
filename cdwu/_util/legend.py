"""The header cell in which a file from `cdwu run` says what its columns are.

It heads a last column that numbers the rows, so that every other column keeps its plain name:

    design [in:height log:rate choice:alloy ordinal:size=S<M<L min:mass max:life]

The cells of an "order", a "tour" and a "subset" list items, and `part:blend.a=blend` is a column of
a mixture. "when" marks a variable whose empty cells are idle, and "spread" what the run's designs
differ in.
"""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias, cast, get_args
from urllib.parse import quote, unquote

Role: TypeAlias = Literal[
    "in",
    "log",
    "choice",
    "ordinal",
    "order",
    "tour",
    "subset",
    "part",
    "min",
    "max",
    "violation",
    "when",
    "spread",
]
# The roles of columns whose cells list items.
LISTS = ("order", "tour", "subset")

# The key under which a frame's `attrs` hold such a header.
ATTRIBUTE = "cdwu"

_ENTRY = f"(?:{'|'.join(get_args(Role))}):[^ ]*"
_HEADER = rf"\w+ \[(?P<entries>{_ENTRY}(?: {_ENTRY})*)\]"
_ENTRY_PARTS = "(?P<role>[A-Za-z]+):(?P<column>[^ =]*)=?(?P<order>[^ ]*)"
# The header's own punctuation, and what a CSV reader might take for a delimiter or a quote.
_RESERVED = r"""[\s%=<,;|"'\]]"""


class Entry(NamedTuple):
    """One word of the header: `role:column`, or `role:column=first<second<...`."""

    role: Role
    column: str
    # An ordinal's values in order, as its cells spell them; an objective's limit; a weight; or a
    # mixture's name.
    order: Sequence[str] = ()


def legend_header(row_word: str, entries: Sequence[Entry]) -> str:
    """Return the header cell. It holds no delimiter but the space, and no quote."""
    words = " ".join(_word_of(entry) for entry in entries)
    return f"{row_word} [{words}]"


def _word_of(entry: Entry) -> str:
    word = f"{entry.role}:{_escaped(entry.column)}"
    if entry.order:
        word += "=" + "<".join(map(_escaped, entry.order))
    return word


def _escaped(text: str) -> str:
    """Return the text with its reserved characters percent-encoded, as in a URL."""
    return re.sub(_RESERVED, lambda found: quote(found[0], safe=""), text)


def read_legend(header: str) -> list[Entry] | None:
    """Return the entries of a legend's header cell, or None for any other header."""
    if not header.endswith("]"):
        return None
    found = re.fullmatch(_HEADER, header, re.IGNORECASE)
    if found is None:
        return None
    return [_entry_of(parts) for parts in re.finditer(_ENTRY_PARTS, found["entries"])]


def _entry_of(parts: re.Match[str]) -> Entry:
    order = []
    if parts["order"]:
        order = [unquote(value) for value in parts["order"].split("<")]
    role = cast(Role, parts["role"].lower())
    return Entry(role=role, column=unquote(parts["column"]), order=order)
