"""Drop-in parts for pymoo: a whole algorithm, a survival and a non-dominated sorter."""

import inspect
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine._engine import Engine
from .._engine._opening import Opening
from .._engine._settings import check_settings
from .._measures._cone import (
    Cone,
    as_cone,
    check_frame_direction,
    check_objective_count,
    geometry_of,
    inside,
    lacks_frame,
    with_frame,
)
from .._measures._dominance import pareto_rank
from .._methods import DWU, NSGA2, Method, Request, as_method
from .._running._pymoo_problem import finite_if_infeasible, has_integer_variables, pymoo_bounds
from .._space import Space
from .._util._checks import as_count, as_floats, as_matrix, as_threads
from .._util._extras import needs_extra
from .._util._types import Flags, Floats, Indices, OnError

with needs_extra("pymoo"):
    from pymoo.core.algorithm import Algorithm
    from pymoo.core.population import Population
    from pymoo.core.survival import Survival
    from pymoo.util.display.multi import MultiObjectiveOutput
    from pymoo.util.nds import non_dominated_sorting

__all__ = ["CDWU", "DWUSurvival", "NonDominatedSorting"]


def _budget(termination: Any, pop_size: int) -> int | None:
    """The evaluations that a termination allows, if it is a plain count."""
    evaluations = getattr(termination, "n_max_evals", None) or math.inf
    generations = getattr(termination, "n_max_gen", None) or math.inf
    budget = min(evaluations, generations * pop_size)
    return None if budget == math.inf else int(budget)


class CDWU(Algorithm):  # type: ignore[misc]
    """C-DWU as a pymoo algorithm, with cdwu's own variation and selection.

    The named arguments are those of `cdwu.minimize`; others go to pymoo's `Algorithm`. With the
    same seed and generations, the designs are those that `cdwu.minimize` finds. pymoo's result
    gains `cone`, with the frame that was used, and `message`.
    """

    def __init__(
        self,
        cone: Cone | None = None,
        pop_size: int = 100,
        *,
        method: Method | None = None,
        x0: ArrayLike | None = None,
        on_error: OnError = "raise",
        n_threads: int | None = None,
        **settings: Any,
    ) -> None:
        if unknown := settings.keys() - inspect.signature(Algorithm.__init__).parameters.keys():
            raise ValueError(
                f"CDWU has no argument {min(unknown)!r}. To use pymoo's own operators, give "
                "DWUSurvival to one of its genetic algorithms."
            )
        super().__init__(**{"output": MultiObjectiveOutput(), **settings})
        self.cone, self.pop_size = as_cone(cone), as_count("pop_size", pop_size, 2)
        self._options = {
            "method": as_method(method),
            "x0": x0,
            "on_error": on_error,
            "n_threads": n_threads,
        }

    def _setup(self, problem: Any, **_: Any) -> None:
        check_objective_count(self.cone, problem.n_obj)
        options: dict[str, Any] = self._options
        settings = check_settings(
            pymoo_bounds(problem),
            self.cone,
            options["method"],
            self.pop_size,
            self.seed,
            False,
            has_integer_variables(problem),
            options["x0"],
        )
        budget, threads = _budget(self.termination, self.pop_size), as_threads(options["n_threads"])
        self._engine = Engine.start(settings, budget, options["on_error"], threads)
        # The budget has sized the opening; when to stop is for pymoo to say.
        self._engine.max_evals = None
        self._individuals: dict[bytes, Any] = {}

    def _infill(self) -> Any:
        X = self._engine.ask()[0].copy()
        return Population.new(X=X.astype(int) if has_integer_variables(self.problem) else X)

    def _advance(self, infills: Any = None, **_: Any) -> None:
        asked, rows = self._engine.ask()
        if infills is None or not np.array_equal(infills.get("X"), asked):
            raise ValueError("CDWU must be told the designs that it asked for, in their order")
        F = as_floats("F", infills.get("F"))
        if self.problem.has_constraints():
            values = finite_if_infeasible(np.hstack([F, infills.get("CV")]), F.shape[1])
            self._engine.tell(rows, values[:, :-1].copy(), values[:, -1:].copy())
        else:
            self._engine.tell(rows, F)
        # pymoo's own objects carry the constraints and whatever else the problem returned.
        known = self._individuals | dict(zip(map(bytes, asked), infills, strict=True))
        self._latest = self._engine.result()
        population = self._latest.population.X
        self.pop = Population([known[bytes(x)] for x in population]) if len(population) else infills
        self.opt = Population([known[bytes(x)] for x in self._latest.X] or [self.pop[0]])
        remembered = (bytes(x) for held in self._engine.held() for x in held.X)
        self._individuals = {key: known[key] for key in remembered if key in known}

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        """`_advance` has set it."""

    def result(self) -> Any:
        stopped_by = None if self.has_next() else "max_evals"
        result, ours = super().result(), self._engine.result(stopped_by)
        result.cone, result.message = ours.cone, ours.message
        return result


