"""A pymoo problem's variables as a cdwu space, and its designs in either form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import as_matrix
from ..._util.names import suggestion
from ..._util.types import Floats
from ..space import Choice, Integer, Ordinal, Real, Space


@dataclass(frozen=True, eq=False)
class Variables:
    """Variables of one type, which pymoo holds in a matrix."""

    bounds: Any
    integrality: Any
    vtype: type = float

    def shown(self, X: Floats) -> NDArray[Any]:
        """The designs as the problem expects them."""
        return X.astype(self.vtype)

    def read(self, designs: Any) -> Floats:
        return as_matrix("X", designs)


@dataclass(frozen=True, eq=False)
class MixedVariables:
    bounds: Any
    # The problem's own names, and its own options for each choice; neither need be text.
    keys: tuple[Any, ...]
    options: tuple[Sequence[Any] | None, ...]
    integrality = None
    vtype = dict

    def shown(self, X: Floats) -> NDArray[Any]:
        columns = [
            column.tolist() if options is None else [options[k] for k in held.astype(int).tolist()]
            for column, held, options in zip(
                self.bounds.columns(X).values(), X.T, self.options, strict=True
            )
        ]
        designs = (dict(zip(self.keys, row, strict=True)) for row in zip(*columns, strict=True))
        return np.fromiter(designs, object, len(X))

    def read(self, designs: Any) -> Floats:
        X = np.empty((len(designs), len(self.keys)))
        for j, (key, options) in enumerate(zip(self.keys, self.options, strict=True)):
            try:
                column = [design[key] for design in designs]
            except (KeyError, IndexError, TypeError):
                raise ValueError(f"each design must be a dictionary with {key!r}") from None
            X[:, j] = column if options is None else [_position(key, x, options) for x in column]
        return X


def variables_of(
    problem: Any, bounds: Any = None, integrality: Any = None
) -> Variables | MixedVariables:
    """A user's `bounds` and `integrality` replace the problem's, if its type can hold them."""
    if is_mixed(problem):
        return mixed_variables(problem, bounds, integrality)
    vtype = _vtype_of(problem)
    if bounds is None:
        bounds = _bounds_of(problem, vtype)
    if vtype is float:
        return Variables(bounds, integrality)
    space = Space.of(bounds, integrality)
    if integrality is None and space.declared is None:
        space = Space.of(bounds, integrality := True)
    for j, variable in enumerate(space.variables):
        if not (space.box[2, j] or _lists_whole_numbers(variable)):
            cause = "integrality" if space.declared is None else "bounds"
            raise ValueError(
                f"{cause} leaves variable {j} real, but the pymoo problem has "
                f"vtype={vtype.__name__}; leave {cause} out, or give the problem vtype=float"
            )
    low, high, _ = space.box
    if vtype is bool and (low.min() < 0 or high.max() > 1):
        raise ValueError("the pymoo problem has vtype=bool, so its bounds must be within 0 and 1")
    return Variables(bounds, integrality, vtype)


def _lists_whole_numbers(variable: object) -> bool:
    return isinstance(variable, Ordinal) and all(type(x) is int for x in variable.values)


def _vtype_of(problem: Any) -> type:
    try:
        kind = np.dtype(problem.vtype).kind
    except TypeError:
        return float
    return {"b": bool, "i": int, "u": int}.get(kind, float)


def _bounds_of(problem: Any, vtype: type) -> Floats:
    low, high = problem.xl, problem.xu
    if vtype is bool and problem.n_var > 0:
        low = np.zeros(problem.n_var) if low is None else low
        high = np.ones(problem.n_var) if high is None else high
    if low is None or high is None or isinstance(low, dict):
        raise ValueError("the pymoo problem must have numeric bounds xl and xu, or vars")
    return np.column_stack([low, high]).astype(float)


def is_mixed(problem: Any) -> bool:
    # A problem on arrays may have an attribute of its own by that name.
    variables = getattr(problem, "vars", None)
    return isinstance(variables, Mapping) and not isinstance(problem.xl, np.ndarray | list | tuple)


def mixed_variables(problem: Any, bounds: Any, integrality: Any) -> MixedVariables:
    """`bounds` may replace some variables by name, as with a `Real` on a log scale."""
    names = [str(key) for key in problem.vars]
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
    variables, options = {}, []
    for name, theirs in zip(names, problem.vars.values(), strict=True):
        ours = given[name] if name in given else _translated(name, theirs)
        variables[name] = ours
        is_choice = name not in given and hasattr(theirs, "options")
        options.append(list(theirs.options) if is_choice else None)
    return MixedVariables(Space.of(variables), tuple(problem.vars), tuple(options))


def _translated(name: str, variable: Any) -> Real | Integer | Choice:
    kinds = {
        kind.__name__ for kind in type(variable).__mro__ if kind.__module__.startswith("pymoo")
    }
    try:
        if "Binary" in kinds:
            return Choice([False, True])
        if "Choice" in kinds:
            return _choice([] if variable.options is None else list(variable.options))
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
    """Options that a table cannot hold, such as functions, go by names that every run agrees on."""
    try:
        return Choice(options)
    except ValueError:
        labels = [str(getattr(option, "__name__", option)) for option in options]
        labels = [
            type(option).__name__ if " at 0x" in label else label
            for option, label in zip(options, labels, strict=True)
        ]
        if len(set(labels)) < len(labels):
            labels = [f"{label} ({k})" for k, label in enumerate(labels)]
        return Choice(labels)


def _position(key: Any, value: Any, options: Sequence[Any]) -> int:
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
