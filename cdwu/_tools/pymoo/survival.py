"""Parts with which pymoo's own algorithms choose survivors: C-DWU's selection, and a sorter."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.util.nds import non_dominated_sorting

from ..._search import (
    DWU,
    NSGA2,
    Cone,
    ConeController,
    Evaluations,
    Exploration,
    Metric,
    Permutation,
    Request,
    Space,
    Steering,
    as_cone,
    check_ideal_and_nadir,
    check_objective_count,
    inside,
    is_mixed,
    lacks_ideal_or_nadir,
    no_elites,
    order_of,
    pareto_rank,
    variables_of,
)
from ..._util.checks import as_matrix, as_threads
from ..._util.stored import Plain, upgraded_state
from ..._util.types import Flags, Floats, Indices
from .algorithm import warn
from .plans import stated_variables, variables_of_designs
from .terminations import budget_of, is_running_out

_NO_EXPLORATION = Exploration(least=1, most=1)


class DWUSurvival(Survival):  # type: ignore[misc]
    """C-DWU's selection, as the `survival` of one of pymoo's genetic algorithms.

    It sets each survivor's `rank` (0 for the best front inside the cone) and `crowding` (minus the
    weight d). If a normalised cone lacks its ideal or nadir, a run first explores with NSGA-II's
    selection, as in `cdwu.minimize`; outside a run, they come from the population given. One that
    misses the front is turned, with a warning.

    Parameters
    ----------
    cone : Cone, optional
        The trade-offs to concentrate on; by default, the whole front.
    bounds : list of variables, optional
        As in `cdwu.minimize`, in place of the problem's, for the distance between designs. Without
        it, booleans are a subset, and permutations an order; `[cdwu.Permutation(n, cyclic=True)]`
        says that they are round trips.
    method : DWU, optional
        The selection's settings; by default, `cdwu.DWU()`.
    n_threads : int, optional
        Threads for the core; by default, all that the process may use. It never changes a result.

    Attributes
    ----------
    cone_used : Cone or None
        The cone with its ideal and nadir, and any turn.
    opt : Population
        The last survivors of rank 0.

    Raises
    ------
    ValueError
        If `cone` is no `Cone`, or `method` no `DWU`.

    Examples
    --------
    >>> from pymoo.algorithms.moo.nsga2 import NSGA2
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> import cdwu
    >>> from cdwu.pymoo import DWUSurvival
    >>> cone = cdwu.Cone([1, 1], 0.3)
    >>> algorithm = NSGA2(pop_size=20, survival=DWUSurvival(cone))
    >>> result = minimize(get_problem("dtlz2", n_obj=2), algorithm, ("n_gen", 10), seed=1)
    >>> bool(cone.contains(result.F).all())
    True
    """

    # Older pickles lack it.
    bounds: Any = None

    def __init__(
        self,
        cone: Cone | None = None,
        *,
        bounds: Any = None,
        method: DWU | None = None,
        n_threads: int | None = None,
    ) -> None:
        super().__init__(filter_infeasible=False)
        if not isinstance(method, DWU | None):
            raise ValueError(f"method must be a cdwu.DWU, got {method!r}; CDWU takes any method")
        self.cone = as_cone(cone)
        self.bounds = bounds
        self.method = method or DWU()
        check_ideal_and_nadir(self.cone, None)
        self.opt = Population()
        self._threads = as_threads(n_threads)
        self._restart(_NO_EXPLORATION)
        # The last generation that an algorithm has shown, and infinite until one does.
        self._generation = math.inf

    def __getstate__(self) -> Plain:
        state = dict(vars(self))
        steering = state.pop("_steering")
        return state | {
            "_controller": self._controller._asdict(),
            "_exploration": steering.exploration._asdict(),
            "_elites": steering.elites,
            "_age": steering.age,
        }

    def __setstate__(self, state: Plain) -> None:
        if "_controller" not in state:
            state = upgraded_state("pymoo survival", state)
        state = dict(state)
        exploration = Exploration(**state.pop("_exploration"))
        self._steering = Steering(exploration, state.pop("_elites"), state.pop("_age"))
        self._controller = ConeController(**state.pop("_controller"))
        self.__dict__.update(state)

    @property
    def cone_used(self) -> Cone | None:
        """The cone with its ideal and nadir, and any turn."""
        return self._controller.cone

    @property
    def _is_in_run(self) -> bool:
        return self._generation < math.inf

    def _restart(self, exploration: Exploration) -> None:
        self._controller = ConeController(self.cone, None, self.method._turns_cone)
        self._steering = Steering(exploration)

    def adapt(self) -> None:
        """RVEA calls this to move its reference directions, which play no part here."""

    def _do(self, problem: Any, pop: Any, *more: Any, n_survive: int, **others: Any) -> Any:
        if any(isinstance(each, Population) for each in more):
            raise ValueError(
                "DWUSurvival selects from one population, but this algorithm keeps two, as C-TAEA "
                "does; use it with NSGA2, or use CDWU"
            )
        X, space = _designs(problem, pop, self.bounds, knows_plans=self.method.strict)
        table = _evaluations(problem, pop, X)
        check_objective_count(self.cone, table.F.shape[1])
        algorithm = others.get("algorithm")
        self._follow(algorithm)
        self._place_cone(table)

        geometry = self._controller.geometry
        metric = Metric.of(space)
        request = Request(
            size=n_survive,
            geometry=geometry,
            normalized=False,
            threads=self._threads,
            metric=metric if self._is_in_run else metric.exact(),
            # Without a space, a run selects as from a table.
            in_run=self._is_in_run and space is not None,
        )
        method = NSGA2() if self._controller.is_exploring else self.method
        picks, fitness = method._survive(table, request)
        self._review_cone(table, picks, request)

        F = table.F[picks]
        rank = _ranks(F, inside(F, geometry, self._threads), table.violation[picks] == 0)
        weight = fitness[:, 1]
        survivors = pop[picks]
        survivors.set(rank=rank.tolist(), crowding=(-weight).tolist())
        _set_tournament_keys(algorithm, survivors, rank, weight)
        self.opt = survivors[rank == 0]
        return survivors

    def _place_cone(self, table: Evaluations) -> None:
        """Give the cone its ideal and nadir once exploration ends. Outside a run, also turn it."""
        threads = self._threads
        if self._controller.is_exploring and self._steering.explore(
            table.F, table.violation, threads
        ):
            self._controller = self._controller.estimated(table.F[table.violation == 0], threads)
        if not self._is_in_run:
            self._turn(self._controller.reaching(table.F[table.violation == 0], threads))

    def _review_cone(self, table: Evaluations, picks: Indices, request: Request) -> None:
        """Count a run's generation in the cone, and turn the cone if a review finds it to miss."""
        steering = self._steering
        geometry = request.geometry
        if not self._is_in_run or not self._controller.may_turn or geometry is None:
            return
        if steering.elites is None:
            steering.elites = no_elites(geometry.apex, geometry.span)
        steering.remember(table.F, table.violation)
        n_children = max(1, table.size - len(picks))
        if steering.concentrate(self._controller, n_children):
            state = {"population": table.take(picks)}
            self._turn(
                steering.reviewed(
                    self._controller,
                    self.method,
                    state,
                    request,
                    age=steering.age,
                    n_children=n_children,
                )
            )

    def _turn(self, controller: ConeController) -> None:
        """Adopt a controller, with a warning the first time that its cone has been changed."""
        if self._controller.unturned is None and (remarks := controller.remarks()):
            message = remarks[0]
            if self._is_in_run:
                message += " If the run has yet to converge, give it more generations."
            warn(message)
        self._controller = controller

    def _follow(self, algorithm: Any) -> None:
        """Start afresh with a new run, a table, or another cone."""
        # GDE3 shows itself only in its first generation, and RVEA only from its second.
        generation = getattr(algorithm, "n_iter", None)
        if generation is not None:
            if generation == 1 or generation < self._generation:
                size = getattr(algorithm, "n_offsprings", None) or algorithm.pop_size
                self._restart(Exploration.for_budget(budget_of(algorithm.termination, size), size))
            elif is_running_out(algorithm.termination):
                self._steering.cut_exploration_short()
            self._generation = generation
        elif not self._is_in_run:
            self._restart(_NO_EXPLORATION)
        # A callback may steer the run by giving the survival another cone.
        if not lacks_ideal_or_nadir(self.cone) and self._controller.asked != self.cone:
            self._restart(self._steering.exploration)


