"""What a run returns."""

from dataclasses import dataclass

from .._measures._cone import Cone
from .._util._types import Flags, Floats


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
