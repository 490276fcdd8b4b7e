"""Fill the templates. They escape whatever they are given, and nothing is marked as safe."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._search import Result, Space
from ..._util.files import FilePath, atomic_write
from ..._util.wording import at_least_percent
from ..pictures.formats import MISSING, as_texts, shortened
from ..pictures.strips import Strips, describe_plan
from . import findings, pictures, prices
from .comparison import (
    Option,
    as_row,
    compare,
    error_text,
    families,
    lookalikes,
    records,
    value_texts,
    variable_columns,
)
from .plans import PlanComparison, common_to, compare_plan, in_brief
from .study import NEAR_THE_FRONT, Study, run_study, with_evaluations

if TYPE_CHECKING:
    import jinja2

# These keep the page small, whatever the run.
_MOST_OPTIONS, _MOST_CELLS, _MOST_ROWS, _LONGEST_NAME, _LONGEST_TEXT = 26, 3000, 300, 100, 2000
_MOST_SUMMARY_COLUMNS = 12
_LONGEST_BRIEF_PLAN = 60
# For all the plans of all the options together: the characters in full, and the blocks in pictures.
_MOST_PLAN_TEXT = 800_000
_MOST_BLOCKS = 12_000
# What is written of one entry beside its item, and of the item at most.
_ENTRY_MARKUP = 12
_LONGEST_ITEM = 60
# A plan of more characters than this is folded.
_LONGEST_UNFOLDED = 1200
_FEWEST_FOLDED = 20
# A grid with more columns has no room to name them.
_MOST_TILES = 60


class PlanView(NamedTuple):
    """A plan's section of the page."""

    comparison: PlanComparison
    picture: Strips | None
    # Whether the picture is a grid that names its columns.
    is_tiled: bool
    # Numbers of entries.
    most_unfolded: int
    most_written: int


@cache
def _templates() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Any] = {"count": "{:,}".format, "place": "{:.4g}".format}
    environment.filters |= filters | {"name": _name, "text": _text, "percent": _percent}
    environment.tests["known"] = math.isfinite
    return environment


def _name(name: str, most: int = _LONGEST_NAME) -> str:
    return shortened(name, most)


def _text(value: Any) -> str:
    """A message, or a setting."""
    if isinstance(value, dict):
        value = ", ".join(f"{name}={each!r}" for name, each in value.items() if each is not None)
    return shortened(str(value), _LONGEST_TEXT)


def _with_first_options(study: Study) -> Study:
    first = slice(_MOST_OPTIONS)
    columns = {name: column[first] for name, column in study.columns.items()}
    return study._replace(
        options=study.options.take(first),
        columns=columns,
        errors=None if study.errors is None else study.errors[first],
        reliability=None if study.reliability is None else study.reliability[first],
    )


def _declared(space: Space | None) -> str | None:
    """Neighbours that are declared alike are listed as one."""
    if space is None:
        return None
    parts = []
    for variable, run in groupby(zip(space.headers, space.variables, strict=True), itemgetter(1)):
        names = [name for name, _ in run]
        listed = f"{names[0]} to {names[-1]}" if len(names) > 3 else ", ".join(names)
        parts.append(f"{listed}: {variable}")
    return "; ".join(parts)


def _ranges(study: Study) -> list[str]:
    """Where each constraint is met."""
    stated, texts = study.settings.get("constraints"), []
    for name in study.constraints:
        low, high = (isinstance(stated, dict) and stated.get(name)) or (None, 0)
        ends = [as_texts([end], 1e-11)[0] for end in (low, high) if end is not None]
        side = " or below" if low is None else " or above" if high is None else ""
        texts.append(" to ".join(dict.fromkeys(ends)) + side)
    return texts


def _percent(share: float) -> str:
    return MISSING if math.isnan(share) else at_least_percent(share)


def _with_errors(study: Study, m: int) -> list[str]:
    """The options' values of objective m, each with its error bar if it has one."""
    scale = study.objectives[m]
    values = study.options.F[:, m]
    if study.errors is None:
        return scale.texts(values)
    texts = value_texts(scale, values, study.errors[:, m])
    bars = map(error_text, study.errors[:, m].tolist())
    return [f"{text} ± {bar}" if bar else text for text, bar in zip(texts, bars, strict=True)]


def _n_rows(study: Study) -> int:
    """Return how many of the options' columns belong to no plan."""
    return len(study.variables) + len(study.columns) - study.first_objective


