import pickle
import sys

import numpy as np
import pytest

from cdwu._tools.cli.problem import Model

MODEL = """
import os, sys
import numpy as np
from helper import SCALE

bounds = [(0, 1), (0, 5)]

def many(X):
    print("simulating")
    return np.column_stack([X[:, 0], SCALE * (X[:, 0] - X[:, 1]), 1 - X[:, 1]])

def one(x):
    if x[0] > 0.9:
        raise RuntimeError("diverged")
    return x[0], 1 - x[0] + x[1]

def quits(x):
    return sys.exit("no mesh") if x[0] > 0.9 else one(x)

def crashes(x):
    return os._exit(1) if x[0] > 0.9 else one(x)
"""
RUN = "run model.py:many --n-constraints 1 --maximize 0,1 --integrality 0,1 --pop-size 6 --seed 1"


@pytest.fixture(autouse=True)
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL, encoding="utf-8")
    (tmp_path / "helper.py").write_text("SCALE = 1000", encoding="utf-8")


def test_a_function_with_constraints_signs_and_integers(cli):
    status, out, err = cli(RUN, "--max-evals", 600)
    header, *rows = out.splitlines()
    assert (status, header.split(",")[:6]) == (0, ["x1", "x2", "f1", "f2", "violation", "in_cone"])
    x1, x2, _, f2, violation = np.loadtxt(rows, delimiter=",", usecols=range(5)).T
    assert set(x2) == {1}
    assert set(violation) == {0}
    np.testing.assert_allclose(f2, 1000 * (x1 - 1))
    assert "simulating" in err


def test_workers_and_a_scheduler_give_the_serial_result(cli, dask_client):
    serial = cli(RUN, "--max-evals", 30)
    assert cli(RUN, "--max-evals", 30, "--workers", 2)[:2] == serial[:2]
    address = dask_client.scheduler.address
    # The cluster's workers print to the test's own standard output.
    shared = cli(RUN, "--max-evals", 30, "--scheduler", address)
    assert shared.out.replace("simulating", "").split() == serial.out.split()


def test_a_checkpoint_resumes(cli):
    cli(RUN, "--max-evals", 33, "--checkpoint", "run.npz")
    resumed = cli(RUN, "--max-evals", 60, "--checkpoint", "run.npz")
    assert resumed.out == cli(RUN, "--max-evals", 60).out
    assert resumed.err.count("simulating") == 5


def test_a_pymoo_problem(cli, tmp_path):
    (tmp_path / "beam.py").write_text(
        "from pymoo.problems.multi import WeldedBeam", encoding="utf-8"
    )
    status, out, _ = cli("run beam.py:WeldedBeam --pop-size 10 --max-evals 300 --seed 1")
    assert status == 0
    assert out.startswith("x1,x2,x3,x4,f1,f2,violation,in_cone,")


def test_a_failure_writes_the_work_so_far_and_names_the_flag(cli):
    line = "run model.py:one --no-vectorized --x0 0.5,1 --x0 0.95,1 --max-evals 200 --seed 1"
    status, out, err = cli(line)
    assert (status, out.splitlines()[1]) == (2, "0.5,1,0.5,1.5,true,1")
    assert "diverged" in err
    assert "--on-error skip" in err
    assert "failed" in cli(line, "--on-error", "skip").err


@pytest.mark.parametrize("name", ["quits", "crashes --workers 2"])
def test_a_design_that_ends_its_process_has_failed(cli, name):
    flags = "--no-vectorized --x0 0.5,1 --x0 0.95,1 --pop-size 4 --max-evals 8 --seed 1"
    skipped = cli(f"run model.py:{name} {flags} --on-error skip")
    assert skipped.status == 0
    assert skipped[:2] == cli(f"run model.py:one {flags} --on-error skip")[:2]
    status, _, err = cli(f"run model.py:{name} {flags}")
    assert status == 2
    assert "on the design [0.95, 1.0]" in err


def test_a_run_with_no_design_is_an_error_that_gives_the_cause(refused):
    flags = "--no-vectorized --bounds 0.95:1,0:1 --max-evals 8 --on-error skip"
    assert "diverged" in refused(f"run model.py:one {flags}")


def test_mistakes(refused, tmp_path):
    (tmp_path / "broken.py").write_text("x = 1\nimport no_such_module", encoding="utf-8")
    assert "did you mean 'many'?" in refused("run model.py:mnay")
    assert "broken.py, line 2: ModuleNotFoundError" in refused("run broken.py:f")
    assert "would overwrite the model" in refused("run model.py:many --out model.py")
    assert "No such file" in refused("run missing.py:f")


def test_the_models_own_process_pool_can_import_it(cli, tmp_path):
    source = """if True:
        from multiprocessing import get_context
        bounds = [(0, 1)]
        def one(x):
            return [x, 1 - x]
        def many(X):
            with get_context("spawn").Pool(1) as pool:
                return pool.map_async(one, X[:, 0].tolist()).get(20)"""
    (tmp_path / "my-pool.py").write_text(source, encoding="utf-8")
    status, out, _ = cli("run my-pool.py:many --pop-size 4 --max-evals 4")
    assert (status, len(out.splitlines())) == (0, 5)


def test_a_model_named_like_a_library_leaves_the_library_alone(cli, tmp_path):
    (tmp_path / "model.py").rename(tmp_path / "pickle.py")
    assert cli(RUN.replace("model.py", "pickle.py"), "--max-evals", 12).status == 0
    assert sys.modules["pickle"] is pickle


def test_a_model_travels_between_operating_systems(tmp_path):
    assert b"pathlib" not in pickle.dumps(Model.read(f"{tmp_path / 'model.py'}:one"))
