"""The engine for users who own the loop."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._compat.old_checkpoints import upgraded
from ..._util.checks import as_count, as_threads
from ..._util.files import FilePath, locked
from ..._util.stored import Plain, Stored
from ..._util.types import Floats, Indices, OnError
from ..engine import checkpoint
from ..engine.convergence import as_tol
from ..engine.engine import Engine
from ..engine.result import Result, troubles_of
from ..engine.screen import as_repair, as_rule
from ..engine.settings import check_settings
from ..measures.cone import Cone
from ..methods import Method
from ..proposers.surrogate import as_surrogate
from ..record.goals import Constraints, Limits, Names, Senses, Spread
from ..record.outputs import Outputs, WrongShape, read_outputs, read_pair
from ..space import Bounds
from ..space.named import NamedDesigns, named


class Optimizer(Stored, stored_as="Optimizer"):
    """An optimisation whose loop the caller owns: `ask` for designs, `tell` their results.

    Parameters
    ----------
    bounds, cone, method, pop_size, seed, objectives, constraints, maximize, limits, spread, \
integrality, x0, f0, history, repeats, repair, cheap_constraints, lookahead, surrogate, on_error, \
n_threads
        As in `minimize`.
    max_evals : int, optional
        Caps what `ask` hands out, and sizes the exploration that estimates a normalised cone's
        ideal and nadir. Without it, exploration takes 25 to 500 generations.
    tol : float, optional
        As in `minimize`: once the answer has settled, `ask` gives no rows.

    Examples
    --------
    >>> import numpy as np
    >>> opt = Optimizer([(0, 1)], pop_size=10, seed=1)
    >>> for _ in range(5):
    ...     X = opt.ask()
    ...     opt.tell(np.hstack([X, 1 - X]))
    >>> opt.result().n_evals
    50
    """

    _warned_of: frozenset[str] = frozenset()

    def __init__(
        self,
        bounds: Bounds,
        *,
        cone: Cone | None = None,
        method: Method | str | None = None,
        pop_size: int = 100,
        seed: int | None = None,
        max_evals: int | None = None,
        tol: float | None = None,
        objectives: Names | None = None,
        constraints: Constraints | None = None,
        maximize: Senses = False,
        limits: Limits | None = None,
        spread: Spread | None = None,
        integrality: ArrayLike | None = None,
        x0: Any = None,
        f0: Any = None,
        history: bool = False,
        repeats: bool | None = None,
        repair: Callable[[Any], Any] | None = None,
        cheap_constraints: Callable[[Any], Any] | None = None,
        lookahead: int = 0,
        on_error: OnError = "raise",
        n_threads: int | None = None,
        surrogate: bool = False,
    ) -> None:
        settings = check_settings(
            bounds,
            cone=cone,
            method=method,
            pop_size=pop_size,
            seed=seed,
            maximize=maximize,
            integrality=integrality,
            x0=x0,
            objectives=objectives,
            constraints=constraints,
            limits=limits,
            spread=spread,
            history=history,
            repeats=repeats,
            has_repair=repair is not None,
            x0_is_known=f0 is not None,
            proposer=as_surrogate(surrogate),
            has_rule=cheap_constraints is not None,
            lookahead=lookahead,
        )
        if max_evals is not None:
            max_evals = as_count("max_evals", max_evals, 1)
        checked = as_repair(repair, settings.space, vectorized=True)
        rule = as_rule(cheap_constraints, settings.space, vectorized=True)
        self._engine = Engine.start(
            settings, max_evals, on_error, as_threads(n_threads), checked, f0, tol, rule=rule
        )

    @classmethod
    def _from_plain(cls, state: Plain) -> "Optimizer":
        optimizer = cls.__new__(cls)
        vars(optimizer).update(state)
        return optimizer

    @property
    def n_evals(self) -> int:
        """How many results have been told, failures included."""
        return self._engine.n_evals

    def ask(self) -> Floats:
        """The designs to evaluate next, one a row. It returns the same ones until they are told.

        It has no rows once `max_evals` results are told, `tol` is met, or the space is exhausted.
        In a named space, `X[name]` also gives a variable's values as a model expects them.
        With a `lookahead`, new designs join at the end while earlier ones still wait.
        """
        return named(self._engine.ask()[0].copy(), self._engine.settings.space)

    def tell(self, F: Any, G: ArrayLike | None = None, *, X: Any = None) -> None:
        """Give the objectives (n, M) and constraints (n, C) of the n designs from `ask`. Or give
        in `F` alone whatever a vectorised function may return to `minimize`.

        With `X`, the results are those of its designs: any of the asked ones in any order, or
        others. The result of the run does not depend on that order. A UserWarning says when a
        design looks like a rounded copy of one that waits.

        A design that breaks a constraint needs no objectives. Any other row with NaN or an
        infinity is refused, or with `on_error="skip"` counted as a failed evaluation. A refused
        call changes nothing.
        """
        engine = self._engine
        if X is None:
            if not engine.is_waiting and not engine.is_spent:
                raise ValueError("tell must follow ask: no designs are waiting for results")
            asked, rows = engine.ask()
            self._tell(self._read(F, G, len(asked), "asked for", len(asked)), rows)
            return
        space = engine.settings.space
        designs = space.as_designs("X", np.asarray(X) if isinstance(X, NamedDesigns) else X)
        # A single design that comes without a row's axis has results without one.
        is_alone = len(designs) == 1 and _is_flat(X) and _is_flat(F)
        outputs = self._read(F, G, len(designs), "in X", None if is_alone else len(designs))
        designs, places, warning = engine.matched(designs)
        if warning is not None:
            warnings.warn(warning, stacklevel=2)
        self._tell(outputs, places, designs)

    def _tell(self, told: Outputs, rows: Indices | None, X: Floats | None = None) -> None:
        n_before = len(self._engine.notes)
        self._engine.tell(told, rows, X)
        for note in self._engine.notes[n_before:]:
            warnings.warn(note, stacklevel=3)

    def _read(self, F: Any, G: Any, n: int, which: str, size: int | None) -> Outputs:
        goals = self._engine.settings.goals
        if goals.constraints is None:
            goals = goals._replace(n_constraints=None)
        try:
            told = read_outputs(goals, "F", F, size) if G is None else read_pair(goals, F, G, size)
        except WrongShape as error:
            name, width = "F", self._engine.n_obj or "n_objectives"
            if str(error).startswith("G"):
                name, width = "G", "n_constraints"
            raise ValueError(
                f"{name} must have shape ({n}, {width}), one row for each design {which}; "
                f"got {error.shape}"
            ) from None
        return told

    def result(self) -> Result:
        """The answer so far. Asking for it does not affect the run.

        Trouble with the answer is also a UserWarning, once for each kind, unless part of
        `max_evals` is still to come.
        """
        result = self._engine.result()
        is_final = result.stopped_by is not None or self._engine.run.max_evals is None
        if is_final and (kinds := set(troubles_of(result)) - self._warned_of):
            self._warned_of |= kinds
            warnings.warn(result.message, stacklevel=2)
        return result

    def save(self, path: FilePath) -> None:
        """Write the run to one file, which a kill cannot spoil; also between ask and tell."""
        with locked(path):
            self._engine.save(path)

    @classmethod
    def load(
        cls,
        path: FilePath,
        *,
        max_evals: int | None = None,
        tol: float | None = None,
        on_error: OnError | None = None,
        repair: Callable[[Any], Any] | None = None,
        cheap_constraints: Callable[[Any], Any] | None = None,
        n_threads: int | None = None,
    ) -> "Optimizer":
        """Continue a saved run, exactly as if it had never stopped.

        A `max_evals`, `tol` or `on_error` replaces the saved one. A run that has a `repair` or
        `cheap_constraints` needs it again, as a file holds no functions.
        """
        threads = as_threads(n_threads)
        saved = checkpoint.read(path, threads, upgraded)
        if max_evals is not None:
            saved = saved._replace(max_evals=as_count("max_evals", max_evals, 1))
        if tol is not None:
            saved = saved._replace(tol=as_tol(tol))
        if on_error is not None:
            saved = saved._replace(on_error=on_error)
        if repair is not None and not saved.settings.has_repair:
            raise ValueError(f"the checkpoint {path} is from a run without a repair")
        if cheap_constraints is not None and not saved.settings.has_rule:
            raise ValueError(f"the checkpoint {path} is from a run without cheap_constraints")
        checked = as_repair(repair, saved.settings.space, vectorized=True)
        rule = as_rule(cheap_constraints, saved.settings.space, vectorized=True)
        return cls._from_plain({"_engine": Engine(saved, threads, checked, rule)})


def _is_flat(given: Any) -> bool:
    if isinstance(given, Mapping):
        return any(np.ndim(value) == 0 for value in given.values())
    if isinstance(given, list | tuple):
        return not any(isinstance(each, Mapping) or np.ndim(each) for each in given)
    return np.ndim(given) <= 1


def optimizer_over(engine: Engine) -> Optimizer:
    """The public face of a run that is under way."""
    return Optimizer._from_plain({"_engine": engine})
