"""pymoo problems of every kind, given to `cdwu.minimize` and to `CDWU`."""

import numpy as np
import pymoo.optimize
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core import mixed, variable
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.operators.mutation.pm import PM
from pymoo.problems import get_problem
from pymoo.problems.single.flowshop_scheduling import FlowshopScheduling
from pymoo.problems.single.traveling_salesman import TravelingSalesman

import cdwu
from cdwu.pymoo import CDWU, DWUSurvival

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
        (int, {"bounds": [cdwu.Ordinal([0, 1])] * 3 + [(0, 1)]}, "bounds leaves variable 3 real"),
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


COSTS = {"steel": 0.0, "brass": 1.0, "gold": 2.0}


class Bracket(ElementwiseProblem):
    """The front is steel, ribbed, 3 bolts and `abs`, at any width."""

    def __init__(self, **changes):
        kinds = {
            "width": variable.Real(bounds=(0.01, 1)),
            "bolts": variable.Integer(bounds=(1, 6)),
            "ribbed": variable.Binary(),
            "alloy": variable.Choice(options=list(COSTS)),
            7: variable.Choice(options=[np.exp, abs, np.cosh]),
        }
        super().__init__(vars=kinds | changes, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out):
        loss = COSTS[x["alloy"]] + (not x["ribbed"]) + len(range(x["bolts"])) - 3 + x[7](0)
        out["F"], out["G"] = [x["width"] + loss, 1 - x["width"] + loss], 3 - x["bolts"]


def test_mixed_variables_reach_the_problem_as_it_declared_them():
    ours, theirs = both_ways(Bracket(), n_gen=40)
    assert_array_equal(np.unique(ours.X[:, 1:], axis=0), [[3, 1, 0, 1]])
    assert_array_equal(Bracket().evaluate(theirs.X)[0], theirs.F)
    best = {"width": ours.X[0, 0], "bolts": 3, "ribbed": True, "alloy": "steel", 7: abs}
    assert theirs.X[0] == theirs.opt[0].X == best
    assert list(map(type, theirs.X[0].values()))[:4] == [float, int, bool, str]


@pytest.mark.parametrize(
    "algorithm",
    [
        mixed.MixedVariableGA(12, survival=DWUSurvival()),
        CDWU(
            pop_size=12,
            sampling=mixed.MixedVariableSampling(),
            eliminate_duplicates=mixed.MixedVariableDuplicateElimination(),
        ),
    ],
)
def test_pymoos_own_parts_for_mixed_variables(algorithm):
    result = pymoo.optimize.minimize(Bracket(), algorithm, ("n_gen", 25), seed=1)
    assert {(x["alloy"], x["bolts"], x[7]) for x in result.X} == {("steel", 3, abs)}
    assert np.ptp(result.F[:, 0]) > 0.7


def test_bounds_replace_mixed_variables_by_name():
    bounds = {"width": cdwu.Real(1e-9, 1, log=True), "alloy": cdwu.Choice(["gold"])}
    result = cdwu.minimize(Bracket(), bounds, pop_size=20, max_evals=20, seed=1)
    assert np.median(result.population.X[:, 0]) < 0.01
    assert (result.population.F.sum(axis=1) >= 1).all()


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"width": variable.Real()}, {}, "'width'.*finite number, got None"),
        ({"alloy": variable.Choice(options=[])}, {}, "'alloy'.*empty"),
        ({"bolts": (1, 6)}, {}, "'bolts' is a tuple"),
        ({}, {"bounds": {"widht": (0, 1)}}, "'widht'.*'width'"),
        ({}, {"bounds": [(0, 1)] * 5}, "dictionary of their names"),
        ({}, {"integrality": True}, "has vars"),
    ],
)
def test_bad_mixed_variables(changes, settings, message):
    with pytest.raises(ValueError, match=message):
        cdwu.minimize(Bracket(**changes), **settings)


def test_operators_for_arrays_are_refused_on_mixed_variables():
    with pytest.raises(ValueError, match="varies each variable by its kind"):
        pymoo.optimize.minimize(Bracket(), CDWU(mutation=PM()))


