"""pymoo's NSGA-II and NSGA-III, on cdwu's core wherever that can do what was asked."""

import hashlib
import inspect
import math
import numbers
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo import nsga2, nsga3
from pymoo.core import survival as survival_module
from pymoo.core.algorithm import Algorithm
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.operators.survival.rank_and_crowding import classes as crowding_module
from pymoo.util.misc import termination_from_tuple

from ..._core import kernels
from ..._search import Evaluations
from ..._util.checks import as_threads
from ..._util.stored import Plain, Stored
from ..._util.types import Floats, Indices
from .algorithm import (
    CUSTOMARY_KEYWORDS,
    STEPS,
    ArrayAlgorithm,
    Loop,
    ask_individuals,
    is_shown,
    keep_populations,
    needs_individuals,
    next_by_arrays,
    replaced_step,
    tell_individuals,
    warn,
)
from .batch import Batch, View, batch_of, joined
from .mating import ArrayMating, check_mating, first_designs
from .operators import Context
from .own_code import Unsupported, name_in_pymoo, runs_own, untested_version
from .survival import NonDominatedSorting

# A script may put our classes in place of these in pymoo's modules.
_PymoosNSGA2, _PymoosNSGA3 = nsga2.NSGA2, nsga3.NSGA3

_LARGEST = np.finfo(float).max
# The first key of an infeasible design's fitness, as in the core.
_INFEASIBLE = _LARGEST
_BY_DOMINANCE = {"comp_by_dom_and_crowding": True, "comp_by_rank_and_crowding": False}
_PARTS_OF_MATING = {"selection", "crossover", "mutation"}
_CONSTRUCTOR_ONLY = {*_PARTS_OF_MATING, "sampling", "repair", "eliminate_duplicates", "n_threads"}


class _Outcome(NamedTuple):
    """Of a survival. `fitness` has two keys for each member's tournaments, lower first."""

    members: Indices
    fitness: Floats
    optimum: Indices
    marks: dict[str, Floats]


