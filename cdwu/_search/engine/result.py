"""What a run returns."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import as_count
from ..._util.files import FilePath
from ..._util.stored import Plain, Stored
from ..._util.types import Columns, Flags, Floats, Geometry, Indices, OnError
from ..._util.wording import argument
from .. import lazy
from ..fallbacks.conditions import as_condition_texts
from ..fallbacks.families import families_beside
from ..fallbacks.kept import Kept
from ..fallbacks.losses import fallback_columns
from ..fallbacks.picking import anchors_among, contenders, findings, with_anchors
from ..fallbacks.pool import Pool, least_to_trust, ranked, tallies_of
from ..measures.cone import Cone, geometry_of, lacks_ideal_or_nadir
from ..measures.families import families_of
from ..methods import Metric, Request
from ..methods.select import shortlist_of
from ..record.evaluations import ESTIMATE, Evaluations, take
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
        Their objectives. A failed evaluation has NaN. With `noisy`, estimates of their means.
    F_error : ndarray, (n, M), or None
        The standard errors of `F`; None for an exact model.
    reliability : ndarray, (n,), or None
        The measured share of each design's builds that meet the constraints and limits; NaN for a
        design that was not measured, and None without `uncertainty` or `verify`.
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
    F_error: Floats | None = None
    reliability: Floats | None = None
    _G: Floats | None = field(default=None, repr=False)
    _outputs: dict[str, NDArray[Any]] | None = field(default=None, repr=False)
    _legend: Legend | None = field(default=None, repr=False)
    # If F is an estimate: the rows as `Evaluations`, whose own F is what they were chosen by. A
    # shortlist goes by that too, or else it would pick the rows whose estimates were lucky.
    _judged: Columns | None = field(default=None, repr=False)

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
            `violation` and `in_cone`; then any `NAME_error` of each objective, and any
            `reliability`. A name that is taken already gains an underscore.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> population = minimize(problems.DTLZ2(2), pop_size=10, seed=1).population
        >>> population.columns()["f1"].shape
        (10,)
        """
        ours = {"violation": self.violation, "in_cone": self.in_cone}
        return self._columns(ours | scatter_columns(self))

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
    family : ndarray of int, (n,)
        Each row's family, from 0 for the largest. A shortlist has the whole answer's numbers.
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
    # The run's fallbacks. A result from an earlier release has none.
    _kept: Kept | None = None
    # Of a shortlist: the run's whole result, and the conditions that it was picked under.
    _whole: "Result | None" = None
    _where: tuple[str, ...] = ()
    # Of a shortlist: its rows' families in the whole answer.
    _family: Indices | None = None
    # After `verify`: its n, seed and uncertainty.
    _verified: dict[str, Any] | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """What is needed to repeat the run, in plain values: the version, and the arguments."""
        settings = dict(self._settings or {"seed": self.seed})
        if self._verified is not None:
            settings["verify"] = dict(self._verified)
        return settings

    @property
    def success(self) -> bool:
        """False whenever the message reports trouble with the answer."""
        if self._troubles is None:
            return bool(self.in_cone.any() and not self.violation.any())
        return not self._troubles

    @property
    def family(self) -> Indices:
        """Each row's family, from 0 for the largest: groups of designs that lie far apart."""
        return self._families.copy()

    @cached_property
    def _families(self) -> Indices:
        if self._family is not None:
            return self._family
        if len(self.X) == 0:
            return np.empty(0, np.intp)
        table = table_of(self)
        points, divisor = _metric_of(self).place(table)
        return families_of(points, divisor, 0, F=table.F)

    def shortlist(self, k: int, where: str | Sequence[str] | None = None) -> "Result":
        """Return `k` of these designs, or all if there are no more, in pick order.

        The first is the compromise: the non-dominated design that is nearest to the cone's axis, or
        with no cone the even trade-off. Each family then gives one before any gives a second. They
        cover the trade-offs, and differ as much as they can within that. Those inside the cone come
        first.

        Parameters
        ----------
        k : int
            How many designs.
        where : str or list of str, optional
            Conditions on variables or outputs, such as "material!=steel" or "mass<=4". The picks
            are then the best feasible designs that meet them, among all that the run has kept, and
            the first is the best stand-in for the compromise. Conditions that this result was
            itself picked under still hold.

        Returns
        -------
        Result
            This result with only those rows. Its population, history and message are the run's.
            With `where`, the message adds what the conditions cost, and `success` is false if
            nothing is left or little was tried there.

        Raises
        ------
        ValueError
            If `k` is not a whole number of at least 0, or a condition cannot be read or names a
            column or a listed value that there is not.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> result = minimize(problems.DTLZ2(2), seed=1)
        >>> result.shortlist(1).F.round(1).tolist()
        [[0.7, 0.7]]
        >>> result.shortlist(1, where="x1<=0.2").X.round(1).tolist()
        [[0.2, 0.5]]
        """
        k = as_count("k", k, 0)
        conditions = as_condition_texts(where)
        if conditions:
            return _best_left(self._whole or self, k, (*self._where, *conditions))
        return _rows_of(self, self._picks(min(k, len(self.X))))

    def _picks(self, k: int) -> Indices:
        """Return the rows of `shortlist(k)`."""
        if k == 0:
            return np.empty(0, np.intp)
        request = Request(
            size=k,
            geometry=_geometry_of(self),
            normalized=False,
            threads=0,
            metric=_metric_of(self),
        )
        return shortlist_of(
            table_of(self),
            self.in_cone,
            request,
            scaled=self._scales_variables,
            families=self._families,
        )

    def fallbacks(self) -> Any:
        """Return the best design that is left after each loss, and its price.

        What could be lost is one value of a choice or of a variable with few values, or all of a
        range above or below some place. The first choice is the design of `shortlist(1)`.

        Returns
        -------
        pandas.DataFrame
            A row for each loss. After `variable` and `without` come the variables and outputs of
            the best design that is known without it. Its `price` is how much worse it is than the
            first choice in its worst objective, as a share of the front's span: 0 or more, and NaN
            if no design is known. `n_tried` is about how many evaluations did without it,
            `little_tried` whether that is too few to trust, and `where` the condition for
            `shortlist`. A variable or an output with one of these names gains an underscore.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> losses = minimize(problems.DTLZ2(2), seed=1).fallbacks().set_index("where")
        >>> losses.loc[["x2>=0.25", "x2>=0.88"], "price"].round(1).tolist()
        [0.0, 0.1]
        """
        pool = pool_of(self)
        space = self.space or Space.of(_bounds_of(pool.table.X))
        return as_frame(fallback_columns(pool, space, pool.conditions(self._where)))

    def verify(
        self,
        model: Any,
        uncertainty: Mapping[str, float | str] | None = None,
        n: int = 200,
        seed: int | None = None,
        *,
        vectorized: bool = True,
        workers: int | None = None,
        executor: Any = None,
        timeout: float | None = None,
        on_error: OnError = "raise",
    ) -> "Result":
        """Evaluate each of these designs `n` more times, and return what that shows.

        It costs `n` evaluations for each row, so call it on a shortlist.

        Parameters
        ----------
        model : callable or problem
            As `minimize` takes it. It may be a finer one than the run had.
        uncertainty : dict, optional
            Each variable's tolerance, as in `minimize`; each evaluation is then of a random build.
            By default it is the run's, and {} is none.
        n : int, default 200
            Evaluations of each design, from 2.
        seed : int, optional
            For the builds, and for `cdwu.evaluation`. By default one is drawn.
        vectorized, workers, executor, timeout, on_error : optional
            How to run the model, as in `minimize`.

        Returns
        -------
        Result
            The same rows in the same order. `F`, `G` and numeric outputs are the means of the
            fresh evaluations, with `F_error`. `reliability` is the share of those that met every
            constraint and limit. `success` is false if a design's means do not meet them with
            confidence, or its builds clearly fall short of the run's `reliability`, or of 0.95.

        Raises
        ------
        ValueError
            For a bad argument, or a model whose results do not fit this result's.
        EvaluationError
            If the model fails and `on_error` is "raise".

        Warns
        -----
        UserWarning
            With the message, if `success` is false.

        Examples
        --------
        >>> from cdwu import minimize, problems
        >>> few = minimize(problems.DTLZ2(2), seed=1).shortlist(1)
        >>> few.verify(problems.DTLZ2(2), {"x2": 0.3}, seed=1).F.round(1).tolist()
        [[0.7, 0.7]]
        """
        running = {
            "vectorized": vectorized,
            "workers": workers,
            "executor": executor,
            "timeout": timeout,
            "on_error": on_error,
        }
        result: Result = lazy.verify(self, model, uncertainty, n, seed, running)
        return result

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
            objective's units), `best_at`, `set_apart_by`, `feasible`, `in_cone` and `family`; then
            any `NAME_error` and `reliability`.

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
        ours |= scatter_columns(self)
        n_variables = self.X.shape[1]
        if self.space is not None:
            n_variables = len(self.space.all_table_headers)
        return f"{summary}\n{small_table(self._columns(ours), n_variables)}"


