"""pymoo problems of every kind, given to `cdwu.minimize` and to `CDWU`."""

import numpy as np
import pymoo.optimize
import pytest
from numpy.testing import assert_array_equal
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

import cdwu
from cdwu.pymoo import CDWU

# These runs are too short for a good answer.
pytestmark = pytest.mark.filterwarnings("ignore:Finished")
WEIGHTS = np.array([3.0, 5, 7, 11])


def both_ways(problem, n_gen=10):
    ours = cdwu.minimize(problem, pop_size=10, max_evals=10 * n_gen, seed=1)
    theirs = pymoo.optimize.minimize(problem, CDWU(pop_size=10), ("n_gen", n_gen), seed=1)
    assert_array_equal(np.ravel(theirs.F), ours.F.ravel())
    return ours, theirs


class Knapsack(Problem):
    def __init__(self, **settings):
        super().__init__(n_var=4, n_obj=2, **settings)

    def _evaluate(self, X, out):
        out["F"] = np.array([[WEIGHTS[x].sum(), (~x).sum()] for x in X])


@pytest.mark.parametrize(
    "settings",
    [{"vtype": bool, "xl": 0, "xu": 1}, {"vtype": np.bool_}, {"vtype": np.dtype("?"), "xu": 1}],
)
def test_flags_reach_the_problem_as_flags(settings):
    ours, theirs = both_ways(Knapsack(**settings))
    assert_array_equal(ours.F, np.column_stack([ours.X @ WEIGHTS, 4 - ours.X.sum(axis=1)]))
    assert theirs.X.dtype == bool


@pytest.mark.parametrize(
    ("vtype", "settings", "message"),
    [
        (int, {"integrality": False}, "variable 0 real.*vtype=int"),
        (np.uint8, {"integrality": [1, 1, 0, 1]}, "variable 2 real.*vtype=int"),
        (bool, {"integrality": False}, "vtype=bool"),
        (bool, {"bounds": [(0, 3)] * 4}, "within 0 and 1"),
    ],
)
def test_what_the_problems_type_cannot_hold_is_refused(vtype, settings, message):
    with pytest.raises(ValueError, match=message):
        cdwu.minimize(Knapsack(vtype=vtype, xl=0, xu=1), **settings)


@pytest.mark.parametrize(
    "problem",
    [
        ConstraintsAsObjective(get_problem("bnh")),
        ConstraintsAsObjective(get_problem("tnk"), append=False),
        ConstraintsAsPenalty(get_problem("g1")),
        ConstraintsFromBounds(get_problem("bnh")),
    ],
    ids=lambda problem: problem.name(),
)
def test_pymoos_wrappers_of_constraints(problem):
    ours, _ = both_ways(problem)
    out = problem.evaluate(ours.X, return_values_of=["F", "G", "H"], return_as_dictionary=True)
    assert_array_equal(out["F"].ravel(), ours.F.ravel())
