"""Read designs whose results are known, and which may be from a wider space than today's."""

from typing import Any, NamedTuple

import numpy as np

from ..._util.types import Flags, Floats
from .space import Space
from .trials import designs_of_trials, trial_columns


class KnownDesigns(NamedTuple):
    """The designs that a space has, among some that were given."""

    X: Floats
    # For each design that was given, whether it is in `X`.
    is_included: Flags
    # How many of the others are trials that have not ended, and not outside the space.
    n_unfinished: int = 0


def as_known_designs(space: Space, name: str, value: Any, *, exact: bool = False) -> KnownDesigns:
    """Do as `Space.as_designs`, but leave out a design with a value that the space lacks.

    That is a finite number, or a label that is not missing. Anything else raises ValueError.
    """
    if isinstance(value, KnownDesigns):
        return value
    if (columns := trial_columns(name, value)) is not None:
        ended, is_included = designs_of_trials(space, columns)
        known = as_known_designs(space, name, ended)
        n_unfinished = int(np.count_nonzero(~is_included))
        is_included[is_included] = known.is_included
        return KnownDesigns(known.X, is_included, n_unfinished)
    designs, has_names = space.read_designs(name, value, exact=exact, may_be_gone=True)
    is_allowed = space.operators.is_allowed(designs, space.nearest(designs))
    is_gone = ~is_allowed & np.isfinite(designs)
    if space.declared is not None and not has_names:
        for slot in space.slots:
            if slot.variable.labels is not None:
                column = slot.columns.start
                _require_positions(name, slot.name, designs[:, column], is_gone[:, column])
    is_included = np.asarray(~is_gone.any(axis=1))
    # What is wrong with the others is no number. Rows keep their places, for the error to name.
    checked = space.checked_designs(name, designs, unless=is_gone)
    return KnownDesigns(X=checked[is_included], is_included=is_included)


def _require_positions(name: str, variable: str, column: Floats, is_gone: Flags) -> None:
    """Refuse positions in a longer list, since the others may have moved when it was shortened."""
    if is_gone.any():
        row = int(is_gone.argmax())
        raise ValueError(
            f"{name} has {column[row]:g} for {variable!r} in row {row}, which is no position in "
            "its list. If the list has changed, so have the positions: give a table with the "
            "values themselves, such as result.to_frame()."
        )
