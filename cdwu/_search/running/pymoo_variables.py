"""A pymoo problem's variables as a cdwu space, and its designs in either form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import as_matrix
from ..._util.names import suggestion
from ..._util.types import Floats
from ..space import Choice, Integer, Ordinal, Permutation, Real, Space, Subset
from ..space.plans.plan import Plan

# All that decides the results of pymoo's `TravelingSalesman`.
_METHODS_OF_A_TOUR = ("evaluate", "do", "_evaluate", "get_route_length")


@dataclass(frozen=True, eq=False)
class Variables:
    """Variables of one type, which pymoo holds in a matrix."""

    bounds: Any
    integrality: Any
    vtype: type = float
    # Of an order: the problem's numbers for the items, unless they are the positions.
    items: NDArray[Any] | None = None

    def shown(self, X: Floats) -> NDArray[Any]:
        """Return designs (n, D) as the problem expects them."""
        if self.items is not None:
            return self.items.take(X.astype(np.intp))
        return X.astype(self.vtype)

    def read(self, designs: Any) -> Floats:
        """Return the problem's designs as floats (n, D)."""
        X = as_matrix("X", designs)
        if self.items is None:
            return X
        ascending = self.items.argsort()
        positions = ascending.take(self.items.searchsorted(X, sorter=ascending), mode="clip")
        is_item = self.items.take(positions) == X
        if not is_item.all():
            raise ValueError(f"a design has {X[~is_item][0]:g}, which is none of the order's items")
        return positions.astype(float)


@dataclass(frozen=True, eq=False)
class MixedVariables:
    """Variables of several types, which pymoo holds in a dictionary for each design."""

    # A named space.
    bounds: Any
    # The problem's own names, and its own options for each choice or None for another variable.
    # Neither names nor options need be text.
    keys: tuple[Any, ...]
    options: tuple[Sequence[Any] | None, ...]
    integrality = None
    vtype = dict

    def shown(self, X: Floats) -> NDArray[Any]:
        """Return designs (n, D) as the problem expects them: an array (n,) of dictionaries."""
        named_columns = self.bounds.columns(X).values()
        columns = []
        for values, codes, options in zip(named_columns, X.T, self.options, strict=True):
            if options is None:
                columns.append(values.tolist())
            else:
                columns.append([options[k] for k in codes.astype(int).tolist()])
        designs = (dict(zip(self.keys, row, strict=True)) for row in zip(*columns, strict=True))
        return np.fromiter(designs, object, len(X))

    def read(self, designs: Any) -> Floats:
        """Return the problem's dictionaries as floats (n, D). A choice is its option's position."""
        X = np.empty((len(designs), len(self.keys)))
        for j, (key, options) in enumerate(zip(self.keys, self.options, strict=True)):
            try:
                column = [design[key] for design in designs]
            except (KeyError, IndexError, TypeError):
                raise ValueError(f"each design must be a dictionary with {key!r}") from None
            if options is not None:
                column = [_position(key, value, options) for value in column]
            X[:, j] = column
        return X


def variables_of(
    problem: Any, bounds: Any = None, integrality: Any = None
) -> Variables | MixedVariables:
    """Return the variables of a pymoo problem.

    A user's `bounds` and `integrality` replace the problem's, if its type can hold them. A
    problem that names no type gets orders as whole numbers, and subsets as booleans.
    """
    if is_mixed(problem):
        return _mixed_variables(problem, bounds, integrality)
    vtype = _vtype_of(problem)
    if bounds is None and integrality is None and (order := order_of(problem)) is not None:
        bounds = [order]
    if bounds is None:
        bounds = _bounds_of(problem, vtype)
    elif isinstance(bounds, Plan):
        raise ValueError(
            f"bounds must list the variables, as in [cdwu.{type(bounds).__name__}(...)]"
        )
    elif (space := Space.of(bounds, integrality)).plans:
        _check_width(space, problem)
        if vtype is float:
            vtype = _vtype_for_plans(space)
    if vtype is float:
        return Variables(bounds, integrality)
    space = Space.of(bounds, integrality)
    if integrality is None and space.declared is None:
        integrality = True
        space = Space.of(bounds, integrality)
    _check_fits(space, vtype)
    return Variables(bounds, integrality, vtype, _own_numbers(space))


