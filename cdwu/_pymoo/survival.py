"""C-DWU's selection, under pymoo's own algorithms and operators."""

import math
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.survival import Survival

from .._engine.opening import Opening
from .._measures.cone import (
    Cone,
    as_cone,
    check_frame_direction,
    check_objective_count,
    geometry_of,
    inside,
    lacks_frame,
    with_frame,
)
from .._measures.dominance import first_front, pareto_rank
from .._measures.turning import turned_remark, turned_to_front
from .._methods import DWU, NSGA2, Request
from .._running.pymoo_mixed import is_mixed
from .._running.pymoo_variables import variables_of
from .._space import Space
from .._util.checks import as_matrix, as_threads
from .._util.types import Flags, Floats, Indices, Rows
from .algorithm import warn
from .lookout import Lookout
from .terminations import budget_of, is_running_out

_NO_OPENING = Opening(least=1, most=1)


class DWUSurvival(Survival):  # type: ignore[misc]
    """C-DWU's selection, as the `survival` of one of pymoo's genetic algorithms.

    It sets each survivor's `rank` (0 for the best front inside the cone) and `crowding` (minus
    the weight d). If a normalised cone lacks its frame, a run opens with NSGA-II's selection, as
    in `cdwu.minimize`; outside a run, the frame comes from the population given. One that misses
    the front is turned, with a warning. `cone_used` has the frame and the turn, and `opt` the last
    survivors of rank 0.
    """

    _lookout: Lookout | None = None

    def __init__(
        self, cone: Cone | None = None, *, method: DWU | None = None, n_threads: int | None = None
    ) -> None:
        super().__init__(filter_infeasible=False)
        if not isinstance(method, DWU | None):
            raise ValueError(f"method must be a cdwu.DWU, got {method!r}; CDWU takes any method")
        self.cone, self.method = as_cone(cone), method or DWU()
        check_frame_direction(self.cone, None)
        self._threads = as_threads(n_threads)
        self.cone_used, self._opening, self.opt = self.cone, _NO_OPENING, Population()
        # The last generation that an algorithm has shown, and infinite until one does.
        self._generation = math.inf

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases stored no generation, but only a run gave them an opening.
        in_run = state["_opening"][:2] != _NO_OPENING[:2]
        self.__dict__.update({"_generation": 1 if in_run else math.inf, **state})

    def adapt(self) -> None:
        """RVEA calls this to move its reference directions, which play no part here."""

    def _do(self, problem: Any, pop: Any, *more: Any, n_survive: int, **others: Any) -> Any:
        if any(isinstance(each, Population) for each in more):
            raise ValueError(
                "DWUSurvival selects from one population, but this algorithm keeps two, as C-TAEA "
                "does; use it with NSGA2, or use CDWU"
            )
        X, space = _designs(problem, pop)
        F = np.array(pop.get("F"), dtype=float).reshape(len(pop), -1)
        check_objective_count(self.cone, F.shape[1])
        violation = np.zeros(len(pop))
        if problem.has_constraints():
            violation = np.maximum(pop.get("CV")[:, 0], 0.0)
        failed = ~(np.isfinite(F).all(axis=1) & np.isfinite(violation))
        F[failed], violation[failed] = 0, np.inf

        algorithm = others.get("algorithm")
        cone = self._cone_for(F, violation, algorithm)
        rows, in_run = Rows(X, F, violation), self._generation < math.inf
        is_framed = cone is not None and not lacks_frame(cone)
        may_turn = cone is not None and is_framed and cone.is_normalized and self.method._turns_cone
        if cone is not None and may_turn and not in_run:
            cone = self._turn(cone, _reaching_the_front(cone, rows.feasible().F, self._threads))
        geometry = geometry_of(cone, None) if cone is not None and is_framed else None
        # Selection differs between a run, which is whatever can breed, and a table.
        variation = space if in_run else None
        request = Request(n_survive, geometry, False, self._threads, space, variation)
        method = NSGA2() if lacks_frame(cone) else self.method
        picks, standing = method._survive(rows, request)
        if cone is not None and may_turn and in_run:
            lookout = self._lookout = self._lookout or Lookout(cone)
            self._turn(lookout.asked, lookout.next_cone(cone, method, request, rows, picks))
        within = inside(F[picks], geometry, self._threads)
        survivors, rank = pop[picks], _ranks(F[picks], within, violation[picks] == 0)
        survivors.set(rank=rank.tolist(), crowding=(-standing[:, 1]).tolist())
        _set_tournament_keys(algorithm, survivors, rank, standing[:, 1])
        self.opt = survivors[rank == 0]
        return survivors

    def _turn(self, asked: Cone, cone: Cone) -> Cone:
        if self.cone_used is asked and cone is not asked:
            advice = " If the run has yet to converge, give it more generations."
            warn(turned_remark(asked, cone, None) + advice * (self._generation < math.inf))
        self.cone_used = cone
        return cone

    def _cone_for(self, F: Floats, violation: Floats, algorithm: Any) -> Cone | None:
        # GDE3 shows itself only in its first generation, and RVEA only from its second.
        generation = getattr(algorithm, "n_iter", None)
        if generation is not None:
            if generation == 1 or generation < self._generation:
                size = getattr(algorithm, "n_offsprings", None) or algorithm.pop_size
                self.cone_used, self._lookout = self.cone, None
                self._opening = Opening.for_budget(budget_of(algorithm.termination, size), size)
            elif is_running_out(algorithm.termination):
                self._opening = self._opening._replace(most=1)
            self._generation = generation
        elif self._generation == math.inf:
            self.cone_used, self._opening = self.cone, _NO_OPENING
        if not lacks_frame(self.cone):
            # A callback may steer the run by giving the survival another cone.
            if self._lookout is None or self._lookout.asked is not self.cone:
                self.cone_used, self._lookout = self.cone, None
        elif self.cone is not None and lacks_frame(self.cone_used):
            self._opening = self._opening.after_generation(F, violation, self._threads)
            if self._opening.is_over and (violation == 0).any():
                self.cone_used = with_frame(self.cone, F[violation == 0], None, self._threads)
        return self.cone_used


