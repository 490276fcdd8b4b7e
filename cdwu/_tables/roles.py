"""The part that each column plays: as the user named it, and as it was settled."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._util.legend import Entry
from .conventions import Tool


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
