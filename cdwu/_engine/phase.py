"""Which method works in which cone."""

from typing import NamedTuple

from .._measures.cone import Cone, check_objective_count, geometry_of, lacks_frame
from .._methods import Method, Request
from .._methods.explorer import explorer_for
from .._util.types import Floats
from .settings import Settings


class Phase(NamedTuple):
    """A run has a phase from its first results on. Another begins when the opening has found a
    normalised cone's frame, and whenever the cone is turned."""

    n_obj: int
    signs: Floats | None
    # Minimised, like all objectives inside a run.
    limits: Floats | None
    cone: Cone | None
    # The cone as it was before any turn.
    asked: Cone | None
    in_opening: bool
    method: Method
    request: Request


def first_phase(settings: Settings, n_obj: int, threads: int) -> Phase:
    check_objective_count(settings.cone, n_obj)
    if (names := settings.goals.objectives) is not None and len(names) != n_obj:
        raise ValueError(
            f"objectives has {len(names)} names ({', '.join(names)}), but the results have "
            f"{n_obj} objectives"
        )
    return make_phase(settings, n_obj, settings.cone, threads)


def make_phase(
    settings: Settings, n_obj: int, cone: Cone | None, threads: int, asked: Cone | None = None
) -> Phase:
    in_opening, signs = lacks_frame(cone), settings.goals.signs(n_obj)
    request = Request(
        settings.pop_size,
        None if cone is None or in_opening else geometry_of(cone, signs),
        cone is not None and cone.is_normalized,
        threads,
        settings.space,
        settings.variation,
        settings.n_children,
    )
    method = settings.method._for_objectives(settings.goals.names(n_obj))
    if in_opening:
        method = explorer_for(method)
    limits = settings.goals.minimised_limits(n_obj)
    return Phase(n_obj, signs, limits, cone, asked or cone, in_opening, method, request)
