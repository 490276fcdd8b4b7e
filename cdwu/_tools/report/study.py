"""What a report is about: the options, the good designs that they stand for, and all the rest."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._search import (
    Cone,
    Ordinal,
    Result,
    Space,
    Tally,
    conditions_of,
    covered,
    estimate_ideal_and_nadir,
    family_count,
    first_front,
    lacks_ideal_or_nadir,
    least_to_trust,
    pool_of,
    scatter_columns,
    table_of,
)
from ..._util.names import numbered
from ..._util.types import Flags, Floats, Indices
from ..._util.version import __version__
from ..pictures.backdrop import Backdrop, backdrop_of
from ..pictures.plans import PlanScale, plain_columns, space_plans, table_plans
from ..pictures.scales import Scale, TableVariable, ends_of, signs_of, space_scales, table_scale

# A table's row is good if the front beats it by less than this share of the front's span.
NEAR_THE_FRONT = 0.01


class ScaledDesigns(NamedTuple):
    """Evaluated designs, one a row, in the form that the report's scales read."""

    # On the variables' scales, with NaN for an idle variable, an empty cell or a word.
    X: Floats
    F: Floats
    # Met at 0 or below.
    G: Floats
    # Within the constraints and the limits.
    feasible: Flags
    # The held values of each of the study's plans, whose columns are not in X.
    plans: Sequence[Floats] = ()

    def take(self, rows: Indices | Flags | slice) -> "ScaledDesigns":
        plans = [held[rows] for held in self.plans]
        return ScaledDesigns(self.X[rows], self.F[rows], self.G[rows], self.feasible[rows], plans)

    def with_plans_apart(self, plans: Sequence[PlanScale]) -> "ScaledDesigns":
        """Return the designs with the plans' columns moved out of X."""
        if not plans:
            return self
        plain = plain_columns(plans, self.X.shape[1])
        return self._replace(X=self.X[:, plain], plans=[plan.held(self.X) for plan in plans])

    def same_as(self, design: "ScaledDesigns") -> Flags:
        """Return which of these designs are the same as that one."""
        X = np.hstack([self.X, *self.plans])
        x = np.hstack([design.X, *design.plans])
        return np.asarray(((x == X) | np.isnan(X) & np.isnan(x)).all(axis=1))


class Known(NamedTuple):
    """All the acceptable designs that are known, and how much was tried where."""

    designs: ScaledDesigns
    # One for each variable, on its scale.
    tallies: list[Tally]
    # With fewer evaluations or rows than this, little was tried.
    least_tried: int
    # If the designs' F are what the search chose them by, and not what is reported: the good ones'.
    good_F: Floats | None = None
    # For each plan, a tally for each of its columns; and how many evaluations they stand for.
    plan_tallies: Sequence[Sequence[Tally]] = ()
    n_tried: int = 0

    def with_plans_apart(self, plans: Sequence[PlanScale]) -> "Known":
        """Return the same with the plans' columns and tallies apart from the others."""
        return self._replace(
            designs=self.designs.with_plans_apart(plans),
            tallies=[self.tallies[j] for j in plain_columns(plans, len(self.tallies))],
            plan_tallies=[[self.tallies[j] for j in plan.columns] for plan in plans],
        )


class Study(NamedTuple):
    title: str
    # Those that are no plan, nor part of one.
    variables: list[Scale]
    plans: list[PlanScale]
    objectives: list[Scale]
    constraints: Sequence[str]
    # With its ideal and nadir.
    cone: Cone | None
    options: ScaledDesigns
    # The options as the user knows them: variables, objectives, constraints, then other outputs.
    columns: dict[str, NDArray[Any]]
    # The positions there of `variables`, and of the first objective.
    variable_positions: Sequence[int]
    first_objective: int
    good: ScaledDesigns
    # Every evaluation or row, if all were kept. Its X has the plans' columns too, and only a choice
    # is on its scale.
    tried: ScaledDesigns | None
    # The objectives of those, or of as many as were kept, and which are feasible.
    backdrop: Backdrop
    n_tried: int
    # What is needed to repeat it.
    settings: dict[str, Any]
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    # Of a table's picks.
    ids: Sequence[str] = ()
    # None for a table.
    run: Result | None = None
    # The kinds of trouble that a run's message reports.
    troubles: Sequence[str] = ()
    # Only the page needs it.
    kept: Known | None = None
    # Of a run: each option's family, how many the answer has, and a shortlist's conditions.
    families: Sequence[int] = ()
    n_families: int = 0
    where: Sequence[str] = ()
    # Of the options: the standard errors of F, and their reliabilities, if anything scatters.
    errors: Floats | None = None
    reliability: Floats | None = None

    @property
    def uncertainty(self) -> Mapping[str, Any] | None:
        """The tolerances that the reliabilities are for; None if those are for noise alone."""
        settings: dict[str, Mapping[str, Any]] = self.settings.get("verify", self.settings)
        return settings.get("uncertainty")

    @property
    def signs(self) -> Floats:
        return signs_of(self.objectives)