@dataclass
class _NsgaLoop(Loop):
    name: ClassVar[str]
    base: ClassVar[Any]

    threads: int
    has_fallen_back: bool = False
    # Every random number of the core is addressed by these.
    seed: int | None = None
    generation: int = 0
    n_survivals: int = 0
    n_attempts: int = 0
    # The last parents, then their offspring; and the rows of `pop`, `opt` and `off` in that.
    batch: Batch | None = None
    rows: dict[str, Indices] = field(default_factory=dict)
    fitness: Floats | None = None

    def __post_init__(self) -> None:
        # Kept from `designs` to `take`, with whether a script had seen the population by then.
        self._parents: tuple[Batch, bool] | None = None

    @abstractmethod
    def _check_survival(self, algorithm: Any) -> None:
        """Raises `Unsupported` unless `_survive` can stand in for it."""

    @abstractmethod
    def _survive(self, algorithm: Any, F: Floats, violation: Floats, k: int) -> _Outcome: ...

    @abstractmethod
    def _tournaments_by_dominance(self, algorithm: Any) -> bool | None:
        """None if the selection's comparison is not the usual one."""

    def _fitness_of(self, algorithm: Any, members: Batch, F: Floats, violation: Floats) -> Floats:
        """Of individuals that a script may have edited. Only the feasible rows count."""
        return np.zeros((members.size, 2))

    def plain(self) -> Plain:
        state = {name: value for name, value in vars(self).items() if name != "_parents"}
        return state | {"batch": self.batch and self.batch.plain()}

    @classmethod
    def from_plain(cls, state: Plain) -> Self:
        loop = cls(**state)
        loop.batch = state["batch"] and Batch(**state["batch"])
        return loop

    def view(self, name: str) -> View:
        if self.batch is None:
            raise AttributeError(name)
        return View(self.batch, self.rows[name])

    def is_on_core(self, algorithm: Any) -> bool:
        """A script may change anything between two steps. Falling back is for good."""
        if self.has_fallen_back:
            return False
        try:
            self._check(algorithm)
        except Unsupported as cause:
            keep_populations(algorithm)
            self.has_fallen_back, self.batch = True, None
            warn(
                f"cdwu's core cannot run {cause}, so this {self.name} runs in pymoo's own loop, "
                "at pymoo's speed."
            )
        return not self.has_fallen_back

    def _check(self, algorithm: Any) -> None:
        if version := untested_version():
            raise Unsupported(f"with {version}")
        if step := replaced_step(algorithm, STEPS):
            raise Unsupported(f"{type(algorithm).__name__}.{step}")
        own = (*(f"GeneticAlgorithm.{step}" for step in STEPS), f"{self.name}._set_optimum")
        if not runs_own(self.base, *own, "Algorithm._post_advance", "Algorithm.next"):
            raise Unsupported(f"a patched step of pymoo's {self.name}")
        for name, least in (("pop_size", 2), ("n_offsprings", 1)):
            value = getattr(algorithm, name)
            if not isinstance(value, int | numbers.Integral) or value < least:
                raise Unsupported.of(name, value)
        if not algorithm.advance_after_initial_infill:
            raise Unsupported.of("advance_after_initial_infill", False)
        check_mating(algorithm.mating)
        survival = algorithm.survival
        if not (
            runs_own(survival, "Survival.do") and runs_own(survival_module, "split_by_feasibility")
        ):
            raise Unsupported.of("survival", survival)
        self._check_survival(algorithm)
        if not survival.filter_infeasible:
            raise Unsupported.of("survival", survival, setting="filter_infeasible")

    def designs(self, algorithm: Any) -> Any:
        if not algorithm.is_initialized:
            return first_designs(Context(algorithm, 0, self.threads))
        parents, may_be_edited = self._members(algorithm)
        F, violation = _comparable(parents)
        fitness = self.fitness
        if fitness is None or may_be_edited:
            fitness = self._fitness_of(algorithm, parents, F, violation)
        fitness = _with_violations(fitness, violation)
        by_dominance = (
            self._tournaments_by_dominance(algorithm) if _has_tournaments(algorithm) else None
        )

        def choose(stream: int, n: int) -> Indices:
            return kernels.hold_shuffled_tournaments(F, fitness, bool(by_dominance), stream, n)

        def next_stream() -> int:
            self.n_attempts += 1
            digest = hashlib.blake2b(f"{self._seed(algorithm):x}".encode(), digest_size=8).digest()
            stream = kernels.substream(int.from_bytes(digest, "little"), self.generation)
            return kernels.substream(stream, 1000 + self.n_attempts)

        mating = ArrayMating(
            algorithm,
            parents.X,
            None if by_dominance is None else choose,
            next_stream,
            self.threads,
        )
        X = mating.offspring(at_random=_have_all_failed(parents))
        if len(X) == 0:
            algorithm.termination.force_termination = True
            return None
        if len(X) < algorithm.n_offsprings and algorithm.verbose:
            print(
                f"WARNING: only {len(X)} of {algorithm.n_offsprings} offspring are no duplicates."
            )
        self._parents = parents, is_shown(algorithm)
        return X

    def _seed(self, algorithm: Any) -> int:
        if self.seed is None:
            self.seed = int(algorithm.random_state.integers(2**63))
        return self.seed

    def _members(self, algorithm: Any) -> tuple[Batch, bool]:
        """And whether they were read from individuals, which a script may have edited."""
        batch = self.batch
        if batch is None or (
            is_shown(algorithm) and not batch.is_intact(self.rows["pop"], algorithm.pop)
        ):
            return batch_of(algorithm.problem, algorithm.pop), True
        return batch.take(self.rows["pop"]), False

    def take(self, algorithm: Any, batch: Batch) -> None:
        n_new = k = batch.size
        if algorithm.is_initialized:
            parents, was_shown = self._parents or (None, False)
            # Between `ask` and `tell`, which gives individuals, a script may have done anything.
            if (
                parents is None
                or batch.individuals[0] is not None
                or is_shown(algorithm) != was_shown
            ):
                parents = self._members(algorithm)[0]
            if parents.F.shape[1] != batch.F.shape[1]:
                raise ValueError(
                    f"F must have {parents.F.shape[1]} columns, as before; got {batch.F.shape[1]}"
                )
            if _have_all_failed(parents):
                self.n_survivals = 0
            else:
                batch = joined([parents, batch])
                k = min(algorithm.pop_size, batch.size)
        F, violation = _comparable(batch)
        # To pymoo's survivals, a problem that declares no constraints has none.
        declared = violation
        if not algorithm.problem.has_constraints() and violation.any():
            declared = np.where((violation == np.inf) | np.isnan(F).any(axis=1), np.inf, 0.0)
        members, self.fitness, optimum, marks = self._survive(algorithm, F, declared, k)
        if violation[members[0]] > 0 and (least := violation.take(members)).min() > 0:
            optimum = members[[least.argmin()]]
        offspring = np.arange(batch.size - n_new, batch.size)
        # Parents that are dropped keep the marks that they had.
        self.batch = batch.marked(np.concatenate([members, optimum, offspring]), marks)
        self.rows, self._parents = {"pop": members, "opt": optimum, "off": offspring}, None
        self.generation, self.n_survivals = self.generation + 1, self.n_survivals + 1

    def _survival_stream(self, algorithm: Any) -> int:
        return kernels.substream(self._seed(algorithm), self.n_survivals)

    def warn_if_empty(self, algorithm: Any) -> None:
        if self.batch is None:
            return
        least = _comparable(self.batch)[1].take(self.rows["pop"]).min()
        if least == np.inf:
            warn("Every evaluation gave NaN, so the result means nothing.")
        elif least > 0 and not algorithm.return_least_infeasible:
            warn(
                "No design is feasible, so the result's X and F are None; "
                "return_least_infeasible=True reports the closest."
            )


