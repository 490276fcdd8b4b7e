"""A script's own operators, on the parents that one of cdwu's methods chooses.

They alone make the designs. So whatever they keep true, such as the size of a subset, stays true,
though cdwu does not know of it.
"""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.operators.crossover.nox import NoCrossover

from ..._search import Engine, Variables
from ..._util.types import Floats
from .batch import Array
from .mating import sample
from .operators import Context, check_operator, crossed, mutated, repaired
from .own_code import Unsupported

_N_STREAMS = 2**63


class ScriptOperators(NamedTuple):
    """The operators as the script gave them. They take and return designs in the problem's form."""

    sampling: Any = None
    crossover: Any = None
    mutation: Any = None
    repair: Any = None

    def require_both(self) -> None:
        """Raise `Unsupported` if one of the two is left out. Ours might undo the other's rule."""
        for given, lacking in (("crossover", "mutation"), ("mutation", "crossover")):
            if getattr(self, lacking) is None:
                raise Unsupported(
                    f"{Unsupported.of(given, getattr(self, given))} without a {lacking}. For an "
                    f"order or a subset, give one, which may be No{lacking.title()}(), or leave "
                    "both out for cdwu's own"
                )

    def names(self) -> str:
        """Return the names of those that make a child, for an error."""
        names = [type(self.crossover).__name__, type(self.mutation).__name__]
        if self.repair is None:
            return " and ".join(names)
        return f"{', '.join(names)} and the repair"

    def first_designs(self, algorithm: Any) -> Any:
        """Return the repaired sample, as an array or a `Population`; or None without a sampling."""
        if self.sampling is None:
            return None
        designs = sample(self.sampling, Context(algorithm, 0, 1))
        if not isinstance(designs, Population):
            return self.repaired(algorithm, designs)
        new = designs[np.array([not each.evaluated for each in designs], bool)]
        if len(new):
            new.set("X", self.repaired(algorithm, new.get("X")))
        return designs

    def repaired(self, algorithm: Any, X: Array) -> Array:
        """Return what the repair, which is pymoo's or a function of arrays, makes of `X`."""
        if self.repair is None:
            return X
        if isinstance(self.repair, Repair):
            return repaired_by_pymoo(self.repair, algorithm, X)
        made = self.repair(X.copy())
        if np.shape(made) != X.shape:
            shown = None if made is None else np.shape(made)
            raise ValueError(f"repair must return the shape of X, {X.shape}; got {shown}")
        return np.array(made)

    def children(self, algorithm: Any, engine: Engine, variables: Variables, n: int) -> Floats:
        """Return `n` children as the engine holds designs. Raises ValueError for an invalid one."""
        stream = int(algorithm.random_state.integers(_N_STREAMS))
        context = Context(algorithm, stream, engine.options.threads)
        crossover = self.crossover
        n_matings = -(-n // crossover.n_offsprings)
        parents = _parents(algorithm, engine, variables, stream, n_matings * crossover.n_parents)
        X = variables.shown(parents)
        if type(crossover) is not NoCrossover:
            by_mating = X.reshape(n_matings, crossover.n_parents, -1)
            X = crossed(crossover, by_mating.swapaxes(0, 1), context)
        X = self.repaired(algorithm, mutated(self.mutation, X[:n], context))
        return engine.options.space.as_designs(f"the result of {self.names()}", variables.read(X))


def repaired_by_pymoo(repair: Any, algorithm: Any, X: Array) -> Array:
    """Return what a `Repair` makes of `X`. Only one that replaces `do` is given individuals."""
    try:
        check_operator("repair", repair)
    except Unsupported:
        keywords = {"algorithm": algorithm, "random_state": algorithm.random_state}
        return np.asarray(repair(algorithm.problem, Population.new(X=X), **keywords).get("X"))
    return repaired(repair, X, Context(algorithm, 0, 1))


def _parents(algorithm: Any, engine: Engine, variables: Variables, stream: int, n: int) -> Floats:
    """Return `n` designs, in which the method's mates stand side by side."""
    run = engine.run
    if run.method_state is None or run.phase is None:
        # No evaluation has worked yet. A sample of ours might break what the operators keep.
        latest = variables.read(algorithm.off.get("X"))
        return np.asarray(latest[algorithm.random_state.integers(len(latest), size=n)])
    matings = run.phase.method._matings(run.method_state, run.phase.request, stream, n)
    return np.concatenate([each.X.take(each.parents, axis=0) for each in matings])[:n]
