"""What Band remembers of a run, how a batch is added to that, and the parents that it gives.

The state that a run holds and stores is a flat dictionary, and `Memory` is the same as a record.
A review works on the record. `with_batch` and `mating_of` run in every generation, so they work on
the dictionary and save converting it.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Floats
from ...record.evaluations import Evaluations
from ..base import Mating, MethodState
from . import constants
from .lines import Lines, lower_lines


class Progress(NamedTuple):
    """How far a run has come. It is stored as an array of floats, in the order of these fields."""

    # Generations since the first feasible design inside the cone, counting that one.
    age: float = 0
    # The age at which the lines on trial were drawn.
    trial_began: float = 0
    # The age at which they are next judged.
    next_verdict: float = 0
    # The recent share of members that a generation pushed out.
    drop_rate: float = 1

    @classmethod
    def of(cls, state: MethodState) -> "Progress":
        """Return the progress that a state holds."""
        return cls(*state["progress"].tolist())

    @property
    def is_young(self) -> bool:
        """Whether all parents still come from the starter."""
        return self.age <= constants.STARTER_GENERATIONS

    def period(self, n_waiting: int) -> int:
        """Return the generations from one review to the next, if so many designs wait for it."""
        if n_waiting >= constants.MOST_WAITING:
            return constants.FIRST_PERIOD
        n_doublings = bisect_left(constants.AGES_OF_DOUBLING, self.age)
        return constants.FIRST_PERIOD << n_doublings


# The place of the age in the stored array.
_AGE = Progress._fields.index("age")


class Memory(NamedTuple):
    """All that Band knows, but for its starter. Only feasible designs inside the cone take part."""

    progress: Progress
    lines: Lines
    # The designs that wait for the next review.
    recent: Evaluations
    # The designs that the last review chose.
    members: Evaluations
    # Each objective's best design, where a member that is nearly as good stands for it.
    spares: Evaluations
    # For each member, the squared distance to the nearest other.
    nearest: Floats
    archive: Floats
    # For each objective, as of the last review: its least value,
    best: Floats
    # half of its range over the members,
    span: Floats
    # and the difference that is a tie.
    round_off: Floats

    @classmethod
    def empty(cls, n_var: int, n_obj: int) -> "Memory":
        """Return the memory of a run that has seen nothing."""
        no_points = np.empty((0, n_obj))
        no_designs = Evaluations.of(np.empty((0, n_var)), no_points)
        no_lines = Lines(
            anchors=no_designs,
            slopes=no_points,
            corners=no_points,
            ceilings=no_points,
            marks=no_points,
            roles=np.empty(0),
        )
        return cls(
            progress=Progress(),
            lines=no_lines,
            recent=no_designs,
            members=no_designs,
            spares=no_designs,
            nearest=np.empty(0),
            archive=no_points,
            best=np.full(n_obj, np.finfo(float).max),
            span=np.ones(n_obj),
            round_off=np.zeros(n_obj),
        )

    @classmethod
    def of(cls, state: MethodState) -> "Memory":
        """Return the memory that a state holds."""
        lines = Lines(
            anchors=state["anchors"],
            slopes=state["slopes"],
            corners=state["corners"],
            ceilings=state["ceilings"],
            marks=state["marks"],
            roles=state["roles"],
        )
        return cls(
            progress=Progress.of(state),
            lines=lines,
            recent=state["recent"],
            members=state["members"],
            spares=state["spares"],
            nearest=state["nearest"],
            archive=state["archive"],
            best=state["best"],
            span=state["span"],
            round_off=state["round_off"],
        )

    def as_state(self) -> MethodState:
        """Return the memory as it is stored. These keys are the format of a checkpoint."""
        return {
            "progress": np.array(self.progress, dtype=float),
            "anchors": self.lines.anchors,
            "slopes": self.lines.slopes,
            "corners": self.lines.corners,
            "ceilings": self.lines.ceilings,
            "marks": self.lines.marks,
            "roles": self.lines.roles,
            "recent": self.recent,
            "members": self.members,
            "spares": self.spares,
            "nearest": self.nearest,
            "archive": self.archive,
            "best": self.best,
            "span": self.span,
            "round_off": self.round_off,
        }


def with_batch(state: MethodState, batch: Evaluations, threads: int) -> MethodState:
    """Return the state a generation later: the batch has lowered the lines, and now waits."""
    progress = state["progress"].copy()
    if progress[_AGE] > 0 or batch.size > 0:
        progress[_AGE] += 1
    anchors, corners = lower_lines(
        state["anchors"], state["corners"], state["slopes"], batch, state["round_off"], threads
    )
    recent = state["recent"].plus(batch)
    return state | {"progress": progress, "anchors": anchors, "corners": corners, "recent": recent}


def mating_of(state: MethodState, stream: int, n: int) -> Mating:
    """Return the parents of `n` children: pairs of anchors, and then pairs of members.

    Anchors breed to close in on the front, and crowded members to spread. The more members are
    still being pushed out, the more the front still moves, and the larger the anchors' share.
    """
    drop_rate = Progress.of(state).drop_rate
    anchor_share = constants.LEAST_ANCHOR_SHARE + constants.ANCHOR_SHARE_PER_DROP * drop_rate
    anchor_share = min(anchor_share, constants.MOST_ANCHOR_SHARE)
    n_pairs = (n + 1) // 2
    tournaments = (constants.ANCHOR_TOURNAMENT, constants.MEMBER_TOURNAMENT)
    parents = kernels.band_parents(
        state["roles"], state["nearest"], n_pairs, anchor_share, tournaments, stream
    )
    X = kernels.join_rows(state["anchors"].X, state["members"].X)
    return Mating(X, parents, stream, n)