def _reaching_the_front(cone: Cone, F: Floats, threads: int) -> Cone:
    if len(F) == 0:
        return cone
    front = F[first_front(F, threads)]
    is_reached = inside(front, geometry_of(cone, None), threads).any()
    return cone if is_reached else turned_to_front(cone, front, None)


def _designs(problem: Any, pop: Any) -> tuple[Floats, Space | None]:
    """Without finite bounds there is no space, and the designs' own spans give the scales."""
    if is_mixed(problem):
        variables = variables_of(problem)
        return variables.read(pop.get("X")), Space.of(variables.bounds)
    X = as_matrix("X", pop.get("X"))
    if problem.xl is None or problem.xu is None:
        return X, None
    bounds = np.column_stack([problem.xl, problem.xu]).astype(float)
    return X, Space.of(bounds) if np.isfinite(np.diff(bounds)).all() else None


def _set_tournament_keys(algorithm: Any, survivors: Any, rank: Indices, weight: Floats) -> None:
    """Some algorithms' tournaments read keys that their own survival sets. Lower is better."""
    kinds = {kind.__name__ for kind in type(algorithm).__mro__}
    if "SPEA2" in kinds:
        place = np.unique(np.column_stack([rank, weight]), axis=0, return_inverse=True)[1]
        survivors.set(SPEA_F=place.ravel().tolist())
    if "UNSGA3" in kinds:
        survivors.set(niche=0, dist_to_niche=weight.tolist())


def _ranks(F: Floats, within: Flags, feasible: Flags) -> Indices:
    """The fronts inside the cone, then those outside it, then the infeasible rows."""
    rank, first = np.zeros(len(F), np.intp), 0
    for group in (feasible & within, feasible & ~within):
        if group.any():
            rank[group] = first + pareto_rank(F[group])
            first = rank[group].max() + 1
    rank[~feasible] = first
    return rank