def order_of(problem: Any) -> Permutation | None:
    """Return the order that one of pymoo's own tours or flow shops takes, and None for others.

    Only pymoo's own length of a tour is known to be the same from any start and in both directions.
    A subclass may add an objective that is not, such as the time of arrival.
    """
    kinds = _pymoos_classes(problem)
    if kinds.isdisjoint({"TravelingSalesman", "FlowshopScheduling"}):
        return None
    if _vtype_of(problem) is not int:
        return None
    is_round_trip = (
        "TravelingSalesman" in kinds
        and all(_is_pymoos(problem, name) for name in _METHODS_OF_A_TOUR)
        and np.array_equal(problem.D, np.transpose(problem.D))
    )
    return Permutation(problem.n_var, cyclic=is_round_trip)


def _pymoos_classes(instance: object) -> set[str]:
    """Return the names of those of its class and that one's ancestors which are pymoo's."""
    return {kind.__name__ for kind in type(instance).__mro__ if kind.__module__.startswith("pymoo")}


def _is_pymoos(problem: Any, method: str) -> bool:
    # A wrapper may copy a function's name and module, but not its globals.
    module = getattr(getattr(problem, method, None), "__globals__", {}).get("__name__", "")
    return bool(module.startswith("pymoo."))


def _check_width(space: Space, problem: Any) -> None:
    # pymoo has -1 for a number that is not stated.
    if problem.n_var not in (-1, space.n_var):
        raise ValueError(
            f"bounds has {space.n_var} columns, one for each item or part, but the pymoo problem "
            f"has n_var={problem.n_var}"
        )


def _vtype_for_plans(space: Space) -> type:
    """Return the type that pymoo's operators give such designs, so that they can be indices."""
    if all(isinstance(variable, Subset) for variable in space.variables):
        return bool
    return float if _first_real(space) is not None else int


def _own_numbers(space: Space) -> NDArray[Any] | None:
    """Return the items of a lone order, if they are whole numbers other than their positions."""
    order, *others = space.declared or (None,)
    if others or not isinstance(order, Permutation):
        return None
    are_whole = all(type(item) is int for item in order.items)
    are_positions = order.items == tuple(range(len(order.items)))
    return np.array(order.items) if are_whole and not are_positions else None


def _first_real(space: Space) -> int | None:
    """Return the number of the first variable that X need not hold as whole numbers, if any."""
    is_whole = space.box[2]
    for j, slot in enumerate(space.slots):
        if not (is_whole[slot.columns].all() or _lists_whole_numbers(slot.variable)):
            return j
    return None


def _check_fits(space: Space, vtype: type) -> None:
    """Refuse a space with values that a problem of `int` or `bool` variables cannot hold."""
    if (j := _first_real(space)) is not None:
        cause = "integrality" if space.declared is None else "bounds"
        raise ValueError(
            f"{cause} leaves variable {j} real, but the pymoo problem has "
            f"vtype={vtype.__name__}; leave {cause} out, or give the problem vtype=float"
        )
    low, high, _ = space.box
    if vtype is bool and (low.min() < 0 or high.max() > 1):
        raise ValueError("the pymoo problem has vtype=bool, so its bounds must be within 0 and 1")


def _lists_whole_numbers(variable: object) -> bool:
    return isinstance(variable, Ordinal) and all(type(x) is int for x in variable.values)


def _vtype_of(problem: Any) -> type:
    """Return `bool`, `int` or `float`. A problem that names no such type has real variables."""
    try:
        kind = np.dtype(problem.vtype).kind
    except TypeError:
        return float
    return {"b": bool, "i": int, "u": int}.get(kind, float)


def _bounds_of(problem: Any, vtype: type) -> Floats:
    """Return the problem's bounds (D, 2). Those of `bool` variables are 0 and 1 unless given."""
    low = problem.xl
    high = problem.xu
    if vtype is bool and problem.n_var > 0:
        if low is None:
            low = np.zeros(problem.n_var)
        if high is None:
            high = np.ones(problem.n_var)
    if low is None or high is None or isinstance(low, dict):
        raise ValueError(
            "the pymoo problem must have numeric bounds xl and xu, or vars; or give bounds, such "
            "as [cdwu.Permutation(n)] for an order or [cdwu.Subset(n)] for flags"
        )
    return np.column_stack([low, high]).astype(float)


