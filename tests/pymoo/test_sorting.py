import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.nds import non_dominated_sorting
from support import tables

from cdwu.pymoo import NonDominatedSorting


@given(
    tables(st.integers(1, 60), st.integers(1, 4)),
    st.booleans(),
    st.booleans(),
    st.none() | st.integers(0, 70),
    st.none() | st.integers(0, 5),
)
def test_the_sorter_answers_as_pymoos_does(F, return_rank, only_first, n_stop, n_fronts):
    arguments = F, return_rank, only_first, n_stop, n_fronts
    expected = non_dominated_sorting.NonDominatedSorting().do(*arguments)
    assert_equal(NonDominatedSorting().do(*arguments), expected)


def test_the_sorter_leaves_a_seeded_run_unchanged():
    problem = get_problem("dtlz2", n_var=6, n_obj=3)
    runs = [
        minimize(problem, NSGA2(30, survival=RankAndCrowding(nds=nds)), ("n_gen", 15), seed=1)
        for nds in (None, NonDominatedSorting())
    ]
    assert_array_equal(*(run.pop.get("X") for run in runs))
    assert NonDominatedSorting().do(np.empty((0, 2))) == []
