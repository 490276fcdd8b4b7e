"""The one record of a run's options: for `minimize`, `Optimizer`, checkpoints and the command.

A *plain* option is one value in JSON's types, and is declared once, as a field of `Options`. From
there it is checked, stored, compared on a resume, shown in `result.settings`, and taken from the
command's flag of the same name.
"""

import dataclasses
import hashlib
import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import MOST_ROWS, as_count, as_flag, as_number, as_threads
from ..._util.types import Flags, Floats, OnError
from ..._util.wording import argument, setting
from ..fallbacks.store import Pace
from ..measures.cone import Cone, as_cone, check_ideal_and_nadir, check_objective_count
from ..methods import Method, as_method
from ..proposers.base import Proposer
from ..proposers.breeder import Breeder
from ..proposers.surrogate import Surrogate, as_surrogate
from ..record.evaluations import Log
from ..record.goals import Constraints, Goals, Limits, Names, Senses, Spread, as_goals
from ..record.metric import Metric
from ..scatter.tolerances import Tolerances, as_uncertainty
from ..scatter.undeclared import NoiseWatch
from ..space import Space
from ..space.known import KnownDesigns, as_known_designs
from ..space.trials import designs_of_trials, trial_columns
from .admission import Admission
from .memory import require_memory

# The budget of `minimize` and of the command. An `Optimizer` has none by default.
DEFAULT_MAX_EVALS = 100_000
_MOST_LOOKAHEAD = 100_000
_DEFAULT_RELIABILITY = 0.95


class PlainOption(NamedTuple):
    """How one plain option is treated."""

    default: Any
    # Takes the option's name and a user's value, and returns the value to keep or raises.
    check: Callable[[str, Any], Any]
    # Whether a resumed run may have another value than the stored one.
    may_change: bool


def _plain(default: Any, check: Callable[[str, Any], Any], *, may_change: bool = False) -> Any:
    """Declare a field of `Options` as a plain option."""
    return field(default=default, metadata={"plain": PlainOption(default, check, may_change)})


def _or_none(check: Callable[..., Any], *limits: float) -> Callable[[str, Any], Any]:
    """Return a check that also lets None pass."""
    return lambda name, value: None if value is None else check(name, value, *limits)


