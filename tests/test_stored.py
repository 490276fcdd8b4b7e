"""Checkpoints and pickles as the code of their version wrote them, each with what it gave then."""

import gzip
import importlib
import io
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from stored_models import (
    BOUNDS,
    SPACE,
    SWITCHED_SPACE,
    named,
    not_too_low,
    plain,
    scattering,
    shortened,
    switched,
)

import cdwu


def stored(name):
    path = Path(__file__).parent / "data" / f"{name}.pickle.gz"
    return pickle.loads(gzip.decompress(path.read_bytes()))


RUNS = stored("v2_runs") | stored("v3_runs")
# Each was stored with a half-told generation.
FEATURES = stored("v3_features")
V3_OBJECTS = stored("v3_objects")
# With noise and tolerances.
SCATTERING = stored("v4_runs")


def listed(table):
    return {name: column.tolist() for name, column in table.columns().items()}


def assert_facts(result, facts):
    cone = result.cone
    found = {
        "answer": listed(result),
        "population": listed(result.population),
        "history": result.history and listed(result.history),
        "cone": cone and [np.asarray(p).tolist() for p in (cone.axis, cone.apex, cone.nadir)],
        **{name: getattr(result, name) for name in ("n_evals", "n_failed", "seed")},
    }
    assert_equal(found, facts)


def opened(run, form, path, **functions):
    if form == "pickle":
        return pickle.loads(run["optimizer"])
    path.write_bytes(run["checkpoint"])
    if form == "saved again":
        cdwu.Optimizer.load(path).save(path)
    optimizer = cdwu.Optimizer.load(path, **functions)
    return pickle.loads(pickle.dumps(optimizer)) if form == "pickled again" else optimizer


@pytest.mark.parametrize("form", ["checkpoint", "pickle", "saved again", "pickled again"])
@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_whole_and_goes_on(name, form, tmp_path):
    run = RUNS[name]
    optimizer = opened(run, form, tmp_path / "run.npz")
    assert_facts(optimizer.result(), run["facts"])
    if name != "new" and run["facts"]["n_evals"] % 6:
        assert_array_equal(optimizer.ask(), run["waiting"])
    model = named if "alloy" in run["facts"]["answer"] else plain
    while len(X := optimizer.ask()):
        optimizer.tell(model(X))
    result = optimizer.result()
    assert result.stopped_by == "max_evals"
    if "finished" in run:
        assert_allclose(result.X, run["finished"], rtol=1e-9)
    if model is named:
        assert_array_equal(result.columns()["note"], result.columns()["alloy"])
    else:
        assert_array_equal(result.G, plain(result.X)[1])


@pytest.mark.parametrize("form", ["checkpoint", "pickle", "saved again", "pickled again"])
@pytest.mark.parametrize("name", FEATURES)
def test_a_run_with_each_feature_of_version_3_opens_whole_and_goes_on(name, form, tmp_path):
    run = FEATURES[name]
    functions = {}
    if name == "functions":
        functions = {"repair": shortened, "cheap_constraints": not_too_low}
    optimizer = opened(run, form, tmp_path / "run.npz", **functions)
    result = optimizer.result()
    assert_facts(result, run["facts"])
    assert result.settings.items() >= (run["settings"] | {"version": cdwu.__version__}).items()
    assert result.convergence.columns()["n_evals"].tolist() == run["convergence"]["n_evals"]
    assert_array_equal(optimizer.ask(), run["waiting"])
    model = switched if "cooling" in run["facts"]["answer"] else plain
    while len(X := optimizer.ask()):
        optimizer.tell(model(X))
    result = optimizer.result()
    assert result.stopped_by == run["stopped_by"]
    if "finished" in run:
        assert_allclose(result.X, run["finished"], rtol=1e-9)


@pytest.mark.parametrize("form", ["checkpoint", "pickle", "saved again", "pickled again"])
@pytest.mark.parametrize("name", SCATTERING)
def test_a_run_of_version_4_opens_whole_and_goes_on(name, form, tmp_path):
    run = SCATTERING[name]
    optimizer = opened(run, form, tmp_path / "run.npz")
    assert_facts(optimizer.result(), run["facts"])
    assert_array_equal(optimizer.ask(), run["waiting"])
    while len(X := optimizer.ask()):
        optimizer.tell(*scattering(X))
    assert optimizer.n_evals == 300
    assert "measured afresh" in optimizer.result().message


