"""The command's flags for noise and tolerances."""

import io

import pandas as pd
import pytest

MODEL = """
import numpy as np
import cdwu

space = {"wall": (1, 5), "span": (0, 1)}
objectives = ["mass", "sag"]
constraints = {"stress": (None, 1)}

def beam(x):
    noise = 0.04 * np.sin(cdwu.evaluation().seed)
    return {"mass": x["wall"] + x["span"], "sag": 1 - x["span"] + noise, "stress": 2 / x["wall"]}
"""
RUN = "run model.py:beam --pop-size 20 --max-evals 3000 --seed 1"


@pytest.fixture(autouse=True)
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL, encoding="utf-8")


def test_a_run_with_both_is_verified_and_its_table_reads_back(cli):
    flags = "--noisy --uncertainty wall=10% --uncertainty span=0.01 --reliability 0.9"
    status, _, err = cli(f"{RUN} {flags} --verify 400 -k 3 --out few.csv")
    assert status == 0
    assert "Verified with 400 fresh builds" in err
    few = pd.read_csv("few.csv")
    assert len(few) == 3
    assert (few["wall"] > 2.15).all()
    assert (few["reliability"] > 0.85).all()
    assert (few["sag_error"] > 0).all()
    assert "Variables: wall, span." in cli("select few.csv -k 2").err


def test_undeclared_noise_names_the_flag(cli):
    _, out, err = cli(RUN)
    assert "run again with --noisy." in err
    assert "sag_error" not in pd.read_csv(io.StringIO(out))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--uncertainty wall", "expected NAME=AMOUNT"),
        ("--uncertainty wall=thick", "--uncertainty gives 'wall' 'thick'"),
        ("--reliability 0.9", "needs --uncertainty"),
        ("--verify 1", "verify must be"),
    ],
)
def test_mistakes(refused, flags, message):
    assert message in refused(f"{RUN} {flags}")
