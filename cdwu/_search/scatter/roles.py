"""What an evaluation is for, if it is not of a new design.

Its origin (see `record/proposal.py`) has one of these roles in place of a proposer's source.
Checkpoints store the numbers.
"""

import numpy as np

from ..._util.types import Flags, Floats, Indices
from ..record.proposal import Proposal

# The origin's second number is the design's id,
REPEAT = -2
FINAL_REPEAT = -3
FINAL_BUILD = -4
# or here the build's number among all the trials'.
TRIAL_BUILD = -5


def with_role(X: Floats, role: int, details: Indices) -> Proposal:
    """Return evaluations that all have one role."""
    return Proposal(X, np.column_stack([np.full(len(X), float(role)), details]))


def is_build(origins: Floats) -> Flags:
    return np.asarray(origins[:, 0] <= FINAL_BUILD)


def is_final(origins: Floats) -> Flags:
    return np.isin(origins[:, 0], (FINAL_REPEAT, FINAL_BUILD))


def is_planned(origins: Floats) -> Flags:
    """Return which evaluations a trial or the finals count on."""
    return np.asarray(origins[:, 0] <= FINAL_REPEAT)
