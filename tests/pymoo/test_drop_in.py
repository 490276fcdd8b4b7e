"""`cdwu.pymoo.NSGA2` and `NSGA3` beside pymoo's own."""

import copy
import functools

import numpy as np
import pymoo
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo import nsga2, nsga3
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.nox import NoCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.spatial.distance import cdist, pdist
from scipy.stats import ks_2samp

import cdwu
from cdwu._search import methods
from cdwu._search.space import Space
from cdwu._tools.pymoo.arguments import Operators
from cdwu._tools.pymoo.operators import read_pm, read_sbx
from cdwu.pymoo import CDWU, NSGA2, NSGA3, DWUSurvival

# Of the runs here, only CDWU's judge their answer, and they are too short for a good one.
pytestmark = pytest.mark.filterwarnings("error", "ignore:Finished")
ZDT1 = get_problem("zdt1", n_var=4)
ROUNDED = {"vtype": float, "repair": RoundingRepair()}


class Formula(Problem):
    def __init__(self, objectives, constraint=None, n_obj=2, xu=1):
        super().__init__(2, n_obj, int(constraint is not None), xl=0, xu=xu)
        self.objectives, self.constraint = objectives, constraint

    def _evaluate(self, X, out):
        out["F"], out["G"] = self.objectives(*X.T), self.constraint and self.constraint(*X.T)


def run(problem, algorithm, n_gen, **settings):
    return minimize(problem, algorithm, ("n_gen", n_gen), seed=1, **settings)


@pytest.mark.parametrize(
    ("crossover", "mutation"),
    [
        (SBX(), PM()),
        (SBX(prob=0.6, eta=2, prob_var=0.9, prob_bin=0.1), PM(prob=0.5, eta=3, prob_var=0.8)),
        (SBX(prob=1, prob_var=1, prob_exch=0.3, prob_bin=1), PM(prob_var=0, at_least_once=True)),
        (SBX(eta=1, n_offsprings=1), PM(prob=0)),
        (SBX(eta=3, **ROUNDED), PM(eta=3, prob=1, **ROUNDED)),
    ],
)
def test_the_operators_have_pymoos_distributions(crossover, mutation):
    problem, n = Problem(n_var=2, xl=0, xu=10), 3000
    X, rng = np.array([[1.0, 9], [4, 3]]), np.random.default_rng(1)
    matings = [Population.new(X=X)] * (n // crossover.n_offsprings)
    theirs = mutation(problem, crossover(problem, matings, random_state=rng), random_state=rng)
    operators = Operators(read_sbx(crossover), read_pm(mutation, 2))
    ours = operators.children(
        Space.of([(0, 10)] * 2), methods.Mating(X, np.arange(n) % 2, 1, 0, slice(n)), 1
    )
    for side, half in enumerate(np.split(theirs.get("X"), 2)):
        for weights in ([1, 0], [0, 1], [1, 1], [1, -1]):
            samples = ours[side::2] @ weights, half @ weights
            assert ks_2samp(*samples, method="asymp").pvalue > 1e-3


@pytest.mark.parametrize("name", ["zdt1", "tnk", "welded_beam"])
def test_each_generation_keeps_what_pymoo_would(name):
    problem = get_problem(name)
    algorithm = NSGA2(12).setup(problem, termination=("n_gen", 15), seed=1)
    algorithm.next()
    while algorithm.has_next():
        before = algorithm.pop
        algorithm.next()
        joined = Population.new(X=Population.merge(before, algorithm.off).get("X"))
        kept = RankAndCrowding().do(problem, Evaluator().eval(problem, joined), n_survive=12)
        ours, theirs = (
            np.sort(np.column_stack(each.get("rank", "crowding", "cv")).astype(float), axis=0)
            for each in (algorithm.pop, kept)
        )
        assert_allclose(ours, theirs, rtol=1e-12)
        best = algorithm.pop[algorithm.pop.get("rank") == 0]
        assert list(algorithm.opt) == (list(best) or [min(algorithm.pop, key=lambda i: i.cv)])


def test_it_reaches_the_front_and_a_seed_repeats_on_any_threads():
    one, two = (run(ZDT1, NSGA2(40, n_threads=threads), 60) for threads in (1, 2))
    assert_array_equal(one.X, two.X)
    assert cdwu.igd(one.F, ZDT1.pareto_front()) < 0.02
    assert isinstance(one.algorithm, nsga2.NSGA2)
    assert not np.array_equal(*(minimize(ZDT1, NSGA2(4), ("n_gen", 2)).X for _ in range(2)))


def test_a_seed_finds_what_it_found_at_commit_9149f82():
    sums = [run(get_problem("bnh"), NSGA2(size), 30).X.sum() for size in (11, 12, 40)]
    assert_allclose(sums, [43.96669596, 54.32648403, 165.3920356], rtol=1e-9)


MANY = np.random.default_rng(1).random((25, 4))[[*range(25), 0]]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"sampling": LHS()},
        {"sampling": MANY},
        {"sampling": MANY, "eliminate_duplicates": False},
        {"sampling": MANY[0]},
        {"sampling": Population.new(X=MANY)},
        {"sampling": Evaluator().eval(ZDT1, Population.new(X=MANY))},
        {"sampling": Population.new(X=MANY), "repair": RoundingRepair()},
        {"sampling": IntegerRandomSampling()},
        {"repair": RoundingRepair()},
    ],
)
def test_the_first_generation_is_pymoos_own(settings):
    ours, theirs = (run(ZDT1, kind(10, **settings), 1) for kind in (NSGA2, nsga2.NSGA2))
    assert sorted(ours.pop.get("X").tolist()) == sorted(theirs.pop.get("X").tolist())
    assert sorted(ours.F.tolist()) == sorted(theirs.F.tolist())
    assert ours.X.dtype == theirs.X.dtype
    assert ours.algorithm.evaluator.n_eval == theirs.algorithm.evaluator.n_eval
    assert len(run(ZDT1, NSGA2(10, **settings), 3).pop) == 10


