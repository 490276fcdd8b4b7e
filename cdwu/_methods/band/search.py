"""What Band remembers of a run, and the parents that it chooses from that."""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._measures.dispersion import spans_of
from ..._record.evaluations import Evaluations
from ..._util.types import Floats
from ..base import Brood, MethodState, Request
from . import constants
from .lines import Anchors

# A line's role. The lower, the more its anchor breeds.
ON_TRIAL, SUPPORTING, IDLE = 0.0, 1.0, 2.0


class Progress(NamedTuple):
    # Generations since the first feasible design inside the cone.
    age: float = 0
    # The ages at which the lines on trial were drawn, and at which they are next judged.
    trial_began: float = 0
    next_verdict: float = 0
    # The recent share of members that a generation pushed out.
    drop_rate: float = 1


class Search(NamedTuple):
    """Only feasible designs inside the cone take part."""

    progress: Progress
    anchors: Anchors
    roles: Floats
    archive: Floats
    # Each objective's least value, and its span over the members.
    best: Floats
    span: Floats
    # By member, the squared distance to the nearest other.
    nearest: Floats
    members: Evaluations
    # Designs that may yet be members.
    spares: Evaluations
    # The designs since the last review.
    recent: Evaluations

    @classmethod
    def empty(cls, n_var: int, n_obj: int) -> "Search":
        F, none = np.empty((0, n_obj)), np.empty(0)
        table = Evaluations.of(np.empty((0, n_var)), F)
        best, span = np.full(n_obj, np.finfo(float).max), np.ones(n_obj)
        return cls(Progress(), Anchors(table, *[F] * 4), none, F, best, span, none, *[table] * 3)

    @classmethod
    def of(cls, state: MethodState) -> "Search":
        return cls(
            Progress(*state["progress"].tolist()),
            Anchors(*[state[name] for name in _ANCHOR_NAMES]),
            *[state[name] for name in _OTHER_NAMES],
        )

    def as_state(self) -> MethodState:
        state = dict(zip(_OTHER_NAMES + _ANCHOR_NAMES, self[2:] + self.anchors, strict=True))
        return state | {"progress": np.array(self.progress, dtype=float)}

    def scaled_to(self, F: Floats) -> "Search":
        spans = spans_of(F) if len(F) else self.span
        return self._replace(span=np.where((spans > 1e-300) & (spans < np.inf), spans, self.span))

    def after(self, batch: Evaluations, threads: int) -> "Search":
        """A generation later."""
        if batch.size == 0 and self.progress.age == 0:
            return self
        return Search(
            Progress(self.progress.age + 1, *self.progress[1:]),
            self.anchors.challenged(batch, threads),
            *self[2:9],
            self.recent.plus(batch),
        )


_ANCHOR_NAMES = tuple(f"anchor_{name}" for name in Anchors._fields)
_OTHER_NAMES = Search._fields[2:]


def broods_of(search: Search, request: Request, scaled: bool, stream: int, n: int) -> list[Brood]:
    n_on_trial = len(search.roles) - np.count_nonzero(search.roles)
    share = (
        constants.LEAST_ANCHOR_SHARE + constants.ANCHOR_SHARE_PER_DROP * search.progress.drop_rate
    )
    share += constants.TRIAL_SHARE * n_on_trial / search.members.size
    # Rounding at random keeps the share right in a small population.
    chance = kernels.substream(stream, 0) / 2**64
    n_first = min(n, 2 * int(min(share, constants.MOST_ANCHOR_SHARE) * n / 2 + chance))
    anchors = search.anchors.holders
    positions, divisor = request.metric.place(search.members, scaled)
    unit = np.ones(positions.shape[1]) if divisor is None else 1 / divisor
    groups = (
        (n_first, constants.ANCHOR_MATING, anchors.X, anchors.F, 1 / search.span, search.roles),
        (n - n_first, constants.MEMBER_MATING, search.members.X, positions, unit, search.nearest),
    )
    broods = []
    for number, (count, mating, X, points, scale, ease) in enumerate(groups, 1):
        if count:
            own, n_pairs = kernels.substream(stream, number), (count + 1) // 2
            parents = kernels.band_parents(points, scale, ease, n_pairs, *mating[:3], own)
            broods.append(Brood(X, parents, own, mating[3], slice(count)))
    return broods
