"""Band's state under the names of a version 3 checkpoint, and the old states as that.

Band keeps L reference lines through the front, in M objectives. Each has a corner, which slides
down it whenever a design is found below it. Only feasible designs inside the cone take part.
"""

from typing import NamedTuple

import numpy as np

from .._search.measures.dispersion import first_copies
from .._search.record.evaluations import Evaluations
from .._util.types import Floats, Geometry, Indices
from .old_dwu import State

# A line's role.
ON_TRIAL = 0.0
SUPPORTING = 1.0

_BELOW_EVERYTHING = -1e150
_NAMES_IN_VERSION_3 = {
    "floor": "archive",
    "member": "members",
    "spare": "spares",
    "anchor": "anchors",
}


class Progress(NamedTuple):
    """Where the search stands, in generations."""

    # Since the first feasible design inside the cone.
    age: float = 0
    # The ages at which the lines on trial were drawn, and at which they are next judged.
    trial_began: float = 0
    next_verdict: float = 0
    # The recent share of members that a generation pushed out.
    drop_rate: float = 1


class Lines(NamedTuple):
    """The reference lines. `roles` has shape (L,), and the other arrays (L, M)."""

    # The best design along each.
    anchors: Evaluations
    slopes: Floats
    corners: Floats
    # The corner as the designs from before the line was drawn would have left it.
    ceilings: Floats
    # The corner when its progress was last judged.
    marks: Floats
    roles: Floats

    def take(self, rows: Indices) -> "Lines":
        return Lines(
            anchors=self.anchors.take(rows),
            slopes=self.slopes[rows],
            corners=self.corners[rows],
            ceilings=self.ceilings[rows],
            marks=self.marks[rows],
            roles=self.roles[rows],
        )


class Search(NamedTuple):
    """What Band remembers of a run, apart from the population that it breeds from."""

    progress: Progress
    lines: Lines
    # The designs since the last review.
    recent: Evaluations
    members: Evaluations
    # Designs that may yet become members.
    spares: Evaluations
    # By member, the squared distance to the nearest other.
    nearest: Floats
    # Objectives, of which some row is nowhere worse than each design that was evaluated.
    archive: Floats
    # By objective: its least value, its span, and the difference that is a tie.
    best: Floats
    span: Floats
    round_off: Floats

    @classmethod
    def empty(cls, n_var: int, n_obj: int) -> "Search":
        """Return the search before any design."""
        no_F = np.empty((0, n_obj))
        no_designs = Evaluations.of(np.empty((0, n_var)), no_F)
        no_lines = Lines(
            anchors=no_designs,
            slopes=no_F,
            corners=no_F,
            ceilings=no_F,
            marks=no_F,
            roles=np.empty(0),
        )
        return cls(
            progress=Progress(),
            lines=no_lines,
            recent=no_designs,
            members=no_designs,
            spares=no_designs,
            nearest=np.empty(0),
            archive=no_F,
            best=np.full(n_obj, np.finfo(float).max),
            span=np.ones(n_obj),
            round_off=np.zeros(n_obj),
        )

    @classmethod
    def of(cls, state: State) -> "Search":
        """Return the search that a version 3 state holds."""
        return cls(
            progress=Progress(*state["progress"].tolist()),
            lines=Lines(**{name: state[name] for name in Lines._fields}),
            **{name: state[name] for name in _STORED_AS_THEY_ARE},
        )

    def as_state(self) -> State:
        """Return its part of a version 3 state."""
        return {
            "progress": np.array(self.progress, dtype=float),
            **self.lines._asdict(),
            **{name: getattr(self, name) for name in _STORED_AS_THEY_ARE},
        }


_STORED_AS_THEY_ARE = [name for name in Search._fields if name not in ("progress", "lines")]


def upgraded_band_state(old: State, geometry: Geometry | None) -> State:
    """Return Band's state of version 1 or 2 in version 3.

    In `old`, each pair of arrays such as member_X and member_F is a table already, as "member".
    """
    state = {name: old[name] for name in ("population", "fitness") if name in old}
    if "directions" not in old:
        return state | _search_of_version_2(old).as_state()
    if geometry is None:
        raise ValueError("Band's state lacks a cone")
    return state | _search_of_version_1(old, geometry).as_state()


def _search_of_version_2(old: State) -> Search:
    """Return the same search. Only names have changed, and no difference was a tie."""
    state: State = {"round_off": np.zeros_like(old["best"])}
    for name, value in old.items():
        state[_NAMES_IN_VERSION_3.get(name, name.removeprefix("anchor_"))] = value
    return Search.of(state)


def _search_of_version_1(old: State, geometry: Geometry) -> Search:
    """Return a search whose lines are version 1's fixed directions.

    The file has no record of the other designs that were evaluated, so the archive is put below
    everything. Then only these lines support members, and the promise still covers the whole run.
    """
    anchors = old["anchor"]
    F = anchors.F
    search = Search.empty(anchors.X.shape[1], F.shape[1])
    # How far along each direction its corner is; infinite before any design.
    distances = old["value"]
    if distances[0] == np.inf:
        return search
    is_varying = np.isfinite(geometry.span)
    span = np.where(is_varying, geometry.span, 1)
    slopes = np.ascontiguousarray(old["directions"].T * np.where(is_varying, span, 0))
    slopes[~slopes.any(axis=1)] = 1
    corners = np.where(is_varying, np.maximum(geometry.apex + distances[:, None] * slopes, F), F)
    # The anchor touches the corner in one objective, where rounding must not leave a gap.
    gaps = np.where(is_varying, (corners - F) / np.where(slopes > 0, slopes, 1), np.inf)
    touching = np.arange(len(F)), gaps.argmin(axis=1)
    corners[touching] = F[touching]
    lines = Lines(
        anchors=anchors,
        slopes=slopes,
        corners=corners,
        ceilings=corners,
        marks=corners,
        roles=np.full(len(F), SUPPORTING),
    )
    distinct = first_copies(old["member"].X)
    age, drop_rate = old["progress"].tolist()
    return search._replace(
        progress=Progress(age=age, trial_began=age, next_verdict=age, drop_rate=drop_rate),
        lines=lines,
        archive=np.full((1, F.shape[1]), _BELOW_EVERYTHING),
        best=F.min(axis=0),
        span=span,
        members=old["member"].take(distinct),
        nearest=old["nearest"][distinct],
    )
