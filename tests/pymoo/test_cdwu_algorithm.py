import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.dex import DEX
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from support import every_method

import cdwu
from cdwu.pymoo import CDWU, DWUSurvival

# These runs are too short for a good answer.
pytestmark = pytest.mark.filterwarnings("ignore:Finished")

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


@pytest.mark.parametrize("algorithm", [CDWU(EVEN, 20), NSGA2(20, survival=DWUSurvival(EVEN))])
def test_a_cap_among_other_criteria_leaves_time_for_the_cone(algorithm):
    result = minimize(DTLZ2, algorithm, DefaultMultiObjectiveTermination(n_max_gen=24), seed=1)
    assert cdwu.Cone([1, 1], 0.5).contains(result.pop.get("F")).all()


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


def generations(problem, algorithm, n, **settings):
    """The result, and the designs that each generation evaluated."""
    seen = []
    settings["callback"] = lambda algorithm: seen.append(algorithm.off.get("X"))
    return minimize(problem, algorithm, ("n_gen", n), seed=1, **settings), seen


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"crossover": DEX()}, r"cannot run crossover=DEX\(...\).*DWUSurvival"),
        ({"mutation": PM(eta=np.ones(10))}, r"cannot run mutation=PM\(eta="),
        ({"eliminate_duplicates": "yes"}, "cannot run eliminate_duplicates"),
        ({"survival": None}, "no argument 'survival'"),
        ({"maximize": True}, "no argument 'maximize'"),
        ({"x0": np.zeros(5), "sampling": LHS()}, "x0 and sampling"),
        ({"n_offsprings": 0}, "n_offsprings"),
        ({"method": 5}, "method"),
        ({"repair": 5}, "repair must be"),
        ({"history": True}, "no argument 'history'"),
    ],
)
def test_what_it_cannot_do_is_refused_in_either_place(settings, message):
    with pytest.raises(ValueError, match=message):
        CDWU(**settings)
    with pytest.raises(ValueError, match=message):
        minimize(DTLZ2, CDWU(), ("n_gen", 2), **settings)


@pytest.mark.parametrize(
    "setting",
    [
        {"method": cdwu.NSGA2()},
        {"x0": np.full(5, 0.5)},
        {"cone": CONE},
        {"pop_size": 7},
        {"sampling": LHS()},
        {"crossover": SBX(eta=2)},
        {"mutation": PM(prob_var=0.9)},
        {"n_offsprings": 3},
        {"eliminate_duplicates": True},
        {"limits": [0.5, None]},
        {"repeats": False},
        {"bounds": [(0, 0.5)] * 5},
        {"repair": RoundingRepair()},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_each_argument_counts_in_either_place(setting):
    plain, built, late = (
        np.concatenate(generations(DTLZ2, CDWU(**{"pop_size": 10, **first}), 15, **second)[1])
        for first, second in (({}, {}), (setting, {}), ({}, setting))
    )
    assert_array_equal(built, late)
    assert not np.array_equal(built, plain)


def test_advice_names_what_a_pymoo_script_can_change():
    message = minimize(DTLZ2, CDWU(pop_size=50), ("n_gen", 2), seed=1).message
    assert "raise n_gen or n_evals" in message
    assert "cdwu.minimize's surrogate=True" in message


def test_a_misspelt_keyword_of_minimize_is_pointed_out():
    with pytest.warns(UserWarning, match="no argument 'methd'"):
        minimize(DTLZ2, CDWU(pop_size=4), ("n_gen", 1), methd=cdwu.Band())


@every_method
@pytest.mark.parametrize("n_offsprings", [1, 25])
def test_pymoos_operators_with_every_method(method, n_offsprings):
    operators = {"crossover": SBX(eta=5, prob=0.5), "mutation": PM(eta=5), "sampling": LHS()}
    algorithm = CDWU(
        CONE, 10, method=method, n_offsprings=n_offsprings, eliminate_duplicates=True, **operators
    )
    result, seen = generations(DTLZ2, algorithm, 70)
    assert [len(np.unique(X, axis=0)) for X in seen] == [10] + 69 * [n_offsprings]
    assert_array_equal(np.sort((10 * seen[0]).astype(int), axis=0).T, [range(10)] * 5)
    assert_array_equal(result.F, DTLZ2.evaluate(result.X))


@pytest.mark.parametrize(
    ("problem", "mutation"), [(Gears(), PM()), (get_problem("bnh"), PM(repair=RoundingRepair()))]
)
def test_whole_numbers_stay_whole_under_pymoos_operators(problem, mutation):
    result, seen = generations(problem, CDWU(pop_size=8, sampling=LHS(), mutation=mutation), 5)
    assert np.concatenate(seen).dtype.kind == "i"
    assert_array_equal(result.F, problem.evaluate(result.X, return_values_of=["F"]))


def test_an_evaluated_sampling_costs_nothing():
    first = Evaluator().eval(DTLZ2, Population.new(X=np.random.default_rng(1).random((30, 5))))
    result, seen = generations(DTLZ2, CDWU(pop_size=10, sampling=first), 3)
    assert_array_equal(seen[0], first.get("X"))
    assert result.algorithm.evaluator.n_eval == 20


def test_a_run_ends_when_every_child_is_a_duplicate():
    problem = Gears()
    problem.xu[:] = 2
    result = minimize(problem, CDWU(pop_size=10, eliminate_duplicates=True), ("n_gen", 50), seed=1)
    assert result.algorithm.evaluator.n_eval == len(result.pop) == 4


def test_a_run_without_repeats_ends_with_the_space():
    problem = Gears()
    problem.xu[:] = 4
    algorithm = CDWU(pop_size=6, repeats=False).setup(problem, seed=1)
    while algorithm.has_next():
        result = algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))
    assert algorithm.evaluator.n_eval == 16
    assert "exhausted" in result.message
    assert_array_equal(result.X, cdwu.minimize(problem, pop_size=6, repeats=False, seed=1).X)
    with pytest.raises(ValueError, match="epsilon"):
        CDWU(repeats=False, eliminate_duplicates=DefaultDuplicateElimination(0.1)).setup(problem)