def _evaluations(problem: Any, pop: Any, X: Floats) -> Evaluations:
    """Return a population with the designs `X` as a table. Results that are not finite fail."""
    F = np.array(pop.get("F"), dtype=float).reshape(len(pop), -1)
    violation = np.zeros(len(pop))
    if problem.has_constraints():
        violation = np.maximum(pop.get("CV")[:, 0], 0.0)
    # An infeasible design needs no objectives.
    lacks_objectives = ~np.isfinite(F).all(axis=1)
    violation[np.isnan(violation) | (lacks_objectives & (violation == 0))] = np.inf
    F[lacks_objectives | (violation == np.inf)] = 0
    return Evaluations.of(X, F, violation)


def _designs(
    problem: Any, pop: Any, bounds: Any, *, knows_plans: bool
) -> tuple[Floats, Space | None]:
    """Without finite bounds there is no space, and the designs' own spans give the scales.

    The paper's method knows no orders or subsets, unless `bounds` has them.
    """
    designs = pop.get("X")
    if is_mixed(problem):
        variables = variables_of(problem, bounds)
        return variables.read(designs), Space.of(variables.bounds)
    if bounds is not None:
        variables = stated_variables(problem, bounds, variables_of_designs(problem, designs))
        space = Space.of(variables.bounds, variables.integrality)
        return space.as_designs("the population", variables.read(designs)), space
    # Reals that all lie on their bounds are still reals.
    may_be_plans = knows_plans and designs.dtype.kind != "f"
    if may_be_plans and (found := variables_of_designs(problem, designs)) is not None:
        (plan,) = found.bounds
        if isinstance(plan, Permutation) and found.items is None:
            plan = order_of(problem) or plan
        space = Space.of([plan])
        return space.canonical(found.read(designs)), space
    X = as_matrix("X", designs)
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


