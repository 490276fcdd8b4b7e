"""A run on whole arrays shows what a run through pymoo's evaluator and individuals shows."""

import copy
import io
import pickle
import weakref
from functools import partial
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.result import Result
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.termination.robust import RobustTermination
from pymoo.util.archive import MultiObjectiveArchive

import cdwu
from cdwu.pymoo import CDWU, NSGA2, NSGA3, DWUSurvival

ALGORITHMS = {
    "NSGA2": partial(NSGA2, 10),
    "NSGA2 with copies": partial(NSGA2, 10, eliminate_duplicates=False, n_offsprings=5),
    "NSGA3": partial(NSGA3, np.array([[0.0, 1], [1, 2], [2, 1], [1, 0]]), 10),
    "CDWU": partial(CDWU, cdwu.Cone.normalized([1, 1], 0.5), 10),
    "Band": partial(CDWU, pop_size=10, method=cdwu.Band(0.1)),
}
pytestmark = [
    pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=list(ALGORITHMS)),
    pytest.mark.filterwarnings("ignore:Finished"),
]


class Beam(Problem):
    """It has both kinds of constraint, and outputs of its own, one of which changes its type."""

    def __init__(self, notes=True):
        super().__init__(n_var=3, n_obj=2, n_ieq_constr=2, n_eq_constr=1, xl=0, xu=1)
        self.notes = notes

    def _evaluate(self, X, out):
        out["F"] = [X[:, 0] + X[:, 2], 1 - X[:, 0] + X[:, 2]]
        out["G"], out["H"] = X[:, 1:] - 0.4, np.maximum(X[:, 0] - 0.8, 0)
        out["mesh"] = X[:, :, None] * X[:, None, :]
        if self.notes:
            out["note"] = ["x" * (1 + int(x[0] > 0.79)) for x in X]


class Noisy(ElementwiseProblem):
    def __init__(self, **settings):
        super().__init__(n_var=1, n_obj=2, xl=0, xu=1, **settings)
        self.noise = np.random.default_rng(1)

    def _evaluate(self, x, out):
        out["noise"] = self.noise.random()
        out["F"] = [x[0] + out["noise"], 1 - x[0]]


class OwnEvaluator(Evaluator):
    """It is given every individual."""

    def _eval(self, *arguments, **settings):
        super()._eval(*arguments, **settings)


def everything_in(population):
    assert {type(each) for each in population} == {Individual}
    assert type(population) is Population
    return [{**vars(each), "_CV": each.CV} for each in population]


def assert_same_run(a, b):
    for name in ("X", "F", "G", "H", "CV", "success", "message"):
        assert_equal(getattr(a, name), getattr(b, name))
    assert_equal(everything_in(a.pop), everything_in(b.pop))
    assert_equal(everything_in(a.opt), everything_in(b.opt))
    assert a.algorithm.evaluator.n_eval == b.algorithm.evaluator.n_eval
    assert a.algorithm.n_gen == b.algorithm.n_gen


def run(problem, algorithm, termination=("n_gen", 40), **settings):
    return minimize(problem, algorithm, termination, seed=1, **settings)


@pytest.mark.parametrize("problem", [Beam, Noisy, partial(get_problem, "zdt1", n_var=3)])
def test_the_result(algorithm, problem):
    assert_same_run(
        run(problem(), algorithm()), run(problem(), algorithm(evaluator=OwnEvaluator()))
    )


def test_get_reads_whole_columns_as_the_individuals_would_give_them(algorithm, monkeypatch):
    names = "X", "F", "f", "G", "H", "CV", "cv", "FEAS", "feas", "mesh", "n_gen"

    def watch(**settings):
        seen = []

        def read(now):
            seen.extend(each.get(*names) for each in (now.pop, now.opt, now.off))

        run(Beam(notes=False), algorithm(**settings), ("n_gen", 6), callback=read)
        return [(a.dtype, a.shape, a.tobytes()) for columns in seen for a in columns]

    by_individuals = watch(evaluator=OwnEvaluator())
    monkeypatch.delattr(Individual, "reset")
    assert watch() == by_individuals


def test_populations_that_are_kept_and_read_later(algorithm):
    def keep(**settings):
        kept = []
        run(Beam(), algorithm(**settings), ("n_gen", 12), callback=lambda now: kept.append(now.pop))
        merged = Population.merge(*kept)
        return [each.get("X", "rank", "crowding") for each in merged], len(set(merged))

    assert_equal(keep(), keep(evaluator=OwnEvaluator()))


def test_a_population_that_is_kept_does_not_keep_the_whole_run(algorithm):
    def keep_the_first(now):
        kept.setdefault("first", now.pop)
        batches.append(weakref.ref(now.pop.source.batch.F))

    kept, batches = {}, []
    run(get_problem("zdt1"), algorithm(), ("n_gen", 60), callback=keep_the_first)
    assert sum(batch() is not None for batch in batches) <= 1 + len(kept["first"])
    kept.clear()
    assert not any(batch() is not None for batch in batches)


def test_shallow_copies_show_their_own_generation(algorithm):
    def remember(now):
        copies.append(copy.copy(now))

    copies, seen = [], []
    run(Beam(), algorithm(), ("n_gen", 6), callback=remember)
    run(Beam(), algorithm(), ("n_gen", 6), callback=lambda now: seen.append(now.opt.get("F")))
    assert_equal([each.opt.get("F") for each in copies], seen)
    assert [each.n_gen for each in copies] == [1, 2, 3, 4, 5, 6]


