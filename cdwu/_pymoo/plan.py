"""What a pymoo `NSGA2` has been set to do, as the core does it."""

import dataclasses
import functools
import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.moo.nsga2 import RankAndCrowdingSurvival, binary_tournament
from pymoo.core.mating import Mating
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding, metrics
from pymoo.util.nds import non_dominated_sorting

from .._core import kernels
from .._engine.engine import Engine
from .._engine.settings import check_settings
from .._methods import NSGA2, Brood, MethodState, Request
from .._record.evaluations import Evaluations
from .operators import (
    Operators,
    Pm,
    Sbx,
    Unsupported,
    duplicate_distance,
    is_rounding,
    read_pm,
    read_sbx,
)
from .sorting import NonDominatedSorting

_BY_DOMINANCE = {"comp_by_dom_and_crowding": True, "comp_by_rank_and_crowding": False}


@dataclass(frozen=True)
class _PymoosNSGA2(NSGA2, stored_as="pymoo NSGA2"):
    """It keeps all of the first designs, breaks ties at random, and has pymoo's tournaments."""

    by_dominance: bool = True
    seed: int = 0

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        table = batch if state is None else state["population"].plus(batch)
        age = 0 if state is None else int(state["age"][0]) + 1
        order = kernels.shuffled_rows(table.size, kernels.substream(self.seed, age))
        # Crowding never looks at the variables, so they need not be shuffled.
        shuffled = table._replace(X=table.F).take(order)
        k = len(order) if state is None else min(request.size, len(order))
        picks, fitness = kernels.survive_by_crowding(
            shuffled, k, None, self.alpha, None, request.threads
        )
        population = table.take(order[picks])
        return {"population": population, "fitness": fitness, "age": np.array([age], float)}

    def _broods(self, state: MethodState, request: Request, stream: int, n: int) -> list[Brood]:
        population = state["population"]
        parents = kernels.hold_shuffled_tournaments(
            population.F, state["fitness"], self.by_dominance, stream, n
        )
        return [Brood(population.X, parents, stream, 0.0, slice(n))]


class Plan(NamedTuple):
    pop_size: int
    n_offsprings: int
    # The problem's xl and then its xu, as bytes, which are quick to compare every generation.
    limits: bytes
    by_dominance: bool
    sbx: Sbx
    pm: Pm
    duplicate_distance: float | None
    attempts: int

    def start(self, seed: int, threads: int) -> Engine:
        bounds = np.frombuffer(self.limits).reshape(2, -1).T
        method = _PymoosNSGA2(by_dominance=self.by_dominance, seed=seed)
        settings = check_settings(bounds, method=method, pop_size=self.pop_size, seed=seed)
        operators = Operators(self.sbx, self.pm)
        # A few to spare usually replace the duplicates without a second round of mating.
        spare = 0 if self.duplicate_distance is None else self.n_offsprings // 8 + 2
        n_children = self.n_offsprings + spare
        settings = dataclasses.replace(settings, proposer=operators, n_children=n_children)
        return Engine.start(settings, None, "skip", threads)


def plan_of(algorithm: Any) -> Plan:
    """Raises `Unsupported` for the first thing that the core cannot do."""
    mating, problem = algorithm.mating, algorithm.problem
    if type(mating) is not Mating:
        raise Unsupported.of("mating", mating)
    sbx = read_sbx(mating.crossover)
    pm = read_pm(mating.mutation, max(1, problem.n_var), then_round=is_rounding(mating.repair))
    _check_selection(mating.selection)
    _check_survival(algorithm.survival)
    if algorithm.tournament_type not in _BY_DOMINANCE:
        raise Unsupported.of("tournament_type", algorithm.tournament_type)
    return Plan(
        _count(algorithm, "pop_size", 2),
        _count(algorithm, "n_offsprings", 1),
        _limits(problem),
        _BY_DOMINANCE[algorithm.tournament_type],
        sbx,
        pm,
        duplicate_distance(mating.eliminate_duplicates),
        max(1, mating.n_max_iterations),
    )


def _count(algorithm: Any, name: str, least: int) -> int:
    value = getattr(algorithm, name)
    if not isinstance(value, int | numbers.Integral) or value < least:
        raise Unsupported.of(name, value)
    return int(value)


def _limits(problem: Any) -> bytes:
    low, high = problem.xl, problem.xu
    if np.shape(low) == np.shape(high) == (problem.n_var,):
        limits = np.array([low, high], float).tobytes()
        if _is_a_box(limits):
            return limits
    raise Unsupported.of("problem", problem, setting="xl=..., xu")


@functools.lru_cache(maxsize=1)
def _is_a_box(limits: bytes) -> bool:
    low, high = np.frombuffer(limits).reshape(2, -1)
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(((low <= high) & (high - low < np.inf)).all())


def _check_selection(selection: Any) -> None:
    if type(selection) is not TournamentSelection:
        raise Unsupported.of("selection", selection)
    usual = {"func_comp": binary_tournament, "pressure": 2, "vtype": None, "repair": None}
    for setting, value in usual.items():
        if getattr(selection, setting) != value:
            raise Unsupported.of("selection", selection, setting=setting)


def _check_survival(survival: Any) -> None:
    if type(survival) not in (RankAndCrowding, RankAndCrowdingSurvival):
        raise Unsupported.of("survival", survival)
    sorter, crowding = survival.nds, survival.crowding_func
    usual = {
        "nds": type(sorter) in (non_dominated_sorting.NonDominatedSorting, NonDominatedSorting)
        and sorter.dominator is None,
        "crowding_func": type(crowding) is metrics.FunctionalDiversity
        and crowding.function is metrics.calc_crowding_distance
        and not crowding.filter_out_duplicates,
        "filter_infeasible": survival.filter_infeasible,
    }
    for setting, is_usual in usual.items():
        if not is_usual:
            raise Unsupported.of("survival", survival, setting=setting)
