"""pymoo's operator objects, read as settings for the core."""

import math
import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

from pymoo.core import variable
from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination, default_attr
from pymoo.core.repair import NoRepair
from pymoo.operators.crossover.sbx import SBX, SimulatedBinaryCrossover
from pymoo.operators.mutation.pm import PM, PolynomialMutation
from pymoo.operators.repair.rounding import RoundingRepair

from .._core import kernels
from .._engine.proposers import Breeder
from .._methods import Brood
from .._space import Space
from .._util.stored import Plain
from .._util.types import Floats

# pymoo's default: designs as close as this are duplicates.
DUPLICATE_DISTANCE = 1e-16


class Unsupported(ValueError):
    """The core cannot do what an argument asks. The message is a clause that names it."""

    @classmethod
    def of(cls, argument: str, value: object, *, setting: str = "") -> "Unsupported":
        shown = f"{type(value).__name__}({setting}=...)" if setting else _shown(value)
        return cls(f"{argument}={shown}")


def _shown(value: object) -> str:
    plain = value is None or isinstance(value, numbers.Number | str)
    return repr(value) if plain else f"{type(value).__name__}(...)"


class Sbx(NamedTuple):
    prob: float
    prob_var: float
    eta: float
    prob_exch: float
    prob_bin: float
    one_child: bool
    rounds: bool


class Pm(NamedTuple):
    prob: float
    prob_var: float
    eta: float
    at_least_once: bool
    rounds: bool


@dataclass(frozen=True)
class Operators(Breeder, stored_as="pymoo operators"):
    sbx: Sbx
    pm: Pm

    def _plain(self) -> Plain:
        return {"sbx": tuple(self.sbx), "pm": tuple(self.pm)}

    @classmethod
    def _from_plain(cls, state: Plain) -> "Operators":
        return cls(Sbx(*state["sbx"]), Pm(*state["pm"]))

    def children(self, space: Space, brood: Brood, threads: int) -> Floats:
        X, parents, stream, fine_share, _ = brood
        children = kernels.breed_by_sbx_and_pm(
            space.box[:2], X, parents, self.sbx, self.pm, stream, threads
        )
        # The parents are in random order, so the first few serve. The count is rounded at random.
        if n_fine := min(int(fine_share * len(parents) + stream % 1024 / 1024), len(parents)):
            fine = space.children(X, parents[: n_fine + n_fine % 2], stream, threads, 1.0)
            children[:n_fine] = fine[:n_fine]
        return children


def read_sbx(crossover: Any) -> Sbx:
    if type(crossover) not in (SBX, SimulatedBinaryCrossover):
        raise Unsupported.of("crossover", crossover)
    if crossover.n_offsprings not in (1, 2):
        raise Unsupported.of("crossover", crossover, setting="n_offsprings")
    prob, prob_var, eta, prob_exch, prob_bin = (
        _number("crossover", crossover, setting) for setting in Sbx._fields[:5]
    )
    rounds = _rounds("crossover", crossover)
    return Sbx(prob, prob_var, eta, prob_exch, prob_bin, crossover.n_offsprings == 1, rounds)


def read_pm(mutation: Any, n_var: int, *, then_round: bool = False) -> Pm:
    if type(mutation) not in (PM, PolynomialMutation):
        raise Unsupported.of("mutation", mutation)
    default = mutation.prob_var is None
    return Pm(
        _number("mutation", mutation, "prob"),
        min(0.5, 1 / n_var) if default else _number("mutation", mutation, "prob_var"),
        _number("mutation", mutation, "eta"),
        bool(mutation.at_least_once),
        _rounds("mutation", mutation) or then_round,
    )


def is_rounding(repair: Any) -> bool:
    """Raises unless the repair rounds or does nothing."""
    if repair is not None and not (
        type(repair) in (NoRepair, RoundingRepair) and repair.vtype is repair.repair is None
    ):
        raise Unsupported.of("repair", repair)
    return isinstance(repair, RoundingRepair)


def duplicate_distance(elimination: Any) -> float | None:
    """How close two designs are if they are duplicates, or None if duplicates are kept."""
    if elimination is None or elimination is False or type(elimination) is NoDuplicateElimination:
        return None
    if elimination is True:
        return DUPLICATE_DISTANCE
    if type(elimination) is not DefaultDuplicateElimination:
        raise Unsupported.of("eliminate_duplicates", elimination)
    if elimination.func is not default_attr:
        raise Unsupported.of("eliminate_duplicates", elimination, setting="func")
    return _number("eliminate_duplicates", elimination, "epsilon")


def _number(argument: str, operator: Any, setting: str) -> float:
    value = getattr(operator, setting)
    value = value.get() if isinstance(value, variable.Variable) else value
    if not (isinstance(value, float | int | numbers.Real) and 0 <= float(value) < math.inf):
        raise Unsupported.of(argument, operator, setting=setting)
    return float(value)


def _rounds(argument: str, operator: Any) -> bool:
    if operator.vtype not in (None, float, "float", "float64"):
        raise Unsupported.of(argument, operator, setting="vtype")
    try:
        return is_rounding(operator.repair)
    except Unsupported:
        raise Unsupported.of(argument, operator, setting="repair") from None
