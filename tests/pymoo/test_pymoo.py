import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.nds import non_dominated_sorting
from support import every_method, tables

import cdwu
from cdwu.pymoo import CDWU, DWUSurvival, NonDominatedSorting

DTLZ2 = get_problem("dtlz2", n_var=5, n_obj=2)
CONE, EVEN = cdwu.Cone([1, 1], 0.3), cdwu.Cone.normalized([1, 1], 0.3)


class Gears(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, xl=1, xu=20, vtype=int)

    def _evaluate(self, x, out):
        out["F"], out["teeth"] = [x[0] + x[1], 1 / (x[0] * x[1])], len(range(x[0]))


@every_method
@pytest.mark.parametrize(("name", "cone"), [("dtlz2", CONE), ("welded_beam", EVEN)])
def test_the_algorithm_finds_what_cdwu_minimize_finds(name, cone, method):
    problem = DTLZ2 if name == "dtlz2" else get_problem(name)
    theirs = minimize(problem, CDWU(cone, 10, method=method), ("n_gen", 80), seed=3)
    ours = cdwu.minimize(problem, cone=cone, method=method, pop_size=10, max_evals=800, seed=3)
    assert_array_equal(theirs.X, ours.X)
    assert_array_equal(theirs.F, ours.F)
    assert_array_equal(theirs.pop.get("X"), ours.population.X)
    assert theirs.G.shape == (len(ours.X), problem.n_ieq_constr)
    assert theirs.cone == ours.cone


def test_callbacks_history_and_output(capsys):
    generations = []
    result = minimize(
        DTLZ2,
        CDWU(CONE, 10),
        ("n_evals", 50),
        seed=1,
        callback=lambda algorithm: generations.append(algorithm.n_gen),
        save_history=True,
        verbose=True,
    )
    assert generations == [1, 2, 3, 4, 5]
    assert [past.evaluator.n_eval for past in result.history] == [10, 20, 30, 40, 50]
    assert not np.array_equal(result.history[0].pop.get("X"), result.pop.get("X"))
    assert "igd" in capsys.readouterr().out


def test_a_termination_by_convergence():
    termination = DefaultMultiObjectiveTermination(ftol=0.05, period=5, n_max_gen=500)
    result = minimize(DTLZ2, CDWU(CONE, 20), termination, seed=1)
    assert 5 < result.algorithm.n_gen < 500
    assert CONE.contains(result.F).all()


def test_integer_problems_and_their_own_outputs():
    result = minimize(Gears(), CDWU(pop_size=10), ("n_gen", 5), seed=1)
    assert result.X.dtype.kind == "i"
    assert_array_equal(result.opt.get("teeth"), result.X[:, 0])
    assert_array_equal(cdwu.minimize(Gears(), pop_size=10, max_evals=50, seed=1).X, result.X)


def test_pymoos_ask_and_tell():
    algorithm = CDWU(CONE, 10).setup(DTLZ2, termination=("n_gen", 3), seed=1)
    while algorithm.has_next():
        designs = algorithm.evaluator.eval(DTLZ2, algorithm.ask())
        with pytest.raises(ValueError, match="designs that it asked for"):
            algorithm.tell(infills=designs[::-1])
        algorithm.tell(infills=designs)
    assert_array_equal(
        algorithm.result().X, minimize(DTLZ2, CDWU(CONE, 10), ("n_gen", 3), seed=1).X
    )


def test_an_operator_is_not_silently_ignored():
    with pytest.raises(ValueError, match="no argument 'crossover'"):
        CDWU(crossover=object())


@pytest.mark.parametrize(("name", "cone"), [("dtlz2", CONE), ("dtlz2", EVEN), ("tnk", CONE)])
def test_the_survival_drives_nsga2_into_the_cone(name, cone):
    problem = DTLZ2 if name == "dtlz2" else get_problem(name)
    result = minimize(problem, NSGA2(20, survival=DWUSurvival(cone)), ("n_gen", 50), seed=1)
    assert cdwu.Cone([1, 1], 0.36).contains(result.pop.get("F")).all()
    assert len(result.X) > 5
    assert cdwu.pareto_rank(result.F).max() == 0
    assert (result.pop.get("CV") == 0).all()


@pytest.mark.parametrize("cone", [None, CONE, EVEN])
def test_the_survival_picks_what_select_picks(cone):
    X = np.concatenate([np.random.default_rng(1).random((60, 5)), [[0] * 5, [1] * 5]])
    population = Evaluator().eval(DTLZ2, Population.new(X=X))
    picks = DWUSurvival(cone).do(DTLZ2, population, n_survive=20, return_indices=True)
    assert_array_equal(picks, cdwu.select(X, population.get("F"), 20, cone=cone))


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