def is_mixed(problem: Any) -> bool:
    """Return whether the problem declares its variables one by one, in `vars`."""
    # A problem on arrays may have an attribute of its own by that name.
    variables = getattr(problem, "vars", None)
    return isinstance(variables, Mapping) and not isinstance(problem.xl, np.ndarray | list | tuple)


def _mixed_variables(problem: Any, bounds: Any, integrality: Any) -> MixedVariables:
    """Return the problem's `vars` as a named space, in which `bounds` may replace some."""
    names = [str(key) for key in problem.vars]
    replacements = _replacements(names, bounds, integrality)
    variables = {}
    options: list[list[Any] | None] = []
    for name, theirs in zip(names, problem.vars.values(), strict=True):
        if name in replacements:
            if isinstance(replacements[name], Plan):
                raise ValueError(
                    f"bounds has a {type(replacements[name]).__name__} for {name!r}, but each of "
                    "a pymoo problem's vars is one value; state the problem on arrays, with n_var"
                )
            variables[name] = replacements[name]
            options.append(None)
        else:
            variables[name] = _translated(name, theirs)
            is_choice = hasattr(theirs, "options")
            options.append(list(theirs.options) if is_choice else None)
    return MixedVariables(
        bounds=Space.of(variables), keys=tuple(problem.vars), options=tuple(options)
    )


def _replacements(names: list[str], bounds: Any, integrality: Any) -> Mapping[str, Any]:
    """Return the user's variables by name, such as a `Real` on a log scale for a plain one."""
    given = {} if bounds is None else bounds
    if isinstance(given, Space) and given.names:
        given = dict(zip(given.names, given.variables, strict=True))
    if not isinstance(given, Mapping) or np.any(integrality):
        raise ValueError(
            "the pymoo problem has vars, which give the variables' kinds; to replace some, give "
            "bounds as a dictionary of their names"
        )
    for name in given:
        if name not in names:
            raise ValueError(
                f"bounds names {name!r}, which is not among the pymoo problem's vars"
                f"{suggestion(name, names)}"
            )
    return given


def _translated(name: str, variable: Any) -> Real | Integer | Choice:
    """Return our variable for one of pymoo's, or for one of a subclass."""
    kinds = _pymoos_classes(variable)
    try:
        if "Binary" in kinds:
            return Choice([False, True])
        if "Choice" in kinds:
            options = [] if variable.options is None else variable.options
            return _choice(list(options))
        if "Real" in kinds:
            return Real(*variable.bounds)
        if "Integer" in kinds:
            return Integer(*variable.bounds)
    except ValueError as error:
        raise ValueError(f"the pymoo problem's variable {name!r}: {error}") from None
    raise ValueError(
        f"the pymoo problem's variable {name!r} is a {type(variable).__name__}; expected pymoo's "
        "Real, Integer, Binary or Choice"
    )


def _choice(options: list[Any]) -> Choice:
    """Return a choice among the options, or among labels if a table cannot hold the options."""
    try:
        return Choice(options)
    except ValueError:
        labels = [_label(option) for option in options]
        if len(set(labels)) < len(labels):
            labels = [f"{label} ({k})" for k, label in enumerate(labels)]
        return Choice(labels)


def _label(option: object) -> str:
    """Return a name for an option, such as a function, that every run agrees on."""
    label = str(getattr(option, "__name__", option))
    has_memory_address = " at 0x" in label
    return type(option).__name__ if has_memory_address else label


def _position(key: Any, value: Any, options: Sequence[Any]) -> int:
    """Return where a value is among the options: by identity, else by equality, else by text."""
    for k, option in enumerate(options):
        if option is value:
            return k
    for k, option in enumerate(options):
        if np.array_equal(option, value):
            return k
    # pymoo samples from an array, which makes text of numbers that stand beside text.
    texts = [str(option) for option in options]
    if str(value) not in texts:
        raise ValueError(f"a design has {value!r} for {key!r}, which is none of its options")
    return texts.index(str(value))
