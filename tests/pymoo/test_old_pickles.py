"""Algorithms pickled by the release that wrote version 1 checkpoints, each with the designs that
it went on to find in 20 generations."""

import gzip
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.optimize import minimize
from pymoo.problems import get_problem

pytestmark = pytest.mark.filterwarnings("ignore:Finished")
BNH = get_problem("bnh")


@pytest.fixture(scope="module")
def stored():
    path = Path(__file__).parents[1] / "data" / "v1_pymoo.pickle.gz"
    return pickle.loads(gzip.decompress(path.read_bytes()))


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
