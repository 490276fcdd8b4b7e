"""Pickles made by the release that wrote version 1 checkpoints, before modules moved."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import cdwu

OBJECTS = {
    "cone": cdwu.Cone([1, 2], 0.3, apex=[-1, 0]),
    "normalized": cdwu.Cone.normalized([1, 2], 0.3, ideal=[0, 0], nadir=[1, 2]),
    "dwu": cdwu.DWU(alpha=0.5),
    "published": cdwu.DWU.published(),
    "nsga2": cdwu.NSGA2(0.4),
    "band": cdwu.Band(0.05),
    "problem": cdwu.problems.WFG4(5),
}


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((Path(__file__).parent / "data" / "v1_objects.pickle").read_bytes())


@pytest.mark.parametrize("name", OBJECTS)
def test_settings_are_equal_to_new_ones(stored, name):
    assert stored[name] == OBJECTS[name]
    assert repr(stored[name]) == repr(OBJECTS[name])


@pytest.mark.parametrize("name", ["dwu", "published", "nsga2", "band"])
def test_methods_still_run(stored, name):
    options = {"cone": stored["normalized"], "pop_size": 10, "max_evals": 300, "seed": 1}
    old, new = (
        cdwu.minimize(cdwu.problems.DTLZ2(3), method=method, **options).X
        for method in (stored[name], OBJECTS[name])
    )
    assert_array_equal(old, new)


def test_results(stored):
    result, population = stored["result"], stored["population"]
    assert isinstance(result, cdwu.Result)
    assert isinstance(population, cdwu.Population)
    assert (result.n_evals, result.seed, result.stopped_by) == (120, 1, "max_evals")
    assert_array_equal(result.population.X, population.X)
    assert_array_equal(result.X.tolist(), stored["X"])
    assert_array_equal(result.cone.contains(result.F), result.in_cone)
    assert "Finished" in repr(result)
    assert stored["strength"].weight.tolist() == [0, 2, 3]