def test_history_shares_nothing_with_the_run(algorithm):
    def spoil(now):
        now.pop[0].X[0] = now.data["seen"][0] = now.problem.xl[1] = now.n_gen / 10
        now.pop[0].data["mark"] = now.n_gen

    settings = {"save_history": True, "data": {"seen": [0]}}
    history = run(
        get_problem("zdt1"), algorithm(), ("n_gen", 4), callback=spoil, **settings
    ).history
    for n, past in enumerate(history):
        assert past.data["seen"][0] == past.problem.xl[1] == n / 10
        assert all(each.data.get("mark", 0) <= n for each in past.pop)
        assert past.history is past.callback is past.display is None


def test_a_pickle_names_only_public_classes(algorithm):
    class Names(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    modules = set()
    result = run(get_problem("bnh"), algorithm(), ("n_gen", 3), save_history=True)
    Names(io.BytesIO(pickle.dumps([result, DWUSurvival(cdwu.Cone([1, 1], 0.3))]))).load()
    assert {name for name in modules if name.startswith("cdwu")} == {"cdwu", "cdwu.pymoo"}


def test_callbacks_history_display_and_the_default_termination(algorithm, capsys):
    def watch(**settings):
        seen = []
        termination = DefaultMultiObjectiveTermination(ftol=0.3, period=3, n_max_gen=10)
        result = run(
            Beam(),
            algorithm(**settings),
            termination,
            callback=lambda now: seen.append(copy.deepcopy(everything_in(now.off))),
            save_history=True,
            verbose=True,
        )
        past = [[each.n_gen, *map(everything_in, (each.pop, each.opt))] for each in result.history]
        return seen, past, capsys.readouterr().out

    by_arrays = watch()
    assert_equal(by_arrays, watch(evaluator=OwnEvaluator()))
    assert "cv_min" in by_arrays[2]


@pytest.mark.parametrize("problem", ["bnh", "zdt1"])
def test_pymoos_own_termination_display_and_history_need_no_individuals(
    algorithm, problem, capsys, monkeypatch
):
    def watch(**settings):
        progress, termination = [], DefaultMultiObjectiveTermination(0.01, 0, 0.1, 0, n_max_gen=20)
        settings["callback"] = lambda now: progress.append(now.termination.f.termination.perc)
        settings |= {"verbose": True, "save_history": True}
        history = run(get_problem(problem), algorithm(), termination, **settings).history
        return progress, capsys.readouterr().out, [past.opt.get("F").tolist() for past in history]

    by_individuals = watch(evaluator=OwnEvaluator())
    monkeypatch.delattr(Individual, "reset")
    assert watch() == by_individuals


def test_a_users_criterion_gets_the_algorithm_itself(algorithm):
    class Own(Termination):
        def _update(self, now):
            assert isinstance(now, Algorithm)
            assert isinstance(now.opt, Population)
            return now.n_gen / 3

    termination = TerminateIfAny(RobustTermination(Own(), 1))
    assert run(get_problem("bnh"), algorithm(), termination).algorithm.n_gen == 4


def test_what_a_callback_sets_stays_on_the_individual(algorithm):
    def mark(now):
        now.off.set("mark", now.off.get("X")[:, 0])

    marked, plain = run(Beam(), algorithm(), callback=mark), run(Beam(), algorithm())
    assert_array_equal(marked.pop.get("mark"), plain.pop.get("X")[:, 0])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_copies_go_on_by_next_or_by_ask_and_tell(algorithm, clone):
    problem = Beam()
    now = algorithm().setup(problem, termination=("n_gen", 12), seed=1)
    while (now := clone(now)).has_next():
        if (now.n_gen or 0) % 3:
            now.next()
        else:
            now.tell(infills=now.evaluator.eval(problem, now.ask()))
    whole = clone(run(problem, algorithm(), ("n_gen", 12)))
    assert type(whole) is Result
    assert_same_run(minimize(problem, now), whole)


def test_archives_and_an_evaluators_callback_get_every_design(algorithm):
    sizes = []
    evaluator = Evaluator(callback=lambda population: sizes.append(len(population)))
    counted = run(Beam(), algorithm(evaluator=evaluator), ("n_gen", 8))
    assert sum(sizes) == counted.algorithm.evaluator.n_eval
    archived = run(Beam(), algorithm(archive=MultiObjectiveArchive()), ("n_gen", 8))
    assert_array_equal(archived.algorithm.archive.get("F").min(axis=0) <= counted.F, True)


def test_a_runner_and_a_problem_that_wants_the_algorithm(algorithm):
    class Aware(ElementwiseProblem):
        def _evaluate(self, x, out, algorithm):
            out["F"], out["asked_in"] = [x[0], 1 - x[0] + x[1]], algorithm.n_gen

    with ThreadPool(2) as pool:
        runner = StarmapParallelization(pool.starmap)
        problem = Aware(n_var=2, n_obj=2, xl=0, xu=1, elementwise_runner=runner)
        problem.requires_kwargs = True
        population = run(problem, algorithm(), ("n_gen", 4)).pop
    assert_array_equal(*population.get("asked_in", "n_gen"))


def test_a_changed_way_to_add_up_violations(algorithm, monkeypatch):
    config = Individual.default_config()
    config["cv_ieq"]["eps"] = 0.6
    monkeypatch.setattr(Individual, "default_config", lambda: config)
    population = run(Beam(), algorithm(), ("n_gen", 1)).pop
    assert (population.get("feas") & (population.get("G") > 0).any(axis=1)).any()
