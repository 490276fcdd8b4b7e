"""The options against each other: what each is best at, what it gives up, what sets it apart."""

from typing import Any, NamedTuple

import numpy as np

from ..._search import as_frame, most_balanced
from ..._util.types import Flags, Floats
from ..pictures.colors import color_of_pick
from ..pictures.formats import MISSING, ROUND_OFF, as_texts, negligible
from ..pictures.scales import Scale, ends_of, heights_on
from .letters import letter_of
from .plans import OwnPlan, own_plans
from .study import Study, add_column

# An error bar reaches so many standard errors each way, and so holds the truth 19 times in 20.
N_ERRORS = 2
_MOST_DISTINCTIONS = 3
# The share of a variable's range from which a difference sets an option apart.
_NOTICEABLE = 0.05
# From 0 for the worst option to 1 for the best: a balanced one is fair in every objective.
_FAIR, _STRONG = 0.25, 0.75


class Outcome(NamedTuple):
    """One option in one objective."""

    objective: Scale
    value: str
    # In the objective's units: never negative, and 0 for the best.
    given_up: float
    # The same in words, with its share of the best value; and the option that has that value.
    loss: str
    leader: str
    # From 0 for the worst of the options to 1 for the best.
    merit: float
    is_shared: bool
    # Two standard errors as text, if the value has any; and the options that are as good within
    # the errors, if this is the best, or else the best one if this is as good as that.
    error: str
    ties: list[str]


class Distinction(NamedTuple):
    name: str
    value: str
    # How the value stands among those of the other options.
    remark: str


class Option(NamedTuple):
    letter: str
    color: str
    id: str
    outcomes: list[Outcome]
    best_at: list[Scale]
    distinctions: list[Distinction]
    # Its value of each of the study's plans.
    plans: list[OwnPlan]
    feasible: bool
    # The constraints that it breaks, and the objectives whose limits it misses.
    breaks: list[str]
    misses: list[str]
    in_cone: bool
    is_most_balanced: bool
    # An objective in which it is nearly the best.
    leans_to: Scale | None
    # An option that dominates this one in the digits that are shown, if there is any.
    beaten_by: str
    # The share of its builds or evaluations that met everything; None or NaN if not measured.
    reliability: float | None


def _most_balanced_option(minimised: Floats, counted: Flags) -> int:
    """Return the position of the balanced option, among those that are counted.

    Each objective is measured from the best to the worst of them, as the bars on their cards are.
    """
    positions = np.flatnonzero(counted)
    ideal, nadir = ends_of(minimised[positions])
    return int(positions[most_balanced(minimised[positions], ideal, nadir)])


@np.errstate(all="ignore")
def compare(study: Study) -> list[Option]:
    designs, count = study.options, len(study.options.F)
    if count == 0:
        return []
    minimised = study.signs * designs.F
    # An option that breaks a constraint sets no standard for those that keep them.
    counted = designs.feasible | ~designs.feasible.any()
    outcomes = [
        _outcomes(scale, designs.F[:, m], minimised[:, m], counted, _errors_of(study)[:, m])
        for m, scale in enumerate(study.objectives)
    ]
    balanced = _most_balanced_option(minimised, counted)
    limits = study.signs * [scale.limit for scale in study.objectives]
    measured = np.isfinite(designs.F).all(axis=1)
    in_cone = np.ones(count, bool)
    if study.cone is not None:
        in_cone[measured] = study.cone.contains(designs.F[measured])
    heights = heights_on(study.variables, designs.X)
    cells = [as_row(scale, column) for scale, column in variable_columns(study)]
    shown = study.signs * np.array([[_as_read(o.value) for o in each] for each in outcomes]).T
    is_tied = _within_errors(minimised, _errors_of(study))
    plans = list(map(own_plans, study.plans, designs.plans))
    options = []
    for i, own in enumerate(zip(*outcomes, strict=True)):
        no_worse, better = (shown <= shown[i]).all(axis=1), (shown < shown[i]) & ~is_tied[i]
        beating = np.flatnonzero(no_worse & better.any(axis=1) & counted)
        leads = [o for o in own if counted[i] and o.given_up == 0]
        best_at = [o.objective for o in leads if not o.is_shared and not o.ties]
        strongest = max(own, key=lambda o: 0 if o.is_shared else o.merit)
        options.append(
            Option(
                letter=letter_of(i),
                color=color_of_pick(i),
                id=study.ids[i] if len(study.ids) else "",
                outcomes=list(own),
                best_at=best_at,
                distinctions=_distinctions(study.variables, heights, cells, i),
                plans=[each[i] for each in plans],
                feasible=bool(designs.feasible[i]),
                breaks=[study.constraints[c] for c in np.flatnonzero(designs.G[i] > 0).tolist()],
                misses=[study.objectives[m].name for m in np.flatnonzero(minimised[i] > limits)],
                in_cone=bool(in_cone[i]),
                is_most_balanced=bool(i == balanced and min(o.merit for o in own) >= _FAIR),
                leans_to=strongest.objective if strongest.merit >= _STRONG else None,
                beaten_by=letter_of(int(beating[0])) if len(beating) and len(own) > 1 else "",
                reliability=None if study.reliability is None else float(study.reliability[i]),
            )
        )
    return options


