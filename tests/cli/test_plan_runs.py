"""`cdwu run` with orders, subsets and mixtures."""

import json
from pathlib import Path

import pandas as pd
import pytest

MODEL = """
import cdwu
import numpy as np

space = {
    "route": cdwu.Permutation(["=A", "B, C", "007", "D"]),
    "blend": cdwu.Mixture(["a", "b"], total=100, step=5),
}

def named(x):
    return {"cost": x["blend"][:, 0] + (x["route"][:, 0] == "D"), "loss": x["blend"][:, 1]}

def unnamed(x):
    return np.column_stack([*named(x).values(), x["blend"][:, 0] - 90])
"""
SMALL = "--pop-size 8 --seed 1"


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plans.py").write_text(MODEL, encoding="utf-8")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_history_starts_another_run_with_its_results(cli, suffix):
    flags = f"{SMALL} --objectives cost,loss --max-evals 8"
    assert cli(f"run plans.py:named {flags} --history first.{suffix}")[0] == 0
    assert cli(f"run plans.py:named {flags} --x0 first.{suffix} --f0 --history second.csv")[0] == 0
    first = (pd.read_csv if suffix == "csv" else pd.read_excel)(f"first.{suffix}")
    second = pd.read_csv("second.csv")
    assert list(second) == list(first)
    assert second.iloc[:8, :5].equals(first.iloc[:, :5])
    assert sorted(json.loads(first["route"][0])) == ["007", "=A", "B, C", "D"]


def test_unnamed_constraints_follow_the_released_columns(cli):
    _, out, _ = cli(f"run plans.py:unnamed {SMALL} --max-evals 8 --n-constraints 1")
    assert out.startswith("route,blend.a,blend.b,f1,f2,violation,in_cone,g1,design [order:route ")
