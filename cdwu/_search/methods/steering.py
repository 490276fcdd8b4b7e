"""When a run places its normalised cone, and when it turns it.

The engine and pymoo's `DWUSurvival` both go by this. `ConeController` has the geometry.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._util.types import Floats
from ..measures.controller import ConeController, Exploration
from ..measures.elites import elites_in, no_elites, with_elites
from .base import Method, MethodState, Request, held_by


@dataclass(slots=True)
class Steering:
    """What a run remembers in order to steer its cone.

    A run first explores the whole front. Then it places the cone, by estimating the ideal and the
    nadir. From then on it reviews the cone now and then, and turns one that misses the front.
    """

    exploration: Exploration
    # The table of the best objectives in each direction, inside the cone or not.
    elites: Floats | None = None
    # Generations since exploration.
    age: int = 0

    def copy(self) -> "Steering":
        return Steering(self.exploration, self.elites, self.age)

    def remember(self, F: Floats, violation: Floats) -> None:
        """Enter new evaluations among the elites, once there is a table of them."""
        if self.elites is not None:
            self.elites = with_elites(self.elites, F, violation)

    def explore(self, F: Floats, violation: Floats, threads: int) -> bool:
        """Count a generation of exploration with this population, and return whether it is over."""
        self.exploration = self.exploration.after_generation(F, violation, threads)
        return self.exploration.is_over

    def cut_exploration_short(self) -> None:
        """Let the next generation that has a feasible design end exploration."""
        self.exploration = self.exploration._replace(most=1)

    def rebin_elites(self, apex: Floats, span: Floats, feasible_F: Floats) -> None:
        """Take the elites' directions from a cone's apex and span, and add these objectives."""
        if self.elites is not None:
            feasible_F = np.concatenate([elites_in(self.elites), feasible_F])
        self.elites = with_elites(no_elites(apex, span), feasible_F)

    def concentrate(self, controller: ConeController, n_children: int) -> bool:
        """Count a generation after exploration, and return whether a review of the cone is due."""
        if self.elites is None:
            return False
        self.age += 1
        return controller.may_turn and controller.is_due(self.age, n_children)

    def reviewed(
        self,
        controller: ConeController,
        method: Method,
        state: MethodState,
        request: Request,
        *,
        age: float,
        n_children: int,
        archived: Sequence[Floats] = (),
    ) -> ConeController:
        """Return the controller turned if its cone misses the front, and else the same object.

        The front is that of all the feasible objectives that the run remembers: in the method's
        `state`, among the elites, and `archived`. The cone has been searched for `age` generations
        of `n_children` designs.
        """
        if self.elites is None or not controller.may_turn:
            return controller
        known = np.concatenate([held_by(state).feasible().F, elites_in(self.elites), *archived])
        if len(known) == 0:
            return controller
        return controller.reviewed(
            known,
            lambda: method._answer(state, request).F,
            method._worst_allowed,
            age,
            n_children,
            request.threads,
        )
