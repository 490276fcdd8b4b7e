"""Band's state in a version 1 checkpoint, which had a fixed direction for each member."""

import numpy as np

from ..._measures.dispersion import first_copies
from ..._util.types import Geometry
from ..base import MethodState
from .anchors import Anchors
from .search import VOUCHING, Progress, Search


def search_from_version_1(state: MethodState, geometry: Geometry) -> Search:
    """The directions become lines. The file has no record of the other designs that were
    evaluated, so the floor is put below everything. Then only these lines vouch for members, and
    the promise still covers the whole run."""
    X, F, value = state["anchor_X"], state["anchor_F"], state["value"]
    search = Search.empty(X.shape[1], F.shape[1])
    if value[0] == np.inf:
        return search
    varying = np.isfinite(geometry.span)
    span = np.where(varying, geometry.span, 1)
    slopes = np.ascontiguousarray(state["directions"].T * np.where(varying, span, 0))
    slopes[~slopes.any(axis=1)] = 1
    # The anchor touches the corner in one objective, where rounding must not leave a gap.
    corners = np.where(varying, np.maximum(geometry.apex + value[:, None] * slopes, F), F)
    touching = np.where(varying, (corners - F) / np.where(slopes > 0, slopes, 1), np.inf).argmin(1)
    lines = np.arange(len(F))
    corners[lines, touching] = F[lines, touching]
    members = first_copies(state["member_X"])
    age, drop_rate = state["progress"].tolist()
    return search._replace(
        progress=Progress(age, age, age, drop_rate),
        anchors=Anchors(X, F, slopes, corners, corners, corners),
        roles=np.full(len(F), VOUCHING),
        floor=np.full((1, F.shape[1]), -1e150),
        best=F.min(axis=0),
        span=span,
        member_X=state["member_X"][members],
        member_F=state["member_F"][members],
        nearest=state["nearest"][members],
    )
