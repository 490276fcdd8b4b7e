"""Every evaluation of a run."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util.stored import Plain, Stored
from ..._util.types import Columns, Floats, Indices
from .evaluations import Evaluations, Log, stack
from .legend import Legend, Shown, as_frame, named_columns


class History(Stored, stored_as="History"):
    """Every evaluation of a run, in order, in the user's units and signs.

    A run with ``history=True`` gives one as `Result.history`; it is not made directly. Its `len`
    is the number of evaluations, n. Results that were given as `f0` come first.

    Attributes
    ----------
    X : ndarray of float, shape (n, n_var)
        The designs, as `Result.X` holds them.
    F : ndarray of float, shape (n, n_obj)
        The objectives; NaN for an evaluation that failed.
    G : ndarray of float, shape (n, n_constraints)
        The constraints, each met at 0 or below.
    violation : ndarray of float, shape (n,)
        0 for a design that meets every constraint and limit; infinite if its evaluation failed.
    generation : ndarray of int, shape (n,)
        The generation of each evaluation, from 0; -1 for a result that was given as `f0`.
    error : ndarray of object, shape (n,)
        Text for each failed evaluation, and None for the others.

    Examples
    --------
    >>> from cdwu import minimize, problems
    >>> result = minimize(problems.DTLZ2(4), max_evals=10_000, history=True, seed=1)
    >>> result.history
    <cdwu.History: 10,000 evaluations>
    >>> result.history.F.shape
    (10000, 2)
    """

    def __init__(self, log: Log, legend: Legend, n_var: int) -> None:
        self._log = log
        self._legend = legend
        self._n_var = n_var

    def _plain(self) -> Plain:
        return {"columns": self._table.columns(), "legend": self._legend.plain()}

    @classmethod
    def _from_plain(cls, state: Plain) -> "History":
        columns = state["columns"]
        legend = Legend.from_plain(state["legend"])
        return cls(Log.of(columns), legend, n_var=columns["X"].shape[1])

    def __len__(self) -> int:
        return self._log.n_rows

    def __repr__(self) -> str:
        return f"<cdwu.History: {len(self):,} evaluations>"

    @cached_property
    def _table(self) -> Evaluations:
        """The log as one table. It is joined only when read, as each generation may make one."""
        # A table with no rows comes first, so that every column is there whatever the log has.
        n_obj = len(self._legend.objectives)
        empty = Evaluations.of(np.empty((0, self._n_var)), np.empty((0, n_obj))).columns()
        empty["error"] = np.empty(0, object)
        return Evaluations.from_columns(stack([empty, *self._log.batches()]))

    @cached_property
    def _shown(self) -> Shown:
        return self._legend.shown(self._table)

    @property
    def X(self) -> Floats:
        """The designs, shape (n, n_var)."""
        return self._shown.X

    @property
    def F(self) -> Floats:
        """The objectives, shape (n, n_obj); NaN for an evaluation that failed."""
        return self._shown.F

    @property
    def G(self) -> Floats:
        """The constraints, shape (n, n_constraints), each met at 0 or below."""
        return self._shown.G

    @property
    def violation(self) -> Floats:
        """How far each design is from its constraints and limits; infinite if it failed."""
        return self._shown.violation

    @property
    def generation(self) -> Indices:
        """The generation of each evaluation, from 0; -1 for a result that was given as `f0`."""
        return self._table.generation

    @property
    def error(self) -> NDArray[Any]:
        """Text for each failed evaluation, and None for the others."""
        return self._table.extra["error"]

    def columns(self) -> Columns:
        """Return the evaluations as columns by name.

        Returns
        -------
        dict of str to ndarray
            New arrays of shape (n,): the variables, the objectives, the constraints and the other
            outputs, and then `violation`, `generation` and `error`. An idle value is NaN or None.
            A name that is taken already gains an underscore.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> result = minimize(problems.DTLZ2(3), max_evals=10_000, history=True, seed=1)
        >>> list(result.history.columns())
        ['x1', 'x2', 'x3', 'f1', 'f2', 'violation', 'generation', 'error']
        """
        ours = {"violation": self.violation, "generation": self.generation, "error": self.error}
        return named_columns(self._legend, self.X, self.F, self.G, self._shown.outputs, ours)

    def to_frame(self) -> Any:
        """Return `columns()` as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each evaluation. Its `attrs` say which columns are variables and objectives,
            for the functions that read tables.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> result = minimize(problems.DTLZ2(3), max_evals=10_000, history=True, seed=1)
        >>> result.history.to_frame().shape
        (10000, 8)
        """
        return as_frame(self.columns(), self._legend)