def _as_pop_size(name: str, value: object) -> int:
    return as_count(name, value, 2, MOST_ROWS // 2)


def _as_seed(name: str, value: object) -> int:
    if value is None:
        return int.from_bytes(os.urandom(4))
    return as_count(name, value, 0)


def _as_lookahead(name: str, value: object) -> int:
    if value is None:
        return 0
    return as_count(name, value, 0, _MOST_LOOKAHEAD)


def _as_reliability(name: str, value: object) -> float:
    if isinstance(value, int | float) and not 0 < value <= 1:
        raise ValueError(
            f"{argument(name)} must be a share above 0 and at most 1, such as 0.95; got {value!r}"
        )
    return as_number(name, value, 0, 1)


def _as_on_error(name: str, value: object) -> object:
    if value not in ("raise", "skip"):
        raise ValueError(f'{name} must be "raise" or "skip", got {value!r}')
    return value


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """A run's checked options. `check_options` makes them, and `minimize` describes them."""

    pop_size: int = _plain(100, _as_pop_size)
    # None draws one.
    seed: int = _plain(None, _as_seed)
    history: bool = _plain(False, as_flag)
    # None leaves it to the space and the proposer.
    repeats: bool = _plain(None, _or_none(as_flag))
    lookahead: int = _plain(0, _as_lookahead)
    noisy: bool = _plain(False, as_flag)
    uncertainty: dict[str, float | str] | None = _plain(None, as_uncertainty)
    # None without an uncertainty.
    reliability: float | None = _plain(None, _or_none(_as_reliability))
    max_evals: int | None = _plain(None, _or_none(as_count, 1), may_change=True)
    tol: float | None = _plain(None, _or_none(as_number, 0, 1), may_change=True)
    on_error: OnError = _plain("raise", _as_on_error, may_change=True)

    space: Space
    goals: Goals
    cone: Cone | None
    method: Method
    proposer: Proposer
    # How many designs the first generation has, and each later one.
    n_initial: int
    n_children: int
    x0: Floats
    # Whether the results of x0 were given, as f0.
    x0_is_known: bool
    # For each design that was given as x0, whether the space has it. Only a known one may be left
    # out, and `x0` has the others.
    x0_is_included: Flags
    # How many of those that are left out are outside the space.
    n_excluded: int
    # A checkpoint holds no functions, only whether there were any.
    admission: Admission
    has_repair: bool
    has_cheap_constraints: bool
    # It is not stored, and never changes a result.
    threads: int

    @property
    def surrogate(self) -> bool:
        return isinstance(self.proposer, Surrogate)

    @cached_property
    def scatters(self) -> bool:
        """Whether one evaluation does not tell all about a design; see `scatter/`."""
        return self.noisy or self.uncertainty is not None

    @property
    def has_finals(self) -> bool:
        """Whether the last of the budget measures the answer afresh."""
        return self.uncertainty is not None or (self.noisy and not self.proposer.policy.fits_means)

    @cached_property
    def tolerances(self) -> Tolerances | None:
        return None if self.uncertainty is None else Tolerances.of(self.uncertainty, self.space)

    @cached_property
    def model_space(self) -> Space:
        """The space of all that the model is given, which with tolerances is wider."""
        return self.space if self.tolerances is None else self.tolerances.built_space()

    @cached_property
    def plain_metric(self) -> Metric:
        """The distance in the variables, without regard to `spread`."""
        return Metric.of(self.space)

    @cached_property
    def keeps_history(self) -> bool:
        return self.history or self.proposer.policy.needs_history

    @cached_property
    def fallback_pace(self) -> Pace:
        """What the store of fallbacks must know. The published methods' runs may not change."""
        spends = self.method._searches_widely and not self.surrogate
        # The neighbours of the best plans, which breeding tries anyway, are their best stand-ins.
        spends &= not self.space.plans or self.space.n_ordered_axes > 0
        return Pace(
            space=self.space,
            n_children=self.n_children,
            spends=spends,
            stream=self.stream,
            threads=self.threads,
        )

    @cached_property
    def no_designs(self) -> Floats:
        """An array of designs that has no rows."""
        return self.x0[:0]

    @cached_property
    def x0_log(self) -> Log:
        """`x0` as a log: one object for the run, so that a growing checkpoint holds it once."""
        return Log.of({"X": self.x0})

    @cached_property
    def stream(self) -> int:
        """The root of all the run's random numbers. Hashing lets a seed be of any size."""
        digest = hashlib.blake2b(f"{self.seed:x}".encode(), digest_size=8).digest()
        return int.from_bytes(digest, "little")

    def new_noise_watch(self) -> NoiseWatch:
        """Return the watch for undeclared noise that a run with these options starts with."""
        return NoiseWatch.for_run(self.space, repeats=self.repeats, noisy=self.noisy)

    def plain_values(self, *, may_change: bool) -> dict[str, Any]:
        """Return the plain options that a resume may change, or those that it may not."""
        return {
            name: getattr(self, name)
            for name, option in PLAIN_OPTIONS.items()
            if option.may_change == may_change
        }

    def changed(self, **given: Any) -> "Options":
        """Return these options with the plain ones that are given, and not None, in place."""
        checked = {
            name: PLAIN_OPTIONS[name].check(name, value)
            for name, value in given.items()
            if value is not None
        }
        return dataclasses.replace(self, **checked)


PLAIN_OPTIONS: dict[str, PlainOption] = {
    each.name: each.metadata["plain"] for each in dataclasses.fields(Options) if each.metadata
}


def check_options(
    bounds: Any,
    *,
    integrality: ArrayLike | None = None,
    objectives: Names | None = None,
    constraints: Constraints | None = None,
    n_constraints: int | None = None,
    maximize: Senses = False,
    limits: Limits | None = None,
    spread: Spread | None = None,
    cone: Cone | None = None,
    method: Method | str | None = None,
    surrogate: bool = False,
    proposer: Proposer | None = None,
    x0: Any = None,
    f0: Any = None,
    repair: object = None,
    cheap_constraints: object = None,
    vectorized: bool = True,
    n_threads: int | None = None,
    **plain: Any,
) -> Options:
    """Check arguments of `minimize`'s names, and return them as `Options`.

    A plain option that is left out gets its default. A `proposer` takes the place of the one that
    `surrogate` chooses. Raises ValueError for a bad value.
    """
    proposer = proposer or as_surrogate(surrogate) or Breeder()
    space = Space.of(bounds, integrality)
    cone = as_cone(cone)
    values = _checked_plain_options(plain)
    values |= _options_of_scatter(values, space)
    if values["repeats"] is None:
        values["repeats"] = space.names is None and not space.plans and proposer.policy.repeats
    require_memory(values["pop_size"], space.n_var)
    if f0 is not None and x0 is None:
        raise ValueError("f0 needs x0, the designs whose results it holds")
    goals = as_goals(objectives, constraints, n_constraints, maximize, limits, spread)
    _check_objectives(goals, cone)
    n_initial, n_children = proposer.sizes(space, values["pop_size"], values["max_evals"])
    starts = _starting_designs(space, x0, is_known=f0 is not None)
    return Options(
        **values,
        space=space,
        goals=goals,
        cone=cone,
        method=as_method(method),
        proposer=proposer,
        n_initial=n_initial,
        n_children=n_children,
        x0=starts.X,
        x0_is_known=f0 is not None,
        x0_is_included=starts.is_included,
        n_excluded=len(starts.is_included) - len(starts.X) - starts.n_unfinished,
        admission=Admission.of(space, repair, cheap_constraints, vectorized),
        has_repair=repair is not None,
        has_cheap_constraints=cheap_constraints is not None,
        threads=as_threads(n_threads),
    )


_ARGUMENTS = {*inspect.signature(check_options).parameters, *PLAIN_OPTIONS}


def options_among(arguments: Mapping[str, Any]) -> Options:
    """Return the `Options` among a call's arguments, which may hold other things too."""
    return check_options(**{name: arguments[name] for name in arguments.keys() & _ARGUMENTS})


def _checked_plain_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return every plain option's value, which is its default if it was not given."""
    if unknown := given.keys() - PLAIN_OPTIONS.keys():
        raise TypeError(f"there is no option {min(unknown)!r}")
    return {
        name: option.check(name, given.get(name, option.default))
        for name, option in PLAIN_OPTIONS.items()
    }


def _options_of_scatter(values: Mapping[str, Any], space: Space) -> dict[str, Any]:
    """Check the plain options against each other, and return those that follow from others."""
    implied: dict[str, Any] = {}
    if values["noisy"]:
        if values["repeats"] is False:
            raise ValueError(
                f"{setting('noisy', True)} repeats evaluations, which "
                f"{setting('repeats', False)} forbids; leave that out"
            )
        implied["repeats"] = True
    if values["uncertainty"] is not None:
        # This raises for a name that is no variable's.
        Tolerances.of(values["uncertainty"], space)
        implied["reliability"] = values["reliability"] or _DEFAULT_RELIABILITY
    elif values["reliability"] is not None:
        raise ValueError(
            f"{argument('reliability')} is a share of builds, so it needs "
            f"{argument('uncertainty')}, which says how far each variable may be off"
        )
    return implied


def _starting_designs(space: Space, x0: Any, *, is_known: bool) -> KnownDesigns:
    """Return the designs of `x0`. The space may lack one only if its result is known."""
    if is_known:
        return as_known_designs(space, "x0", x0)
    if (columns := trial_columns("x0", x0)) is not None:
        x0, _ = designs_of_trials(space, columns)
    X = np.empty((0, space.n_var)) if x0 is None else space.as_designs("x0", x0)
    return KnownDesigns(X=X, is_included=np.ones(len(X), bool))


def _check_objectives(goals: Goals, cone: Cone | None) -> None:
    """Check the goals against the cone, if either tells the number of objectives already."""
    if goals.objectives is not None:
        n_obj = len(goals.objectives)
        check_objective_count(cone, n_obj)
    elif cone is not None:
        n_obj = len(cone.axis)
    else:
        return
    check_ideal_and_nadir(cone, goals.signs(n_obj))
    # This raises for limits that do not fit the objectives.
    goals.minimised_limits(n_obj)
