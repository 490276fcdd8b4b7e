"""C-DWU, or any other of cdwu's methods, as a pymoo algorithm."""

import copy
import dataclasses
import functools
import inspect
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.util.display.multi import MultiObjectiveOutput

from ..._search import (
    Cone,
    Engine,
    Limits,
    Method,
    MixedVariables,
    Outputs,
    Proposal,
    Result,
    Variables,
    as_cone,
    check_objective_count,
    chosen_from,
    finite_if_infeasible,
    minimize,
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
from .arguments import ARGUMENT_NAMES, USE_THE_SURVIVAL, Arguments
from .batch import Batch, View, joined
from .breeding import ScriptOperators, repaired_by_pymoo
from .margins import margins_of
from .mating import distinct, new_by_rule, new_rows
from .own_code import untested_version
from .plans import unstated_rule
from .terminations import budget_of, is_running_out

_PYMOOS_ARGUMENTS = inspect.signature(Algorithm).parameters.keys() - {"kwargs"}
# Whoever gives one of these expects it to do something.
_OTHERS_ARGUMENTS = {*inspect.signature(minimize).parameters, "selection", "survival", "mating"}
_TELL_WHAT_WAS_ASKED = "CDWU must be told the designs that it asked for, in their order"
# As in pymoo.
_MATING_ATTEMPTS = 100
# Evaluations that the engine has dropped are cleared out when this many batches or numbers wait.
_MOST_BATCHES = 32
_MOST_NUMBERS = 2_000_000


def _as_in_pymoo(name: str, value: tuple[object, ...]) -> str:
    """Advice may name an argument that `CDWU` lacks."""
    if name == "max_evals":
        return "n_gen or n_evals"
    spelled = as_in_python(name, value)
    is_lacking = name not in (*ARGUMENT_NAMES, "cone", "pop_size")
    return f"cdwu.minimize's {spelled}" if is_lacking and name in _OTHERS_ARGUMENTS else spelled


def _refuse(names: set[str]) -> None:
    if names:
        raise ValueError(f"CDWU has no argument {min(names)!r}. {USE_THE_SURVIVAL}")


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
    # The repaired first designs of a script's own operators, until they are asked for.
    drawn: Any = None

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
            "options": {name: getattr(self.options, name) for name in ARGUMENT_NAMES},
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
        has_own_start = options.sampling is not None or options.script is not None
        if has_own_start and not algorithm.is_initialized:
            if not engine.is_waiting:
                self.sampled = self._sample(algorithm)
            return self.sampled
        # Without repeats, the engine itself leaves duplicates out.
        is_screened = options.removes_duplicates and engine.options.repeats
        if engine.is_waiting or not (is_screened or options.script):
            X = engine.ask()[0]
        else:
            proposal = self._distinct_designs(algorithm)
            if len(X := proposal.X):
                engine.offer(proposal)
        if len(X) == 0:
            algorithm.termination.force_termination = True
            self._forget_answer()
            return None
        return self.variables.shown(X)

    def _sample(self, algorithm: Any) -> Any:
        """Offer the first designs to the engine, and return them as an array or a `Population`."""
        variables = self.variables
        settings = self.engine.options
        space = settings.space
        # No sample is clipped into an order or a subset, so only its repair can put it right.
        is_repaired = bool(space.plans) and self.options.has_pymoos_repair
        designs = self._first_designs(algorithm, is_repaired=is_repaired)
        is_population = isinstance(designs, Population)
        given = designs.get("X") if is_population else designs
        X = variables.read(given)
        may_break_a_rule = space.declared is None and not self.options.calls_repair
        if may_break_a_rule and (doubt := unstated_rule(algorithm.problem, given)):
            warn(doubt)
        is_new = np.array([not (is_population and each.evaluated) for each in designs], bool)
        if variables.integrality and X.shape[1] == space.n_var:
            X = np.where(is_new[:, None], np.clip(np.rint(X), *space.box[:2]), X)
        X = space.as_designs("sampling", X)
        if not is_repaired:
            X[is_new] = settings.admission.repaired(X[is_new])
        rows = self._new_rows(algorithm, X)
        self.engine.offer(Proposal(X[rows]))
        if not is_population:
            return variables.shown(X[rows])
        # An evaluated tour may start elsewhere, and its results hold for the form that is kept.
        is_rewritten = is_new | bool(space.plans)
        designs[is_rewritten].set("X", variables.shown(X[is_rewritten]))
        return designs[rows]

    def _first_designs(self, algorithm: Any, *, is_repaired: bool) -> Any:
        """Return them in the problem's form. Those for a script's operators are always repaired."""
        options = self.options
        script = options.script
        if script is None:
            repair = options.repair if is_repaired else None
            return ScriptOperators(options.sampling, repair=repair).first_designs(algorithm)
        if self.drawn is not None:
            return self.drawn
        return script.repaired(algorithm, self.variables.shown(self.engine.proposal(0).X))

    def _distinct_designs(self, algorithm: Any) -> Proposal:
        """Return the next generation without its duplicates. It is empty if all designs were."""
        engine = self.engine
        script = self.options.script
        n_children = engine.options.n_children
        are_new = functools.partial(self._new_rows, algorithm)
        if script is not None:
            breed = functools.partial(script.children, algorithm, engine, self.variables)
            return Proposal(distinct(breed, are_new, n_children, _MATING_ATTEMPTS))
        if engine.run.method_state is None:
            X = engine.proposal(0).X
            return Proposal(X[are_new(X)])
        proposals: list[Proposal] = []

        def propose(_: int) -> Floats:
            proposals.append(engine.proposal(attempt=len(proposals)))
            return proposals[-1].X

        return chosen_from(proposals, distinct(propose, are_new, n_children, _MATING_ATTEMPTS))

    def _new_rows(self, algorithm: Any, X: Floats, *found: Floats) -> Indices:
        """Return the rows that duplicate no earlier row, no member and nothing in `found`."""
        engine = self.engine
        state = engine.run.method_state
        if not engine.options.repeats:
            rows = new_rows(X, 0.0, *found)
            return np.asarray(rows[~engine.was_evaluated(X[rows])])
        if (rule := self.options.duplicate_rule) is not None:
            shown = self.variables.shown
            members = Population() if state is None else algorithm.pop
            return new_by_rule(rule, shown(X), members, *map(shown, found))
        members = X[:0] if state is None else state["population"].X
        return new_rows(X, self.options.distance, members, *found)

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
        self.drawn = None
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


class CDWU(ArrayAlgorithm):
    """C-DWU, or any other of cdwu's methods, as a pymoo algorithm.

    The result gains `cone`, as it was used, `message` and `success`; without success, the run
    warns. Any argument may also be given to pymoo's `minimize`.

    Parameters
    ----------
    cone, pop_size, method, limits, x0, repeats, on_error, n_threads : optional
        As in `cdwu.minimize`. With only these and `bounds`, and the same seed and generations, the
        designs are those that it finds.
    bounds : list of variables, optional
        As in `cdwu.minimize`, in place of the problem's. `[cdwu.Permutation(n, cyclic=True)]` says
        that a design is a round trip, and `[cdwu.Subset(n, size=10)]` that it has ten members.
    sampling, n_offsprings : optional
        As in pymoo's genetic algorithms.
    crossover, mutation : optional
        In place of cdwu's own. For numbers, `SBX` and `PM`. For permutations or flags, any two
        that have a `_do`, yours included; they then make every child.
    repair : Repair or callable, optional
        Any of pymoo's, or a function as in `cdwu.minimize`.
    eliminate_duplicates : bool or DuplicateElimination, optional
        Whether offspring must differ from the population and from each other. By default they must
        only under a crossover and a mutation for permutations or flags.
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
        bounds: Any = None,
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
        eliminate_duplicates: Any = None,
        **settings: Any,
    ) -> None:
        _refuse(settings.keys() - _PYMOOS_ARGUMENTS)
        super().__init__(**{"output": MultiObjectiveOutput(), **settings})
        self.cone, self.pop_size = as_cone(cone), as_count("pop_size", pop_size, 2)
        options = Arguments(
            bounds=bounds,
            method=method,
            limits=limits,
            x0=x0,
            repeats=repeats,
            on_error=on_error,
            n_threads=n_threads,
            sampling=sampling,
            crossover=crossover,
            mutation=mutation,
            repair=repair,
            n_offsprings=n_offsprings,
            eliminate_duplicates=eliminate_duplicates,
        )
        self._cdwu = EngineLoop(options)

    def _setup(self, problem: Any, **given: Any) -> None:
        known = {*ARGUMENT_NAMES, *_PYMOOS_ARGUMENTS, *CUSTOMARY_KEYWORDS, "cone", "pop_size"}
        _refuse((given.keys() - known) & _OTHERS_ARGUMENTS)
        for name in sorted(given.keys() - known):
            warn(f"CDWU has no argument {name!r}; pymoo only stores it as an attribute.")
        if version := untested_version():
            warn(f"cdwu cannot use whole arrays with {version}, so this CDWU is slower.")
        changes = {name: given[name] for name in ARGUMENT_NAMES if name in given}
        options = dataclasses.replace(self._cdwu.options, **changes)
        variables, drawn = options.variables(self)
        unbounded = options.for_engine(self, variables)
        # Mistakes in these two would otherwise cost a generation's evaluations.
        check_objective_count(unbounded.cone, problem.n_obj)
        unbounded.goals.minimised_limits(problem.n_obj)
        budget = budget_of(self.termination, unbounded.n_children)
        engine = Engine.start(dataclasses.replace(unbounded, max_evals=budget))
        # The budget has sized exploration; when to stop is for pymoo to say.
        engine.run.options = unbounded
        self._cdwu = EngineLoop(options, engine, variables, drawn=drawn)

    # Pickles hold this method by its name.
    def _repaired_by_pymoo(self, designs: Any) -> Any:
        loop = self._cdwu
        X = loop.engine.options.space.as_designs("X", designs)
        return loop.variables.read(
            repaired_by_pymoo(loop.options.repair, self, loop.variables.shown(X))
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
