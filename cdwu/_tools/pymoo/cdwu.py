"""C-DWU, or any other of cdwu's methods, as a pymoo algorithm."""

import copy
import dataclasses
import inspect
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableDuplicateElimination
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair, Repair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.util.display.multi import MultiObjectiveOutput

from ..._core import kernels
from ..._search import (
    Breeder,
    Cone,
    Engine,
    Limits,
    Mating,
    Method,
    MixedVariables,
    Options,
    Outputs,
    Proposal,
    Result,
    Space,
    Variables,
    as_cone,
    as_method,
    check_objective_count,
    check_options,
    chosen_from,
    finite_if_infeasible,
    minimize,
    variables_of,
)
from ..._util.checks import as_count
from ..._util.stored import Plain
from ..._util.types import Floats, Indices, OnError
from ..._util.wording import as_in_python, speaking_as
from .algorithm import (
    CUSTOMARY_KEYWORDS,
    ArrayAlgorithm,
    Loop,
    ask_individuals,
    needs_individuals,
    next_by_arrays,
    tell_individuals,
    warn,
)
from .batch import Batch, View, joined
from .margins import margins_of
from .mating import DUPLICATE_DISTANCE, distinct, duplicate_distance, new_rows, sample
from .operators import Context, Pm, Sbx, check_operator, read_pm, read_sbx
from .own_code import Unsupported, untested_version
from .terminations import budget_of, is_running_out

_PYMOOS_ARGUMENTS = inspect.signature(Algorithm).parameters.keys() - {"kwargs"}
# Whoever gives one of these expects it to do something.
_OTHERS_ARGUMENTS = {*inspect.signature(minimize).parameters, "selection", "survival", "mating"}
_USE_THE_SURVIVAL = "To use pymoo's other operators, give DWUSurvival to one of its algorithms."
_TELL_WHAT_WAS_ASKED = "CDWU must be told the designs that it asked for, in their order"
# As in pymoo.
_MATING_ATTEMPTS = 100
# Evaluations that the engine has dropped are cleared out when this many batches or numbers wait.
_MOST_BATCHES = 32
_MOST_NUMBERS = 2_000_000


@dataclass(frozen=True)
class Operators(Breeder, stored_as="pymoo operators"):
    """pymoo's SBX and polynomial mutation, in place of cdwu's own."""

    sbx: Sbx
    pm: Pm

    def _plain(self) -> Plain:
        return {"sbx": tuple(self.sbx), "pm": tuple(self.pm)}

    @classmethod
    def _from_plain(cls, state: Plain) -> "Operators":
        return cls(Sbx(*state["sbx"]), Pm(*state["pm"]))

    def children(self, space: Space, mating: Mating, threads: int) -> Floats:
        return kernels.breed_by_sbx_and_pm(
            space.box[:2], mating.X, mating.parents, self.sbx, self.pm, mating.stream, threads
        )