@pytest.mark.parametrize(("n_offsprings", "distance"), [(1, 0), (7, 1e-16), (30, 0.03)])
def test_offspring_are_as_many_as_asked_and_no_duplicates(n_offsprings, distance):
    elimination = DefaultDuplicateElimination(distance)
    algorithm = NSGA2(10, n_offsprings=n_offsprings, eliminate_duplicates=elimination)
    algorithm.setup(ZDT1, seed=1).next()
    for _ in range(30):
        before = algorithm.pop.get("X")
        algorithm.next()
        X = algorithm.off.get("X")
        assert len(X) == n_offsprings
        assert np.append(cdist(before, X), pdist(X)).min() > distance


def test_rounded_integers_until_the_space_is_used_up():
    problem = Formula(lambda a, b: [a + b, 9 - a], xu=2)
    operators = {"crossover": SBX(eta=3, **ROUNDED), "mutation": PM(eta=1, **ROUNDED)}
    result = run(problem, NSGA2(20, IntegerRandomSampling(), **operators), 100)
    assert result.X.dtype.kind == "i"
    assert sorted(result.X.tolist()) == [[0, 0], [1, 0], [2, 0]]
    assert result.algorithm.evaluator.n_eval == 9
    assert result.algorithm.n_gen < 10


def test_one_objective_and_a_plateau():
    result = run(Formula(lambda a, b: (a - 0.3) ** 2 + b, n_obj=1), NSGA2(20), 40)
    assert_allclose(result.X, [0.3, 0], atol=0.01)
    flat = run(Formula(lambda a, b: [0 * a, 0 * b]), NSGA2(20), 20)
    assert flat.pop.get("n_gen").min() > 5


@pytest.mark.parametrize("bad", [np.inf, np.nan])
def test_infinite_and_missing_values_lose(bad):
    result = run(Formula(lambda a, b: np.where(b < 0.7, bad, [a, 1 - a]).T), NSGA2(10), 10)
    assert np.isfinite(result.pop.get("F")).all()


def test_a_run_with_no_answer_says_so():
    with pytest.warns(UserWarning, match="Every evaluation gave NaN"):
        run(Formula(lambda a, b: [a, b * np.nan]), NSGA2(10), 3)
    impossible = Formula(lambda a, b: [a, b], lambda a, b: 2 - a)
    with pytest.warns(UserWarning, match="No design is feasible"):
        assert run(impossible, NSGA2(10), 3).X is None
    closest = run(impossible, NSGA2(10, return_least_infeasible=True), 3)
    assert closest.CV.tolist() == [[closest.pop.get("CV").min()]]


