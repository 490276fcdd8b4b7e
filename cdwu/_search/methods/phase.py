"""Which method works in which cone."""

from dataclasses import dataclass

from ..._util.types import Floats
from ..measures.controller import ConeController
from .base import Method, Request


@dataclass(frozen=True, slots=True)
class Phase:
    """A stretch of a run in which one method works in one cone.

    A run has a phase from its first results on. Another begins when exploration ends, and
    whenever the cone is turned.
    """

    n_obj: int
    # Minimised, like all objectives inside a run.
    limits: Floats | None
    controller: ConeController
    # Whether the run still looks for the whole front, to place a normalised cone.
    is_exploring: bool
    # The method at work. While the run explores, that is the main method's explorer.
    method: Method
    # The user's method, with its settings in the order of the objectives.
    main_method: Method
    request: Request
    # The main method's `_searches_widely`, which is read in every generation.
    searches_widely: bool
    is_noisy: bool
