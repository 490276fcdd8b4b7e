"""Turn a normalised cone that misses the front, for a survival that has no engine to do it."""

from .._engine import review
from .._engine.phase import Phase
from .._measures.cone import Cone, geometry_of
from .._measures.rivals import no_rivals, rivals_in, with_rivals
from .._methods import Method, Request
from .._util.types import Indices, Rows


class Lookout:
    """It remembers the best objectives in each direction, since the cone's frame was known."""

    def __init__(self, asked: Cone) -> None:
        geometry = geometry_of(asked, None)
        self.asked, self._rivals, self._age = asked, no_rivals(geometry.apex, geometry.span), 0

    def next_cone(
        self, cone: Cone, method: Method, request: Request, rows: Rows, picks: Indices
    ) -> Cone:
        """The cone for the next generation, given the `picks` of this one's `rows`."""
        self._rivals, self._age = with_rivals(self._rivals, rows.F, rows.violation), self._age + 1
        phase = Phase(
            n_obj=rows.F.shape[1],
            signs=None,
            limits=None,
            cone=cone,
            asked=self.asked,
            in_opening=False,
            method=method,
            request=request._replace(n_children=max(1, len(rows.X) - len(picks))),
        )
        if not (review.is_due(phase, self._age) and len(rivals := rivals_in(self._rivals))):
            return cone
        return review.better_cone(phase, rows.take(picks)._asdict(), rivals, self._age) or cone
