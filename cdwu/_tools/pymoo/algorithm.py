"""pymoo's loop on whole arrays. `pop`, `opt` and `off` are made when something reads them."""

import inspect
import warnings
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population, pop_from_array_or_individual

from ..._util.stored import Plain, upgraded_state
from .batch import Batch, View, batch_of, evaluate, has_usual_violation, new_population, ordinary
from .own_code import runs_own, untested_version

POPULATIONS = ("pop", "opt", "off")
STEPS = ("_initialize_infill", "_initialize_advance", "_infill", "_advance")
# pymoo stores any keyword of `minimize`. Scripts often pass `pf`, which it once read.
CUSTOMARY_KEYWORDS = {"pf", "data"}


class Loop(ABC):
    """All that cdwu keeps and does for one algorithm. It is apart from the algorithm, so that no
    name of ours can clash with one in a user's subclass."""

    @abstractmethod
    def designs(self, algorithm: Any) -> Any:
        """Return the next designs as pymoo holds them: an array, a `Population`, or None."""

    @abstractmethod
    def take(self, algorithm: Any, batch: Batch) -> None:
        """End the generation with these results."""

    @abstractmethod
    def view(self, name: str) -> View:
        """Return the rows of one of `POPULATIONS`."""

    @abstractmethod
    def plain(self) -> Plain:
        """Return the state for a pickle or a copy, which names no private class."""

    @classmethod
    @abstractmethod
    def from_plain(cls, state: Plain) -> Self:
        """Return the loop that has this state."""


class ArrayAlgorithm(Algorithm):  # type: ignore[misc]
    """A pymoo algorithm whose generations a `Loop` runs. Its one name of our own is `_cdwu`."""

    _cdwu: Any
    _cdwu_type: ClassVar[type[Loop]]
    is_initialized: bool
    verbose: bool
    n_iter: int

    @cached_property
    def pop(self) -> Any:
        return self._cdwu.view("pop").population()

    @cached_property
    def opt(self) -> Any:
        return self._cdwu.view("opt").population()

    @cached_property
    def off(self) -> Any:
        return self._cdwu.view("off").population()

    def __getstate__(self) -> Plain:
        """Return the state without the populations, if they can be made again from the arrays.

        `save_history` copies the algorithm in each generation, and individuals are slow to copy.
        """
        if not all(_is_untouched(self, name) for name in POPULATIONS):
            # A copy's populations must share their individuals as these do.
            keep_populations(self)
            return {**vars(self), "_cdwu": self._cdwu.plain()}
        state = {name: value for name, value in vars(self).items() if name not in POPULATIONS}
        return state | {"_cdwu": self._cdwu.plain()}

    def __setstate__(self, state: Plain) -> None:
        if "_cdwu" not in state:
            state = upgraded_state("pymoo algorithm", state)
        self.__dict__.update(state)
        if isinstance(self._cdwu, dict):
            self._cdwu = self._cdwu_type.from_plain(self._cdwu)

    def setup(self, problem: Any, verbose: Any = None, progress: Any = False, **given: Any) -> Any:
        # pymoo's own would ignore a `verbose` given to the constructor.
        self.verbose = self.verbose if verbose is None else verbose
        return super().setup(problem, self.verbose, progress, **given)


def is_shown(algorithm: Any) -> bool:
    """Return whether a script has had a population since the last generation."""
    return not vars(algorithm).keys().isdisjoint(POPULATIONS)


def _is_untouched(algorithm: Any, name: str) -> bool:
    """Return whether the population could be made again from the arrays."""
    if name not in vars(algorithm):
        return True
    population = vars(algorithm)[name]
    if getattr(population, "source", None) is None:
        return False
    view = algorithm._cdwu.view(name)
    return bool(view.batch.is_intact(view.rows, population))


def keep_populations(algorithm: Any) -> None:
    """Make the populations ordinary attributes, with individuals that need no arrays."""
    vars(algorithm).update({name: ordinary(getattr(algorithm, name)) for name in POPULATIONS})


def forget_populations(algorithm: Any, names: tuple[str, ...] = POPULATIONS) -> None:
    """Drop these populations, so that they are made anew when they are next read."""
    for name in names:
        vars(algorithm).pop(name, None)


def replaced_step(algorithm: Any, names: tuple[str, ...]) -> str | None:
    """Return the first of these methods that a script has overridden or patched."""
    for name in names:
        module = getattr(getattr(algorithm, name), "__globals__", {}).get("__name__", "")
        if not module.startswith(("cdwu._tools.pymoo.", "pymoo.core.algorithm")):
            return name
    return None


def needs_individuals(algorithm: Any) -> bool:
    """Return whether anything in a generation must be handed an object for each design."""
    return (
        algorithm.problem is None
        or algorithm.archive is not None
        or not runs_own(algorithm.evaluator, "Evaluator.eval", "Evaluator._eval")
        or algorithm.evaluator.callback is not None
        or replaced_step(algorithm, ("infill", "advance", *STEPS)) is not None
        or untested_version() is not None
        or not has_usual_violation()
    )


def next_by_arrays(algorithm: Any, loop: Loop) -> None:
    """Run one generation, as pymoo's `next` does, without an object for each design."""
    if not algorithm.is_initialized:
        algorithm._initialize()
    designs = loop.designs(algorithm)
    if designs is None:
        algorithm.advance()
    elif isinstance(designs, Population):
        designs.set(n_gen=algorithm.n_iter, n_iter=algorithm.n_iter)
        algorithm.evaluator.eval(algorithm.problem, designs, algorithm=algorithm)
        algorithm.advance(infills=designs)
    else:
        loop.take(algorithm, evaluate(algorithm, designs))
        forget_populations(algorithm)
        algorithm.is_initialized = True
        algorithm._post_advance()
        if not algorithm.has_next():
            algorithm.finalize()


def ask_individuals(algorithm: Any, loop: Loop) -> Any:
    """Return the next designs as a `Population`, or None if there are none."""
    designs = loop.designs(algorithm)
    if designs is None or isinstance(designs, Population):
        return designs
    return Population.new(X=designs) if untested_version() else new_population(designs)


def tell_individuals(algorithm: Any, loop: Loop, infills: Any) -> None:
    """End the generation with these evaluated individuals."""
    loop.take(algorithm, batch_of(algorithm.problem, pop_from_array_or_individual(infills)))
    forget_populations(algorithm, ("pop", "opt"))


def warn(message: str) -> None:
    """Warn from the user's line, however deep in pymoo's loop this is."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("cdwu.", "pymoo.")):
        level += 1
        frame = frame.f_back
    warnings.warn(message, stacklevel=level)
