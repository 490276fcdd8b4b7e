"""The engine for users who own the loop."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import as_threads
from ..._util.files import FilePath, locked
from ..._util.stored import Plain, Stored
from ..._util.types import Floats, OnError
from ..engine import checkpoint
from ..engine.admission import Admission
from ..engine.engine import Engine
from ..engine.options import Options, options_among
from ..engine.result import Result, troubles_of
from ..measures.cone import Cone
from ..methods import Method
from ..record.goals import Constraints, Limits, Names, Senses, Spread
from ..record.outputs import Outputs, WrongShape, read_outputs, read_pair
from ..scatter.tolerances import Uncertainty
from ..space import Bounds
from ..space.named import NamedDesigns, named


class Optimizer(Stored, stored_as="Optimizer"):
    """An optimisation whose loop the caller owns: `ask` for designs, `tell` their results.

    Parameters
    ----------
    bounds : sequence, dict or scipy.optimize.Bounds
        The variables, as in `minimize`.
    cone, method, pop_size, seed, surrogate, lookahead, n_threads : optional
        How to search, as in `minimize`.
    objectives, constraints, maximize, limits, spread, integrality : optional
        What is wanted, as in `minimize`.
    x0, f0, history, repeats, repair, cheap_constraints, on_error : optional
        As in `minimize`. The two functions take many designs at once.
    noisy, uncertainty, reliability : optional
        As in `minimize`. `ask` then also gives repeats, or builds, which must be told as they are.
        Without `max_evals`, the answer is measured afresh each time that the run's length doubles.
    max_evals : int, optional
        Caps what `ask` hands out, and sizes the exploration that estimates a normalised cone's
        ideal and nadir. Without it, exploration takes 25 to 500 generations.
    tol : float, optional
        As in `minimize`: once the answer has settled, `ask` gives no rows.

    Raises
    ------
    ValueError
        For a bad argument.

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

    # The kinds of trouble that `result` has warned of.
    _warned_of: frozenset[str] = frozenset()

    def __init__(
        self,
        bounds: Bounds,
        *,
        cone: Cone | None = None,
        method: Method | str | None = None,
        pop_size: int = Options.pop_size,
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
        history: bool = Options.history,
        repeats: bool | None = None,
        repair: Callable[[Any], Any] | None = None,
        cheap_constraints: Callable[[Any], Any] | None = None,
        lookahead: int = Options.lookahead,
        on_error: OnError = Options.on_error,
        n_threads: int | None = None,
        surrogate: bool = False,
        noisy: bool = Options.noisy,
        uncertainty: Uncertainty | None = None,
        reliability: float | None = None,
    ) -> None:
        self._engine = Engine.start(options_among(locals()), f0)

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
        """Return the designs to evaluate next. They stay the same until they are told.

        With a `lookahead`, new designs join at the end while earlier ones still wait.

        Returns
        -------
        ndarray, (n, D)
            One design a row. It has no rows once `max_evals` results are told, `tol` is met, or the
            space is exhausted. In a named space, `X[name]` also gives a variable's values as a
            model expects them.

        Raises
        ------
        ValueError
            If the run was loaded without its `repair` or `cheap_constraints`, or one of those
            returns something that does not fit.

        Examples
        --------
        >>> Optimizer({"width": (1, 2), "height": (3, 4)}, pop_size=10).ask()["width"].shape
        (10,)
        """
        X, _ = self._engine.ask()
        return named(X.copy(), self._engine.options.model_space)

    def tell(self, F: Any, G: ArrayLike | None = None, *, X: Any = None) -> None:
        """Give the results of the designs from `ask`.

        A design that breaks a constraint needs no objectives. Any other row with NaN or an infinity
        is refused, or with `on_error="skip"` counted as a failed evaluation.

        Parameters
        ----------
        F : array_like, (n, M), or dict or table
            The objectives; or whatever a vectorised function may return to `minimize`.
        G : array_like, (n, C), optional
            The constraints, met at 0 or below.
        X : array_like or table, optional
            The designs that these are the results of: any of the asked ones in any order, or
            others. The result of the run does not depend on that order.

        Raises
        ------
        ValueError
            If the results do not fit the designs or the earlier results, or no designs wait. A
            refused call changes nothing.

        Warns
        -----
        UserWarning
            If a design in `X` looks like a rounded copy of one that waits, or a constraint is only
            True or False.

        Examples
        --------
        >>> opt = Optimizer([(0, 1)], pop_size=10, seed=1)
        >>> X = opt.ask()[:4]
        >>> opt.tell(np.hstack([X, 1 - X]), X=X)
        >>> opt.n_evals, len(opt.ask())
        (4, 6)
        """
        n_notes = len(self._engine.notes)
        if X is None:
            self._tell_asked(F, G)
        else:
            self._tell_given(F, G, X)
        for note in self._engine.notes[n_notes:]:
            warnings.warn(note, stacklevel=2)

    def _tell_asked(self, F: Any, G: Any) -> None:
        """Take results for all the designs that `ask` gives."""
        engine = self._engine
        if not engine.is_waiting and not engine.is_spent:
            raise ValueError("tell must follow ask: no designs are waiting for results")
        X, rows = engine.ask()
        engine.tell(self._read(F, G, len(X), "asked for"), rows)

    def _tell_given(self, F: Any, G: Any, X: Any) -> None:
        """Take results for the designs `X`."""
        given = np.asarray(X) if isinstance(X, NamedDesigns) else X
        designs = self._engine.read_told("X", given)
        # A single design that comes without a row's axis has results without one.
        is_alone = len(designs) == 1 and _is_flat(X) and _is_flat(F)
        outputs = self._read(F, G, len(designs), "in X", is_alone=is_alone)
        match = self._engine.match(designs)
        if match.warning is not None:
            warnings.warn(match.warning, stacklevel=3)
        self._engine.tell_matched(outputs, match)

    def _read(self, F: Any, G: Any, n: int, which: str, *, is_alone: bool = False) -> Outputs:
        """Read the results of `n` designs. `which` says in an error which designs those are."""
        goals = self._engine.options.goals
        if goals.constraints is None:
            goals = goals._replace(n_constraints=None)
        size = None if is_alone else n
        try:
            if G is None:
                return read_outputs(goals, "F", F, size)
            return read_pair(goals, F, G, size)
        except WrongShape as error:
            if str(error).startswith("G"):
                expected = f"G must have shape ({n}, n_constraints)"
            else:
                expected = f"F must have shape ({n}, {self._engine.n_obj or 'n_objectives'})"
            raise ValueError(
                f"{expected}, one row for each design {which}; got {error.shape}"
            ) from None

    def result(self) -> Result:
        """Return the answer so far. Asking for it does not affect the run.

        Returns
        -------
        Result
            As if the run ended with the results that have been told.

        Warns
        -----
        UserWarning
            Of trouble with the answer, once for each kind, unless part of `max_evals` is still to
            come.

        Examples
        --------
        >>> opt = Optimizer([(0, 1)], pop_size=10, max_evals=1000, seed=1)
        >>> X = opt.ask()
        >>> opt.tell(np.hstack([X, 1 - X]))
        >>> opt.result().F.shape
        (10, 2)
        """
        result = self._engine.result()
        is_final = result.stopped_by is not None or self._engine.options.max_evals is None
        new_troubles = set(troubles_of(result)) - self._warned_of
        if is_final and new_troubles:
            self._warned_of |= new_troubles
            warnings.warn(result.message, stacklevel=2)
        return result

    def save(self, path: FilePath) -> None:
        """Write the run to one file, which a kill cannot spoil; also between `ask` and `tell`.

        Parameters
        ----------
        path : str or path
            The checkpoint. `load` and `minimize` both go on from it.

        Raises
        ------
        ValueError
            If another run is using the file.
        OSError
            If it cannot be written.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Optimizer([(0, 1)]).save(path := pathlib.Path(folder, "run.npz"))
        ...     path.exists()
        True
        """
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

        Parameters
        ----------
        path : str or path
            A checkpoint of this release or an earlier one.
        max_evals : int, optional
            In place of the saved one.
        tol : float, optional
            In place of the saved one.
        on_error : {"raise", "skip"}, optional
            In place of the saved one.
        repair, cheap_constraints : callable, optional
            A run that has one needs it again, as a file holds no functions.
        n_threads : int, optional
            Threads for the core; by default, the CPUs available.

        Returns
        -------
        Optimizer

        Raises
        ------
        ValueError
            If the file is damaged or from a newer release, or its run had no such function.
        OSError
            If it cannot be read.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> opt = Optimizer([(0, 1)], pop_size=10)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     opt.save(path := pathlib.Path(folder, "run.npz"))
        ...     np.array_equal(Optimizer.load(path).ask(), opt.ask())
        True
        """
        run = checkpoint.read(path, as_threads(n_threads))
        options = run.options.changed(max_evals=max_evals, tol=tol, on_error=on_error)
        if repair is not None and not options.has_repair:
            raise ValueError(f"the checkpoint {path} is from a run without a repair")
        if cheap_constraints is not None and not options.has_cheap_constraints:
            raise ValueError(f"the checkpoint {path} is from a run without cheap_constraints")
        admission = Admission.of(options.space, repair, cheap_constraints, vectorized=True)
        run.options = dataclasses.replace(options, admission=admission)
        return cls._from_plain({"_engine": Engine(run)})


def _is_flat(given: Any) -> bool:
    """Return whether designs or results lack the axis that has a row for each design."""
    if isinstance(given, Mapping):
        return any(np.ndim(value) == 0 for value in given.values())
    if isinstance(given, list | tuple):
        return not any(isinstance(each, Mapping) or np.ndim(each) for each in given)
    return np.ndim(given) <= 1


def optimizer_over(engine: Engine) -> Optimizer:
    """Return the public face of a run that is under way."""
    return Optimizer._from_plain({"_engine": engine})
