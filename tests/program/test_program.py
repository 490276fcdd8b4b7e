"""A model that is a program."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

import cdwu
from cdwu._tools.program.outputs import as_number

# Fixed file names, as real programs have.
SOLVER = """
import sys
x = float(open("deck.in").read().split("=")[1])
if x > 0.9:
    sys.exit("the mesh has collapsed")
print("cost = 99")
print("cost =", repr(x))
open("result.out", "w").write("LOSS " + ("%.17E" % (1 - x)).replace("E", "D"))
"""
PYTHON = [sys.executable, "-S", "-E"]
OUTPUTS = {"cost": r"cost = (\S+)", "loss": ("result.out", r"LOSS (\S+)")}
SPACE = {"x": (0, 1)}
OPTIONS = {"objectives": ["cost", "loss"], "pop_size": 4, "max_evals": 16, "seed": 1}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("solver.py").write_text(SOLVER, encoding="utf-8")
    Path("deck.in").write_text("x = {{ x }}\n", encoding="utf-8")


def solver(**changes):
    arguments = {"templates": ["deck.in"], "files": ["solver.py"], "outputs": OUTPUTS}
    return cdwu.Program([*PYTHON, "solver.py"], **arguments | changes)


def script(code, *arguments, **options):
    options = {"outputs": {"cost": r"cost = (\S+)"}} | options
    return cdwu.Program([*PYTHON, "-c", code, *arguments], **options)


def run(model, **changes):
    return cdwu.minimize(model, SPACE, **OPTIONS | {"on_error": "skip", "history": True} | changes)


def folders():
    return {str(path.absolute()) for path in Path("runs").iterdir()}


def test_each_result_is_its_own_designs_and_only_the_wanted_folders_stay():
    result = run(solver(), x0=[[0.95]], workers=2)
    history = result.history.to_frame()
    failed = history[history["error"].notna()]
    worked = history.drop(failed.index)
    assert_array_equal(worked[["cost", "loss"]], np.column_stack([worked["x"], 1 - worked["x"]]))
    assert [Path(each).name for each in history["folder"]] == list(map(str, range(16)))
    assert folders() == {*failed["folder"], *result.to_frame()["folder"]}
    assert len(folders()) < 16
    assert "exit code 1" in failed["error"][0]
    assert "the mesh has collapsed" in failed["error"][0]
    assert "collapsed" in Path("runs/0/cdwu-output.txt").read_text(encoding="utf-8")


def test_folders_that_are_not_this_runs_are_never_touched():
    for name in ("runs/2", "runs/notes"):
        Path(name).mkdir(parents=True)
        Path(name, "mine.txt").touch()
    first = run(solver(), max_evals=8)
    kept = folders()
    second = run(solver(keep_all=True), max_evals=8, seed=2)
    assert folders() == kept | set(second.history.to_frame()["folder"])
    assert len(folders()) == len(kept) + 8
    assert os.listdir("runs/2") == os.listdir("runs/notes") == ["mine.txt"]
    first.shortlist(1).verify(solver(), n=2)
    for x, folder in first.to_frame()[["x", "folder"]].itertuples(index=False):
        assert Path(folder, "deck.in").read_text(encoding="utf-8") == f"x = {x!r}\n"


def test_a_value_stays_one_argument_and_is_never_filled_in():
    text = "a b; touch hacked $(touch hacked) '{{ x }}\" \\1"
    model = script(
        "import sys; print('said', sys.argv[1:])", "{{name}}", outputs={"a": "said (.*)"}
    )
    assert model({"name": text, "x": 1})["a"] == repr([text])
    assert not list(Path().rglob("hacked"))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_template_keeps_its_bytes_and_a_number_its_digits(encoding):
    Path("case").mkdir()
    Path("case/deck").write_bytes("* 5 µF\r\n{{a}} {{ b }} {{ n }} {x}\r\n".encode(encoding))
    model = script("print('cost = 1')", templates=["case/deck"])
    folder = model({"a": 0.1 + 0.2, "b": 2.0, "n": 3})["folder"]
    expected = "* 5 µF\r\n0.30000000000000004 2.0 3 {x}\r\n".encode(encoding)
    assert Path(folder, "case/deck").read_bytes() == expected


@pytest.mark.parametrize(
    ("text", "number"),
    [("1.0D3", 1e3), ("-.5d-2", -0.005), ("0.25-100", 2.5e-101), ("3.5,", 3.5), ("1_0", None)],
)
def test_numbers_as_programs_write_them(text, number):
    assert as_number(text) == number


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("print('diverged')", "nothing in its output that matches.*ends: diverged"),
        ("print('cost = *****')", r"gave '\*+' for 'cost', which is no number"),
        ("print('cost = 1'); raise SystemExit(3)", "exit code 3"),
    ],
)
def test_a_failure_quotes_the_output(code, message):
    with pytest.raises(cdwu.EvaluationError, match=message):
        run(script(code, "{{ x }}"), objectives=["cost"], on_error="raise")
    assert os.listdir("runs") == ["0"]


@pytest.mark.parametrize("where", ["here", "on threads"])
def test_a_timeout_ends_the_programs_children(where):
    code = (
        "import subprocess, sys, time;"
        "child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(99)']);"
        "print('started', child.pid, flush=True); time.sleep(99)"
    )
    options = {"objectives": ["cost"], "max_evals": 1, "timeout": 1, "on_error": "raise"}
    with ThreadPoolExecutor(1) as pool:
        executor = pool if where == "on threads" else None
        result = run(script(code, "{{ x }}"), executor=executor, **options)
    (error,) = result.history.error
    assert "timeout of 1 s" in error
    pid = int(error.split("started ")[1].rstrip("')"))
    for _ in range(500):
        if not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.01)
    pytest.fail("the child lives on")


def test_a_function_of_the_folder_on_dask(dask_client):
    def read(folder):
        loss = float((folder / "result.out").read_text("utf-8").split()[1].replace("D", "e"))
        return [1 - loss, loss]

    result = run(solver(outputs=read), objectives=None, executor=dask_client, max_evals=8)
    np.testing.assert_allclose(result.F[:, 0], result.X[:, 0])
    assert set(result.to_frame()["folder"]) <= folders()


def test_noise_takes_its_seed_from_the_run_also_with_a_surrogate():
    code = "import sys; print('cost =', float(sys.argv[1]) + int(sys.argv[2]) % 100 / 1000)"
    options = {"objectives": ["cost"], "noisy": True, "surrogate": True, "max_evals": 16}
    result = run(script(code, "{{ x }}", "{{ seed }}"), **options)
    assert len(set(np.round(result.history.F - result.history.X, 6).ravel())) > 8
    assert folders() == set(result.to_frame()["folder"])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cdwu.Program("solver deck.in", outputs=OUTPUTS), "command must be a list"),
        (lambda: cdwu.Program(["no-such-solver"], outputs=OUTPUTS), "not found on the PATH"),
        (lambda: cdwu.Program(["./solve"], outputs=OUTPUTS), "'./solve' was not found in"),
        (lambda: solver(templates=["dek.in"]), "templates has 'dek.in', but there is no file"),
        (lambda: script("", "{{ xx }}"), "has {{ xx }}, which is no variable; did you mean 'x'"),
        (lambda: solver(outputs={"cost": "(a"}), "faulty pattern"),
        (lambda: solver(outputs={"cost": "(a)(b)"}), "2 groups"),
        (lambda: solver(outputs={"cost": ("../all.txt", "(a)")}), "all evaluations would share"),
        (lambda: solver(outputs={"cost": "(a)", "los": "(b)"}), "outputs lack 'loss'"),
        (lambda: solver(files=["."]), "holds the evaluations' folders"),
    ],
)
def test_mistakes_are_refused_before_the_run(make, message):
    with pytest.raises(ValueError, match=message):
        run(make())
    assert not Path("runs").exists()


def test_a_variable_that_nothing_reads_is_warned_of():
    with pytest.warns(UserWarning, match="No template or argument has {{ x }}"):
        run(script("print('cost = 1')"), objectives=["cost"], max_evals=1)


STUDY = """
objectives = ["cost", "loss"]
pop_size = 4
max_evals = 16
seed = 1
on_error = "skip"
checkpoint = "run.npz"