def legend_of(population: Population) -> Legend:
    """Return what a population's columns are."""
    return population._described


def scatter_columns(population: Population) -> Columns:
    """Return the columns that only noise and tolerances add to a population's table."""
    columns: Columns = {}
    if population.F_error is not None:
        names = [f"{name}_error" for name in population.objectives]
        columns.update(zip(names, population.F_error.T, strict=True))
    if population.reliability is not None:
        columns["reliability"] = population.reliability
    return columns


def shown_fields(table: Evaluations, legend: Legend) -> dict[str, Any]:
    """Return the fields of a `Population` that hold these evaluations, but for `in_cone`."""
    shown = legend.shown(table)
    return {
        "X": shown.X,
        "F": shown.F,
        "violation": shown.violation,
        "F_error": shown.F_error,
        "reliability": shown.reliability,
        "_G": shown.G,
        "_outputs": shown.outputs,
        "_judged": table.columns() if ESTIMATE in table.extra else None,
    }


def sample_of(result: Result) -> tuple[Floats, Flags]:
    """Return some objectives from the whole course of a run, and which of them were feasible."""
    return result.convergence._sample


def troubles_of(result: Result) -> tuple[str, ...]:
    """Return the kinds of trouble that a result's message reports."""
    return result._troubles or ()


def pool_of(result: Result) -> Pool:
    """Return all the feasible designs that a result's run has kept."""
    whole = result._whole or result
    legend = whole._described
    kept = whole._kept
    others = [table_of(whole.population)]
    # Single evaluations do not show what a design is worth, if results scatter.
    history = whole.history if whole._judged is None else None
    if history is not None:
        others.append(history._table)
    elif kept is not None and kept.table is not None:
        others.append(kept.table)
    answer = table_of(whole)
    geometry = _geometry_of(whole)
    normalized = whole.cone is not None and whole.cone.is_normalized
    table, answer_rows, yardstick = ranked(answer, others, geometry, normalized)

    space = legend.space
    if history is None and kept is not None and space is not None:
        n_tried = kept.n_tried
        tally = partial(kept.tallies, space)
    else:
        X = table.X if history is None else history.X
        n_tried = len(X)
        tally = partial(tallies_of, legend, X)
    least_tried = least_to_trust(table.X.shape[1], surrogate=bool(whole.settings.get("surrogate")))
    if whole.stopped_by == "exhausted":
        least_tried = 0
    return Pool(
        legend=legend,
        table=table,
        answer_rows=answer_rows,
        geometry=geometry,
        unplaced_cone=kept.cone if kept and lacks_ideal_or_nadir(kept.cone) else None,
        yardstick=yardstick,
        tally=tally,
        n_tried=n_tried,
        # If a run is short everywhere, its verdict says so already.
        least_tried=min(least_tried, n_tried // 2),
    )


def conditions_of(result: Result) -> tuple[str, ...]:
    """Return the conditions that a shortlist was picked under."""
    return result._where


def family_count(result: Result) -> int:
    """Return how many families the answer has that a result is of; under conditions, its own."""
    if result._whole is not None and not result._where:
        result = result._whole
    return len(np.unique(result._families))


def _best_left(whole: Result, k: int, where: tuple[str, ...]) -> Result:
    """Return the shortlist of a run's whole result under some conditions."""
    pool = pool_of(whole)
    conditions = pool.conditions(where)
    left = np.flatnonzero(pool.meeting(conditions))
    said = findings(pool, where, left, pool.n_tried_under(conditions))
    troubles = troubles_of(whole) + tuple(each.trouble for each in said if each.trouble)
    anchors = left
    rows = left
    if len(left):
        anchors = anchors_among(pool, left, k)
        rows = contenders(pool, left, anchors, k)
    # The core takes no rows from a table that has no objectives yet.
    table = pool.table.take(rows) if pool.table.size else pool.table
    families = np.full(pool.table.size, -1, np.intp)
    is_in_answer = pool.answer_rows >= 0
    families[is_in_answer] = whole._families[pool.answer_rows[is_in_answer]]
    if len(new_rows := rows[~is_in_answer[rows]]):
        newcomers = pool.table.take(new_rows)
        metric = _metric_of(whole)
        families[new_rows] = families_beside(table_of(whole), whole._families, newcomers, metric)
    offered = dataclasses.replace(
        whole,
        **shown_fields(table, pool.legend),
        in_cone=pool.in_cone[rows],
        message=" ".join([whole.message, *(each.sentence for each in said)]),
        # A result from an earlier release does not know its troubles by kind.
        _troubles=troubles if troubles or whole.success else ("earlier",),
        _whole=whole,
        _where=where,
        _family=families[rows],
    )
    picks = rows[offered._picks(min(k, len(rows)))]
    picks = with_anchors(picks, anchors, pool, families)
    if whole._judged is not None and (n_unmeasured := np.count_nonzero(~is_in_answer[picks])):
        sentence = (
            f"Of these designs, {n_unmeasured} are not of the answer, and have only the search's "
            f"estimates: measure them with {argument('verify')}."
        )
        offered = dataclasses.replace(offered, message=f"{offered.message} {sentence}")
    return _rows_of(offered, np.searchsorted(rows, picks))


def _rows_of(result: Result, rows: Indices) -> Result:
    """Return a result with only these rows."""
    outputs = result._outputs or {}
    return dataclasses.replace(
        result,
        X=result.X[rows],
        F=result.F[rows],
        violation=result.violation[rows],
        in_cone=result.in_cone[rows],
        F_error=None if result.F_error is None else result.F_error[rows],
        reliability=None if result.reliability is None else result.reliability[rows],
        _judged=None if result._judged is None else take(result._judged, rows),
        _G=result.G[rows],
        _outputs={name: column[rows] for name, column in outputs.items()},
        _whole=result._whole or result,
        _family=result._families[rows],
    )


def table_of(population: Population) -> Evaluations:
    """Return a population's rows as the search has them, with every objective minimised."""
    if population._judged is not None:
        return Evaluations.from_columns(population._judged)
    signs = np.where(population.maximize, -1.0, 1.0)
    X = np.ascontiguousarray(population.X)
    F = np.ascontiguousarray(population.F * signs)
    extra = population._described.extra_of(population.G, population._outputs or {})
    return Evaluations.of(X, F, population.violation)._replace(extra=extra)


def _metric_of(result: Result) -> Metric:
    return Metric.of(result.space, result._described).exact()


def _geometry_of(result: Result) -> Geometry | None:
    """Return a result's cone as the core reads it, if it has one that is placed."""
    if result.cone is None or lacks_ideal_or_nadir(result.cone):
        return None
    return geometry_of(result.cone, np.where(result.maximize, -1.0, 1.0))


def _bounds_of(X: Floats) -> Floats:
    """Return bounds that hold these designs, for a result that does not know its space."""
    if len(X) == 0:
        return np.zeros((X.shape[1], 2))
    return np.column_stack([X.min(axis=0), X.max(axis=0)])