def with_evaluations(study: Study, result: Result) -> Study:
    """Only the page needs these, and a long history takes a while to gather."""
    tried = None
    if (known := result.history) is not None:
        X, space = known.X, result.space
        if space is not None and space.conditions:
            X = np.where(space.idle(X), np.nan, X)
        tried = ScaledDesigns(X, known.F, known.G, known.violation == 0)
    kept = _known_to(result).with_plans_apart(study.plans)
    return study._replace(tried=tried, backdrop=backdrop_of(result), kept=kept)


def _known_to(result: Result) -> Known:
    """Return what a run has kept, as far as it meets the conditions of a shortlist."""
    pool = pool_of(result)
    conditions = pool.conditions(conditions_of(result))
    is_left = pool.meeting(conditions)
    X = pool.table.X[is_left]
    tallies = pool.tallies_under(conditions)
    if result.space is not None:
        X, _ = space_scales(result.space, X)
        tallies = [_on_scale(result.space, j, tally) for j, tally in enumerate(tallies)]
    signs = np.where(result.maximize, -1.0, 1.0)
    F = signs * pool.table.F[is_left]
    designs = ScaledDesigns(X, F, np.empty((len(X), 0)), np.ones(len(X), bool))
    good_F = signs * table_of(result).F[_is_good(result)]
    return Known(designs, tallies, pool.least_tried, good_F, n_tried=pool.n_tried_under(conditions))


def _is_good(result: Result) -> Flags:
    """Return which of a result's designs are feasible and inside the cone, or else feasible."""
    is_feasible: Flags = result.violation == 0
    is_wanted = is_feasible & result.in_cone
    return is_wanted if is_wanted.any() else is_feasible


def _on_scale(space: Space, column: int, tally: Tally) -> Tally:
    """Return a tally in which a catalogue's sizes are their positions."""
    variable = space.variables[space.owners[column]]
    if not isinstance(variable, Ordinal) or variable.labels is not None:
        return tally
    positions = {size: position for position, size in enumerate(variable.values)}
    values = [positions.get(size, np.nan) for size in tally.values.tolist()]
    return tally._replace(values=np.array(values, float))


def run_study(result: Result, shortlist: Result) -> Study:
    answer, scales = _designs_of(result)
    options, _ = _designs_of(shortlist)
    plans = space_plans(result.space, scales)
    plain = plain_columns(plans, len(scales)).tolist()
    starts = _table_starts(result.space, len(scales))
    good = answer.take(_is_good(result)).with_plans_apart(plans)
    # The last are the violation and in_cone, and those of noise and tolerances.
    n_ours = 2 + len(scatter_columns(shortlist))
    cone = None if lacks_ideal_or_nadir(result.cone) else result.cone
    shown = np.concatenate([options.F, good.F])
    return Study(
        title="",
        variables=[scales[j] for j in plain],
        plans=plans,
        objectives=_objectives(result.objectives, shown, result.maximize, result.limits, cone),
        constraints=result.constraints,
        cone=cone,
        options=options.with_plans_apart(plans),
        columns=dict(list(shortlist.columns().items())[:-n_ours]),
        variable_positions=[starts[j] for j in plain],
        first_objective=starts[-1],
        good=good,
        tried=None,
        backdrop=Backdrop(answer.F, answer.feasible),
        n_tried=result.n_evals,
        settings=result.settings,
        warnings=[] if result.success else [result.message],
        notes=[result.message] if result.success else [],
        run=result,
        families=shortlist.family.tolist(),
        n_families=family_count(result),
        where=conditions_of(result),
        errors=shortlist.F_error,
        reliability=shortlist.reliability,
    )


def _table_starts(space: Space | None, n_var: int) -> list[int]:
    """Return the position in a table of each column of X, and last the table's width.

    All the columns of an order or a subset share one.
    """
    if space is None or not space.plans:
        return list(range(n_var + 1))
    starts: list[int] = []
    width = 0
    for slot in space.slots:
        n_headers = len(space.table_headers[slot.name])
        n_columns = slot.columns.stop - slot.columns.start
        starts += [width + min(k, n_headers - 1) for k in range(n_columns)]
        width += n_headers
    return [*starts, width]


def _designs_of(result: Result) -> tuple[ScaledDesigns, list[Scale]]:
    X = result.X
    if result.space is None:
        variables = list(map(Scale, numbered("x", X.shape[1]), *ends_of(X)))
    else:
        X, variables = space_scales(result.space, X)
    return ScaledDesigns(X, result.F, result.G, result.violation == 0), variables