@dataclass
class Arguments:
    """Those that `CDWU` was given, apart from pymoo's own, the cone and the population's size."""

    method: Any = None
    limits: Any = None
    x0: Any = None
    repeats: bool | None = None
    on_error: OnError = "raise"
    n_threads: int | None = None
    sampling: Any = None
    crossover: Any = None
    mutation: Any = None
    repair: Any = None
    n_offsprings: int | None = None
    eliminate_duplicates: Any = False

    def __post_init__(self) -> None:
        self.method = as_method(self.method)
        if self.n_offsprings is not None:
            self.n_offsprings = as_count("n_offsprings", self.n_offsprings, 1)
        if self.x0 is not None and self.sampling is not None:
            raise ValueError("x0 and sampling both give the first designs; use one of them")
        if self.repair is not None and not callable(self.repair):
            raise ValueError(f"repair must be a pymoo Repair or a function, got {self.repair!r}")
        try:
            self._operators(n_var=1)
            is_exact = type(self.eliminate_duplicates) is MixedVariableDuplicateElimination
            self.distance = 0.0 if is_exact else duplicate_distance(self.eliminate_duplicates)
        except Unsupported as cause:
            raise ValueError(f"CDWU cannot run {cause}. {_USE_THE_SURVIVAL}") from None

    def _operators(self, n_var: int) -> tuple[Sbx, Pm]:
        """The one that is left out has the settings of cdwu's own."""
        crossover = SBX(prob=1, eta=20) if self.crossover is None else self.crossover
        mutation = PM(prob=1, eta=20) if self.mutation is None else self.mutation
        check_operator("crossover", crossover)
        check_operator("mutation", mutation)
        return read_sbx(crossover), read_pm(mutation, n_var)

    @property
    def calls_repair(self) -> bool:
        """Rounding is done by making the variables whole."""
        return self.repair is not None and type(self.repair) not in (NoRepair, RoundingRepair)

    @property
    def has_pymoos_repair(self) -> bool:
        return isinstance(self.repair, Repair)

    def variables(self, problem: Any) -> Variables | MixedVariables:
        variables = variables_of(problem)
        rounds = self._operators(1)[1].rounds or type(self.repair) is RoundingRepair
        if isinstance(variables, Variables):
            if rounds and variables.vtype is float:
                return dataclasses.replace(variables, integrality=True, vtype=int)
        elif rounds or self.crossover is not None or self.mutation is not None:
            raise ValueError(
                "crossover, mutation and rounding are for a problem on arrays; with vars, CDWU "
                f"varies each variable by its kind. {_USE_THE_SURVIVAL}"
            )
        return variables

    def for_engine(self, algorithm: Any, variables: Variables | MixedVariables) -> Options:
        """Return the options of the algorithm's run, as yet with no budget."""
        repair = algorithm._repaired_by_pymoo if self.has_pymoos_repair else self.repair
        options = check_options(
            variables.bounds,
            cone=algorithm.cone,
            method=self.method,
            pop_size=algorithm.pop_size,
            seed=algorithm.seed,
            integrality=variables.integrality,
            x0=self.x0,
            limits=self.limits,
            repeats=self.repeats,
            repair=repair if self.calls_repair else None,
            on_error=self.on_error,
            n_threads=self.n_threads,
        )
        if not options.repeats and (self.distance or 0) > DUPLICATE_DISTANCE:
            raise ValueError("an epsilon for eliminate_duplicates needs repeats=True")
        if self.crossover is not None or self.mutation is not None:
            sbx, pm = self._operators(options.space.n_var)
            pm = pm._replace(rounds=bool(variables.integrality))
            options = dataclasses.replace(options, proposer=Operators(sbx, pm))
        return dataclasses.replace(options, n_children=self.n_offsprings or options.pop_size)


def _as_in_pymoo(name: str, value: tuple[object, ...]) -> str:
    """Advice may name an argument that `CDWU` lacks."""
    if name == "max_evals":
        return "n_gen or n_evals"
    spelled, is_lacking = as_in_python(name, value), name not in (*_OPTIONS, "cone", "pop_size")
    return f"cdwu.minimize's {spelled}" if is_lacking and name in _OTHERS_ARGUMENTS else spelled


def _refuse(names: set[str]) -> None:
    if names:
        raise ValueError(f"CDWU has no argument {min(names)!r}. {_USE_THE_SURVIVAL}")