def test_minimize_resumes_a_file_that_was_added_to_when_its_run_was_killed(tmp_path):
    run = stored("v3_killed")
    path = tmp_path / "run.npz"
    path.write_bytes(run["checkpoint"])
    assert len(cdwu.Optimizer.load(path).result().history) == run["n_evals"]
    options = {"method": "published", "pop_size": 6, "max_evals": 3000, "history": True}
    result = cdwu.minimize(plain, BOUNDS, on_error="skip", checkpoint=path, **options)
    assert_allclose(result.X, run["finished"], rtol=1e-9)


@pytest.mark.parametrize("name", RUNS | FEATURES | SCATTERING)
def test_a_result_keeps_everything(name):
    run = (RUNS | FEATURES | SCATTERING)[name]
    old = pickle.loads(run["result"])
    for result in (old, pickle.loads(pickle.dumps(old))):
        assert type(result) is cdwu.Result
        assert_facts(result, run["facts"])
        assert (result.message, result.success) == (run["message"], run["success"])
        assert len(result.shortlist(2).X) == min(2, len(result.X))


def new_settings():
    return {
        "cone": cdwu.Cone([1, 2], 0.3, apex=[-1, 0]),
        "normalized": cdwu.Cone.normalized([1, 2], 0.3, ideal=[0, 0], nadir=[1, 2]),
        "toward": cdwu.Cone.toward([1, 2], 0.3),
        "dwu": cdwu.DWU(alpha=0.5),
        "published": cdwu.DWU.published(),
        "nsga2": cdwu.NSGA2(0.4),
        "band": cdwu.Band(0.05),
        "margin": cdwu.Band(margin={"a": 1}),
        "problem": cdwu.problems.WFG4(5),
    }


def test_other_objects_of_version_2():
    objects = stored("v2_objects")
    new = new_settings() | {"space": SPACE}
    assert {name: objects[name] for name in new} == new
    assert objects["strength"].weight.tolist() == [0, 2, 3]
    assert objects["error"].optimizer.n_evals == objects["error"].result.n_evals == 0
    assert set(objects["designs"]["alloy"]) <= {"steel", "brass", "zinc"}
    assert len(objects["shortlist"].to_frame()) == 2
    assert (len(objects["population"].to_frame()), len(objects["history"].to_frame())) == (6, 600)
    assert objects["repaired"].ask().min() >= 0


def test_other_objects_of_version_3():
    objects = {name: pickle.loads(data) for name, data in V3_OBJECTS["objects"].items()}
    new = new_settings() | {"space": SWITCHED_SPACE}
    assert {name: objects[name] for name in new} == new
    assert objects["strength"].weight.tolist() == [0, 2, 3]
    assert objects["error"].optimizer.n_evals == objects["error"].result.n_evals > 0
    assert set(objects["designs"]["cooling"]) <= {"none", "fan", "water"}
    assert objects["result_space"] == objects["shortlist"].space
    assert len(objects["shortlist"].to_frame()) == 2
    assert (len(objects["population"].to_frame()), len(objects["history"].to_frame())) == (6, 60)
    assert objects["convergence"].columns()["n_evals"][-1] == 60
    assert_allclose(objects["cap"], cdwu.plot.cap_coordinates(np.eye(3) + 0.5))


@pytest.mark.parametrize("name", V3_OBJECTS["references"])
def test_a_pickled_reference_finds_its_public_function_or_class(name):
    module, _, attribute = f"cdwu.{name}".rpartition(".")
    expected = getattr(importlib.import_module(module), attribute)
    assert pickle.loads(V3_OBJECTS["references"][name]) is expected


def test_todays_pickles_name_no_private_class():
    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}.{name}")
            return super().find_class(module, name)

    names = set()
    runs = [pickle.loads(run[kind]) for run in RUNS.values() for kind in ("optimizer", "result")]
    Watcher(io.BytesIO(pickle.dumps([stored("v2_objects"), runs]))).load()
    assert {name for name in names if name.startswith("cdwu")} == {
        *("cdwu._restore", "cdwu.DominanceStrength", "cdwu.EvaluationError", "cdwu.problems.WFG4")
    }