def _comparable(batch: Batch) -> tuple[Floats, Floats]:
    """The objectives, and a violation that is infinite for a failed evaluation. To pymoo an
    infinite value is only a very bad one, and an infeasible design needs no objectives."""
    F, violation = batch.F, batch.CV
    if kernels.first_non_finite(F) >= 0 or kernels.first_non_finite(violation) >= 0:
        F, violation = (np.clip(each, -_LARGEST, _LARGEST) for each in (F, violation))
        violation[np.isnan(violation) | (np.isnan(F).any(axis=1) & (violation <= 0))] = np.inf
    return F, violation


def _have_all_failed(batch: Batch) -> bool:
    may_have = math.isnan(batch.CV[0]) or any(map(math.isnan, batch.F[0].tolist()))
    return may_have and bool((_comparable(batch)[1] == np.inf).all())


def _with_violations(fitness: Floats, violation: Floats) -> Floats:
    if len(infeasible := (violation > 0).nonzero()[0]):
        fitness = fitness.copy()
        fitness[infeasible, 0], fitness[infeasible, 1] = _INFEASIBLE, violation.take(infeasible)
    return fitness


def _has_tournaments(algorithm: Any) -> bool:
    selection = algorithm.mating.selection
    return (
        runs_own(selection, "Operator.__call__", "Selection.do", "TournamentSelection._do")
        and selection.pressure == 2
        and selection.vtype is selection.repair is None
    )


