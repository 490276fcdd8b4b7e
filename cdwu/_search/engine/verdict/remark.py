"""One sentence of a result's message."""

from collections.abc import Iterable
from typing import NamedTuple


class Remark(NamedTuple):
    """A sentence. If it reports trouble with the answer, `success` is false."""

    sentence: str
    # The kind of that trouble.
    trouble: str | None = None


def troubles_in(remarks: Iterable[Remark]) -> tuple[str, ...]:
    """Return the kinds of trouble that the remarks report, in order."""
    return tuple(remark.trouble for remark in remarks if remark.trouble)
