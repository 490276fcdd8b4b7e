"""What a run remembers if its user asks for a few designs at a time, or tells what was really made.

A *stray* is a told design that the space lacks. One that is off its steps counts like any other.
One that is out of bounds is in the history, for a surrogate to fit, and no method ever sees it.
"""

from typing import NamedTuple

import numpy as np

from ..._util.types import Columns, Floats
from .proposal import Proposal


class Campaign(NamedTuple):
    """It is never changed. The defaults are those of a run that goes by whole generations."""

    # Whether `engine/campaign/` has taken over from the generations.
    is_active: bool = False
    has_strays: bool = False
    # How many evaluations of whole generations lack only some of their values.
    n_partial: int = 0
    # Counts over the run: of the designs handed out, and of the batches proposed for that.
    n_handed_out: int = 0
    n_batches: int = 0
    # When the latest batch was proposed: the generation, and how many of its results were in.
    generation: int = -1
    n_told: int = 0
    # What is left of that batch.
    reserve: Proposal | None = None
    # The designs that are not to be proposed again.
    cancelled: Floats | None = None

    def arrays(self) -> Columns:
        """Return the campaign as a checkpoint's group, which is empty for the defaults."""
        counters = [getattr(self, name) for name in _COUNTERS]
        if counters == [self._field_defaults[name] for name in _COUNTERS]:
            return {}
        arrays: Columns = {"counters": np.array(counters, np.int64)}
        if self.reserve is not None:
            arrays["reserve"] = self.reserve.X
            arrays["origins"] = self.reserve.every_origin()
        if self.cancelled is not None:
            arrays["cancelled"] = self.cancelled
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Columns) -> "Campaign":
        """Undo `arrays`."""
        if not arrays:
            return cls()
        counters = {
            name: type(cls._field_defaults[name])(value)
            for name, value in zip(_COUNTERS, arrays["counters"].tolist(), strict=True)
        }
        reserve = None
        if "reserve" in arrays:
            reserve = Proposal(arrays["reserve"], arrays["origins"])
        return cls(**counters, reserve=reserve, cancelled=arrays.get("cancelled"))


# In the order in which checkpoints store them.
_COUNTERS = (
    "is_active",
    "has_strays",
    "n_partial",
    "n_handed_out",
    "n_batches",
    "generation",
    "n_told",
)