class NonDominatedSorting(non_dominated_sorting.NonDominatedSorting):  # type: ignore[misc]
    """pymoo's non-dominated sorter, on cdwu's ranks.

    The fronts are the same, so a seeded run does not change. Give it to a survival, as in
    `RankAndCrowding(nds=NonDominatedSorting())`.

    Parameters
    ----------
    epsilon : float or ndarray of shape (n_obj,), optional
        As in pymoo, an amount that is subtracted from the objectives before they are ranked.
    method : str, default "fast_non_dominated_sort"
        The name of one of pymoo's sorters. It matters only beside a `dominator`.
    dominator : object, optional
        A dominance relation of your own, as in pymoo. Sorting is then left to pymoo's code.

    See Also
    --------
    cdwu.pareto_rank : The ranks alone, without pymoo.

    Examples
    --------
    >>> from cdwu.pymoo import NonDominatedSorting
    >>> fronts = NonDominatedSorting().do([[1, 2], [2, 2], [2, 1]])
    >>> [front.tolist() for front in fronts]
    [[0, 2], [1]]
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
        """Return the rows of each front, from the best.

        Parameters
        ----------
        F : array_like of shape (n, n_obj)
            The objectives, all minimised.
        return_rank : bool, default False
            Also return each row's rank.
        only_non_dominated_front : bool, default False
            Return only the rows of the first front, as one array, and no ranks.
        n_stop_if_ranked : int, optional
            End with the front that brings the number of rows to at least this.
        n_fronts : int, optional
            Return at most this many fronts.
        **others : dict
            Passed to pymoo's code, if there is a `dominator`.

        Returns
        -------
        fronts : list of ndarray of int
            Each front's rows, in ascending order.
        rank : ndarray of int of shape (n,)
            Only with `return_rank`. It is 0 for the first front, and pymoo's very large number for
            a row that is in none of `fronts`.

        Raises
        ------
        ValueError
            If `F` is not a matrix, or holds NaN.

        Examples
        --------
        >>> from cdwu.pymoo import NonDominatedSorting
        >>> fronts, rank = NonDominatedSorting().do([[1, 2], [2, 2], [2, 1]], return_rank=True)
        >>> rank.tolist()
        [0, 1, 0]
        """
        objectives = np.asarray(F, dtype=float)
        if self.dominator is not None or len(objectives) == 0:
            return super().do(
                objectives,
                return_rank=return_rank,
                only_non_dominated_front=only_non_dominated_front,
                n_stop_if_ranked=n_stop_if_ranked,
                n_fronts=n_fronts,
                **others,
            )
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
