import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
from support import assert_same_result

import cdwu

BOUNDS = [(0, 1)] * 2
OPTIONS = {"x0": [[0.5, 0.5], [0.95, 0.5]], "pop_size": 4, "max_evals": 8, "seed": 3}
SLEEPER = [sys.executable, "-S", "-c", "import time; time.sleep(60)"]


def model_that(mishap):
    """A closure, which only travels by value."""

    def model(X):
        if (X[:, 0] == 0.95).any():
            mishap()
        return np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1]])

    return model


def with_one_failure():
    return cdwu.minimize(model_that(lambda: 1 / 0), BOUNDS, on_error="skip", **OPTIONS)


def ended(pid):
    for _ in range(1000):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.01)
    return False


def test_an_overrun_is_killed_with_its_programs_and_the_run_goes_on(tmp_path):
    def hang():
        programs = [subprocess.Popen(SLEEPER, start_new_session=own) for own in (False, True)]
        pids = [os.getpid(), *(program.pid for program in programs)]
        if os.name == "posix":
            # This one loses its parent at once.
            pids.append(int(subprocess.check_output("sleep 60 >&- & echo $!", shell=True)))
        (tmp_path / "pids").write_bytes(" ".join(map(str, pids)).encode())
        time.sleep(60)

    result = cdwu.minimize(model_that(hang), BOUNDS, timeout=1, **OPTIONS)
    assert_same_result(result, with_one_failure())
    assert "timeout of 1 s" in result.message
    assert all(ended(int(pid)) for pid in (tmp_path / "pids").read_bytes().split())


def test_a_crash_fails_one_design_of_its_batch_and_no_worker_outlives_the_run(tmp_path):
    crashing = model_that(lambda: os._exit(3))

    def model(X):
        (tmp_path / str(os.getpid())).touch()
        return crashing(X)

    result = cdwu.minimize(model, BOUNDS, workers=1, on_error="skip", **OPTIONS)
    assert_same_result(result, with_one_failure())
    assert "the worker process died" in result.message
    assert all(ended(int(path.name)) for path in tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_a_script_needs_no_main_guard_and_its_workers_end_when_it_is_killed(tmp_path):
    (tmp_path / "script.py").write_bytes(
        b"import os, cdwu\n"
        b"def model(X):\n"
        b"    print(os.getpid())\n"
        b"    sum(range(10**11))  # holds the GIL\n"
        b"cdwu.minimize(model, [(0, 1)], workers=1)\n"
    )
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, **streams) as script:
        worker = int(script.stdout.readline())
        script.send_signal(signal.SIGKILL)
    assert ended(worker)


def test_a_function_that_cannot_travel_says_why():
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"cannot be sent to another process.*lock"):
        cdwu.minimize(lambda X: lock and X, BOUNDS, workers=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers must be a whole number"),
        ({"workers": 2, "executor": object()}, "not both"),
        ({"timeout": 0}, "timeout must be more than 0"),
        ({"timeout": "1h"}, "timeout must be a number"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ValueError, match=message):
        cdwu.minimize(lambda X: X, BOUNDS, **options)
