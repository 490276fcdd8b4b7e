"""Whether a script's designs are orders or subsets, which a pymoo problem does not say.

Its designs and its operators tell. That decides the distance between designs, what is checked of
them, and the type in which the problem gets them.
"""

import dataclasses
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation

from ..._search import MOST_ITEMS, Permutation, Space, Subset, Variables, order_of, variables_of
from .batch import Array
from .breeding import ScriptOperators
from .own_code import Unsupported, runs_own

_FOR_ORDERS = (OrderCrossover, EdgeRecombinationCrossover, InversionMutation)
# How many random tours a repair is tried on.
_N_TRIAL_TOURS = 32
# So many sampled designs do not all follow a rule by chance.
_LEAST_EVIDENCE = 8


def variables_of_designs(problem: Any, X: Array) -> Variables | None:
    """Return an order or a subset if all the designs `X` are such, and else None."""
    if X.ndim != 2 or X.size == 0 or X.dtype.kind not in "biuf":
        return None
    n_var = X.shape[1]
    if n_var > MOST_ITEMS:
        return None
    if X.dtype == bool:
        return Variables([Subset(n_var)], None, bool)
    if np.isin(X, (0, 1)).all() and _may_be_flags(problem):
        return Variables([Subset(n_var)], None, float if X.dtype.kind == "f" else int)
    items = np.unique(X[0])
    if len(items) < n_var or not np.array_equal(items, np.rint(items)):
        return None
    if not (np.sort(X, axis=1) == items).all():
        return None
    are_positions = np.array_equal(items, np.arange(n_var))
    return Variables([Permutation(n_var)], None, int, None if are_positions else items.astype(int))


def _may_be_flags(problem: Any) -> bool:
    """Return whether the problem's bounds are 0 and 1, or are not stated."""
    low = 0 if problem.xl is None else problem.xl
    high = 1 if problem.xu is None else problem.xu
    return bool(np.all(low == 0) and np.all(high == 1))


def variables_by_sampling(problem: Any, sampling: Any) -> Variables | None:
    """Return the order or the subset that one of pymoo's own samplings draws, and else None."""
    if problem.n_var > MOST_ITEMS:
        return None
    if runs_own(sampling, "PermutationRandomSampling._do"):
        return Variables([Permutation(problem.n_var)], None, int)
    if runs_own(sampling, "BinaryRandomSampling._do") and _may_be_flags(problem):
        return Variables([Subset(problem.n_var)], None, bool)
    return None


def variables_for_operators(
    algorithm: Any, script: ScriptOperators, bounds: Any, drawn: Any
) -> Variables:
    """Return the one plan that a script's crossover and mutation vary, or raise `Unsupported`.

    `drawn` has the designs of its sampling, or is None.
    """
    problem = algorithm.problem
    sampled = None
    if drawn is not None:
        X = drawn.get("X") if isinstance(drawn, Population) else drawn
        if np.ndim(X) == 2 and problem.n_var not in (-1, np.shape(X)[1]):
            raise ValueError(
                f"sampling has designs of {np.shape(X)[1]} values, but the problem has "
                f"n_var={problem.n_var}"
            )
        sampled = variables_of_designs(problem, np.asarray(X))

    if bounds is not None:
        variables: Variables | None = stated_variables(problem, bounds, sampled)
    elif drawn is not None:
        variables = sampled
    else:
        variables = _by_operators(problem, script)
    if variables is None or not _is_one_plan(variables):
        raise Unsupported(
            f"{Unsupported.of('crossover', script.crossover)} and "
            f"{Unsupported.of('mutation', script.mutation)} on these designs. It runs SBX and PM "
            f"on numbers, and other operators on one order or subset of up to {MOST_ITEMS:,} "
            "items: sampling must give permutations or flags, or bounds must be such as "
            "[cdwu.Permutation(n)]"
        )

    (plan,) = Space.of(variables.bounds).variables
    has_positions = isinstance(plan, Permutation) and variables.items is None
    if bounds is None and has_positions and order_of(problem) is not None:
        return dataclasses.replace(variables, bounds=[fitting_order(algorithm, script)])
    if isinstance(plan, Subset) and isinstance(script.mutation, BitflipMutation):
        # It would flip all the bits of a whole number.
        return dataclasses.replace(variables, vtype=bool)
    return variables


def stated_variables(problem: Any, bounds: Any, found: Variables | None) -> Variables:
    """Return the variables in `bounds`, with any type and items that were `found` in designs."""
    variables = variables_of(problem, bounds)
    assert isinstance(variables, Variables)
    if found is None or variables.items is not None:
        return variables
    stated = Space.of(variables.bounds, variables.integrality).variables
    if list(map(type, stated)) == list(map(type, found.bounds)):
        return dataclasses.replace(found, bounds=bounds)
    return variables


def _is_one_plan(variables: Variables) -> bool:
    space = Space.of(variables.bounds, variables.integrality)
    return len(space.plans) == len(space.variables) == 1


def _by_operators(problem: Any, script: ScriptOperators) -> Variables | None:
    """Return the plan that pymoo's own crossover and mutation stand for, if any."""
    operators = (script.crossover, script.mutation)
    if not all(map(_is_pymoos, operators)):
        raise Unsupported(
            f"{script.names()} without a sampling, as its own first designs may break a rule that "
            "they keep. Give sampling, or state the rule, as in bounds=[cdwu.Subset(n, size=10)]"
        )
    if isinstance(script.mutation, BitflipMutation) or problem.vtype in (bool, np.bool_):
        return Variables([Subset(problem.n_var)], None, bool)
    if any(isinstance(each, _FOR_ORDERS) for each in operators):
        return Variables([Permutation(problem.n_var)], None, int)
    return None


def _is_pymoos(operator: object) -> bool:
    return type(operator).__module__.startswith("pymoo.")


def fitting_order(algorithm: Any, script: ScriptOperators) -> Permutation:
    """Return the order of one of pymoo's own tours or flow shops.

    A round trip is kept in one form, which would undo a script's rule such as "start at city 3".
    So it is a plain order unless the operators are pymoo's, and the repair leaves that form alone.
    """
    order = order_of(algorithm.problem)
    assert order is not None
    plain = Permutation(order.items)
    if not order.cyclic:
        return plain
    for operator in (script.sampling, script.crossover, script.mutation):
        if callable(operator) and not (_is_pymoos(operator) and operator.repair is None):
            return plain
    tours = Space.of([order]).sample(0, _N_TRIAL_TOURS).astype(int)
    return order if np.array_equal(script.repaired(algorithm, tours), tours) else plain


def unstated_rule(problem: Any, X: Array) -> str | None:
    """Return a warning if a sample keeps a rule that a search among numbers would break."""
    if len(X) < _LEAST_EVIDENCE or X.shape[1] < 3:
        return None
    found = variables_of_designs(problem, X)
    if found is None or len(np.unique(X, axis=0)) < _LEAST_EVIDENCE:
        return None
    if isinstance(found.bounds[0], Permutation):
        rule = "is a permutation"
        advice = f"Permutation({X.shape[1]})"
    else:
        sizes = np.unique(X.sum(axis=1)).astype(int)
        if len(sizes) > 1:
            return None
        rule = f"has {sizes[0]} members"
        advice = f"Subset({X.shape[1]}, size={sizes[0]})"
    return (
        f"Each design of the sampling {rule}, but their children need not. To keep it so, give "
        f"bounds=[cdwu.{advice}], or a crossover and a mutation that do."
    )
