"""`Result.convergence`."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._util.checks import with_signs
from ..._util.stored import Plain, Stored
from ..._util.types import Columns, Flags, Floats
from ..record.legend import as_frame
from .analysis import ConvergenceAnalysis
from .observations import objectives_of, violations_of


class Convergence(Stored, stored_as="Convergence"):
    """How the answer moved in the course of a run: at most 65 rows, the last for the result.

    Its columns are `n_evals`; `gap`, how far the answer then lay behind the final one, as a share
    of the front's size; `uniformity`, the least distance between two of its designs; and
    `feasible` and `in_cone`, as shares of the population. NaN marks a time with too few feasible
    designs.

    Examples
    --------
    >>> from cdwu import minimize, problems
    >>> columns = minimize(problems.DTLZ2(4), max_evals=5_000, seed=1).convergence.columns()
    >>> int(columns["n_evals"][-1]), bool(columns["gap"][0] > columns["gap"][-2])
    (5000, True)
    """

    def __init__(self, analysis: ConvergenceAnalysis | None = None) -> None:
        self._analysis = analysis

    def __len__(self) -> int:
        return len(self._columns["n_evals"])

    def __repr__(self) -> str:
        return f"<cdwu.Convergence: {len(self)} rows>"

    def columns(self) -> Columns:
        """Return the table as arrays.

        Returns
        -------
        dict of str to ndarray
            A new array for each column.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> list(minimize(problems.DTLZ2(2), pop_size=10, seed=1).convergence.columns())
        ['n_evals', 'gap', 'uniformity', 'feasible', 'in_cone']
        """
        return {name: column.copy() for name, column in self._columns.items()}

    def to_frame(self) -> Any:
        """Return the table as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            With the columns of `columns`.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> frame = minimize(problems.DTLZ2(2), pop_size=10, seed=1).convergence.to_frame()
        >>> float(frame["gap"].iloc[-1])
        0.0
        """
        return as_frame(self.columns())

    @cached_property
    def _columns(self) -> Columns:
        analysis = self._analysis
        observations = () if analysis is None else analysis.observations
        gaps = [] if analysis is None else [analysis.gap(each) for each in observations]
        return {
            "n_evals": np.array([each.n_evals for each in observations], np.intp),
            "gap": np.array(gaps),
            "uniformity": np.array([each.indicators.uniformity for each in observations]),
            "feasible": np.array([each.indicators.feasible for each in observations]),
            "in_cone": np.array([each.indicators.in_cone for each in observations]),
        }

    @cached_property
    def _sample(self) -> tuple[Floats, Flags]:
        """At most 2,000 evaluated objectives in the user's signs, and which were feasible."""
        analysis = self._analysis
        if analysis is None:
            return np.empty((0, 0)), np.empty(0, bool)
        tried = np.concatenate([each.indicators.tried for each in analysis.observations])
        F = with_signs(objectives_of(tried), analysis.phase.controller.signs)
        return F, violations_of(tried) == 0

    def _plain(self) -> Plain:
        return {"_columns": self._columns, "_sample": self._sample}

    @classmethod
    def _from_plain(cls, state: Plain) -> "Convergence":
        convergence = cls()
        vars(convergence).update(state)
        return convergence
