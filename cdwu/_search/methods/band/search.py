"""What Band remembers of a run, and the parents that it chooses from that."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Floats
from ...record.evaluations import Evaluations
from ..base import FINE_SHARE, Mating, MethodState
from . import constants
from .lines import Lines, lowered


class Progress(NamedTuple):
    # Generations since the first feasible design inside the cone.
    age: float = 0
    # The ages at which the lines on trial were drawn, and at which they are next judged.
    trial_began: float = 0
    next_verdict: float = 0
    # The recent share of members that a generation pushed out.
    drop_rate: float = 1

    @classmethod
    def of(cls, state: MethodState) -> "Progress":
        return cls(*state["progress"].tolist())

    @property
    def is_young(self) -> bool:
        return self.age <= constants.STARTER_GENERATIONS

    def period(self, n_waiting: int) -> int:
        """The generations from one review to the next."""
        age = self.age if n_waiting < constants.MOST_WAITING else 0
        return constants.FIRST_PERIOD << bisect_left(constants.AGES_OF_DOUBLING, age)


class Search(NamedTuple):
    """Only feasible designs inside the cone take part."""

    progress: Progress
    lines: Lines
    # The designs since the last review.
    recent: Evaluations
    members: Evaluations
    # Each objective's best design, where another stands for it.
    spares: Evaluations
    # By member, the squared distance to the nearest other.
    nearest: Floats
    archive: Floats
    # By objective: its least value, its span over the members, and the difference that is a tie.
    best: Floats
    span: Floats
    round_off: Floats

    @classmethod
    def empty(cls, n_var: int, n_obj: int) -> "Search":
        F, none = np.empty((0, n_obj)), np.empty(0)
        table = Evaluations.of(np.empty((0, n_var)), F)
        scales = np.full(n_obj, np.finfo(float).max), np.ones(n_obj), np.zeros(n_obj)
        return cls(
            Progress(), Lines(table, F, F, F, F, none), table, table, table, none, F, *scales
        )

    @classmethod
    def of(cls, state: MethodState) -> "Search":
        lines = Lines._make(map(state.__getitem__, Lines._fields))
        return cls(Progress.of(state), lines, *map(state.__getitem__, cls._fields[2:]))

    def as_state(self) -> MethodState:
        rest = dict(zip(self._fields[2:], self[2:], strict=True))
        return {"progress": np.array(self.progress, dtype=float)} | self.lines._asdict() | rest


def with_batch(state: MethodState, batch: Evaluations, threads: int) -> MethodState:
    """A generation later. This runs so often that it works on the state as it is stored."""
    progress = state["progress"].copy()
    progress[0] += progress[0] > 0 or batch.size > 0
    anchors, corners = lowered(
        state["anchors"], state["corners"], state["slopes"], batch, state["round_off"], threads
    )
    recent = state["recent"].plus(batch)
    return state | {"progress": progress, "anchors": anchors, "corners": corners, "recent": recent}


def mating_of(state: MethodState, stream: int, n: int) -> Mating:
    """Anchors breed to close in on the front, and crowded members to spread."""
    drop_rate = Progress.of(state).drop_rate
    share = constants.LEAST_ANCHOR_SHARE + constants.ANCHOR_SHARE_PER_DROP * drop_rate
    parents = kernels.band_parents(
        state["roles"],
        state["nearest"],
        (n + 1) // 2,
        min(share, constants.MOST_ANCHOR_SHARE),
        constants.TOURNAMENTS,
        stream,
    )
    X = kernels.join_rows(state["anchors"].X, state["members"].X)
    return Mating(X, parents, stream, FINE_SHARE, slice(n))