class _Nsga2Loop(_NsgaLoop):
    name, base = "NSGA2", _PymoosNSGA2

    def _check_survival(self, algorithm: Any) -> None:
        survival = algorithm.survival
        if not (
            runs_own(survival, "RankAndCrowding._do")
            and runs_own(crowding_module, "randomized_argsort")
        ):
            raise Unsupported.of("survival", survival)
        sorter, crowding = survival.nds, survival.crowding_func
        is_ours = type(sorter) is NonDominatedSorting and "do" not in vars(sorter)
        if (
            not (is_ours or runs_own(sorter, "NonDominatedSorting.do"))
            or sorter.dominator is not None
        ):
            raise Unsupported.of("survival", survival, setting="nds")
        if not (
            runs_own(crowding, "CrowdingDiversity.do", "FunctionalDiversity._do")
            and name_in_pymoo(crowding.function) == "calc_crowding_distance"
            and not crowding.filter_out_duplicates
        ):
            raise Unsupported.of("survival", survival, setting="crowding_func")

    def _survive(self, algorithm: Any, F: Floats, violation: Floats, k: int) -> _Outcome:
        # The core breaks ties by row, and pymoo at random.
        order = kernels.shuffled_rows(len(F), self._survival_stream(algorithm))
        picks, fitness = self._by_crowding(F.take(order, 0), violation.take(order), k)
        members, marks = order.take(picks), np.full((2, len(F)), np.nan)
        n = fitness[:, 0].searchsorted(_INFEASIBLE)
        marks[0].put(members[:n], fitness[:n, 0])
        marks[1].put(members[:n], fitness[:n, 1] / -F.shape[1])
        optimum = members[: fitness[:, 0].searchsorted(1)]
        return _Outcome(members, fitness, optimum, {"rank": marks[0], "crowding": marks[1]})

    def _by_crowding(self, F: Floats, violation: Floats, k: int) -> tuple[Indices, Floats]:
        # Crowding never looks at the variables, so the objectives stand in for them.
        table = Evaluations.of(F, F, violation)
        return kernels.survive_by_crowding(table, k, None, 0.0, None, self.threads)

    def _tournaments_by_dominance(self, algorithm: Any) -> bool | None:
        is_usual = (
            name_in_pymoo(algorithm.mating.selection.func_comp) == "binary_tournament"
            and algorithm.mating.selection.func_comp.__module__ == nsga2.__name__
            and runs_own(nsga2, "compare")
            and runs_own(nsga2.Dominator, "Dominator.get_relation")
        )
        return _BY_DOMINANCE.get(algorithm.tournament_type) if is_usual else None

    def _fitness_of(self, algorithm: Any, members: Batch, F: Floats, violation: Floats) -> Floats:
        data = [each.data for each in members.individuals.tolist()]
        rank, crowding = (
            np.array([d.get(key) for d in data], float) for key in ("rank", "crowding")
        )
        feasible, known = violation <= 0, self.fitness
        fitness = np.column_stack([rank, -crowding])
        if np.isnan(fitness[feasible]).any():
            # A script has brought in designs that no survival has seen.
            picks, fitness[picks] = self._by_crowding(F, violation, len(F))
        elif known is not None and len(known) == len(F):
            # pymoo's distance is the core's over the number of objectives, which may round two to
            # one. Reading the population must not change the run.
            is_unchanged = (known[:, 1] / F.shape[1] == fitness[:, 1])[feasible].all()
            fitness[:, 1] = known[:, 1] if is_unchanged else fitness[:, 1]
        return fitness


