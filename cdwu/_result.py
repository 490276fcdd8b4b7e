"""What a run returns, and what it says about a cone that did not serve."""

from dataclasses import dataclass

from . import _kernels
from ._cone import Cone, inside
from ._dominance import covered, first_front
from ._methods import Context
from ._types import Flags, Floats


@dataclass(frozen=True, eq=False)
class Population:
    """Designs `X` and objectives `F` in the user's units and signs, with one `violation` and
    one `in_cone` flag a row. A failed evaluation has NaN objectives and infinite violation."""

    X: Floats
    F: Floats
    violation: Floats
    in_cone: Flags


@dataclass(frozen=True, eq=False, repr=False)
class Result(Population):
    """The answer of a run, as a `Population` of distinct designs, and how it was reached.

    `population` is the whole last population. `cone` is the user's cone with the frame that was
    used. `seed` repeats the run. `stopped_by` is "max_evals", "max_time", "callback",
    "interrupt" or "error", and None while the run is under way.
    """

    population: Population
    n_evals: int
    n_failed: int
    seed: int
    cone: Cone | None
    message: str
    stopped_by: str | None

    def __repr__(self) -> str:
        return (
            f"<cdwu.Result: {len(self.X)} designs, {self.in_cone.sum()} in the cone, "
            f"seed {self.seed}. {self.message}>"
        )


def cone_remarks(found: Floats, known: Floats, context: Context, *, in_run: bool) -> list[str]:
    """Judge the cone by the feasible objectives `found` in it and all the feasible ones `known`."""
    geometry, threads = context.geometry, context.threads
    if geometry is None:
        return []
    front = known[first_front(known, threads)]
    rivals = front[~inside(front, geometry, threads)]
    if len(found) and (len(rivals) < len(front) and not in_run):
        return []
    if len(found) and not covered(found, rivals, threads).all():
        return []
    nearest = _kernels.cone_angles(rivals if len(rivals) else front, geometry, threads).min()
    advice = [f"widen the angle beyond {nearest:.3g} radians", "move the axis"]
    if not context.normalized:
        advice.append("use Cone.normalized, which ignores units and signs")
    if in_run:
        advice.append("raise max_evals")
    if in_run and len(found) and known.shape[1] > 2:
        advice.append("try Band, which converges with many objectives")
    trouble = "No design is inside the cone"
    if len(found):
        trouble = "The cone misses the front, as designs outside it dominate all those inside"
    return [f"{trouble}: {', '.join(advice[:-1])}, or {advice[-1]}."]
