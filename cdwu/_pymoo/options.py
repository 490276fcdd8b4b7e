"""`CDWU`'s arguments, as an engine's settings."""

import dataclasses
import inspect
from dataclasses import dataclass
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableDuplicateElimination
from pymoo.core.repair import NoRepair, Repair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair

from .._engine.settings import Settings, check_settings
from .._measures.cone import Cone
from .._methods import as_method
from .._running.minimize import minimize
from .._running.pymoo_variables import MixedVariables, Variables, variables_of
from .._util.checks import as_count
from .._util.types import OnError
from .operators import (
    DUPLICATE_DISTANCE,
    Operators,
    Pm,
    Sbx,
    Unsupported,
    duplicate_distance,
    read_pm,
    read_sbx,
)

PYMOOS_ARGUMENTS = inspect.signature(Algorithm).parameters.keys() - {"kwargs"}
# Whoever gives one of these expects it to do something.
OTHERS_ARGUMENTS = {*inspect.signature(minimize).parameters, "selection", "survival", "mating"}
_USE_THE_SURVIVAL = "To use pymoo's other operators, give DWUSurvival to one of its algorithms."


@dataclass
class Options:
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

    def settings(
        self, variables: Variables | MixedVariables, cone: Cone | None, pop_size: int, seed: Any
    ) -> Settings:
        settings = check_settings(
            variables.bounds,
            cone=cone,
            method=self.method,
            pop_size=pop_size,
            seed=seed,
            integrality=variables.integrality,
            x0=self.x0,
            limits=self.limits,
            repeats=self.repeats,
            has_repair=self.calls_repair,
        )
        if not settings.repeats and (self.distance or 0) > DUPLICATE_DISTANCE:
            raise ValueError("an epsilon for eliminate_duplicates needs repeats=True")
        if self.crossover is not None or self.mutation is not None:
            sbx, pm = self._operators(settings.space.n_var)
            pm = pm._replace(rounds=bool(variables.integrality))
            settings = dataclasses.replace(settings, proposer=Operators(sbx, pm))
        return dataclasses.replace(settings, n_children=self.n_offsprings or settings.pop_size)


def refuse(names: set[str]) -> None:
    if names:
        raise ValueError(f"CDWU has no argument {min(names)!r}. {_USE_THE_SURVIVAL}")