class _ByViolation(Stored, stored_as="pymoo NSGA3 comparison"):
    """NSGA-III's usual comparison in tournaments. pymoo's function itself cannot be pickled."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return nsga3.comp_by_cv_then_random(*arguments, **keywords)


class _Nsga3Loop(_NsgaLoop):
    name, base = "NSGA3", _PymoosNSGA3

    def _check_survival(self, algorithm: Any) -> None:
        survival = algorithm.survival
        helpers = "associate_to_niches", "niching", "calc_niche_count"
        if not (
            runs_own(survival, "ReferenceDirectionSurvival._do")
            and runs_own(survival.norm, "HyperplaneNormalization.update")
            and runs_own(nsga3, *helpers, "get_extreme_points_c", "get_nadir_point")
            and runs_own(nsga3.NonDominatedSorting, "NonDominatedSorting.do")
        ):
            raise Unsupported.of("survival", survival)

    def _survive(self, algorithm: Any, F: Floats, violation: Floats, k: int) -> _Outcome:
        feasible, infeasible = (violation <= 0).nonzero()[0], (violation > 0).nonzero()[0]
        members, optimum, marks = feasible, feasible, np.full((3, len(F)), np.nan)
        if len(feasible):
            norm, n_obj = algorithm.survival.norm, F.shape[1]
            directions = np.ascontiguousarray(algorithm.survival.ref_dirs, float)
            if directions.shape[1:] != (n_obj,) or len(directions) == 0:
                raise ValueError(
                    f"ref_dirs must have a column for each of the {n_obj} objectives, and a row or "
                    f"more; got shape {directions.shape}"
                )
            points = np.full((3 + n_obj, n_obj), np.nan)
            points[0], points[1] = norm.ideal_point, norm.worst_point
            if norm.extreme_points is not None:
                points[3:] = norm.extreme_points
            picks, marks[:, feasible], best, points = kernels.survive_by_niching(
                F.take(feasible, 0),
                min(k, len(feasible)),
                directions,
                points,
                self._survival_stream(algorithm),
                self.threads,
            )
            norm.ideal_point, norm.worst_point, norm.nadir_point = points[:3]
            norm.extreme_points = points[3:]
            members, optimum = feasible.take(picks), feasible.take(best)
        if len(members) < k:
            order = violation.take(infeasible).argsort(kind="stable")
            members = np.concatenate([members, infeasible.take(order[: k - len(members)])])
        names = "rank", "niche", "dist_to_niche"
        return _Outcome(members, np.zeros((k, 2)), optimum, dict(zip(names, marks, strict=True)))

    def _tournaments_by_dominance(self, algorithm: Any) -> bool | None:
        compare = algorithm.mating.selection.func_comp
        compare = nsga3.comp_by_cv_then_random if type(compare) is _ByViolation else compare
        return False if name_in_pymoo(compare) == "comp_by_cv_then_random" else None


class _DropIn(ArrayAlgorithm):
    """Each step is the core's, or else that of the pymoo class that comes next."""

    _cdwu: _NsgaLoop

    def _setup(self, problem: Any, **given: Any) -> None:
        loop = self._cdwu
        for name in sorted(given.keys() & _CONSTRUCTOR_ONLY):
            warn(f"{name} has no effect in minimize or setup; give it to {loop.name} itself.")
        known = _arguments(loop.base) | _CONSTRUCTOR_ONLY | CUSTOMARY_KEYWORDS | {"tournament_type"}
        for name in sorted(given.keys() - known):
            warn(f"{loop.name} has no argument {name!r}; pymoo only stores it as an attribute.")
        super()._setup(problem, **given)

    def next(self) -> None:
        loop = self._cdwu
        if self.problem is not None and loop.is_on_core(self) and not needs_individuals(self):
            next_by_arrays(self, loop)
        else:
            super().next()

    def _initialize_infill(self) -> Any:
        loop = self._cdwu
        return (
            ask_individuals(self, loop) if loop.is_on_core(self) else super()._initialize_infill()
        )

    def _infill(self) -> Any:
        loop = self._cdwu
        return ask_individuals(self, loop) if loop.is_on_core(self) else super()._infill()

    def _initialize_advance(self, infills: Any = None, **others: Any) -> None:
        if self._cdwu.is_on_core(self):
            tell_individuals(self, self._cdwu, infills)
        else:
            super()._initialize_advance(infills=infills, **others)

    def _advance(self, infills: Any = None, **others: Any) -> Any:
        if not self._cdwu.is_on_core(self):
            return super()._advance(infills=infills, **others)
        if infills is not None and np.size(infills):
            tell_individuals(self, self._cdwu, infills)
        return None

    def _set_optimum(self, **others: Any) -> None:
        if self._cdwu.has_fallen_back:
            super()._set_optimum(**others)

    def _finalize(self) -> Any:
        self._cdwu.warn_if_empty(self)
        return super()._finalize()


def _arguments(base: type) -> set[str]:
    classes = base, GeneticAlgorithm, Algorithm
    return {name for each in classes for name in inspect.signature(each).parameters} - {"kwargs"}


def _check_arguments(loop: _NsgaLoop, n_positional: int, settings: dict[str, Any]) -> None:
    for name in sorted(settings.keys() - _arguments(loop.base)):
        warn(f"{loop.name} has no argument {name!r}, so it has no effect, here or in pymoo.")
    if settings.get("mating") is not None:
        given = {*list(inspect.signature(loop.base).parameters)[:n_positional], *settings}
        for name in sorted(given & _PARTS_OF_MATING):
            warn(f"{name} has no effect beside mating, which has its own.")