class DWUSurvival(Survival):  # type: ignore[misc]
    """C-DWU's selection, as the `survival` of one of pymoo's genetic algorithms.

    It sets each survivor's `rank` (0 for the best front inside the cone) and `crowding` (minus
    the weight d). If a normalised cone lacks its frame, a run opens with NSGA-II's selection, as
    in `cdwu.minimize`; outside a run, the frame comes from the population given. `cone_used`
    has that frame.
    """

    def __init__(
        self, cone: Cone | None = None, *, method: DWU | None = None, n_threads: int | None = None
    ) -> None:
        super().__init__(filter_infeasible=False)
        if not isinstance(method, DWU | None):
            raise ValueError(f"method must be a cdwu.DWU, got {method!r}; CDWU takes any method")
        self.cone, self.method = as_cone(cone), method or DWU()
        check_frame_direction(self.cone, None)
        self._threads = as_threads(n_threads)
        self.cone_used, self._opening = self.cone, Opening(least=1, most=1)

    def _do(self, problem: Any, pop: Any, *_: Any, n_survive: int, **others: Any) -> Any:
        X, F = as_matrix("X", pop.get("X")), np.array(pop.get("F"), dtype=float)
        check_objective_count(self.cone, F.shape[1])
        violation = np.zeros(len(pop))
        if problem.has_constraints():
            violation = np.maximum(pop.get("CV")[:, 0], 0.0)
        failed = ~(np.isfinite(F).all(axis=1) & np.isfinite(violation))
        F[failed], violation[failed] = 0, np.inf

        cone = self._cone_for(F, violation, others.get("algorithm"))
        geometry = None if cone is None or lacks_frame(cone) else geometry_of(cone, None)
        request = Request(n_survive, geometry, False, self._threads, _space(problem))
        method = NSGA2() if lacks_frame(cone) else self.method
        picks, standing = method._survive(X, F, violation, request)
        within = inside(F[picks], geometry, self._threads)
        survivors = pop[picks]
        survivors.set(
            rank=_ranks(F[picks], within, violation[picks] == 0).tolist(),
            crowding=(-standing[:, 1]).tolist(),
        )
        return survivors

    def _cone_for(self, F: Floats, violation: Floats, algorithm: Any) -> Cone | None:
        if self.cone is None or not lacks_frame(self.cone):
            return self.cone
        if algorithm is None or algorithm.n_iter is None:
            self.cone_used, self._opening = self.cone, Opening(least=1, most=1)
        elif algorithm.n_iter == 1:
            budget = _budget(algorithm.termination, algorithm.pop_size)
            self.cone_used = self.cone
            self._opening = Opening.for_budget(budget, algorithm.pop_size)
        if lacks_frame(self.cone_used):
            self._opening = self._opening.after_generation(F, violation, self._threads)
            if self._opening.is_over and (violation == 0).any():
                self.cone_used = with_frame(self.cone, F[violation == 0], None, self._threads)
        return self.cone_used


def _space(problem: Any) -> Space | None:
    if problem.xl is None or problem.xu is None:
        return None
    bounds = pymoo_bounds(problem)
    return Space.of(bounds) if np.isfinite(np.diff(bounds)).all() else None


def _ranks(F: Floats, within: Flags, feasible: Flags) -> Indices:
    """The fronts inside the cone, then those outside it, then the infeasible rows."""
    rank, first = np.zeros(len(F), np.intp), 0
    for group in (feasible & within, feasible & ~within):
        if group.any():
            rank[group] = first + pareto_rank(F[group])
            first = rank[group].max() + 1
    rank[~feasible] = first
    return rank


class NonDominatedSorting(non_dominated_sorting.NonDominatedSorting):  # type: ignore[misc]
    """pymoo's sorter on cdwu's ranks: `RankAndCrowding(nds=NonDominatedSorting())`.

    The fronts are the same, so a seeded run does not change. A custom `dominator` is left to pymoo.
    """

    def do(
        self,
        F: ArrayLike,
        return_rank: bool = False,
        only_non_dominated_front: bool = False,
        n_stop_if_ranked: int | None = None,
        n_fronts: int | None = None,
        **others: Any,
    ) -> Any:
        objectives = np.asarray(F, dtype=float)
        if self.dominator is not None or len(objectives) == 0:
            limits = return_rank, only_non_dominated_front, n_stop_if_ranked, n_fronts
            return super().do(objectives, *limits, **others)
        rank = pareto_rank(objectives if self.epsilon is None else objectives - self.epsilon)
        if only_non_dominated_front:
            return np.flatnonzero(rank == 0)
        ends = np.cumsum(np.bincount(rank))[:n_fronts]
        if n_stop_if_ranked is not None:
            ends = ends[: np.searchsorted(ends, n_stop_if_ranked) + 1]
        # NumPy sorts 16-bit numbers by radix.
        order = np.argsort(rank.astype(np.min_scalar_type(rank.max())), kind="stable")
        fronts = np.split(order, ends)[:-1]
        if return_rank:
            return fronts, non_dominated_sorting.rank_from_fronts(fronts, len(rank))
        return fronts
