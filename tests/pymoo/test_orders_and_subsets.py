"""pymoo scripts on permutations and flags, under `CDWU`, `DWUSurvival` and the drop-in `NSGA2`."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo import nsga2
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import ElementwiseDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.hux import HalfUniformCrossover
from pymoo.operators.crossover.nox import NoCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import SinglePointCrossover, TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.nom import NoMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import (
    BinaryRandomSampling,
    FloatRandomSampling,
    PermutationRandomSampling,
)
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.single.traveling_salesman import TravelingSalesman
from support import every_method

import cdwu
from cdwu.pymoo import CDWU, NSGA2, DWUSurvival

# These runs are too short for a good answer.
pytestmark = pytest.mark.filterwarnings("ignore:Finished")

N = 9
VALUES = np.random.default_rng(1).random((N + 1, 3))
CITIES = VALUES[:N, :2]
ORDERS = np.random.default_rng(2).permuted(np.tile(np.arange(N), (10, 1)), axis=1)
ROUND_TRIP = [cdwu.Permutation(N, cyclic=True)]
FOR_ORDERS = {
    "sampling": PermutationRandomSampling(),
    "crossover": OrderCrossover(),
    "mutation": InversionMutation(),
}
FOR_FLAGS = {
    "sampling": BinaryRandomSampling(),
    "crossover": TwoPointCrossover(),
    "mutation": BitflipMutation(),
}


class Watched(Problem):
    """It states no bounds and no type, and keeps the designs that it is given."""

    def __init__(self, n_var=N, **settings):
        super().__init__(n_var=n_var, n_obj=2, **settings)
        self.seen = []

    def _evaluate(self, X, out, *_, **__):
        self.seen.append(np.atleast_2d(X))
        self.judge(X, out)


class Schedule(Watched):
    def judge(self, X, out):
        out["F"] = VALUES[X, :2].cumsum(axis=-2).sum(axis=-2)


class Knapsack(Watched):
    def judge(self, X, out):
        out["F"] = X @ VALUES[:N, :2] * [-1, 1]
        if self.n_ieq_constr:
            out["G"] = X @ VALUES[:N, 2] - 2


class StartFrom(Repair):
    def __init__(self, city):
        super().__init__()
        self.city = city

    def _do(self, problem, X, **_):
        return np.array([np.roll(x, -np.argmax(x == self.city)) for x in X])


def three_highest(keys):
    return keys.argsort(axis=-1).argsort(axis=-1) >= N - 3


class ThreeSampling(Sampling):
    def _do(self, problem, n_samples, *, random_state, **_):
        return three_highest(random_state.random((n_samples, N)))


class ThreeCrossover(Crossover):
    def __init__(self):
        super().__init__(n_parents=3, n_offsprings=1)

    def _do(self, problem, X, *, random_state, **_):
        return three_highest(X.sum(axis=0) + random_state.random((1, *X.shape[1:])))


class ThreeMutation(Mutation):
    def _do(self, problem, X, *, random_state, **_):
        return three_highest(X + 2 * random_state.random(X.shape)).astype(X.dtype)


FOR_THREE = {
    "sampling": ThreeSampling(),
    "crossover": ThreeCrossover(),
    "mutation": ThreeMutation(),
}


def run(problem, n_gen=5, **settings):
    return minimize(problem, CDWU(pop_size=10), ("n_gen", n_gen), seed=1, **settings)


def variables_in(result):
    return list(result.algorithm._cdwu.engine.options.space.variables)


def assert_orders(arrays, items=range(N)):
    assert {X.dtype.kind for X in arrays} == {"i"}
    assert (np.sort(np.concatenate(arrays), axis=1) == items).all()


@pytest.mark.parametrize("elementwise", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        FOR_ORDERS,
        FOR_ORDERS | {"crossover": EdgeRecombinationCrossover()},
        FOR_ORDERS | {"crossover": NoCrossover()},
        FOR_ORDERS | {"mutation": NoMutation(), "n_offsprings": 3},
        FOR_ORDERS | {"sampling": ORDERS.astype(float)},
        FOR_ORDERS | {"sampling": Population.new(X=ORDERS)},
        FOR_ORDERS | {"sampling": None, "x0": ORDERS[0]},
        {"sampling": PermutationRandomSampling()},
        {"bounds": [cdwu.Permutation(N)]},
    ],
)
def test_orders_are_whole_and_valid(settings, elementwise):
    problem = Schedule(elementwise=elementwise)
    result = run(problem, n_gen=3, **settings)
    assert variables_in(result) == [cdwu.Permutation(N)]
    assert_orders([*problem.seen, result.X, result.pop.get("X")])
    assert_allclose(result.F, problem.evaluate(result.X))


@pytest.mark.parametrize(
    "settings",
    [
        FOR_FLAGS,
        FOR_FLAGS | {"crossover": SinglePointCrossover()},
        FOR_FLAGS | {"crossover": UniformCrossover(), "sampling": None},
        FOR_FLAGS | {"crossover": HalfUniformCrossover()},
        FOR_FLAGS | {"sampling": np.eye(N, dtype=int)},
        {"sampling": BinaryRandomSampling()},
        {"bounds": [cdwu.Subset(N)]},
    ],
)
def test_flags_are_booleans_and_constraints_hold(settings):
    problem = Knapsack(n_ieq_constr=1)
    result = run(problem, **settings)
    assert variables_in(result) == [cdwu.Subset(N)]
    assert {X.dtype.kind for X in [*problem.seen, result.X]} == {"b"}
    assert (result.X @ VALUES[:N, 2] <= 2).all()


@pytest.mark.parametrize(
    "settings",
    [
        FOR_ORDERS | {"sampling": ORDERS + 1},
        {"bounds": [cdwu.Permutation(range(N, 0, -1))], "repair": StartFrom(N)},
    ],
)
def test_an_order_of_other_numbers_keeps_them(settings):
    problem = Schedule()
    result = run(problem, **settings)
    assert_orders([*problem.seen, pickle.loads(pickle.dumps(result)).X], range(1, N + 1))


@every_method
def test_a_scripts_own_operators_make_every_design(method):
    problem = Knapsack()
    cone = cdwu.Cone.normalized([1, 1], 0.5)
    result = run(problem, n_gen=20, method=method, cone=cone, **FOR_THREE)
    assert (np.concatenate(problem.seen).sum(axis=1) == 3).all()
    assert_allclose(result.F, problem.evaluate(result.X))
    assert len(np.unique(result.X, axis=0)) == len(result.X)


@pytest.mark.parametrize("dtype", [int, float])
def test_flags_keep_the_type_of_a_scripts_own_sample(dtype):
    problem = Knapsack()
    run(problem, **FOR_THREE | {"sampling": (ORDERS < 3).astype(dtype)})
    assert {X.dtype for X in problem.seen} == {np.dtype(dtype)}


def test_no_design_of_ours_fills_in_when_the_operators_have_none_left():
    problem = Knapsack()
    run(problem, n_gen=50, repeats=False, **FOR_THREE)
    X = np.concatenate(problem.seen)
    assert (X.sum(axis=1) == 3).all()
    assert 60 < len(np.unique(X, axis=0)) == len(X) <= 84


def test_nor_when_the_first_evaluations_fail():
    class Late(Knapsack):
        def judge(self, X, out):
            out["F"] = X @ VALUES[:N, :2] * (np.nan if len(self.seen) < 3 else 1)

    problem = Late()
    result = run(problem, on_error="skip", **FOR_THREE)
    assert (np.concatenate(problem.seen).sum(axis=1) == 3).all()
    assert np.isfinite(result.F).all()


@pytest.mark.parametrize(
    ("problem", "sampling", "advice"),
    [
        (Knapsack(vtype=bool), ThreeSampling(), r"has 3 members.*Subset\(9, size=3\)"),
        (Schedule(vtype=int, xl=0, xu=N - 1), ORDERS, r"is a permutation.*Permutation\(9\)"),
    ],
)
def test_a_sample_whose_rule_nothing_keeps_is_pointed_out(problem, sampling, advice):
    with pytest.warns(UserWarning, match=advice):
        run(problem, n_gen=1, sampling=sampling)


@pytest.mark.parametrize("is_function", [False, True])
def test_a_repair_comes_before_the_check(is_function):
    class Sorted(Repair):
        def _do(self, problem, X, **_):
            return X.argsort(axis=1).argsort(axis=1)

    problem = Schedule(xl=0, xu=1)
    repair = (lambda X: Sorted()._do(None, X)) if is_function else Sorted()
    breaking = {"sampling": FloatRandomSampling(), "crossover": TwoPointCrossover()}
    run(problem, repair=repair, **FOR_ORDERS | breaking)
    assert_orders(problem.seen)


def test_so_it_does_for_the_sample_under_cdwus_operators():
    class Three(Repair):
        def _do(self, problem, X, **_):
            return three_highest(X + VALUES[:N, 0])

    problem = Knapsack()
    run(problem, bounds=[cdwu.Subset(N, size=3)], sampling=BinaryRandomSampling(), repair=Three())
    assert (np.concatenate(problem.seen).sum(axis=1) == 3).all()


@pytest.mark.parametrize("settings", [FOR_FLAGS, {"sampling": BinaryRandomSampling()}])
def test_a_knapsacks_repair_gets_flags(settings):
    class Lighten(Repair):
        def _do(self, problem, X, **_):
            return X & ((X * VALUES[:N, 2]).cumsum(axis=1) <= 2)

    problem = Knapsack()
    run(problem, repair=Lighten(), **settings)
    assert (np.concatenate(problem.seen) @ VALUES[:N, 2] <= 2).all()


class SameStart(ElementwiseDuplicateElimination):
    def is_equal(self, a, b):
        return (a.X[:2] == b.X[:2]).all()


@pytest.mark.parametrize(
    ("elimination", "width", "has_twins"),
    [(None, N, False), (False, N, True), (SameStart(), 2, False)],
)
def test_duplicates(elimination, width, has_twins):
    algorithm = CDWU(pop_size=10, eliminate_duplicates=elimination, **FOR_ORDERS)
    algorithm.setup(Schedule(), seed=1, mutation=InversionMutation(prob=0.3)).next()
    twins = []
    for _ in range(8):
        parents = algorithm.pop.get("X")
        algorithm.next()
        X = np.concatenate([parents, algorithm.off.get("X")])[:, :width]
        twins.append(len(np.unique(X, axis=0)) < len(X))
    assert any(twins) == has_twins


class Deadline(TravelingSalesman):
    def _evaluate(self, x, out, *_, **__):
        out["F"] = self.get_route_length(x) + np.argmax(x == 4)


def one_way_streets():
    problem = TravelingSalesman(CITIES)
    problem.D[0, 1] += 1
    return problem


@pytest.mark.parametrize(
    ("problem", "settings", "cyclic", "start"),
    [
        (TravelingSalesman(CITIES), {}, True, 0),
        (TravelingSalesman(CITIES), FOR_ORDERS | {"repair": StartFrom(0)}, True, 0),
        (TravelingSalesman(CITIES), FOR_ORDERS | {"repair": StartFrom(3)}, False, 3),
        (TravelingSalesman(CITIES), {"repair": StartFrom(3)}, False, 3),
        (Deadline(CITIES), FOR_ORDERS, False, None),
        (Deadline(CITIES), FOR_ORDERS | {"bounds": ROUND_TRIP}, True, 0),
        (one_way_streets(), FOR_ORDERS, False, None),
        (Schedule(), FOR_ORDERS | {"repair": StartFrom(0)}, False, 0),
    ],
)
def test_rotations_are_one_design_only_if_that_is_known(problem, settings, cyclic, start):
    result = run(problem, n_gen=2, **settings)
    assert variables_in(result) == [cdwu.Permutation(N, cyclic=cyclic)]
    starts = set(result.algorithm.off.get("X")[:, 0])
    assert len(starts) > 1 if start is None else starts == {start}


def test_evaluated_tours_may_start_anywhere():
    problem = TravelingSalesman(CITIES)
    first = Evaluator().eval(problem, Population.new(X=ORDERS))
    result = run(problem, n_gen=2, **FOR_ORDERS | {"sampling": first})
    assert result.algorithm.evaluator.n_eval == 10
    assert_allclose(result.pop.get("F"), problem.evaluate(result.pop.get("X")))


def test_sbx_and_pm_still_treat_a_tour_as_numbers():
    settings = {"crossover": SBX(), "mutation": PM(), "repair": lambda X: X.argsort(axis=1)}
    result = run(TravelingSalesman(CITIES), n_gen=2, **settings)
    assert len(variables_in(result)) == N
    assert_orders([result.pop.get("X")])


def test_copies_pickles_and_ask_and_tell_go_on_alike():
    problem = Schedule()
    settings = FOR_ORDERS | {"repair": StartFrom(2), "method": cdwu.Band(0.2)}
    settings["cone"] = cdwu.Cone.normalized([1, 1], 0.5)
    whole = run(problem, save_history=True, **settings)
    assert [past.evaluator.n_eval for past in whole.history] == [10, 20, 30, 40, 50]
    assert_orders([past.opt.get("X") for past in whole.history])

    algorithm = CDWU(pop_size=10, **settings).setup(problem, termination=("n_gen", 5), seed=1)
    while algorithm.has_next():
        algorithm = pickle.loads(pickle.dumps(algorithm))
        designs = algorithm.ask()
        algorithm = copy.deepcopy(algorithm)
        algorithm.tell(infills=algorithm.evaluator.eval(problem, designs))
    assert_array_equal(algorithm.result().X, whole.X)


def test_bounds_alone_find_what_cdwu_minimize_finds():
    bounds = [cdwu.Subset(N, size=3)]
    ours = cdwu.minimize(Knapsack(), bounds, pop_size=10, max_evals=50, seed=1)
    assert_array_equal(run(Knapsack(), bounds=bounds).X, ours.X)


@pytest.mark.parametrize(
    ("problem", "settings", "message"),
    [
        (Schedule(), FOR_ORDERS | {"mutation": None}, r"OrderCrossover\(...\) without a mutation"),
        (Knapsack(), FOR_FLAGS | {"crossover": None}, "without a crossover.*NoCrossover"),
        (Knapsack(), FOR_THREE | {"sampling": None}, "ThreeMutation without a sampling"),
        (
            Schedule(),
            FOR_ORDERS | {"crossover": TwoPointCrossover()},
            "result of TwoPointCrossover and InversionMutation has .* once",
        ),
        (
            Knapsack(),
            FOR_FLAGS | {"sampling": None, "bounds": [cdwu.Subset(N, size=3)]},
            "BitflipMutation has . members.*a set of 3",
        ),
        (
            get_problem("zdt1"),
            {"sampling": FloatRandomSampling(), "crossover": UniformCrossover(), "mutation": PM()},
            r"cannot run crossover=UniformCrossover\(...\).*DWUSurvival",
        ),
        (Schedule(), {"bounds": ROUND_TRIP, "crossover": SBX()}, "SBX, PM and rounding are for"),
        (Schedule(), FOR_ORDERS | {"bounds": [cdwu.Permutation(4)]}, "4 columns.*n_var=9"),
        (Schedule(), FOR_ORDERS | {"bounds": [cdwu.Permutation(range(1, N + 1))]}, "has 0, which"),
        (Schedule(), FOR_ORDERS | {"sampling": ORDERS[:, :5]}, "5 values.*n_var=9"),
        (Schedule(), FOR_ORDERS | {"sampling": ORDERS.tolist()}, "an array or a Population"),
        (Schedule(), FOR_ORDERS | {"crossover": OrderCrossover}, r"as in OrderCrossover\(\)"),
        (Schedule(), FOR_ORDERS | {"repair": lambda X: None}, "repair must return the shape"),
        (
            Schedule(),
            FOR_ORDERS | {"eliminate_duplicates": SameStart(), "repeats": False},
            "needs repeats=True",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(problem, settings, message):
    with pytest.raises(ValueError, match=message):
        run(problem, **settings)


def survivors(problem, X, **settings):
    """Return the three of equally good designs that lie farthest apart."""
    t = np.linspace(0, 1, len(X))
    population = Population.new(X=X, F=np.column_stack([t, 1 - t]))
    return DWUSurvival(**settings).do(problem, population, n_survive=3).get("X")


@pytest.mark.parametrize(
    ("problem", "settings"), [(TravelingSalesman(CITIES), {}), (Schedule(), {"bounds": ROUND_TRIP})]
)
def test_the_survival_takes_no_tour_twice(problem, settings):
    tour = np.arange(N)
    near = [tour[[1, 0, *range(2, N)]], tour[[0, 2, 1, *range(3, N)]]]
    kept = survivors(problem, np.array([tour, *near, np.roll(tour, 4), tour[::-1]]), **settings)
    legs = {frozenset(map(frozenset, zip(x, np.roll(x, 1), strict=True))) for x in kept}
    assert len(legs) == 3


def test_the_survival_measures_orders_by_their_pairs():
    X = ORDERS[:8]
    pairs = np.array(list(itertools.combinations(range(N), 2)))
    places = X.argsort(axis=1)
    is_before = (places[:, pairs[:, 0]] < places[:, pairs[:, 1]]).astype(float)
    by_pairs = survivors(Watched(), is_before)
    picked = [np.flatnonzero((is_before == each).all(axis=1))[0] for each in by_pairs]
    assert_array_equal(survivors(Schedule(), X), X[picked])
    assert not np.array_equal(survivors(Schedule(), X.astype(float)), X[picked])


@pytest.mark.parametrize(
    "host", [NSGA2, lambda **settings: nsga2.NSGA2(survival=DWUSurvival(), **settings)]
)
def test_the_drop_in_and_the_survival_run_such_scripts(host):
    schedule = Schedule()
    minimize(schedule, host(pop_size=10, **FOR_ORDERS), ("n_gen", 4), seed=1)
    assert_orders(schedule.seen)
    result = minimize(Knapsack(), host(pop_size=10, **FOR_THREE), ("n_gen", 4), seed=1)
    assert result.X.dtype == bool
    assert (result.X.sum(axis=1) == 3).all()