class Shares(Repair):
    def _do(self, problem, X, **_):
        return X / X.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("repair", [Shares(), lambda X: Shares()._do(None, X)])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"eliminate_duplicates": True, "sampling": LHS()},
        {"sampling": Population.new(X=np.eye(5) / 2 + 0.2)},
    ],
)
def test_only_repaired_designs_are_evaluated(repair, settings):
    result, seen = generations(DTLZ2, CDWU(pop_size=10, repair=repair, **settings), 4)
    assert_allclose(np.concatenate(seen).sum(axis=1), 1)
    assert_array_equal(result.F, DTLZ2.evaluate(result.X))


def test_limits_and_a_warning_when_they_cannot_be_met():
    result = minimize(DTLZ2, CDWU(pop_size=20, limits=[0.5, None]), ("n_gen", 120), seed=1)
    assert result.success
    assert result.pop.get("F")[:, 0].max() <= 0.5
    with pytest.warns(UserWarning, match="No design meets the limits") as notices:
        result = minimize(DTLZ2, CDWU(pop_size=20, limits=[0.5, 0.5]), ("n_gen", 9), seed=1)
    assert [notice.filename for notice in notices] == [__file__]
    assert result.success is False
    with pytest.raises(ValueError, match="limits must have"):
        CDWU(limits=[1]).setup(DTLZ2)


class Gap(Problem):
    """The front has a hole from 0.25 to 0.8."""

    def __init__(self):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1)

    def _evaluate(self, X, out):
        t = X[:, :1]
        out["F"] = np.hstack([t, 1 - t]) + X[:, 1:] + ((t > 0.25) & (t < 0.8))


def test_a_cone_that_misses_the_front_is_turned():
    cone = cdwu.Cone.normalized([1, 1], 0.15)
    result = minimize(Gap(), CDWU(cone, 30), ("n_gen", 120), seed=1)
    assert "was turned" in result.message
    assert np.median(result.F.sum(axis=1)) < 1.1
    assert_array_equal(result.F, Gap().evaluate(result.X))
    same = cdwu.minimize(Gap(), cone=cone, pop_size=30, max_evals=3600, seed=1)
    assert_array_equal(result.X, same.X)


@pytest.mark.parametrize("frame", [{}, {"ideal": [0, 0], "nadir": [1, 1]}])
def test_the_survival_turns_it_too_in_a_run_and_outside_one(frame):
    cone = cdwu.Cone.normalized([1, 1], 0.15, **frame)
    with pytest.warns(UserWarning, match="was turned"):
        result = minimize(Gap(), NSGA2(30, survival=DWUSurvival(cone)), ("n_gen", 100), seed=1)
    assert np.median(result.F.sum(axis=1)) < 1.1
    X = np.concatenate([np.random.default_rng(1).random((90, 2)) ** [1, 4], [[0, 0], [1, 1]]])
    population = Evaluator().eval(Gap(), Population.new(X=X))
    with pytest.warns(UserWarning, match="was turned"):
        picks = DWUSurvival(cone).do(Gap(), population, n_survive=5, return_indices=True)
    with pytest.warns(UserWarning, match="was turned"):
        assert_array_equal(picks, cdwu.select(X, population.get("F"), 5, cone=cone))


class Fragile(Problem):
    def __init__(self, share):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1)
        self.share = share

    def _evaluate(self, X, out):
        out["F"] = np.column_stack([X[:, 0], np.where(X[:, 1] < self.share, np.nan, 1 - X[:, 0])])


@pytest.mark.parametrize("share", [0.8, 2])
def test_failures(share):
    with pytest.raises(ValueError, match="NaN"):
        minimize(Fragile(share), CDWU(pop_size=10), ("n_gen", 2), seed=1)
    result = minimize(Fragile(share), CDWU(pop_size=10), ("n_gen", 2), seed=1, on_error="skip")
    X, F = result.pop.get("X", "F")
    assert_array_equal(F, Fragile(share).evaluate(X))
    assert np.isnan(F).any()
    assert "failed" in result.message
