"""What a run or a selection says about a cone that did not serve."""

from .._core import kernels
from .._measures.cone import inside
from .._measures.dominance import covered, first_front
from .._util.types import Floats
from .base import Request


def cone_remarks(found: Floats, known: Floats, request: Request, *, in_run: bool) -> list[str]:
    """Judge the cone by the feasible objectives `found` in it and all the feasible ones `known`."""
    geometry, threads = request.geometry, request.threads
    if geometry is None:
        return []
    front = known[first_front(known, threads)]
    rivals = front[~inside(front, geometry, threads)]
    if len(found) and (len(rivals) < len(front) and not in_run):
        return []
    if len(found) and not covered(found, rivals, threads).all():
        return []
    nearest = kernels.cone_angles(rivals if len(rivals) else front, geometry, threads).min()
    advice = [f"widen the angle beyond {nearest:.3g} radians", "move the axis"]
    if not request.normalized:
        advice.append("use Cone.normalized, which ignores units and signs")
    if in_run:
        advice.append("raise max_evals")
    if in_run and len(found) and known.shape[1] > 2:
        advice.append("try Band, which converges with many objectives")
    trouble = "No design is inside the cone"
    if len(found):
        trouble = "The cone misses the front, as designs outside it dominate all those inside"
    return [f"{trouble}: {', '.join(advice[:-1])}, or {advice[-1]}."]
