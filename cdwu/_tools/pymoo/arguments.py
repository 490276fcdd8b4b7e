"""The arguments of `CDWU`: their checks, and the variables and options that they stand for."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mixed import MixedVariableDuplicateElimination
from pymoo.core.repair import NoRepair, Repair
from pymoo.operators.crossover.nox import NoCrossover
from pymoo.operators.crossover.sbx import SBX, SimulatedBinaryCrossover
from pymoo.operators.mutation.pm import PM, PolynomialMutation
from pymoo.operators.repair.rounding import RoundingRepair

from ..._core import kernels
from ..._search import (
    Breeder,
    Mating,
    MixedVariables,
    Options,
    Space,
    Variables,
    as_method,
    check_options,
    is_mixed,
    order_of,
    variables_of,
)
from ..._util.checks import as_count
from ..._util.stored import Plain
from ..._util.types import Floats, OnError
from .breeding import ScriptOperators
from .mating import DUPLICATE_DISTANCE, duplicate_distance
from .operators import Pm, Sbx, check_operator, read_pm, read_sbx
from .own_code import Unsupported
from .plans import fitting_order, variables_by_sampling, variables_for_operators

USE_THE_SURVIVAL = "To use pymoo's other operators, give DWUSurvival to one of its algorithms."
_FOR_NUMBERS = (type(None), SimulatedBinaryCrossover, PolynomialMutation)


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
    eliminate_duplicates: Any = None
    bounds: Any = None

    def __post_init__(self) -> None:
        self.method = as_method(self.method)
        if self.n_offsprings is not None:
            self.n_offsprings = as_count("n_offsprings", self.n_offsprings, 1)
        if self.x0 is not None and self.sampling is not None:
            raise ValueError("x0 and sampling both give the first designs; use one of them")
        if self.repair is not None and not callable(self.repair):
            raise ValueError(f"repair must be a pymoo Repair or a function, got {self.repair!r}")
        for name in ("sampling", "crossover", "mutation", "repair"):
            if isinstance(given := getattr(self, name), type):
                raise ValueError(f"{name} is a class; expected an object, as in {given.__name__}()")
        if not (callable(self.sampling) or isinstance(self.sampling, np.ndarray | None)):
            kind = type(self.sampling).__name__
            raise ValueError(f"sampling must be a Sampling, an array or a Population, not {kind}")
        # The operators that breed in place of the engine, unless they are SBX and PM.
        self.script: ScriptOperators | None = None
        # Designs are duplicates within this distance, or by a rule that takes individuals.
        self.distance: float | None = None
        self.duplicate_rule: Any = None
        try:
            self._read_operators()
            self._read_elimination()
        except Unsupported as cause:
            raise ValueError(f"CDWU cannot run {cause}. {USE_THE_SURVIVAL}") from None

    def _read_operators(self) -> None:
        if isinstance(self.crossover, _FOR_NUMBERS) and isinstance(self.mutation, _FOR_NUMBERS):
            self._sbx_and_pm(n_var=1)
            return
        if self.crossover is not None and type(self.crossover) is not NoCrossover:
            check_operator("crossover", self.crossover)
        if self.mutation is not None:
            check_operator("mutation", self.mutation)
        repair = None if type(self.repair) is NoRepair else self.repair
        self.script = ScriptOperators(self.sampling, self.crossover, self.mutation, repair)

    def _read_elimination(self) -> None:
        elimination = self.eliminate_duplicates
        if elimination is None:
            # As in pymoo. Most of these operators often copy a parent.
            elimination = self.script is not None
        if type(elimination) is MixedVariableDuplicateElimination:
            self.distance = 0.0
            return
        try:
            self.distance = duplicate_distance(elimination)
        except Unsupported:
            if not isinstance(elimination, DuplicateElimination):
                raise
            self.duplicate_rule = elimination

    def _sbx_and_pm(self, n_var: int) -> tuple[Sbx, Pm]:
        """The one that is left out has the settings of cdwu's own."""
        crossover = SBX(prob=1, eta=20) if self.crossover is None else self.crossover
        mutation = PM(prob=1, eta=20) if self.mutation is None else self.mutation
        check_operator("crossover", crossover)
        check_operator("mutation", mutation)
        return read_sbx(crossover), read_pm(mutation, n_var)

    @property
    def has_operators(self) -> bool:
        return self.crossover is not None or self.mutation is not None

    @property
    def removes_duplicates(self) -> bool:
        return self.distance is not None or self.duplicate_rule is not None

    @property
    def calls_repair(self) -> bool:
        """Rounding is done by making the variables whole."""
        return self.repair is not None and type(self.repair) not in (NoRepair, RoundingRepair)

    @property
    def has_pymoos_repair(self) -> bool:
        return isinstance(self.repair, Repair)

    def variables(self, algorithm: Any) -> tuple[Variables | MixedVariables, Any]:
        """Return the problem's variables, and the first designs if those were drawn to tell."""
        problem = algorithm.problem
        if is_mixed(problem):
            if self.has_operators or type(self.repair) is RoundingRepair:
                raise ValueError(
                    "crossover, mutation and rounding are for a problem on arrays; with vars, CDWU "
                    f"varies each variable by its kind. {USE_THE_SURVIVAL}"
                )
            return variables_of(problem, self.bounds), None
        if self.script is None:
            return self._variables_for_engine(algorithm), None
        try:
            self.script.require_both()
            drawn = self.script.first_designs(algorithm)
            return variables_for_operators(algorithm, self.script, self.bounds, drawn), drawn
        except Unsupported as cause:
            raise ValueError(f"CDWU cannot run {cause}. {USE_THE_SURVIVAL}") from None

    def _variables_for_engine(self, algorithm: Any) -> Variables:
        """Return the variables of a problem on arrays, for cdwu's operators or for SBX and PM."""
        problem = algorithm.problem
        bounds = self.bounds
        if bounds is None and order_of(problem) is not None:
            if self.has_operators:
                # The script treats the order as numbers, which its repair puts right.
                bounds = np.column_stack([problem.xl, problem.xu])
            else:
                repair = self.repair if self.calls_repair else None
                bounds = [fitting_order(algorithm, ScriptOperators(self.sampling, repair=repair))]
        variables: Variables | MixedVariables | None = None
        if bounds is None and not self.has_operators:
            variables = variables_by_sampling(problem, self.sampling)
        variables = variables or variables_of(problem, bounds)
        assert isinstance(variables, Variables)

        rounds = self._sbx_and_pm(1)[1].rounds or type(self.repair) is RoundingRepair
        if Space.of(variables.bounds, variables.integrality).declared is None:
            if rounds and variables.vtype is float:
                return dataclasses.replace(variables, integrality=True, vtype=int)
        elif self.has_operators or (rounds and variables.vtype is float):
            raise ValueError(
                "SBX, PM and rounding are for plain (low, high) bounds; leave them out, and CDWU "
                "varies each variable in bounds by its kind"
            )
        return variables

    def for_engine(self, algorithm: Any, variables: Variables | MixedVariables) -> Options:
        """Return the options of the algorithm's run, as yet with no budget."""
        repair = None
        if self.calls_repair and self.script is None:
            repair = algorithm._repaired_by_pymoo if self.has_pymoos_repair else self.repair
        repeats = self.repeats
        speaks_pymoo = self.script is not None or self.eliminate_duplicates is not None
        if repeats is None and speaks_pymoo and not isinstance(variables.bounds, Mapping):
            # Among plans too, `eliminate_duplicates` then means what it does in pymoo.
            repeats = True
        options = check_options(
            variables.bounds,
            cone=algorithm.cone,
            method=self.method,
            pop_size=algorithm.pop_size,
            seed=algorithm.seed,
            integrality=variables.integrality,
            x0=self.x0,
            limits=self.limits,
            repeats=repeats,
            repair=repair,
            on_error=self.on_error,
            n_threads=self.n_threads,
        )
        if not options.repeats and (self.distance or 0) > DUPLICATE_DISTANCE:
            raise ValueError("an epsilon for eliminate_duplicates needs repeats=True")
        if not options.repeats and self.duplicate_rule is not None:
            raise ValueError("a rule of your own for eliminate_duplicates needs repeats=True")
        if self.has_operators and self.script is None:
            sbx, pm = self._sbx_and_pm(options.space.n_var)
            pm = pm._replace(rounds=bool(variables.integrality))
            options = dataclasses.replace(options, proposer=Operators(sbx, pm))
        return dataclasses.replace(options, n_children=self.n_offsprings or options.pop_size)


ARGUMENT_NAMES = tuple(each.name for each in dataclasses.fields(Arguments))
