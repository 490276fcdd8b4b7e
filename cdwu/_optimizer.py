"""The ask-and-tell loop that every entry point runs."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checkpoint, _kernels
from ._checks import as_count, as_floats, as_threads, objective_signs
from ._cone import Cone, check_frame_direction, check_objective_count
from ._files import FilePath
from ._methods import Method
from ._opening import Opening
from ._report import report
from ._result import Result
from ._run import Pending, Run
from ._search import Search, advance, make_view, propose, seen_by_method
from ._settings import Settings, check_settings
from ._types import Floats, Indices, OnError


class Optimizer:
    """An optimisation whose loop the caller owns: `ask` for designs, `tell` their results.

    The arguments are those of `minimize`, but `max_evals` is optional. Given, it caps what `ask`
    hands out, and sizes the opening that estimates a normalised cone's frame; without it the
    opening takes 25 to 500 generations.

    >>> opt = Optimizer([(0, 1)], pop_size=10, seed=1)
    >>> for _ in range(5):
    ...     X = opt.ask()
    ...     opt.tell(np.hstack([X, 1 - X]))
    >>> opt.result().n_evals
    50
    """

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        cone: Cone | None = None,
        method: Method | None = None,
        pop_size: int = 100,
        seed: int | None = None,
        max_evals: int | None = None,
        maximize: ArrayLike = False,
        integrality: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        on_error: OnError = "raise",
        n_threads: int | None = None,
    ) -> None:
        settings = check_settings(bounds, cone, method, pop_size, seed, maximize, integrality, x0)
        if max_evals is not None:
            max_evals = as_count("max_evals", max_evals, 1)
        if settings.cone is not None:
            n_obj = len(settings.cone.axis)
            check_frame_direction(settings.cone, objective_signs(settings.maximize, n_obj))
        run = Run(Search(Opening.for_budget(max_evals, settings.pop_size)))
        self._start(settings, run, max_evals, on_error, as_threads(n_threads))

    def _start(
        self, settings: Settings, run: Run, max_evals: int | None, on_error: OnError, threads: int
    ) -> None:
        if on_error not in ("raise", "skip"):
            raise ValueError(f'on_error must be "raise" or "skip", got {on_error!r}')
        self._settings, self._run = settings, run
        self._max_evals, self._on_error, self._threads = max_evals, on_error, threads

    @property
    def n_evals(self) -> int:
        """How many results have been told, failures included."""
        return self._run.n_evals

    def ask(self) -> Floats:
        """The designs to evaluate next, one a row. Until they are told, it returns the same ones.

        Once `max_evals` results have been told, the array has no rows.
        """
        search, pending, n_constraints = self._run
        if pending is None:
            pending = Pending(propose(self._settings, search))
            self._run = Run(search, pending, n_constraints)
        asked = self._asked(pending)
        return pending.X.copy() if asked is None else pending.X[asked]

    def _asked(self, pending: Pending) -> Indices | None:
        """The pending rows that `ask` hands out; None for all of them."""
        budget = self._max_evals
        if pending.violation is None and (
            budget is None or self._run.search.n_evals + len(pending.X) <= budget
        ):
            return None
        return pending.waiting()[: None if budget is None else max(0, budget - self.n_evals)]

    def tell(self, F: ArrayLike, G: ArrayLike | None = None) -> None:
        """Give the objectives (n, M) and constraints (n, C) of the n designs from `ask`.

        A design is feasible when all of its constraints are at most 0. A row with NaN or an
        infinity is refused, or with `on_error="skip"` counted as a failed evaluation. A refused
        call changes nothing.
        """
        pending = self._pending()
        asked = self._asked(pending)
        n = len(pending.X if asked is None else asked)
        objectives, constraints = as_floats("F", F), None if G is None else as_floats("G", G)
        if objectives.ndim != 2 or len(objectives) != n or objectives.shape[1] == 0:
            raise ValueError(
                f"F must have shape ({n}, {self._n_obj() or 'n_objectives'}), one row for each "
                f"design asked for; got {objectives.shape}"
            )
        if constraints is not None and (constraints.ndim != 2 or len(constraints) != n):
            raise ValueError(
                f"G must have shape ({n}, n_constraints), one row for each design asked for; "
                f"got {constraints.shape}"
            )
        self._record(asked, objectives, constraints)

    def _pending(self) -> Pending:
        if self._run.pending is None:
            raise ValueError("tell must follow ask: no designs are waiting for results")
        return self._run.pending

    def _n_obj(self) -> int | None:
        return None if self._run.search.view is None else self._run.search.view.n_obj

    def _record(self, rows: Indices | None, F: Floats | None, G: Floats | None) -> None:
        """Take the results of some pending rows (None: all). With no `F`, they all failed."""
        (search, _, n_constraints), pending = self._run, self._pending()
        X = pending.X if rows is None else pending.X[rows]
        if F is None:
            F, violation, n_failed = (
                np.zeros((len(X), self._n_obj() or 1)),
                np.full(len(X), np.inf),
                len(X),
            )
        else:
            search = self._with_view(F.shape[1])
            given = 0 if G is None else G.shape[1]
            if n_constraints not in (None, given):
                raise ValueError(f"G must have {n_constraints} columns, as before; got {given}")
            n_constraints = given
            F, violation, n_failed = self._measure(X, F, G if given else None)
        batch = seen_by_method(search, X, F, violation)
        if rows is None:
            self._run = Run(advance(self._settings, search, batch, n_failed), None, n_constraints)
            return
        pending = pending.with_results(rows, batch.F, violation)
        run = Run(search, pending, n_constraints)
        if len(pending.waiting()) == 0:
            run = Run(run.with_finished_designs(self._settings), None, n_constraints)
        self._run = run

    def _with_view(self, n_obj: int) -> Search:
        search, settings = self._run.search, self._settings
        if search.view is None:
            check_objective_count(settings.cone, n_obj)
            signs = objective_signs(settings.maximize, n_obj)
            cone = settings.method._working_cone(settings.cone, n_obj)
            return search._replace(view=make_view(settings, n_obj, signs, cone, self._threads))
        if n_obj != search.view.n_obj:
            raise ValueError(f"F must have {search.view.n_obj} columns, as before; got {n_obj}")
        return search

    def _measure(self, X: Floats, F: Floats, G: Floats | None) -> tuple[Floats, Floats, int]:
        """The objectives, each row's total violation, and how many rows failed."""
        violation = np.zeros(len(F))
        if G is not None:
            with np.errstate(over="ignore"):
                violation = np.minimum(np.maximum(G, 0).sum(axis=1), np.finfo(float).max)
        if _kernels.first_non_finite(F) < 0 and (G is None or _kernels.first_non_finite(G) < 0):
            return F, violation, 0
        values = F if G is None else np.hstack([F, G])
        failed = np.asarray(~np.isfinite(values).all(axis=1))
        if self._on_error == "raise":
            row = failed.argmax()
            raise ValueError(
                f"{'G' if np.isfinite(F[row]).all() else 'F'} has NaN or an infinity in row {row}, "
                f"for the design {X[row].tolist()}; expected finite numbers. With "
                'on_error="skip", such a row counts as a failed evaluation.'
            )
        violation[failed] = np.inf
        return np.where(failed[:, None], 0, F), violation, int(failed.sum())

    def _cut_opening_short(self) -> None:
        """Let the next generation with a feasible design end any opening."""
        search = self._run.search
        opening = search.opening._replace(most=1)
        self._run = self._run._replace(search=search._replace(opening=opening))

    def _remembered_designs(self) -> list[Floats]:
        """Every evaluated design that may yet appear in a result."""
        search = self._run.search
        held = [array for name, array in (search.state or {}).items() if name.endswith("X")]
        return held + [rows.X for rows in search.history]

    def result(self) -> Result:
        """The answer so far. Asking for it does not affect the run."""
        spent = self._max_evals is not None and self.n_evals >= self._max_evals
        return self._result("max_evals" if spent else None)

    def _result(self, stopped_by: str | None) -> Result:
        return report(self._settings, self._run.with_finished_designs(self._settings), stopped_by)

    def save(self, path: FilePath) -> None:
        """Write the run to one `.npz` file, atomically. It may be called between ask and tell."""
        _checkpoint.write(path, self._settings, self._run, self._max_evals, self._on_error)

    @classmethod
    def load(
        cls,
        path: FilePath,
        *,
        max_evals: int | None = None,
        on_error: OnError | None = None,
        n_threads: int | None = None,
    ) -> "Optimizer":
        """Continue a saved run, exactly as if it had never stopped.

        A `max_evals` or `on_error` replaces the saved one.
        """
        optimizer = cls.__new__(cls)
        threads = as_threads(n_threads)
        settings, run, budget, policy = _checkpoint.read(path, threads)
        if max_evals is not None:
            budget = as_count("max_evals", max_evals, 1)
        optimizer._start(settings, run, budget, policy if on_error is None else on_error, threads)
        return optimizer