def records(study: Study) -> list[tuple[Scale, str]]:
    """Each objective in which some other good design is clearly better than every option."""
    found = []
    for scale, sign, own in zip(study.objectives, study.signs, study.options.F.T, strict=True):
        best = scale.high if scale.maximized else scale.low
        if ends_of(sign * own)[0] - sign * best > _NOTICEABLE * (scale.high - scale.low):
            found.append((scale, scale.texts([best, *own])[0]))
    return found


def variable_columns(study: Study) -> list[tuple[Scale, Any]]:
    columns = list(study.columns.values())
    pairs = zip(study.variables, study.variable_positions, strict=True)
    return [(scale, columns[position]) for scale, position in pairs]


def as_row(scale: Scale, column: Any) -> list[str]:
    """A variable's value in each option."""
    if scale.log or scale.categories:
        return [as_texts([value], 0 if scale.log else 1e-11)[0] for value in column]
    return as_texts(column, scale.high - scale.low)


def _errors_of(study: Study) -> Floats:
    """Return the options' standard errors, with 0 where there are none or they are not known."""
    if study.errors is None:
        return np.zeros(study.options.F.shape)
    return np.nan_to_num(study.errors)


def _within_errors(values: Floats, errors: Floats) -> Flags:
    """Return, for each two options i and j, whether noise could explain how their values differ."""
    reach = N_ERRORS * np.hypot(errors[:, None], errors)
    return np.asarray((np.abs(values[:, None] - values) <= reach) & (reach > 0))


@np.errstate(all="ignore")
def lookalikes(study: Study) -> list[tuple[str, str]]:
    """Return the letters of each two options whose results cannot be told apart."""
    F = study.options.F
    is_tied = _within_errors(F, _errors_of(study))
    is_alike = (is_tied | (F[:, None] == F)).all(axis=2) & is_tied.any(axis=2)
    pairs = np.argwhere(np.triu(is_alike, 1)).tolist()
    return [(letter_of(first), letter_of(second)) for first, second in pairs]


def error_text(error: float) -> str:
    """Return the half-width of a value's error bar in two digits, or "" if it has none."""
    if not error > 0:
        return ""
    return as_texts([float(f"{N_ERRORS * error:.2g}")], 1e-11)[0]


def value_texts(scale: Scale, values: Floats, errors: Floats) -> list[str]:
    """Return an objective's values as text, each with at least its error bar's digits."""
    texts = scale.texts(values)
    for i in np.flatnonzero(errors > 0).tolist():
        # A span of ten error bars gives the bar's own two digits.
        finer = as_texts([values[i]], 10 * N_ERRORS * errors[i])[0]
        texts[i] = max(texts[i], finer, key=len)
    return texts


def _outcomes(
    scale: Scale, values: Floats, minimised: Floats, counted: Flags, errors: Floats
) -> list[Outcome]:
    leader = int(np.where(counted & ~np.isnan(minimised), minimised, np.inf).argmin())
    best = minimised[leader]
    tie = max(ROUND_OFF * abs(best), negligible(ends_of(np.abs(values))[1]))
    losses = np.where(minimised - best <= tie, 0, minimised - best)
    worst = ends_of(losses)[1]
    texts = value_texts(scale, values, errors)
    outcomes = []
    is_tied = _within_errors(minimised, errors)[leader] & counted
    is_tied[leader] = False
    for i, (value, text, loss) in enumerate(zip(minimised, texts, losses, strict=True)):
        # A reader subtracts the rounded values.
        shown = abs(_as_read(text) - _as_read(texts[leader]))
        words = as_texts([float(f"{shown:.10g}"), worst], scale.high - scale.low)[0]
        if loss > 0 and (share := share_text(value, best)):
            words += f" ({share})"
        if text == texts[leader]:
            words = "a trace"
        merit = np.nan_to_num(1 - loss / worst if worst > 0 else 1 - loss)
        is_shared = bool(worst == 0 and len(values) > 1)
        ties = [letter_of(leader)] if is_tied[i] else []
        if i == leader:
            ties = [letter_of(other) for other in np.flatnonzero(is_tied).tolist()]
        outcomes.append(
            Outcome(
                objective=scale,
                value=text,
                given_up=loss,
                loss=words,
                leader=letter_of(leader),
                merit=merit,
                is_shared=is_shared,
                error=error_text(errors[i]),
                ties=ties,
            )
        )
    return outcomes