def table_study(
    *,
    title: str,
    variables: Sequence[TableVariable],
    X: Floats,
    objectives: Sequence[str],
    F: Floats,
    maximize: Sequence[bool],
    limits: Floats | None,
    feasible: Flags,
    picks: Indices,
    ids: Sequence[str],
    cone: Cone | None,
    constraints: Mapping[str, Floats],
    units: Mapping[str, str],
    notes: Sequence[str],
    warnings: Sequence[str],
    settings: Mapping[str, Any],
    others: Mapping[str, Sequence[str]] | None = None,
    errors: Floats | None = None,
) -> Study:
    """Each array has a row for each usable row of the table. `ids` are those of the picks,
    `others` their cells in the columns that play no part, and `errors` those of their means."""

    def titled(name: str) -> str:
        return f"{name} ({units[name]})" if units.get(name) else name

    signs, cone = np.where(maximize, -1.0, 1.0), None if lacks_ideal_or_nadir(cone) else cone
    if limits is not None:
        feasible = feasible & ~(signs * F > signs * limits).any(axis=1)
    G = np.array(list(constraints.values())).reshape(len(constraints), len(F)).T
    X, scales = _on_scales(variables, X)
    rows, good = ScaledDesigns(X, F, G, feasible), _good_rows(F, signs, feasible, cone)
    names = [each.name for each in scales] + [*objectives, *constraints]
    values = [_cells(scales[j], v.words, X[:, j], picks) for j, v in enumerate(variables)]
    columns: dict[str, NDArray[Any]] = {}
    for name, column in zip(names, [*values, *F[picks].T, *G[picks].T], strict=True):
        add_column(columns, titled(name), column)
    for name, cells in (others or {}).items():
        add_column(columns, name, np.array(cells, object))
    shown = np.concatenate([F[picks], F[good]])
    plans = table_plans(variables, scales, X)
    plain = plain_columns(plans, len(scales)).tolist()
    return Study(
        title=title,
        variables=[scales[j]._replace(name=titled(scales[j].name)) for j in plain],
        plans=plans,
        objectives=_objectives(list(map(titled, objectives)), shown, signs < 0, limits, cone),
        constraints=list(map(titled, constraints)),
        cone=cone,
        options=rows.take(picks).with_plans_apart(plans),
        columns=columns,
        variable_positions=plain,
        first_objective=len(scales),
        good=rows.take(good).with_plans_apart(plans),
        tried=rows,
        backdrop=Backdrop(F, feasible),
        n_tried=len(F),
        settings={"version": __version__, **settings},
        warnings=warnings,
        notes=notes,
        ids=ids,
        errors=errors,
        kept=Known(
            designs=rows.take(feasible),
            tallies=[Tally.of(values) for values in X.T],
            # A table's rows were seldom spent on a search, and so count as planned ones do.
            least_tried=least_to_trust(X.shape[1], surrogate=True),
            n_tried=len(F),
        ).with_plans_apart(plans),
    )


def add_column(columns: dict[str, NDArray[Any]], name: str, column: NDArray[Any]) -> None:
    """A name that is taken already gains an underscore, as in a result's columns."""
    while name in columns:
        name += "_"
    columns[name] = column


def _good_rows(F: Floats, signs: Floats, feasible: Flags, cone: Cone | None) -> Indices:
    rows = np.flatnonzero(feasible)
    if cone is not None and (within := cone.contains(F[rows])).any():
        rows = rows[within]
    if len(rows) == 0:
        return rows
    minimised = signs * F[rows]
    front = minimised[first := first_front(minimised, 0)]
    ideal, nadir = estimate_ideal_and_nadir(front, 0)
    # Where one row is best in everything, the typical row gives the scale.
    span = np.where(nadir > ideal, nadir, np.median(minimised, axis=0)) - ideal
    is_good = ~covered(minimised, front + NEAR_THE_FRONT * span, 0)
    is_good[first] = True
    return rows[is_good]


def _on_scales(variables: Sequence[TableVariable], X: Floats) -> tuple[Floats, list[Scale]]:
    X, scales = X.copy(), [table_scale(variable, X[:, j]) for j, variable in enumerate(variables)]
    for j, scale in enumerate(scales):
        if variables[j].may_be_idle and "" in scale.categories:
            codes, idle = X[:, j], scale.categories.index("")
            X[:, j] = np.where(codes == idle, np.nan, codes - (codes > idle))
            labels = [label for label in scale.categories if label]
            scales[j] = scale._replace(high=len(labels) - 1, categories=labels)
    return X, scales


def _cells(scale: Scale, words: Indices | None, column: Floats, picks: Indices) -> NDArray[Any]:
    values = column[picks]
    if scale.categories:
        return np.array([None if np.isnan(v) else scale.categories[int(v)] for v in values], object)
    if words is None:
        return values
    pairs = zip(values.tolist(), words[picks], strict=True)
    return np.array([value if at < 0 else scale.words[at] or None for value, at in pairs], object)


def _objectives(
    names: Sequence[str], F: Floats, maximize: Flags, limits: Floats | None, cone: Cone | None
) -> list[Scale]:
    unstated = np.full(len(names), np.nan)
    limits = unstated if limits is None else limits
    target = unstated if cone is None or cone.target is None else cone.target
    return [
        Scale(name, low, high, maximized=bool(maximize[m]), limit=limits[m], target=target[m])
        for m, (name, low, high) in enumerate(zip(names, *ends_of(F), strict=True))
    ]
