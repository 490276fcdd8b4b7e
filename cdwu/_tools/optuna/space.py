"""A study's parameters as a space, and its trials as designs.

Optuna never declares that a parameter is conditional; some trials merely lack it. Where another
parameter's value tells which those are, that becomes the variable's `when`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

from ..._search import Choice, Integer, Real, Space, may_stray
from ..._util.types import Floats

# An integer of more values than this is not taken for a switch.
_MOST_SWITCH_VALUES = 32


class Presence:
    """Which values of each possible switch have come with each parameter, and which without."""

    def __init__(self) -> None:
        # For each set of parameters that a trial has had, the values of each of its switches.
        self._values_by_names: dict[frozenset[str], dict[str, set[float]]] = {}

    def add(self, trial: FrozenTrial) -> None:
        """Take in a complete trial."""
        values = self._values_by_names.setdefault(frozenset(trial.params), {})
        for name, distribution in trial.distributions.items():
            if _may_switch(distribution):
                held = distribution.to_internal_repr(trial.params[name])
                values.setdefault(name, set()).add(held)

    def values_without(self, name: str, switch: str) -> set[float] | None:
        """Return a switch's values with which trials lack `name`; None if it does not tell that."""
        found: dict[bool, set[float]] = {True: set(), False: set()}
        for names, values in self._values_by_names.items():
            if name in names and switch not in values:
                return None
            found[name in names] |= values.get(switch, set())
        if not found[False] or not found[True] or found[True] & found[False]:
            return None
        return found[False]


def _may_switch(distribution: BaseDistribution) -> bool:
    if isinstance(distribution, IntDistribution):
        return distribution.high - distribution.low < _MOST_SWITCH_VALUES * distribution.step
    return isinstance(distribution, CategoricalDistribution)


class StudySpace(NamedTuple):
    """The space, whose `X` holds each parameter as Optuna does: a choice by its position."""

    space: Space
    distributions: Mapping[str, BaseDistribution]

    @classmethod
    def of(cls, distributions: Mapping[str, BaseDistribution], presence: Presence) -> "StudySpace":
        """Return the space of these parameters, none of which has a single value."""
        variables = {}
        switches: dict[str, str] = {}
        for name, distribution in distributions.items():
            when = None
            for switch in distributions:
                if when is None and not _depends_on(switch, name, switches):
                    when = _condition(name, switch, distributions[switch], presence)
            if when is not None:
                switches[name] = next(iter(when))
            variables[name] = variable_of(distribution, when)
        return cls(Space.of(variables), dict(distributions))

    def design_of(self, trial: FrozenTrial) -> Floats | None:
        """Return a trial's design (1, n_var); None if a value is not of this space's kind.

        A parameter that it lacks, though no `when` explains that, lies in the middle.
        """
        space = self.space
        X = space.nearest(space.box[:2].mean(axis=0, keepdims=True))
        for column, (name, distribution) in enumerate(self.distributions.items()):
            if name in trial.params:
                try:
                    X[0, column] = distribution.to_internal_repr(trial.params[name])
                except ValueError:
                    return None
        X = space.canonical(X)
        nearest = space.nearest(X)
        is_allowed = space.operators.is_allowed(X, nearest)
        if not (is_allowed | may_stray(space, X)).all():
            return None
        return np.where(is_allowed, nearest, X)

    def params_of(self, x: Floats, stream: int) -> dict[str, Any]:
        """Return a design's parameters. An idle one is random, in case it is asked for."""
        X = np.where(self.space.idle(x[None]), self.space.drawn(stream, 1), x)
        return {
            name: distribution.to_external_repr(held)
            for (name, distribution), held in zip(
                self.distributions.items(), X[0].tolist(), strict=True
            )
        }


def variable_of(distribution: BaseDistribution, when: Any = None) -> Any:
    """Return the variable for a distribution. Raises ValueError if there is none."""
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)), when=when)
    if isinstance(distribution, IntDistribution):
        low, high, step = distribution.low, distribution.high, distribution.step
        return Integer(low, high, log=distribution.log, step=step, when=when)
    if isinstance(distribution, FloatDistribution):
        bounds = distribution.low, distribution.high
        return Real(*bounds, log=distribution.log, step=distribution.step, when=when)
    raise ValueError(f"{distribution} is of no known kind")


def _depends_on(name: str, other: str, switches: Mapping[str, str]) -> bool:
    """Return whether a parameter is the other, or has it among its switches and theirs."""
    return name == other or (name in switches and _depends_on(switches[name], other, switches))


def _condition(
    name: str, switch: str, distribution: BaseDistribution, presence: Presence
) -> dict[str, list[int]] | None:
    """Return the `when` by which a switch explains a parameter, if it does.

    A value of the switch that has not been seen counts as one that needs the parameter.
    """
    without = presence.values_without(name, switch) if _may_switch(distribution) else None
    if without is None:
        return None
    values: Sequence[int] = ()
    if isinstance(distribution, IntDistribution):
        values = range(distribution.low, distribution.high + 1, distribution.step)
    elif isinstance(distribution, CategoricalDistribution):
        values = range(len(distribution.choices))
    needing = [value for value in values if value not in without]
    return {switch: needing} if needing else None
