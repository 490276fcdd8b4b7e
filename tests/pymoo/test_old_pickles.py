"""Algorithms pickled by each release, with the designs that they went on to find in 20
generations."""

import gzip
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.optimize import minimize
from pymoo.problems import get_problem

pytestmark = pytest.mark.filterwarnings("ignore:Finished")
BNH = get_problem("bnh")
DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(gzip.decompress((DATA / "v1_pymoo.pickle.gz").read_bytes()))


@pytest.mark.parametrize(
    "name",
    ["unused", "set_up", "opening", "asked", "survival_unused", "survival_opening", "survival"],
)
def test_the_papers_methods_find_what_they_found_then(stored, name):
    result = minimize(BNH, stored[name]["algorithm"], ("n_gen", 20), seed=1)
    assert_allclose(result.X, stored[name]["X"], rtol=1e-9)


@pytest.mark.parametrize("name", ["opening", "band_opening", "band"])
def test_a_run_goes_on_with_its_individuals(stored, name):
    algorithm = stored[name]["algorithm"]
    while algorithm.has_next():
        algorithm.next()
        for population in (algorithm.pop, algorithm.opt):
            assert_array_equal(population.get("F", "G"), BNH.evaluate(population.get("X")))
    assert algorithm.evaluator.n_eval == 120
    assert algorithm.result().cone.contains(algorithm.opt.get("F")).all()


def test_a_result_with_its_history(stored):
    result = stored["result"]
    assert [past.n_gen for past in result.history] == [1, 2]
    assert_array_equal(result.algorithm.result().X, result.X)
    assert "4 evaluations" in result.history[0].result().message


V2 = pickle.loads(gzip.decompress((DATA / "v2_pymoo.pickle.gz").read_bytes()))
CHANGED_BY_DESIGN = ("dwu", "band", "survival_turning", "nsga2_slow")


@pytest.mark.parametrize("again", [False, True])
@pytest.mark.parametrize("name", sorted(V2.keys() - {"result", "sorter"}))
def test_an_algorithm_of_commit_9149f82_goes_on(name, again):
    algorithm = pickle.loads(V2[name]["algorithm"])
    if again:
        algorithm = pickle.loads(pickle.dumps(algorithm))
    if "opt" in V2[name]:
        assert_array_equal(algorithm.opt.get("X"), V2[name]["opt"])
    result = minimize(BNH, algorithm, ("n_gen", 20), seed=1)
    assert_array_equal(result.pop.get("F", "G"), BNH.evaluate(result.pop.get("X")))
    if name not in CHANGED_BY_DESIGN:
        assert_allclose(result.X, V2[name]["X"], rtol=1e-9)


def test_a_result_and_a_sorter_of_commit_9149f82():
    result = pickle.loads(V2["result"]["result"])
    assert [past.n_gen for past in result.history] == [1, 2]
    assert_array_equal(result.algorithm.result().X, V2["result"]["X"])
    assert pickle.loads(V2["sorter"]["algorithm"]).do(result.F)[0].size == len(result.F)


V3 = pickle.loads(gzip.decompress((DATA / "v3_pymoo.pickle.gz").read_bytes()))
# The defaults may improve from release to release.
WITH_THE_DEFAULTS = ("dwu", "band", "survival")


@pytest.mark.parametrize("again", [False, True])
@pytest.mark.parametrize("name", sorted(V3.keys() - {"result"}))
def test_an_algorithm_of_commit_f9a8bdd_goes_on(name, again):
    algorithm = pickle.loads(V3[name]["algorithm"])
    if again:
        algorithm = pickle.loads(pickle.dumps(algorithm))
    if "opt" in V3[name]:
        assert_array_equal(algorithm.opt.get("X"), V3[name]["opt"])
    result = minimize(BNH, algorithm, ("n_gen", 20), seed=1)
    assert_array_equal(result.pop.get("F", "G"), BNH.evaluate(result.pop.get("X")))
    if name not in WITH_THE_DEFAULTS:
        assert_allclose(result.X, V3[name]["X"], rtol=1e-9)


def test_a_result_of_commit_f9a8bdd():
    result = pickle.loads(V3["result"]["result"])
    assert [past.n_gen for past in result.history] == [1, 2]
    assert_array_equal(result.algorithm.result().X, V3["result"]["X"])