@dataclass
class EngineLoop(Loop):
    """The engine searches. Beside it is all that pymoo knows of each evaluation that it holds."""

    options: Arguments
    # These are there once the algorithm is set up.
    engine: Any = None
    variables: Any = None
    # The first designs, from `sampling`, while they wait.
    sampled: Any = None
    batches: list[Batch] = field(default_factory=list)
    # Of the batches' rows, ascending. The last `n_latest` are the offspring.
    ids: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    n_latest: int = 0

    def __post_init__(self) -> None:
        self._forget_answer()

    def _forget_answer(self) -> None:
        self._rows: dict[str, Indices] = {}
        self._results: dict[str | None, Result] = {}

    def plain(self) -> Plain:
        state = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        repair = None
        if self.engine is not None and self.engine.options.admission.repair is not None:
            repair = self.engine.options.admission.repair.function
        return state | {
            "options": {name: getattr(self.options, name) for name in _OPTIONS},
            # The engine as it is now, also in a shallow copy. Its repair may be the algorithm's.
            "engine": copy.deepcopy(self.engine, {id(repair): repair}),
            "variables": self.variables and vars(self.variables),
            "batches": [batch.plain() for batch in self.batches],
        }

    @classmethod
    def from_plain(cls, state: Plain) -> Self:
        loop = cls(**state)
        loop.options = Arguments(**state["options"])
        if (variables := state["variables"]) is not None:
            loop.variables = (MixedVariables if "keys" in variables else Variables)(**variables)
        loop.batches = [Batch(**batch) for batch in state["batches"]]
        return loop

    def designs(self, algorithm: Any) -> Any:
        engine, options = self.engine, self.options
        if options.sampling is not None and not algorithm.is_initialized:
            if not engine.is_waiting:
                self.sampled = self._sample(algorithm)
            return self.sampled
        # Without repeats, the engine itself leaves duplicates out.
        if options.distance is not None and engine.options.repeats and not engine.is_waiting:
            proposal = self._distinct_designs()
            if len(X := proposal.X):
                engine.offer(proposal)
        else:
            X = engine.ask()[0]
        if len(X) == 0:
            algorithm.termination.force_termination = True
            self._forget_answer()
            return None
        return self.variables.shown(X)

    def _sample(self, algorithm: Any) -> Any:
        designs, variables = sample(self.options.sampling, Context(algorithm, 0, 1)), self.variables
        is_population, settings = isinstance(designs, Population), self.engine.options
        X, space = variables.read(designs.get("X") if is_population else designs), settings.space
        is_new = np.array([not (is_population and each.evaluated) for each in designs], bool)
        if variables.integrality and X.shape[1] == space.n_var:
            X = np.where(is_new[:, None], np.clip(np.rint(X), *space.box[:2]), X)
        X = space.as_designs("sampling", X)
        X[is_new] = settings.admission.repaired(X[is_new])
        rows = new_rows(X, self.options.distance if settings.repeats else 0.0)
        self.engine.offer(Proposal(X[rows]))
        if not is_population:
            return variables.shown(X[rows])
        designs[is_new].set("X", variables.shown(X[is_new]))
        return designs[rows]

    def _distinct_designs(self) -> Proposal:
        engine = self.engine
        distance = self.options.distance
        state = engine.run.method_state
        if state is None:
            X = engine.proposal(0).X
            return Proposal(X[new_rows(X, distance)])
        proposals: list[Proposal] = []

        def propose(_: int) -> Floats:
            proposals.append(engine.proposal(attempt=len(proposals)))
            return proposals[-1].X

        X = distinct(
            propose,
            lambda X, *found: new_rows(X, distance, state["population"].X, *found),
            engine.options.n_children,
            _MATING_ATTEMPTS,
        )
        return chosen_from(proposals, X)

    def take(self, algorithm: Any, batch: Batch) -> None:
        engine, F, G = self.engine, batch.F.copy(), None
        asked, rows = engine.ask()
        if not np.array_equal(self.variables.read(batch.X), asked):
            raise ValueError(_TELL_WHAT_WAS_ASKED)
        if is_running_out(algorithm.termination):
            engine.cut_exploration_short()
        if algorithm.problem.has_constraints():
            n_obj = F.shape[1]
            margins = margins_of(algorithm.problem, batch, engine.run.n_constraints)
            values = finite_if_infeasible(np.column_stack([F, margins]), n_obj)
            F = values[:, :n_obj].copy()
            G = values[:, n_obj:].copy()
        first_id = engine.run.next_id
        engine.tell(Outputs(F, G), rows)
        if engine.is_exhausted:
            algorithm.termination.force_termination = True
        self.batches, self.n_latest, self.sampled = [*self.batches, batch], batch.size, None
        self.ids = np.concatenate([self.ids, np.arange(first_id, first_id + batch.size)])
        self._forget_answer()
        if len(self.batches) > _MOST_BATCHES or len(self.batches) * asked.size > _MOST_NUMBERS:
            self._whole()

    def _whole(self) -> Batch:
        """The evaluations still held, and the offspring. It is one object until `take`."""
        if len(self.batches) > 1:
            is_kept = np.arange(len(self.ids)) >= len(self.ids) - self.n_latest
            for held in self.engine.run.held():
                is_kept[self.ids.searchsorted(held.id)] = True
            whole = joined(self.batches).take(rows := is_kept.nonzero()[0])
            # Its shells move along, so that they keep no earlier batch alive.
            whole = whole.marked(np.arange(len(rows)), {})
            self.batches, self.ids = [whole], self.ids.take(rows)
        return self.batches[0]

    def view(self, name: str) -> View:
        whole = self._whole()
        latest = np.arange(whole.size - self.n_latest, whole.size)
        if name == "off":
            return View(whole, latest)
        if not self._rows:
            best, members = latest[:0], latest
            if (answer := self.engine.answer()) is not None:
                best = self.ids.searchsorted(answer.designs.id)
                members = self.ids.searchsorted(answer.population.id)
            self._rows = {"pop": members, "opt": best if len(best) else members[:1]}
        return View(whole, self._rows[name])

    def result(self, algorithm: Any) -> Result:
        """cdwu's own, made at most once a generation."""
        stopped_by = None if algorithm.has_next() else "max_evals"
        if stopped_by not in self._results:
            with speaking_as(_as_in_pymoo):
                self._results[stopped_by] = self.engine.result(stopped_by)
        return self._results[stopped_by]


_OPTIONS = tuple(each.name for each in dataclasses.fields(Arguments))


