"""The engine for users who own the loop."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import MOST_ROWS, as_count, as_threads
from ..._util.files import FilePath, locked
from ..._util.stored import Plain, Stored
from ..._util.types import Floats, OnError
from ..._util.wording import counted
from ..engine import checkpoint
from ..engine.admission import Admission
from ..engine.campaign.retraction import remembered
from ..engine.engine import Engine
from ..engine.intake import shown
from ..engine.matching import Match, Matcher, are_close
from ..engine.options import Options, options_among
from ..engine.result import Result, troubles_of
from ..measures.cone import Cone
from ..methods import Method
from ..record.goals import Constraints, Limits, Names, Senses, Spread
from ..record.outputs import Outputs, WrongShape, columns_by_name, read_outputs, read_pair
from ..record.pending import UNASKED, Pending
from ..scatter.tolerances import Uncertainty
from ..space import Bounds
from ..space.made import excess_over_bounds
from ..space.named import NamedDesigns, named
from .told_tables import ToldTable, match_rows, refuse_other_order, split_table, told_before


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
        options = self._engine.options
        for doubt in options.proposer.doubts(options.space):
            warnings.warn(doubt, stacklevel=2)

    @classmethod
    def _from_plain(cls, state: Plain) -> "Optimizer":
        optimizer = cls.__new__(cls)
        vars(optimizer).update(state)
        return optimizer

    @property
    def n_evals(self) -> int:
        """How many results have been told, failures included."""
        return self._engine.n_evals

    def ask(self, n: int | None = None) -> Floats:
        """Return the designs to evaluate next.

        Parameters
        ----------
        n : int, optional
            So many new designs, whatever still waits; fewer only if the budget or the space has no
            more. By default, all that wait, or else the next generation. Those stay the same until
            they are told, but with a `lookahead` new ones join at the end.

        Returns
        -------
        ndarray, (n, D)
            One design a row. It has no rows once `max_evals` results are told, `tol` is met, or the
            space is exhausted. In a named space, `X[name]` also gives a variable's values as a
            model expects them, and `X.to_frame()` a table.

        Raises
        ------
        ValueError
            If the run was loaded without its `repair` or `cheap_constraints`, or one of those
            returns something that does not fit.

        Examples
        --------
        >>> Optimizer({"width": (1, 2), "height": (3, 4)}, pop_size=10).ask()["width"].shape
        (10,)
        >>> opt = Optimizer([(0, 1)])
        >>> len(opt.ask(3)), len(opt.ask(2)), len(opt.ask())
        (3, 2, 5)
        """
        if n is None:
            X, _ = self._engine.ask()
        else:
            X = self._engine.hand_out(as_count("n", n, 0, MOST_ROWS))
        return named(X.copy(), self._engine.options.model_space)

    def tell(self, F: Any, G: ArrayLike | None = None, *, X: Any = None) -> None:
        """Give the results of the designs from `ask`.

        A design that breaks a constraint needs no objectives. Any other row with NaN or an infinity
        is refused, or with `on_error="skip"` counted as a failed evaluation.

        A table that holds the variables' columns too is matched by them, also if they were
        rounded. A row in it that lacks some results keeps the others, and one that was told before
        is passed over. One with no results still waits, unless failures are to be skipped.

        Parameters
        ----------
        F : array_like, (n, M), or dict or table
            The objectives; or whatever a vectorised function may return to `minimize`.
        G : array_like, (n, C), optional
            The constraints, met at 0 or below.
        X : array_like or table, optional
            The designs that these are the results of: any of the asked ones in any order, or
            others. The result of the run does not depend on that order. They may be off a
            variable's steps; or out of bounds, which keeps them out of the answer.

        Raises
        ------
        ValueError
            If the results do not fit the designs or the earlier results, or no designs wait. A
            refused call changes nothing.

        Warns
        -----
        UserWarning
            If a design is out of bounds, was told before, or is in `X` as a rounded copy of one
            that waits; or if a constraint is only True or False.

        Examples
        --------
        >>> opt = Optimizer([(0, 1)], pop_size=10, seed=1)
        >>> X = opt.ask()[:4]
        >>> opt.tell(np.hstack([X, 1 - X]), X=X)
        >>> opt.n_evals, len(opt.ask())
        (4, 6)
        """
        n_notes = len(self._engine.notes)
        table = split_table(F, self._engine.options) if X is None and G is None else None
        remarks = []
        if table is not None:
            remarks = self._tell_table(table)
        elif X is None:
            self._tell_asked(F, G)
        else:
            remarks = self._tell_given(F, G, X)
        for note in (*remarks, *self._engine.notes[n_notes:]):
            warnings.warn(note, stacklevel=2)

    def _tell_asked(self, F: Any, G: Any) -> None:
        """Take results for all the designs that `ask` gives."""
        engine = self._engine
        if not engine.is_waiting and not engine.is_spent:
            raise ValueError("tell must follow ask: no designs are waiting for results")
        X, rows = engine.ask()
        refuse_other_order(F, X, engine.options)
        engine.tell(self._read(F, G, len(X), "asked for"), rows)

    def _tell_given(self, F: Any, G: Any, X: Any) -> list[str]:
        """Take results for the designs `X`, and return what to warn of."""
        engine = self._engine
        designs, outputs = self._read_both(X, F, G)
        match = engine.match(designs)
        if match.warning is not None:
            warnings.warn(match.warning, stacklevel=3)
        remarks = self._remarks_on_unasked(match)
        # Under "skip", a gap in a model's results has always marked a failure.
        keeps_partial = engine.options.on_error == "raise" and bool(columns_by_name(F))
        engine.tell_matched(outputs, match, keeps_partial=keeps_partial)
        return remarks

    def _tell_table(self, table: ToldTable) -> list[str]:
        """Take the new rows of a table that has their designs, and return what to warn of."""
        engine = self._engine
        designs, outputs = self._read_both(table.designs, table.results, None)
        is_new = np.ones(len(designs), bool)
        if engine.options.on_error == "raise":
            is_new[np.isnan(outputs.values()).all(axis=1)] = False
        remarks = []
        rows = np.flatnonzero(is_new & (engine.match(designs).rows == UNASKED))
        if len(rows) and (is_old := told_before(engine, designs[rows], outputs.take(rows))).any():
            is_new[rows[is_old]] = False
            n_old = int(np.count_nonzero(is_old))
            remarks.append(f"Passed over {counted(n_old, 'row')} that had been told before.")
        match = match_rows(engine, designs[is_new])
        remarks += self._remarks_on_unasked(match)
        engine.tell_matched(outputs.take(np.flatnonzero(is_new)), match, keeps_partial=True)
        return remarks

    def _read_both(self, X: Any, F: Any, G: Any) -> tuple[Floats, Outputs]:
        """Read some designs and their results."""
        designs = self._read_designs(X)
        # A single design that comes without a row's axis has results without one.
        is_alone = len(designs) == 1 and _is_flat(X) and _is_flat(F)
        return designs, self._read(F, G, len(designs), "in X", is_alone=is_alone)

    def _read_designs(self, X: Any) -> Floats:
        return self._engine.read_told("X", np.asarray(X) if isinstance(X, NamedDesigns) else X)

    def _remarks_on_unasked(self, match: Match) -> list[str]:
        """Point out the designs that are out of bounds, and those that have a result already."""
        space = self._engine.options.space
        X = match.X[match.rows == UNASKED]
        if len(X) == 0:
            return []
        remarks = []
        if len(beyond := X[excess_over_bounds(space, X) > 0]):
            remarks.append(
                f"Out of bounds, and so kept out of the answer: {counted(len(beyond), 'design')}, "
                f"such as {shown(space, beyond[0])}."
            )
        if len(again := X[self._engine.was_evaluated(X)]):
            remarks.append(
                f"Told again: {counted(len(again), 'design')}, such as {shown(space, again[0])}. "
                "Both results count. To correct one, retract it first; for repeats, use noisy=True."
            )
        return remarks

    def cancel(self, X: Any) -> None:
        """Drop designs that wait, and will not be made. That is no failure, and costs no budget.

        They are not proposed again, but may still be told.

        Parameters
        ----------
        X : array_like or table
            Some of the designs from `ask`.

        Raises
        ------
        ValueError
            If one of them does not wait. A refused call changes nothing.

        Examples
        --------
        >>> opt = Optimizer([(0, 1)], pop_size=10)
        >>> opt.cancel(opt.ask()[:4])
        >>> len(opt.ask())
        6
        """
        match = self._engine.match(self._read_designs(X), takes_rounded=True)
        if (match.rows == UNASKED).any():
            design = shown(self._engine.options.space, match.X[match.rows.argmin()])
            raise ValueError(
                f"the design {design} does not wait for a result; to forget one that was told, use "
                "retract"
            )
        self._engine.cancel(match.rows)

    def retract(self, X: Any) -> None:
        """Forget all that was told of these designs. They wait again, and their budget is returned.

        The population is chosen anew. With `history` or `surrogate`, that brings back any design
        which a wrong result had pushed out.

        Parameters
        ----------
        X : array_like or table
            Designs that have been told, however long ago.

        Raises
        ------
        ValueError
            If one of them has not been told. A refused call changes nothing.

        Examples
        --------
        >>> opt = Optimizer([(0, 1)], maximize=True)
        >>> opt.tell([[680]], X=[[0.5]])
        >>> opt.retract([[0.5]])
        >>> opt.n_evals, opt.ask().tolist()
        (0, [[0.5]])
        """
        run = self._engine.run
        told = remembered(run).X
        if run.pending is not None and run.pending.told.n_rows:
            told = np.concatenate([told, run.pending.told.whole()["X"]])
        given, _ = run.options.space.read_designs("X", X, exact=False)
        # A sheet may have rounded them.
        match = Matcher().match(given, Pending(told), run.options.space, takes_rounded=True)
        is_same = are_close(given, match.X, run.options.space)[:, None]
        self._engine.retract(np.unique(np.where(is_same, match.X, given), axis=0))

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
