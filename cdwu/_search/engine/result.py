"""What a run returns."""

import dataclasses
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import as_count
from ..._util.files import FilePath
from ..._util.stored import Plain, Stored
from ..._util.types import Flags, Floats, Indices
from .. import lazy
from ..measures.cone import Cone, geometry_of, lacks_ideal_or_nadir
from ..methods import Metric, Request
from ..methods.select import shortlist_of
from ..record.evaluations import Evaluations
from ..record.history import History
from ..record.legend import Legend, as_frame, named_columns, small_table
from ..space import Space
from .convergence import Convergence

# A notebook shows all the designs up to the first number, and else a shortlist of the second.
_MOST_SHOWN_WHOLE = 10
_N_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Population(Stored, stored_as="Population"):
    """Evaluated designs, one a row, in the user's units and signs.

    Attributes
    ----------
    X : ndarray, (n, D)
        The designs.
    F : ndarray, (n, M)
        Their objectives. A failed evaluation has NaN.
    G : ndarray, (n, C)
        Their constraints, each met at 0 or below.
    violation : ndarray, (n,)
        The sum of unmet constraints and missed limits; infinite for a failed evaluation.
    in_cone : ndarray of bool, (n,)
        Whether the row is inside the cone.
    objectives, constraints : tuple of str
        The names of the columns of `F` and of `G`.
    maximize : ndarray of bool, (M,)
        Whether each objective is better when higher.
    limits : ndarray, (M,)
        Each objective's worst acceptable value, or NaN.

    Examples
    --------
    >>> from cdwu import minimize, problems
    >>> population = minimize(problems.DTLZ2(2), pop_size=10, seed=1).population
    >>> list(population.columns())
    ['x1', 'x2', 'f1', 'f2', 'violation', 'in_cone']
    """

    X: Floats
    F: Floats
    violation: Floats
    in_cone: Flags
    _: KW_ONLY
    _G: Floats | None = field(default=None, repr=False)
    _outputs: dict[str, NDArray[Any]] | None = field(default=None, repr=False)
    _legend: Legend | None = field(default=None, repr=False)

    def _plain(self) -> Plain:
        state = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        return state | {"_legend": self._described.plain()}

    @classmethod
    def _from_plain(cls, state: Plain) -> Self:
        fields: Plain = state | {"_legend": Legend.from_plain(state["_legend"])}
        return cls(**fields)

    @property
    def _described(self) -> Legend:
        """The legend, which a population that a user made lacks."""
        return self._legend or Legend.unnamed(self.F.shape[1])

    @property
    def G(self) -> Floats:
        """Each constraint's value; for one with a range, how far outside that it is."""
        return np.empty((len(self.X), 0)) if self._G is None else self._G

    @property
    def space(self) -> Space | None:
        """The variables, if the designs are from a run."""
        return self._described.space

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the columns of `F`: the user's, or f1, f2 and so on."""
        return self._described.objectives

    @property
    def constraints(self) -> tuple[str, ...]:
        """The names of the columns of `G`: the user's, or g1, g2 and so on."""
        return self._described.constraints

    @property
    def maximize(self) -> Flags:
        """Whether each objective is better when higher."""
        return self._described.maximize

    @property
    def limits(self) -> Floats:
        """Each objective's limit, or NaN."""
        return self._described.limits

    def columns(self) -> dict[str, NDArray[Any]]:
        """Return the table as arrays.

        Returns
        -------
        dict of str to ndarray
            A new array for each variable, as the model saw it, and for each output; then
            `violation` and `in_cone`. A name that is taken already gains an underscore.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> population = minimize(problems.DTLZ2(2), pop_size=10, seed=1).population
        >>> population.columns()["f1"].shape
        (10,)
        """
        return self._columns({"violation": self.violation, "in_cone": self.in_cone})

    def _columns(self, ours: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """Return the variables and the outputs by name, and then `ours`."""
        return named_columns(self._described, self.X, self.F, self.G, self._outputs or {}, ours)

    def to_frame(self) -> Any:
        """Return the table as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            With the columns of `columns`. Its `attrs` say what they are, for `cdwu.shortlist`.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> minimize(problems.DTLZ2(2), pop_size=10, seed=1).population.to_frame().shape
        (10, 6)
        """
        return as_frame(self.columns(), self._described)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Population, stored_as="Result"):
    """The answer of a run, as a `Population` of distinct designs, and how it was reached.

    Attributes
    ----------
    success : bool
        False whenever `message` reports trouble with the answer.
    message : str
        What happened, and what to change.
    stopped_by : str or None
        "max_evals", "converged", "exhausted", "max_time", "callback", "interrupt" or "error";
        None while the run is under way.
    population : Population
        The whole last population.
    cone : Cone or None
        The cone that was used, with its ideal and nadir.
    n_evals, n_failed, seed : int
        Evaluations, the failed among them, and the seed that repeats the run.
    history : History or None
        Every evaluation, if that was asked for.
    convergence : Convergence
        How the answer moved in the course of the run; it has `columns()` and `to_frame()`.
    settings : dict
        What is needed to repeat the run, in plain values: the version, and the arguments.

    Examples
    --------
    >>> from cdwu import minimize, problems
    >>> result = minimize(problems.DTLZ2(4), max_evals=10_000, seed=1)
    >>> result.success, result.shortlist(3).X.shape
    (True, (3, 4))
    """

    population: Population
    n_evals: int
    n_failed: int
    seed: int
    cone: Cone | None
    message: str
    stopped_by: str | None
    _: KW_ONLY
    history: History | None = None
    # What is needed to repeat the run, in plain values.
    _settings: dict[str, Any] | None = None
    convergence: Convergence = field(default_factory=Convergence)
    # The kinds of trouble that the message reports.
    _troubles: tuple[str, ...] | None = None
    _scales_variables: bool = True

    @property
    def settings(self) -> dict[str, Any]:
        """What is needed to repeat the run, in plain values: the version, and the arguments."""
        return dict(self._settings or {"seed": self.seed})

    @property
    def success(self) -> bool:
        """False whenever the message reports trouble with the answer."""
        if self._troubles is None:
            return bool(self.in_cone.any() and not self.violation.any())
        return not self._troubles

    def shortlist(self, k: int) -> "Result":
        """Return `k` of these designs, or all if there are no more, in pick order.

        They cover the trade-offs, and differ as much as they can within that. Those inside the cone
        come first. One design is the compromise: the non-dominated one that is nearest to the
        cone's axis, or with no cone the even trade-off.

        Parameters
        ----------
        k : int
            How many designs.

        Returns
        -------
        Result
            This result with only those rows. Its population, history and message are the run's.

        Raises
        ------
        ValueError
            If `k` is not a whole number of at least 0.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> minimize(problems.DTLZ2(2), seed=1).shortlist(1).F.round(1).tolist()
        [[0.7, 0.7]]
        """
        picks = self._picks(min(as_count("k", k, 0), len(self.X)))
        outputs = self._outputs or {}
        return dataclasses.replace(
            self,
            X=self.X[picks],
            F=self.F[picks],
            violation=self.violation[picks],
            in_cone=self.in_cone[picks],
            _G=self.G[picks],
            _outputs={name: column[picks] for name, column in outputs.items()},
        )

    def _picks(self, k: int) -> Indices:
        """Return the rows of `shortlist(k)`."""
        if k == 0:
            return np.empty(0, np.intp)
        signs = np.where(self.maximize, -1.0, 1.0)
        geometry = None
        if self.cone is not None and not lacks_ideal_or_nadir(self.cone):
            geometry = geometry_of(self.cone, signs)
        X = np.ascontiguousarray(self.X)
        F = np.ascontiguousarray(self.F * signs)
        extra = self._described.extra_of(self.G, self._outputs or {})
        table = Evaluations.of(X, F, self.violation)._replace(extra=extra)
        metric = Metric.of(self.space, self._described)
        request = Request(size=k, geometry=geometry, normalized=False, threads=0, metric=metric)
        return shortlist_of(table, self.in_cone, request, scaled=self._scales_variables)

    def compare(self, k: int = 5) -> Any:
        """Compare the designs of `shortlist(k)`, as `report` does.

        Parameters
        ----------
        k : int
            How many options, at most.

        Returns
        -------
        pandas.DataFrame
            A row for each option, named A, B, C. After its variables and outputs come
            `NAME_given_up` for each objective (how far it is from the best of the options, in that
            objective's units), `best_at`, `set_apart_by`, `feasible` and `in_cone`.

        Raises
        ------
        ValueError
            If `k` is not a whole number of at least 1.
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> result = minimize(problems.DTLZ2(4), max_evals=10_000, seed=1)
        >>> sorted(result.compare(2)["best_at"])
        ['f1', 'f2']
        """
        return lazy.comparison_frame(self, self.shortlist(as_count("k", k, 1)))

    def report(
        self,
        path: FilePath,
        k: int = 5,
        *,
        title: str = "",
        settings: Mapping[str, object] | None = None,
    ) -> None:
        """Write one HTML page from which others can choose among the designs of `shortlist(k)`.

        Parameters
        ----------
        path : str or path
            The file, which is replaced whole or not at all.
        k : int
            How many options, at most. The page shows no more than 26.
        title : str
            What the designs are of.
        settings : dict, optional
            Whatever else is needed to repeat the run, such as the model's version.

        Raises
        ------
        ValueError
            If `k` is not a whole number of at least 1.
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from cdwu import minimize, problems
        >>> result = minimize(problems.DTLZ2(4), max_evals=10_000, seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.report(path := pathlib.Path(folder, "run.html"), 3)
        ...     b"3 options to choose from" in path.read_bytes()
        True
        """
        shortlist = self.shortlist(as_count("k", k, 1))
        lazy.write_report(self, shortlist, troubles_of(self), path, str(title), settings or {})

    def _repr_html_(self) -> str:
        shown = self if len(self.X) <= _MOST_SHOWN_WHOLE else self.shortlist(_N_SHOWN)
        return lazy.summary_html(self, shown)

    def __repr__(self) -> str:
        summary = (
            f"<cdwu.Result: {len(self.X)} designs, {self.in_cone.sum()} in the cone, "
            f"seed {self.seed}. {self.message}>"
        )
        if len(self.X) == 0:
            return summary
        ours = {"violation": self.violation} if self.violation.any() else {}
        n_variables = self.X.shape[1]
        if self.space is not None:
            n_variables = sum(map(len, self.space.table_headers.values()))
        return f"{summary}\n{small_table(self._columns(ours), n_variables)}"


def legend_of(population: Population) -> Legend:
    """Return what a population's columns are."""
    return population._described


def sample_of(result: Result) -> tuple[Floats, Flags]:
    """Return some objectives from the whole course of a run, and which of them were feasible."""
    return result.convergence._sample


def troubles_of(result: Result) -> tuple[str, ...]:
    """Return the kinds of trouble that a result's message reports."""
    return result._troubles or ()
