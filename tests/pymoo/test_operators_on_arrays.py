"""The drop-in's offspring, under any operators, beside those of pymoo's own mating."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo import nsga2
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DefaultDuplicateElimination, ElementwiseDuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.selection import Selection
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import PointCrossover, TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.nom import NoMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from scipy.stats import ks_2samp

from cdwu.pymoo import NSGA2

pytestmark = pytest.mark.filterwarnings("error")
REALS = np.array([[1.5, 9, 0, 3, 3], [4, 3.5, 7, 3, 9]])
BITS = np.array([[0, 0, 0, 0, 1], [1, 1, 1, 1, 1]], bool)
ORDERS = np.array([[0, 1, 2, 3, 4], [3, 0, 4, 2, 1]])


class Formula(Problem):
    def __init__(self, objectives, n_var=5, xu=10):
        super().__init__(n_var, n_obj=2, xl=None if xu is None else 0, xu=xu)
        self.objectives = objectives

    def _evaluate(self, X, out):
        out["F"] = self.objectives(X)


FLAT = Formula(lambda X: np.zeros((len(X), 2)))


class Blend(Crossover):
    def _do(self, problem, X, random_state, **_):
        shares = random_state.dirichlet(np.ones(len(X)), (self.n_offsprings, X.shape[1]))
        return np.einsum("omp,pmv->omv", shares, X)


class Nudge(Mutation):
    """It works in place, as many do."""

    def _do(self, problem, X, random_state, algorithm):
        X += algorithm.n_gen * random_state.random(X.shape)
        return X


class Shares(Repair):
    def _do(self, problem, X, **_):
        return X / X.sum(axis=1, keepdims=True)


class First(Selection):
    def _do(self, problem, pop, n_select, n_parents, **_):
        return np.full((n_select, n_parents), pop.get("X")[:, 0].argmin())


@pytest.mark.parametrize(
    ("X", "operators"),
    [
        (REALS, {"crossover": Blend(2, 2, prob=0.5)}),
        (REALS, {"crossover": Blend(3, 1, prob=0.5), "mutation": NoMutation()}),
        (REALS, {"crossover": Blend(2, 3, prob=0.5, repair=Shares())}),
        (REALS, {"crossover": SBX(eta=1, prob=0.6), "mutation": Nudge(prob=0.3)}),
        (REALS, {"crossover": SBX(eta=1, n_offsprings=1, prob_bin=0), "repair": Shares()}),
        (REALS, {"crossover": UX(), "mutation": PM(eta=2, prob=0.5, vtype=int)}),
        (REALS, {"selection": First()}),
        (ORDERS, {"crossover": SBX(eta=2), "mutation": PM(prob=0)}),
        (ORDERS, {"crossover": SBX(eta=2), "repair": RoundingRepair()}),
        (BITS, {"crossover": TwoPointCrossover(), "mutation": BitflipMutation(prob=0.5)}),
        (BITS, {"crossover": PointCrossover(3), "mutation": NoMutation()}),
        (ORDERS, {"crossover": OrderCrossover(), "mutation": NoMutation()}),
        (ORDERS, {"crossover": OrderCrossover(shift=True), "mutation": NoMutation()}),
        (ORDERS, {"crossover": UX(prob=0), "mutation": InversionMutation(prob=0.7)}),
    ],
)
def test_offspring_have_pymoos_type_and_distribution(X, operators):
    def offspring(kind, n):
        algorithm = kind(
            20, X.repeat(10, 0), n_offsprings=n, eliminate_duplicates=False, **operators
        )
        algorithm.setup(FLAT, seed=1).next()
        algorithm.pop.set("crowding", 1.0)
        return algorithm.ask().get("X")

    ours, theirs = offspring(NSGA2, 1201), offspring(nsga2.NSGA2, 600)
    assert (ours.shape, ours.dtype) == ((1201, 5), theirs.dtype)
    for weights in (*np.eye(5), [1, 1, 1, 1, 1], [16, -8, 4, -2, 1]):
        samples = (np.round(each @ weights, 9) for each in (ours, theirs))
        assert ks_2samp(*samples, method="asymp").pvalue > 1e-3


def test_a_binary_problem_is_solved_without_an_individual(monkeypatch):
    def leading_ones_and_trailing_zeros(X):
        assert X.dtype == bool
        return [-X.cumprod(axis=1).sum(axis=1), -(~X[:, ::-1]).cumprod(axis=1).sum(axis=1)]

    monkeypatch.delattr(Individual, "reset")
    algorithm = NSGA2(
        30, BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation()
    )
    problem = Formula(leading_ones_and_trailing_zeros, n_var=10, xu=None)
    result = minimize(problem, algorithm, ("n_gen", 60), seed=1)
    assert sorted(result.X.tolist()) == np.tri(11, 10, -1, bool).tolist()
    assert result.X.dtype == bool


def test_only_repaired_designs_are_evaluated():
    def objectives(X):
        assert_allclose(X.sum(axis=1), 1)
        return X[:, :2]

    result = minimize(Formula(objectives), NSGA2(10, repair=Shares()), ("n_gen", 5), seed=1)
    assert_array_equal(result.F, result.X[:, :2])


def test_whole_numbers_take_over_from_a_real_sample():
    problem = Formula(lambda X: [X.sum(axis=1), (X**2).sum(axis=1)])
    algorithm = NSGA2(10, mutation=PM(eta=2, repair=RoundingRepair()))
    assert minimize(problem, algorithm, ("n_gen", 30), seed=1).pop.get("X").dtype.kind == "i"


class Rotate(Mutation):
    def _do(self, problem, X, random_state, **_):
        cuts = random_state.integers(4, size=len(X))
        return np.array([[w[i:] + w[:i]] for (w,), i in zip(X, cuts, strict=True)], object)


class SameWord(ElementwiseDuplicateElimination):
    def is_equal(self, a, b):
        return a.X[0] == b.X[0]


@pytest.mark.parametrize(
    "rule", [SameWord(), DefaultDuplicateElimination(func=lambda p: places_of_a(p.get("X")))]
)
def test_objects_with_a_rule_of_their_own_for_duplicates(rule):
    words = np.array([["abcd"], ["abcd"]], object)
    algorithm = NSGA2(6, words, crossover=UX(), mutation=Rotate(), eliminate_duplicates=rule)
    problem = Formula(lambda X: places_of_a(X) * [1, -1], n_var=1, xu=None)
    result = minimize(problem, algorithm, ("n_gen", 9), seed=1)
    assert sorted(result.X[:, 0]) == ["abcd", "bcda", "cdab", "dabc"]
    assert result.algorithm.evaluator.n_eval == 4


def places_of_a(X):
    return np.array([[word.index("a")] for (word,) in X])


@pytest.mark.parametrize(
    ("argument", "kind"), [("crossover", Blend), ("mutation", Mutation), ("repair", Repair)]
)
def test_an_operator_that_returns_the_wrong_shape_is_named(argument, kind):
    wrong = type("Wrong", (kind,), {"_do": lambda self, problem, X, **_: X[..., 1:]})
    operator = wrong(2, 2) if kind is Blend else wrong()
    with pytest.raises(ValueError, match=r"Wrong._do must return.*got \(.*4\)"):
        minimize(FLAT, NSGA2(10, **{argument: operator}), ("n_gen", 2), seed=1)
