"""How often the families of an answer are counted rightly, and what a shortlist then covers.

Usage: python asv_bench/measure_families.py [counts] [unseen] [constants] [ends]
"""

import functools
import warnings
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from family_problems import CASES, UNSEEN_CASES
from timing import print_heading, print_row, run_parts

import cdwu
from cdwu._search.measures import families
from cdwu._search.methods import Metric, Request
from cdwu._search.methods.select import shortlist_of
from cdwu._search.record.evaluations import Evaluations

SEEDS = range(10, 20)
# A method, and whether it has a cone.
SETTINGS = {
    "DWU": ("dwu", False),
    "DWU, cone": ("dwu", True),
    "Band": ("band", False),
    "Band, cone": ("band", True),
}
# For each constant, a value that turns its rule off or weakens it, and a stronger one.
OTHER_VALUES = {
    "_LEAST_GAP": (0, 0.05),
    "_ANSWER_SHARE": (0, 0.15),
    "_GAP_RATIO": (1, 2),
    "_SMALL_GROUP_RATIO": (0, 3),
    "_EXTENT_SHARE": (0, 0.3),
    "_HOLE_RATIO": (0, 6),
    "_FEWEST_SCATTERED": (100, 2),
    "_END_SHARE": (0.005, 0.3),
    "_MOST_LINKED": (50,),
}


class Answer(NamedTuple):
    points: Any
    divisor: Any
    F: Any
    # How many of the problem's families the search returned.
    n_present: int

    def n_labelled(self) -> int:
        return int(families.families_of(self.points, self.divisor, 1, F=self.F).max()) + 1


@functools.cache
def answers_of(name: str, setting: str) -> list[Answer]:
    """Return an answer for each seed; none if a cone is asked for with one objective."""
    case = (CASES | UNSEEN_CASES)[name]
    method, has_cone = SETTINGS[setting]
    cone = None
    if has_cone:
        n_obj = answers_of(name, "DWU")[0].F.shape[1]
        if n_obj == 1:
            return []
        cone = cdwu.Cone.normalized(np.ones(n_obj), 0.3)
    answers = []
    for seed in SEEDS:
        options: Any = {"method": method, "cone": cone, "max_evals": case.max_evals}
        result = cdwu.minimize(case.function, case.bounds, seed=seed, n_threads=1, **options)
        points, divisor = Metric.of(result.space).place(Evaluations.of(result.X, result.F))
        answers.append(Answer(points, divisor, result.F, len(set(case.truth(result.X)))))
    return answers


def n_right(answers: list[Answer]) -> int:
    return sum(answer.n_labelled() == answer.n_present for answer in answers)


def print_counts(cases: dict[str, Any]) -> None:
    """Each cell has the runs of 10 that count the families in their answer rightly. In brackets
    are those in which the search returned all of them, if it ever missed one."""
    print_heading("Problem", "Families", *SETTINGS, "Most too many")
    for name, case in cases.items():
        cells = []
        excess = 0
        for setting in SETTINGS:
            answers = answers_of(name, setting)
            n_complete = sum(answer.n_present >= case.n_families for answer in answers)
            cell = str(n_right(answers)) if answers else ""
            if n_complete < len(answers):
                cell += f" ({n_complete})"
            cells.append(cell)
            for answer in answers:
                excess = max(excess, answer.n_labelled() - answer.n_present)
        print_row(name, case.n_families, *cells, excess)


def counts() -> None:
    """On the problems by which the constants were set, but with other seeds."""
    print_counts(CASES)


def unseen() -> None:
    """On problems that had no part in setting the constants."""
    print_counts(UNSEEN_CASES)


def wrong_counts() -> dict[str, int]:
    """Return, for each problem, the number of answers whose families are miscounted."""
    wrong = {}
    for name in CASES:
        answers = [answer for setting in SETTINGS for answer in answers_of(name, setting)]
        wrong[name] = len(answers) - n_right(answers)
    return wrong


def constants() -> None:
    """The wrong counts over all problems and settings, with one constant changed at a time."""
    print_heading("Constant", "Value", "Wrong counts", "Suffers most")
    usual = wrong_counts()
    print_row("As they are", "", sum(usual.values()), "")
    for constant, values in OTHER_VALUES.items():
        for value in values:
            with mock.patch.object(families, constant, value):
                wrong = wrong_counts()
            losses = {name: wrong[name] - usual[name] for name in wrong}
            worst = max(losses, key=losses.__getitem__)
            print_row(constant, value, sum(wrong.values()), f"{worst}: {losses[worst]} more")


def ends() -> None:
    """For shortlists of M + 1, the mean over all answers of the worst end's distance from a pick,
    as a share of the span, and of the least distance between two picks."""
    print_heading("Tolerance", "From the worst end", "Uniformity")
    answers = [each for name in CASES for setting in SETTINGS for each in answers_of(name, setting)]
    answers = [answer for answer in answers if len(answer.F) > answer.F.shape[1] > 1]
    for tolerance in (0, 0.02, 0.1, 1):
        misses = []
        gaps = []
        for points, divisor, F, _ in answers:
            metric = Metric(ranges=divisor)
            k = F.shape[1] + 1
            request = Request(size=k, geometry=None, normalized=False, threads=1, metric=metric)
            in_cone = np.ones(len(F), bool)
            with mock.patch("cdwu._search.methods.select._END_TOLERANCE", tolerance):
                picks = shortlist_of(Evaluations.of(points, F), in_cone, request, scaled=True)
            misses.append(((F[picks].min(axis=0) - F.min(axis=0)) / np.ptp(F, axis=0)).max())
            gaps.append(metric.uniformity(points[picks]))
        print_row(tolerance, f"{np.mean(misses):.1%}", f"{np.mean(gaps):.3f}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Finished")
    run_parts(counts, unseen, constants, ends)
