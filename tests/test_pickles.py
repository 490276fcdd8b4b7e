"""Pickles made by the release that wrote version 1 checkpoints, before modules moved."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cdwu

DATA = Path(__file__).parent / "data"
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
    return pickle.loads((DATA / "v1_objects.pickle").read_bytes())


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


@pytest.fixture(scope="module")
def optimizers():
    """Each comes with the checkpoint that it wrote, and the designs that it went on to find."""
    return pickle.loads(gzip.decompress((DATA / "v1_optimizers.pickle.gz").read_bytes()))


def finished(optimizer):
    while len(X := optimizer.ask()):
        optimizer.tell(np.column_stack([X[:, 0] + X[:, 1], X[:, 0] - X[:, 1] ** 2]), X[:, 2:] - 3)
    return optimizer.result()


@pytest.mark.parametrize(
    "name", ["new", "asked", "dwu", "nsga2", "published", "band_opening", "band"]
)
def test_an_optimizer_goes_on_as_its_checkpoint_does(optimizers, name, tmp_path):
    (path := tmp_path / "run.npz").write_bytes(optimizers[name]["checkpoint"])
    result = finished(pickle.loads(pickle.dumps(optimizers[name]["optimizer"])))
    assert_array_equal(result.X, finished(cdwu.Optimizer.load(path)).X)
    assert result.n_evals == 120
    if name in ("nsga2", "published"):
        assert_allclose(result.X, optimizers[name]["X"], rtol=1e-9)
