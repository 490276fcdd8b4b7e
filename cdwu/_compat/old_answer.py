"""The answer of a run of version 1 or 2, which its file does not hold.

Those releases found it when it was asked for: they ended a half-told generation, then exploration,
and read the method's state. These are the same steps.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import kernels
from .._search.measures.controller import ConeController, Exploration
from .._search.measures.dominance import first_front
from .._search.measures.elites import elites_in, no_elites, rebinned, with_elites
from .._search.record.evaluations import FAILED, Evaluations, concatenated
from .._search.record.metric import Metric
from .._search.space import Space
from .._util.stored import Plain
from .._util.types import Floats
from .old_band import Version1Band, Version2Band
from .old_band_review import BandSettings
from .old_dwu import THREADS, OldMethod, Request, State, Version1DWU, Version2DWU


def old_method(
    plain: Plain, version: int, objectives: tuple[str, ...]
) -> Version1DWU | Version2Band | None:
    """Return the method as that version ran it. For NSGA-II, which has not changed, return None."""
    settings = plain["state"]
    if plain["name"] == "DWU":
        dwu = Version1DWU if version == 1 else Version2DWU
        return dwu(
            alpha=settings["alpha"],
            beta=settings["beta"],
            strict=settings["strict"],
            scale_variables=settings["scale_variables"],
        )
    if plain["name"] != "Band":
        return None
    band = BandSettings(
        tolerance=settings["tolerance"],
        scale_variables=settings["scale_variables"],
        margin=_margin_in_order(settings.get("margin"), objectives),
    )
    return Version1Band(band) if version == 1 else Version2Band(band)


def _margin_in_order(margin: Any, objectives: tuple[str, ...]) -> Floats | None:
    """Return an amount for each objective, given one for all, a list, or (name, amount) pairs."""
    if margin is None:
        return None
    if not isinstance(margin, list | tuple):
        return np.full(len(objectives), float(margin))
    if isinstance(margin[0], list | tuple):
        amounts = dict(margin)
        return np.array([amounts[name] for name in objectives], float)
    return np.array(margin, float)


@dataclass
class OldRun:
    """A stored run on its way to its answer. Its steps replace its fields, and change no array."""

    method: Version1DWU | Version2Band
    space: Space
    pop_size: int
    n_children: int
    repeats: bool
    controller: ConeController
    exploration: Exploration
    generation: int
    # Generations since exploration.
    age: int
    # None until an evaluation has succeeded.
    state: State | None
    # While exploring, the feasible designs, if they will be needed. After it, their front.
    archive: list[Evaluations]
    # The table of the best objectives in each direction, inside the cone or not.
    elites: Floats | None

    @property
    def _method_at_work(self) -> OldMethod:
        return self.method.explorer if self.controller.is_exploring else self.method

    @property
    def _request(self) -> Request:
        return Request(
            size=self.pop_size,
            geometry=self.controller.geometry,
            metric=Metric.of(self.space),
            is_finite_space=self.space.n_designs < math.inf,
        )

    def answer(self) -> Evaluations | None:
        """Return the designs to report, or None if no evaluation has succeeded."""
        if self.state is None:
            return None
        return self._method_at_work.answer(self.state, self._request)

    def end_generation(self, batch: Evaluations) -> None:
        """End the generation under way with these results."""
        if self.state is None and batch.state.min() == FAILED:
            return
        self.state = self._method_at_work.advance(self.state, batch, self._request)
        population = self.state["population"]
        self._update_elites(batch, population)
        if self.controller.is_exploring:
            self.exploration = self.exploration.after_generation(
                population.F, population.violation, THREADS
            )
            # A design that is dropped now cannot be found again if none is repeated.
            is_scarce = not self.repeats and self.space.n_designs < math.inf
            feasible = batch.feasible()
            if feasible.size and (is_scarce or isinstance(self.method, Version2Band)):
                self.archive = [*self.archive, feasible]
            if self.exploration.is_over:
                self.end_exploration()
            return
        if self.elites is not None:
            self.age += 1
        if self.controller.is_normalized and self.controller.is_due(self.age, self.n_children):
            self.review_cone(self.age)

    def _update_elites(self, batch: Evaluations, population: Evaluations) -> None:
        """Add the batch. Without a placed cone, the directions follow the best values so far, at
        each generation that is a power of two."""
        if self.elites is None:
            self.elites = first_elites(batch.F[batch.violation == 0], self.controller)
            return
        self.elites = with_elites(self.elites, batch.F, batch.violation)
        is_placed = self.controller.is_normalized and not self.controller.is_exploring
        F = population.F[population.violation == 0]
        if not is_placed and self.generation.bit_count() <= 1 and len(F) and F.shape[1] > 1:
            self.elites = rebinned(self.elites, F)

    def end_exploration(self) -> None:
        """Place the cone and start the method in it, if exploration has found a feasible design."""
        if self.state is None or not self.controller.is_exploring:
            return
        population: Evaluations = self.state["population"]
        feasible = population.feasible()
        if feasible.size == 0:
            return
        self.controller = self.controller.estimated(feasible.F, THREADS)
        if self.archive:
            feasible = concatenated(self.archive)
            population = feasible.plus(population.take(np.flatnonzero(population.violation > 0)))
        geometry = self.controller.geometry
        if self.elites is not None and geometry is not None:
            known = np.concatenate([elites_in(self.elites), feasible.F])
            self.elites = with_elites(no_elites(geometry.apex, geometry.span), known)
        self.archive = []
        if self.controller.may_turn:
            self.archive = [feasible.take(first_front(feasible.F, THREADS))]
        self.state = self._method_at_work.advance(None, population, self._request)

    def review_cone(self, age: float) -> None:
        """Turn the cone if it misses the front after `age` generations, and start again in it."""
        state = self.state
        if state is None or self.elites is None or not self.controller.may_turn:
            return
        method = self._method_at_work
        held = concatenated([each for each in state.values() if isinstance(each, Evaluations)])
        archived = [table.F for table in self.archive]
        controller = self.controller.reviewed(
            np.concatenate([held.feasible().F, elites_in(self.elites), *archived]),
            lambda: method.answer(state, self._request).F,
            method.worst_allowed,
            age,
            self.n_children,
            THREADS,
        )
        if controller is self.controller:
            return
        table = concatenated([held, *self.archive])
        keys = kernels.row_keys(table.X, table.F, table.violation)
        _, first_rows = np.unique(keys, return_index=True)
        self.controller = controller
        self.state = self._method_at_work.advance(
            None, table.take(np.sort(first_rows)), self._request
        )


def first_elites(feasible_F: Floats, controller: ConeController) -> Floats | None:
    """Return a table of elites that holds these rows; None for no rows, or for one objective."""
    if len(feasible_F) == 0 or feasible_F.shape[1] == 1:
        return None
    geometry = controller.geometry
    if geometry is not None and controller.is_normalized:
        return with_elites(no_elites(geometry.apex, geometry.span), feasible_F)
    return rebinned(None, feasible_F)