def _rows(study: Study, most: int) -> dict[str, list[tuple[str, list[str]]]]:
    """Each kind of column, with the options' values as text."""
    first = study.first_objective + len(study.objectives)
    rest = [(name, as_texts(v)) for name, v in list(study.columns.items())[first:][:most]]
    objectives = [
        (scale.name, _with_errors(study, m)) for m, scale in enumerate(study.objectives[:most])
    ]
    reliability = []
    if study.reliability is not None:
        reliability = [("reliability", [_percent(share) for share in study.reliability.tolist()])]
    return {
        "objectives": objectives,
        "reliability": reliability,
        "variables": [(s.name, as_row(s, values)) for s, values in variable_columns(study)[:most]],
        "constraints": rest[: len(study.constraints)],
        "outputs": rest[len(study.constraints) :],
    }


def _plan_views(study: Study, options: list[Option]) -> list[PlanView]:
    """Return a section for each plan. They share the room on the page evenly."""
    views = []
    for p, plan in enumerate(study.plans if options else ()):
        held = study.options.plans[p]
        comparison = compare_plan(plan, held, [option.plans[p] for option in options])
        picture = describe_plan(plan, held)
        is_tiled = 0 < len(picture.columns) <= _MOST_TILES
        n_blocks = sum(len(row or ()) for row in picture.rows)
        # Only a mixture's picture says something of a single design.
        is_telling = comparison.common.n_designs > (0 if plan.kind == "mixture" else 1)
        is_drawn = is_telling and 0 < n_blocks <= _MOST_BLOCKS // len(study.plans)
        length = _ENTRY_MARKUP + min(_LONGEST_ITEM, max(map(len, plan.items)))
        room = _MOST_PLAN_TEXT // (len(study.plans) * len(options))
        view = PlanView(
            comparison=comparison,
            picture=picture if is_drawn else None,
            is_tiled=is_tiled,
            most_unfolded=max(_FEWEST_FOLDED, _LONGEST_UNFOLDED // length),
            most_written=max(_FEWEST_FOLDED, room // length),
        )
        views.append(view)
    return views


def write_run_report(
    result: Result,
    shortlist: Result,
    troubles: Sequence[str],
    path: FilePath,
    title: str,
    settings: Mapping[str, object],
) -> None:
    study = with_evaluations(run_study(result, shortlist), result)
    settings = {**settings, **study.settings, "variables": _declared(result.space)}
    write_report(study._replace(title=title, settings=settings, troubles=troubles), path)


@np.errstate(all="ignore")
def write_report(study: Study, path: FilePath) -> None:
    n_picked, study = len(study.options.F), _with_first_options(study)
    options, convergence = compare(study), None if study.run is None else study.run.convergence
    most = min(_MOST_ROWS, _MOST_CELLS // (3 * max(1, len(options))))
    page = _templates().get_template("report.html")
    text = page.render(
        study=study,
        run=study.run,
        n_picked=n_picked,
        options=options,
        records=records(study),
        lookalikes=lookalikes(study),
        n_rows=_n_rows(study),
        ranges=_ranges(study),
        rows=_rows(study, most),
        plans=_plan_views(study, options),
        common=list(map(common_to, study.plans, study.good.plans)),
        fewest_good=findings.FEWEST_GOOD,
        agreements=findings.agreements(study),
        families=families(study),
        prices=prices.prices(study),
        margin=prices.MARGIN,
        barriers=findings.barriers(study),
        choices=findings.candidates(study),
        fronts=pictures.fronts(study),
        parallel=pictures.parallel(study) if options else None,
        progress=None if convergence is None else pictures.progress(convergence.columns()),
        settled=pictures.SETTLED,
        near_the_front=NEAR_THE_FRONT,
    )
    with atomic_write(path) as stream:
        # A file's name may hold bytes that are no text.
        stream.write(text.encode("utf-8", "replace"))


@np.errstate(all="ignore")
def summary_html(study: Study) -> str:
    n_picked, study = len(study.options.F), _with_first_options(study)
    options = compare(study)
    rows = _rows(study, _MOST_SUMMARY_COLUMNS)
    rows["variables"][:0] = [
        (plan.name, [in_brief(option.plans[p], _LONGEST_BRIEF_PLAN) for option in options])
        for p, plan in enumerate(study.plans)
    ]
    return (
        _templates()
        .get_template("summary.html")
        .render(
            study=study,
            n_designs=n_picked if study.run is None else len(study.run.X),
            options=options,
            n_columns=_n_rows(study) + len(study.plans),
            columns=[row for kind in rows.values() for row in kind][:_MOST_SUMMARY_COLUMNS],
        )
    )