@pytest.mark.parametrize("elementwise", [False, True])
def test_a_problems_other_outputs_stay_with_their_designs(elementwise):
    class Noted(Problem):
        def _evaluate(self, x, out):
            out["F"], out["mesh"] = np.concatenate([x, 1 - x], axis=-1), np.tile(x, 3)
            out["twice"], out["side"] = 2 * x, np.where(x[..., 0] < 0.5, "left", "right")

    problem = Noted(n_var=1, n_obj=2, xl=0, xu=1, elementwise=elementwise)
    columns = cdwu.minimize(problem, pop_size=6, max_evals=30, seed=1).columns()
    assert_array_equal(columns["twice"], 2 * columns["x1"])
    assert_array_equal(columns["side"] == "left", columns["x1"] < 0.5)
    assert "mesh" not in columns


@pytest.mark.parametrize("elementwise", [False, True])
@pytest.mark.parametrize(
    ("bounds", "vtype", "kind"),
    [
        ([cdwu.Permutation(4)], None, "i"),
        ({"route": cdwu.Permutation(list("abcd"), cyclic=True)}, int, "i"),
        ([cdwu.Subset(4, size=2)], None, "b"),
        ([cdwu.Subset(4)], int, "i"),
        ([cdwu.Subset(3), cdwu.Integer(0, 5)], None, "i"),
        ([cdwu.Permutation(3), (0, 1)], None, "f"),
        ([cdwu.Mixture(4)], None, "f"),
    ],
)
def test_plans_reach_the_problem_in_the_type_that_suits_them(bounds, vtype, kind, elementwise):
    kinds = set()

    class Typed(Problem):
        def _evaluate(self, x, out):
            kinds.add(x.dtype.kind)
            out["F"] = x @ np.column_stack([WEIGHTS, -WEIGHTS])

    problem = Typed(n_var=4, n_obj=2, vtype=vtype, elementwise=elementwise)
    result = cdwu.minimize(problem, bounds, pop_size=4, max_evals=12, seed=1)
    assert kinds == {kind}
    assert_allclose(result.F[:, 0], result.X @ WEIGHTS)


@pytest.mark.parametrize(
    ("problem", "bounds", "message"),
    [
        (Knapsack(), None, r"give bounds, such as \[cdwu.Permutation\(n\)\]"),
        (Knapsack(), cdwu.Subset(4), r"must list the variables, as in \[cdwu.Subset"),
        (Knapsack(), [cdwu.Subset(5)], "5 columns.*n_var=4"),
        (Knapsack(vtype=bool), [cdwu.Permutation(4)], "within 0 and 1"),
        (Knapsack(vtype=int), [cdwu.Subset(3), (0, 1)], "variable 1 real"),
        (Bracket(), {"alloy": cdwu.Subset(3)}, "Subset for 'alloy'"),
    ],
)
def test_plans_that_do_not_fit_the_problem(problem, bounds, message):
    with pytest.raises(ValueError, match=message):
        cdwu.minimize(problem, bounds)


def test_pymoos_own_tours_and_flow_shops_are_orders():
    numbers = np.random.default_rng(1).random((6, 2))
    tours, _ = both_ways(TravelingSalesman(numbers), n_gen=2)
    schedules, _ = both_ways(FlowshopScheduling(numbers.T), n_gen=2)
    for result in (tours, schedules):
        assert (np.sort(result.population.X) == range(6)).all()
    assert not tours.population.X[:, 0].any()
    assert schedules.population.X[:, 0].any()


def test_a_repair_for_pymoos_tour_gets_whole_numbers():
    seen = []

    def as_order(X):
        seen.extend(len(set(x)) for x in X)
        return np.argsort(X, axis=1)

    problem = TravelingSalesman(np.random.default_rng(1).random((6, 2)))
    result = cdwu.minimize(problem, repair=as_order, pop_size=10, max_evals=30, seed=1)
    assert min(seen) < 6
    assert (np.sort(result.population.X) == range(6)).all()
