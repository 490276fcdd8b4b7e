"""The header cell in which a file from `cdwu run` says what its columns are.

It heads a last column that numbers the rows, so that every other column keeps its plain name:

    design [in:height log:rate choice:alloy ordinal:size=S<M<L min:mass max:life]

"when" marks a variable whose empty cells are idle, and "spread" what the run's designs differ in.
"""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias, get_args
from urllib.parse import quote, unquote

Role: TypeAlias = Literal[
    "in", "log", "choice", "ordinal", "min", "max", "violation", "when", "spread"
]


# The key under which a frame's `attrs` hold such a header.
ATTRIBUTE = "cdwu"


class Entry(NamedTuple):
    role: Role
    column: str
    # An ordinal's values in order, as its cells spell them; an objective's limit; or a weight.
    order: Sequence[str] = ()


def _escaped(text: str) -> str:
    return re.sub(r"""[\s%=<,;|"'\]]""", lambda found: quote(found[0], safe=""), text)


def legend_header(row_word: str, entries: Sequence[Entry]) -> str:
    """It holds no delimiter but the space, and no quote."""
    words = (
        f"{role}:{_escaped(column)}" + "=" * bool(order) + "<".join(map(_escaped, order))
        for role, column, order in entries
    )
    return f"{row_word} [{' '.join(words)}]"


def read_legend(header: str) -> list[Entry] | None:
    """None for any other header."""
    if not header.endswith("]"):
        return None
    word = f"(?:{'|'.join(get_args(Role))}):[^ ]*"
    if not (found := re.fullmatch(rf"\w+ \[({word}(?: {word})*)\]", header, re.IGNORECASE)):
        return None
    parts = re.findall("([A-Za-z]+):([^ =]*)=?([^ ]*)", found[1])
    return [
        Entry(
            role.lower(), unquote(column), [unquote(value) for value in order.split("<") if order]
        )
        for role, column, order in parts
    ]