class CDWU(ArrayAlgorithm):
    """C-DWU, or any other of cdwu's methods, as a pymoo algorithm.

    The result gains `cone`, as it was used, `message` and `success`; without success, the run
    warns. Any argument may also be given to pymoo's `minimize`.

    Parameters
    ----------
    cone, pop_size, method, limits, x0, repeats, on_error, n_threads : optional
        As in `cdwu.minimize`. With only these, and the same seed and generations, the designs are
        those that it finds.
    sampling, n_offsprings : optional
        As in pymoo's genetic algorithms.
    crossover : SBX, optional
        In place of cdwu's own.
    mutation : PM, optional
        In place of cdwu's own.
    repair : Repair or callable, optional
        Any of pymoo's, or a function as in `cdwu.minimize`.
    eliminate_duplicates : bool or DefaultDuplicateElimination, default False
        Whether offspring must differ from the population and from each other.
    **settings
        Those of pymoo's `Algorithm`, such as `callback`.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> import cdwu
    >>> from cdwu.pymoo import CDWU
    >>> algorithm = CDWU(cdwu.Cone([1, 1], 0.3), pop_size=40)
    >>> result = minimize(get_problem("dtlz2", n_obj=2), algorithm, ("n_gen", 300), seed=1)
    >>> bool(result.cone.contains(result.F).all())
    True
    """

    _cdwu: EngineLoop
    _cdwu_type = EngineLoop

    def __init__(
        self,
        cone: Cone | None = None,
        pop_size: int = 100,
        *,
        method: Method | str | None = None,
        limits: Limits | None = None,
        x0: Any = None,
        repeats: bool | None = None,
        on_error: OnError = "raise",
        n_threads: int | None = None,
        sampling: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        repair: Any = None,
        n_offsprings: int | None = None,
        eliminate_duplicates: Any = False,
        **settings: Any,
    ) -> None:
        _refuse(settings.keys() - _PYMOOS_ARGUMENTS)
        super().__init__(**{"output": MultiObjectiveOutput(), **settings})
        self.cone, self.pop_size = as_cone(cone), as_count("pop_size", pop_size, 2)
        ours = method, limits, x0, repeats, on_error, n_threads
        options = Arguments(
            *ours, sampling, crossover, mutation, repair, n_offsprings, eliminate_duplicates
        )
        self._cdwu = EngineLoop(options)

    def _setup(self, problem: Any, **given: Any) -> None:
        known = {*_OPTIONS, *_PYMOOS_ARGUMENTS, *CUSTOMARY_KEYWORDS, "cone", "pop_size"}
        _refuse((given.keys() - known) & _OTHERS_ARGUMENTS)
        for name in sorted(given.keys() - known):
            warn(f"CDWU has no argument {name!r}; pymoo only stores it as an attribute.")
        if version := untested_version():
            warn(f"cdwu cannot use whole arrays with {version}, so this CDWU is slower.")
        changes = {name: given[name] for name in _OPTIONS if name in given}
        options = dataclasses.replace(self._cdwu.options, **changes)
        variables = options.variables(problem)
        unbounded = options.for_engine(self, variables)
        # Mistakes in these two would otherwise cost a generation's evaluations.
        check_objective_count(unbounded.cone, problem.n_obj)
        unbounded.goals.minimised_limits(problem.n_obj)
        budget = budget_of(self.termination, unbounded.n_children)
        engine = Engine.start(dataclasses.replace(unbounded, max_evals=budget))
        # The budget has sized exploration; when to stop is for pymoo to say.
        engine.run.options = unbounded
        self._cdwu = EngineLoop(options, engine, variables)

    # Pickles hold this method by its name.
    def _repaired_by_pymoo(self, designs: Any) -> Any:
        loop = self._cdwu
        X = loop.engine.options.space.as_designs("X", designs)
        population = Population.new(X=loop.variables.shown(X))
        keywords = {"algorithm": self, "random_state": self.random_state}
        return loop.variables.read(
            loop.options.repair(self.problem, population, **keywords).get("X")
        )

    def next(self) -> None:
        if needs_individuals(self):
            super().next()
        else:
            next_by_arrays(self, self._cdwu)

    def _infill(self) -> Any:
        return ask_individuals(self, self._cdwu)

    def _advance(self, infills: Any = None, **_: Any) -> None:
        if infills is not None:
            tell_individuals(self, self._cdwu, infills)
        elif not self.termination.force_termination or self._cdwu.engine.is_waiting:
            raise ValueError(_TELL_WHAT_WAS_ASKED)

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        """`opt` is found when it is read."""

    def _finalize(self) -> None:
        if not (ours := self._cdwu.result(self)).success:
            warn(ours.message)

    def result(self) -> Any:
        result, ours = super().result(), self._cdwu.result(self)
        result.cone, result.message, result.success = ours.cone, ours.message, ours.success
        return result