def share_text(value: float, reference: float) -> str:
    """Return how far a value is from a reference in percent of that, or "" if that means nothing.

    It means nothing across a change of sign, or of a reference that is next to zero.
    """
    if not value * reference > 0:
        return ""
    share = abs(value - reference) / abs(reference)
    if share < 1e-3:
        return "<0.1%"
    if share < 0.1:
        return f"{share:.1%}"
    return f"{share:.0%}" if share < 10 else ""


def families(study: Study) -> list[list[str]]:
    """Return the options' letters, in a group for each family."""
    groups: dict[int, list[str]] = {}
    for position, family in enumerate(study.families[: len(study.options.F)]):
        groups.setdefault(family, []).append(letter_of(position))
    return list(groups.values())


def _as_read(text: str) -> float:
    return np.nan if text == MISSING else float(text.replace(",", "").replace("−", "-"))


def _distinctions(
    variables: list[Scale], heights: Floats, cells: list[list[str]], i: int
) -> list[Distinction]:
    """The variables in which the option is far from every other. If there is none, only its
    combination is its own, and those stand in in which it is far from most."""
    if len(heights) < 2:
        return []
    is_missing, rest = np.isnan(heights), np.arange(len(heights)) != i
    gaps = np.abs(heights - heights[i])
    # Two values of a choice are as different as the ends of a range. A value and none are half so.
    gaps = np.where([scale.ordered for scale in variables], gaps, gaps > 0)
    gaps = np.where(is_missing | is_missing[i], (is_missing != is_missing[i]) / 2, gaps)
    nearest, typical = gaps[rest].min(axis=0), gaps[rest].mean(axis=0)
    order = np.argsort(-(nearest + typical / 3), kind="stable")
    telling = order[nearest[order] >= _NOTICEABLE][:_MOST_DISTINCTIONS]
    if len(telling) == 0:
        telling = order[typical[order] > typical.max(initial=0) / 4][: _MOST_DISTINCTIONS - 1]
    return [
        Distinction(
            variables[j].name, cells[j][i], _remark(variables[j], heights[:, j], cells[j], i)
        )
        for j in telling.tolist()
    ]


def _remark(scale: Scale, heights: Floats, cells: list[str], i: int) -> str:
    if twins := [letter_of(at) for at, cell in enumerate(cells) if cell == cells[i] and at != i]:
        return f"as in {', '.join(twins)}"
    below, above = (np.flatnonzero(side) for side in (heights < heights[i], heights > heights[i]))
    if not scale.ordered or len(below) + len(above) == 0:
        return "only here"
    nearest = [
        side[np.abs(heights[side] - heights[i]).argmin()] for side in (below, above) if len(side)
    ]
    named = [f"{cells[at]} in {letter_of(at)}" for at in nearest]
    if len(named) == 2:
        return f"between {named[0]} and {named[1]}"
    return f"the {'highest' if len(below) else 'lowest'}; next is {named[0]}"


def _set_apart_by(option: Option) -> list[str]:
    """Return the names of the variables that set an option apart."""
    names = []
    for own in option.plans:
        if own.plan.is_of_switches:
            names += (own.only_here + own.lacks)[:_MOST_DISTINCTIONS]
        elif own.contrast:
            names.append(own.plan.name)
    return names + [each.name for each in option.distinctions]


def comparison_frame(study: Study) -> Any:
    options, columns = compare(study), dict(study.columns)
    added: dict[str, list[Any]] = {
        f"{scale.name}_given_up": [option.outcomes[m].given_up for option in options]
        for m, scale in enumerate(study.objectives)
    }
    added["best_at"] = [", ".join(each.name for each in o.best_at) for o in options]
    added["set_apart_by"] = [", ".join(_set_apart_by(option)) for option in options]
    added["feasible"] = [option.feasible for option in options]
    added["in_cone"] = [option.in_cone for option in options]
    added["family"] = list(study.families)
    if study.errors is not None:
        for scale, errors in zip(study.objectives, study.errors.T, strict=True):
            added[f"{scale.name}_error"] = errors.tolist()
    if study.reliability is not None:
        added["reliability"] = study.reliability.tolist()
    for name, values in added.items():
        add_column(columns, name, np.array(values))
    for p, plan in enumerate(study.plans):
        only_here = np.empty(len(options), object)
        for i, option in enumerate(options):
            only_here[i] = option.plans[p].only_here
        differences = np.array([option.plans[p].difference for option in options])
        add_column(columns, f"{plan.name}_only_here", only_here)
        add_column(columns, f"{plan.name}_difference", differences)
    return as_frame(columns).set_axis([o.letter for o in options]).rename_axis("option")