[variables]
x = [0, 1]

[program]
command = [{python!r}, "-S", "-E", "logging_solver.py", "{{{{ id }}}}"]
templates = ["deck.in"]
files = ["logging_solver.py"]
outputs = {{ cost = 'cost = (\\S+)', loss = ["result.out", 'LOSS (\\S+)'] }}
"""
KILLING = """
import os, sys
open("../../calls.txt", "a").write(sys.argv[1] + " ")
if sys.argv[1] == "10" and not os.path.exists("../../killed"):
    open("../../killed", "w").close()
    os.kill(os.getppid(), 9)
"""


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_a_killed_run_resumes_and_repeats_nothing_that_it_had_saved(cli):
    Path("logging_solver.py").write_text(KILLING + SOLVER, encoding="utf-8")
    Path("study.toml").write_text(STUDY.format(python=sys.executable), encoding="utf-8")
    killed = subprocess.run(
        [sys.executable, "-m", "cdwu", "run", "study.toml"], capture_output=True
    )
    assert killed.returncode == -signal.SIGKILL
    n_saved = cdwu.Optimizer.load("run.npz").n_evals
    assert 8 <= n_saved <= 10
    assert cli("run study.toml --out designs.csv").status == 0
    calls = Path("calls.txt").read_text(encoding="utf-8").split()
    assert list(map(int, calls)) == [*range(11), *range(n_saved, 16)]
    resumed = cdwu.Optimizer.load("run.npz").result()
    assert set(resumed.to_frame()["folder"]) <= folders()
    assert_array_equal(resumed.X, run(solver(folder="unbroken")).X)


PLANS = {
    "route": cdwu.Permutation(["Bern", "New York", 'a "b"']),
    "sites": cdwu.Subset([7, 8, 9]),
    "blend": cdwu.Mixture(["a", "b"], total=100),
}
PLAN = {"route": ["New York", "Bern", 'a "b"'], "sites": [7, 9], "blend": {"a": 25.0, "b": 75.0}}
ECHO = "import sys; print('cost = 1', 'got', '|'.join(sys.argv[1:]))"
ECHOED = {"cost": r"cost = (\S+)", "got": "got (.*)"}
FILLED = '"New York" Bern "a ""b"""|7 9|25.0 75.0|75.0'


def test_plans_are_filled_in_as_words_and_stay_one_argument():
    places = ["{{ route }}", "{{ sites }}", "{{ blend }}", "{{ blend.b }}"]
    model = script(ECHO, *places, outputs=ECHOED)
    options = {"objectives": "cost", "pop_size": 2, "max_evals": 2, "seed": 1, "history": True}
    history = cdwu.minimize(model, PLANS, x0=[PLAN], **options).history
    assert history.columns()["got"][0] == FILLED
    asked = cdwu.Optimizer(PLANS, x0=[PLAN], **options).ask()
    for design in (PLAN, asked[0], asked.to_frame().iloc[0]):
        assert model(design)["got"] == FILLED
    with pytest.raises(ValueError, match="give a list of its members"):
        model(PLAN | {"sites": [True, False, True]})


def test_a_part_that_the_mixture_lacks_is_refused_before_the_run():
    with pytest.raises(ValueError, match=r"has \{\{ blend.c \}\}, which is no variable"):
        cdwu.minimize(script(ECHO, "{{ blend.c }}"), PLANS, objectives="cost")