class NSGA2(_DropIn, _PymoosNSGA2):  # type: ignore[misc,valid-type]
    """pymoo's `NSGA2`, with its loop on cdwu's core.

    It has its own random numbers, so a seed repeats a run, but not the one that pymoo gives. With a
    survival or a mating of your own it runs pymoo's loop, and a warning names the cause.

    Parameters
    ----------
    pop_size : int, default 100
        The size of the population.
    *operators : pymoo operators
        In pymoo's order: `sampling`, `selection`, `crossover`, `mutation`, `survival` and `output`.
        SBX and polynomial mutation are compiled, and any other operator's `_do` is called on whole
        arrays.
    n_threads : int, optional
        Threads for the core; by default, all that the process may use. It never changes a result.
    **settings : dict
        The operators by name, and pymoo's other keywords, such as `n_offsprings`, `repair`,
        `eliminate_duplicates`, `termination` and `callback`.

    Attributes
    ----------
    pop, off, opt : pymoo.core.population.Population
        As in pymoo: the population, the last offspring, and the population's first front, or its
        least violating design if none is feasible. Their individuals are made when they are read.

    Raises
    ------
    ValueError
        If `n_threads` is not a positive whole number; or in a run, if the number of objectives
        changes.

    Warns
    -----
    UserWarning
        If a keyword has no effect, if the run falls back to pymoo's loop, or if it ends with no
        design to report.

    See Also
    --------
    NSGA3 : For many objectives, with reference directions.
    CDWU : Designs that differ from each other, for the trade-offs in a cone.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> from cdwu.pymoo import NSGA2
    >>> result = minimize(get_problem("zdt1"), NSGA2(pop_size=40), ("n_gen", 200), seed=1)
    >>> result.F.shape
    (40, 2)
    """

    _cdwu_type = _Nsga2Loop

    def __init__(
        self, pop_size: int = 100, *operators: Any, n_threads: int | None = None, **settings: Any
    ) -> None:
        self._cdwu = _Nsga2Loop(as_threads(n_threads))
        super().__init__(pop_size, *operators, **settings)
        _check_arguments(self._cdwu, 1 + len(operators), settings)
        if settings.get("termination") is not None:
            # pymoo's constructor overwrites it with the default.
            self.termination = termination_from_tuple(settings["termination"])


class NSGA3(_DropIn, _PymoosNSGA3):  # type: ignore[misc,valid-type]
    """pymoo's `NSGA3`, with its loop on cdwu's core.

    It has its own random numbers and falls back to pymoo's loop, as `NSGA2` does.

    Parameters
    ----------
    ref_dirs : ndarray of shape (n_directions, n_obj)
        The reference directions. The result has at most one design for each.
    pop_size : int, optional
        The size of the population; by default, the number of directions.
    *operators : pymoo operators
        In pymoo's order: `sampling`, `selection`, `crossover` and `mutation`, then
        `eliminate_duplicates`, `n_offsprings` and `output`. They are run as in `NSGA2`.
    n_threads : int, optional
        Threads for the core; by default, all that the process may use. It never changes a result.
    **settings : dict
        The operators by name, and pymoo's other keywords, such as `repair` and `callback`.

    Attributes
    ----------
    pop, off, opt : pymoo.core.population.Population
        As in pymoo: the population, the last offspring, and the designs of the first front that are
        nearest to the directions. Their individuals are made when they are read.

    Raises
    ------
    ValueError
        If `n_threads` is not a positive whole number; or in a run, if `ref_dirs` has not one column
        for each objective.

    Warns
    -----
    UserWarning
        As `NSGA2` does.

    See Also
    --------
    NSGA2 : For two or three objectives, with no reference directions.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> from pymoo.util.ref_dirs import get_reference_directions
    >>> from cdwu.pymoo import NSGA3
    >>> directions = get_reference_directions("das-dennis", 3, n_partitions=4)
    >>> result = minimize(get_problem("dtlz2"), NSGA3(directions), ("n_gen", 400), seed=1)
    >>> result.F.shape
    (15, 3)
    """

    _cdwu_type = _Nsga3Loop

    def __init__(
        self,
        ref_dirs: Any,
        pop_size: int | None = None,
        *operators: Any,
        n_threads: int | None = None,
        **settings: Any,
    ) -> None:
        self._cdwu = _Nsga3Loop(as_threads(n_threads))
        usual = {"selection": TournamentSelection(_ByViolation())} if len(operators) < 2 else {}
        super().__init__(ref_dirs, pop_size, *operators, **usual | settings)
        _check_arguments(self._cdwu, 2 + len(operators), settings)
