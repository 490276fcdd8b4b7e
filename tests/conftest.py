import importlib
import os
import sys
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from cdwu._tools.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("CDWU_TEST_EXAMPLES", "25")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The stored pickles were written under NumPy 2, whose module names only 1.26.1 and later know.
if np.lib.NumpyVersion(np.__version__) < "1.26.1":
    for name in ("", ".multiarray", ".numeric"):
        sys.modules[f"numpy._core{name}"] = importlib.import_module(f"numpy.core{name}")
# pymoo's also hold a random generator, which no NumPy 1 can load from NumPy 2.
collect_ignore = ["pymoo/test_old_pickles.py"] if np.__version__.startswith("1.") else []


class Completed(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run the command in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        return Completed(main([*line.split(), *map(str, more)]), *capfd.readouterr())

    return run


@pytest.fixture
def refused(cli):
    """Run a command that must fail as a user's mistake, and return its one line."""

    def run(line, *more):
        status, _, err = cli(line, *more)
        assert status == 2
        assert len(err.splitlines()) == 1
        return err

    return run


@pytest.fixture(scope="session")
def dask_client():
    """A real cluster of two worker processes, on loopback."""
    from distributed import Client, LocalCluster

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    with (
        LocalCluster(dashboard_address="127.0.0.1:0", **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
