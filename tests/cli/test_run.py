import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cdwu


def test_run_writes_what_minimize_returns(cli, tmp_path):
    status, out, err = cli("run wfg4 --n-var 9 --axis 1,1 --angle 0.3 --seed 1 --out designs.csv")
    result = cdwu.minimize(cdwu.problems.WFG4(9), cone=cdwu.Cone([1, 1], 0.3), seed=1)
    table = pd.read_csv(tmp_path / "designs.csv", dtype=str)
    assert (status, out) == (0, "")
    np.testing.assert_array_equal(
        np.array(table.iloc[:, :11], float), np.hstack([result.X, result.F])
    )
    assert table.columns[8:12].tolist() == ["x9", "f1", "f2", "in_cone"]
    assert all(word in err for word in ("designs", "in the cone", "uniformity", "IGD", "time"))
    assert "\r" not in err


def test_data_goes_to_standard_output(cli):
    out = cli("run DTLZ2 --n-obj 3 --method nsga2 --max-evals 300 --axis -1,1,1 --angle 2").out
    assert pd.read_csv(io.StringIO(out)).shape[1] == 9 + 3 + 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "cdwu", "run", "dtlz2", "--max-evals", "500", "--out", "a.csv"]
    subprocess.run(command, cwd=tmp_path, stderr=theirs, check=True)
    assert b"500/500 evaluations" in os.read(ours, 10_000)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("run zdt1", "unknown problem"),
        ("run wfg4 --axis 1,1 --angle 30", "radians"),
        ("run wfg4 --axis 1,1", "both --axis and --angle"),
        ("run wfg4 --axis 1,x --angle 0.3", "--axis"),
        ("run wfg4 --axis 1,1,1 --angle 0.3", "axis"),
        ("run wfg4 --pop-size 1", "--pop-size must be"),
        ("run wfg4 --colour red", "--colour"),
        ("run wfg4 --out missing/designs.csv", "does not exist"),
        ("run wfg4 --out a --checkpoint a", "would overwrite"),
        ("reproduce --runs 0", "--runs"),
    ],
)
def test_mistakes(refused, line, message):
    assert message in refused(line)


def test_info(cli):
    out = cli("info").out
    assert all(word in out for word in (cdwu.__version__, "OpenMP", "threads", "vector variant"))


def test_reproduce_prints_both_tables_beside_the_papers(cli):
    out = cli("reproduce --runs 2 --max-evals 300").out
    assert out.count("| WFG9, 9 ") == 3
    assert all(text in out for text in ("Table 1", "Table 2", "2.98e-03", "4.42e-01", "of 200"))