class OnIndividuals(Repair):
    def do(self, problem, pop, **_):
        return pop.set("X", pop.get("X").round(3))


class OwnMating(Mating):
    def _do(self, *arguments, **settings):
        return super()._do(*arguments, **settings)[::-1]


@pytest.mark.parametrize(
    "setting",
    [
        {"crossover": NoCrossover(n_parents=1)},
        {"mutation": OnIndividuals()},
        {"mutation": PM(repair=OnIndividuals())},
        {"repair": OnIndividuals()},
        {"survival": RankAndCrowding(crowding_func="ce")},
        {"survival": DWUSurvival()},
        {"mating": OwnMating(RandomSelection(), SBX(), PM())},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_a_part_that_needs_individuals_runs_in_pymoos_loop_and_is_named_once(setting):
    with pytest.warns(UserWarning, match=f"cannot run {next(iter(setting))}=") as notices:
        ours = run(ZDT1, NSGA2(10, **setting), 4)
    assert [notice.filename for notice in notices] == [__file__]
    assert_array_equal(ours.pop.get("X"), run(ZDT1, nsga2.NSGA2(10, **setting), 4).pop.get("X"))


def test_a_wrapper_that_replaces_steps_gets_pymoos_loop():
    problem = get_problem("tnk")
    with pytest.warns(UserWarning, match="AdaptiveEpsilonConstraintHandling._"):
        ours = run(problem, AdaptiveEpsilonConstraintHandling(NSGA2(10)), 8)
    assert_array_equal(
        ours.X, run(problem, AdaptiveEpsilonConstraintHandling(nsga2.NSGA2(10)), 8).X
    )


def test_no_argument_is_ignored_in_silence(capsys):
    with pytest.warns(UserWarning, match="no argument 'elimate_duplicates'"):
        NSGA2(elimate_duplicates=False)
    with pytest.warns(UserWarning, match="crossover has no effect beside mating"):
        NSGA2(crossover=SBX(), mating=Mating(RandomSelection(), SBX(), PM()))
    with pytest.warns(UserWarning, match="mutation has no effect in minimize"):
        run(ZDT1, NSGA2(4), 1, mutation=PM())
    with pytest.warns(UserWarning, match="no argument 'sed'"):
        run(ZDT1, NSGA2(4), 1, sed=1)
    result = minimize(ZDT1, NSGA2(4, termination=("n_gen", 3), verbose=True), n_offsprings=2)
    assert result.algorithm.evaluator.n_eval == 8
    assert "n_eval" in capsys.readouterr().out


BEST = [0.0, 0, 0, 0]


def inject(algorithm):
    algorithm.pop[-1] = Evaluator().eval(ZDT1, Individual(X=np.array(BEST)))


def assign(algorithm):
    algorithm.pop = Evaluator().eval(ZDT1, Population.new(X=np.array([BEST, [1, 1, 1, 1]])))


def rewrite(algorithm):
    algorithm.opt[0].X[:], algorithm.opt[0].F[:] = BEST, ZDT1.evaluate(np.array(BEST))


def tell_others(algorithm):
    assert not np.array_equal(algorithm.ask().get("X"), algorithm.ask().get("X"))
    algorithm.tell(infills=Evaluator().eval(ZDT1, Population.new(X=np.array([BEST]))))


def tell_one(algorithm):
    algorithm.tell(infills=Evaluator().eval(ZDT1, Individual(X=np.array(BEST))))


@pytest.mark.parametrize("edit", [inject, assign, rewrite, tell_others, tell_one])
def test_a_script_may_edit_the_population(edit):
    algorithm = NSGA2(10).setup(ZDT1, termination=("n_gen", 4), seed=1)
    algorithm.next()
    edit(algorithm)
    result = algorithm.run()
    assert BEST in result.X.tolist()
    assert_array_equal(result.pop.get("F"), ZDT1.evaluate(result.pop.get("X")))


def test_a_script_may_change_settings_on_the_way():
    algorithm = NSGA2(10, crossover=SBX(), mutation=PM(), eliminate_duplicates=False)
    algorithm.setup(ZDT1, seed=1).next()
    before = algorithm.pop.get("X").tolist()
    algorithm.pop_size, algorithm.mating.mutation.prob = 6, 0
    algorithm.mating.crossover.prob.set(0)
    algorithm.next()
    assert len(algorithm.pop) == 6
    assert all(x in before for x in algorithm.off.get("X").tolist())
    algorithm.mating.mutation = OnIndividuals()
    with pytest.warns(UserWarning, match="cannot run mutation=OnIndividuals"):
        algorithm.next()
    assert algorithm.evaluator.n_eval == 30


EVEN = np.array([[i, 9.0 - i] for i in range(10)]) / 9
both = pytest.mark.parametrize(
    ("ours", "theirs"),
    [(NSGA2, nsga2.NSGA2), (functools.partial(NSGA3, EVEN), functools.partial(nsga3.NSGA3, EVEN))],
    ids=["NSGA2", "NSGA3"],
)


@pytest.mark.parametrize("name", ["zdt1", "tnk", "welded_beam"])
def test_each_generation_of_nsga3_marks_and_reports_what_pymoo_would(name):
    problem = get_problem(name)
    algorithm = NSGA3(EVEN, 12).setup(problem, termination=("n_gen", 12), seed=1)
    survival, before = nsga3.ReferenceDirectionSurvival(EVEN), Population()
    while algorithm.has_next():
        algorithm.next()
        ours = Population.merge(before, algorithm.off)
        theirs = Evaluator().eval(problem, Population.new(X=ours.get("X")))
        kept, before = survival.do(problem, theirs, n_survive=12), algorithm.pop
        assert sorted(before.get("cv")) == sorted(kept.get("cv"))
        if not kept.get("feas").any():
            continue
        assert_allclose(algorithm.survival.norm.nadir_point, survival.norm.nadir_point)
        rows = [list(ours).index(each) for each in before if each.feas]
        for mark in ("rank", "niche", "dist_to_niche"):
            assert_allclose(ours[rows].get(mark), theirs[rows].get(mark), atol=1e-12)
        assert sorted(algorithm.opt.get("F").tolist()) == sorted(survival.opt.get("F").tolist())


def test_nsga3_puts_a_design_on_each_direction():
    problem = get_problem("dtlz2", n_var=4, n_obj=2)
    one, two = (run(problem, NSGA3(EVEN, n_threads=threads), 120) for threads in (1, 2))
    assert_array_equal(one.X, two.X)
    assert cdwu.igd(one.F, problem.pareto_front(EVEN)) < 0.01
    assert isinstance(one.algorithm, nsga3.NSGA3)
    with pytest.raises(Exception, match="Dimensionality of reference points"):
        run(problem, NSGA3(np.eye(3)), 1)


class Ball(Problem):
    """The objectives are known only in a small ball."""

    def __init__(self):
        super().__init__(n_var=8, n_obj=2, n_ieq_constr=1, xl=0, xu=1)

    def _evaluate(self, X, out):
        out["G"] = np.linalg.norm(X - 0.5, axis=1) - 0.2
        out["F"] = np.where(out["G"][:, None] <= 0, X[:, :2], np.nan)


@pytest.mark.parametrize(
    "algorithm",
    [NSGA2(20), NSGA3(EVEN, 20), CDWU(pop_size=20), nsga2.NSGA2(20, survival=DWUSurvival())],
)
def test_an_infeasible_design_needs_no_objectives(algorithm):
    result = run(Ball(), algorithm, 40)
    assert (result.pop.get("G") <= 0).all()
    assert np.isfinite(result.F).all()


def test_our_classes_may_take_the_place_of_pymoos(monkeypatch):
    monkeypatch.setattr(nsga2, "NSGA2", NSGA2)
    monkeypatch.setattr(nsga3, "NSGA3", NSGA3)
    for kind in (nsga2.NSGA2, functools.partial(nsga3.NSGA3, EVEN)):
        assert len(run(ZDT1, kind(10), 2).pop) == 10
        with pytest.warns(UserWarning, match="cannot run repair"):
            assert len(run(ZDT1, kind(10, repair=OnIndividuals()), 2).pop) == 10


@pytest.mark.parametrize("kind", [NSGA2, NSGA3])
def test_a_subclass_is_free_to_use_any_name_that_pymoo_leaves_free(kind):
    algorithm = kind(10) if kind is NSGA2 else kind(EVEN)
    theirs = nsga2.NSGA2(10) if kind is NSGA2 else nsga3.NSGA3(EVEN)
    added = set(dir(run(ZDT1, algorithm, 2).algorithm)) - set(dir(theirs))
    assert {name for name in added if not name.startswith("__")} == {"_cdwu", "_cdwu_type"}


def test_a_callbacks_crowding_decides_the_tournaments():
    def offspring(sign):
        def prefer(now):
            now.pop.set("crowding", sign * now.pop.get("X")[:, 0])

        copying = {"crossover": SBX(prob=0), "mutation": PM(prob=0), "eliminate_duplicates": False}
        algorithm = NSGA2(100, **copying)
        result = run(Formula(lambda a, b: [a, -a]), algorithm, 2, callback=prefer)
        return result.algorithm.off.get("X")[:, 0].mean()

    assert offspring(-1) < 0.4 < 0.6 < offspring(1)


@both
@pytest.mark.parametrize("where", ["object", "class", "algorithm"])
def test_a_patched_survival_is_obeyed(ours, theirs, where, monkeypatch):
    algorithm, calls = ours(10), []
    # pymoo's default survival is one object, which all its algorithms share.
    algorithm.survival = copy.copy(algorithm.survival)
    owner, name = {
        "object": (algorithm.survival, "do"),
        "class": (type(algorithm.survival), "_do"),
        "algorithm": (type(theirs(10)), "_advance"),
    }[where]
    original = getattr(owner, name)

    @functools.wraps(original)
    def patched(*arguments, **settings):
        calls.append(1)
        return original(*arguments, **settings)

    monkeypatch.setattr(owner, name, patched)
    with pytest.warns(UserWarning, match="cannot run (survival|a patched step)"):
        run(ZDT1, algorithm, 4, copy_algorithm=False)
    assert len(calls) >= 3


def test_ask_and_tell_on_a_problem_that_declares_only_its_bounds():
    algorithm = NSGA2(10).setup(Problem(n_var=4, xl=0, xu=1), termination=("n_gen", 8), seed=1)
    while algorithm.has_next():
        designs = algorithm.ask()
        algorithm.tell(infills=designs.set("F", ZDT1.evaluate(designs.get("X"))))
    assert_array_equal(algorithm.result().F, run(ZDT1, NSGA2(10), 8).F)


@both
def test_the_customary_pf_is_no_mistake(ours, theirs):
    assert run(ZDT1, ours(10), 1, pf=EVEN).algorithm.pf is EVEN


@both
def test_the_result_is_made_by_pymoo(ours, theirs, monkeypatch):
    def result(algorithm):
        made = original(algorithm)
        made.success, made.message = True, f"{len(made.opt)} found"
        return made

    original = Algorithm.result
    monkeypatch.setattr(Algorithm, "result", result)
    made = run(ZDT1, ours(10), 2)
    assert (made.success, made.message) == (True, f"{len(made.F)} found")


@both
def test_an_untested_pymoo_runs_its_own_loop_with_one_warning(ours, theirs, monkeypatch):
    monkeypatch.setattr(pymoo, "__version__", "0.7.0")
    with pytest.warns(UserWarning, match="pymoo 0.7.0") as notices:
        result = run(ZDT1, ours(10), 4, save_history=True)
    assert len(notices) == 1
    assert_array_equal(result.X, run(ZDT1, theirs(10), 4).X)


def test_cdwu_finds_the_same_with_an_untested_pymoo(monkeypatch):
    tested = run(ZDT1, CDWU(pop_size=10), 4)
    monkeypatch.setattr(pymoo, "__version__", "0.7.0")
    with pytest.warns(UserWarning, match="pymoo 0.7.0"):
        assert_array_equal(run(ZDT1, CDWU(pop_size=10), 4).X, tested.X)
