"""--x0 and --f0 read a file with the tables' reader, and a typed row with no optional library."""

from pathlib import Path

import pandas as pd
import pytest
from support import python

MODEL = """
import cdwu

space = {"wall": cdwu.Real(0, 9), "part": cdwu.Choice(["=a", "Ø5", True, 2.5])}
objectives = ["mass", "life"]

def model(x):
    return {"mass": x["wall"], "life": -x["wall"]}
"""
RUN = "run model.py:model --pop-size 8 --max-evals 16 --seed 1 --history all.csv"
PLAIN = "wall,part,mass,life\n1.5,=a,7.25,1\n2.5,Ø5,8.5,2\n3.5,true,9.5,3\n4.5,2.5,9.75,4\n"
WITHOUT_TABLES = (
    "import sys, cdwu._tools.cli as c; "
    "sys.modules.update(pyarrow=None, pandas=None, openpyxl=None); sys.exit(c.main())"
)


@pytest.fixture(autouse=True)
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL, encoding="utf-8")


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(PLAIN.encode(), id="plain"),
        pytest.param(PLAIN.replace("\n", "\r\n").encode("utf-8-sig"), id="marked"),
        pytest.param(PLAIN.replace(",", "\t").encode("utf-16"), id="utf-16"),
        pytest.param(PLAIN.replace(",", ";").replace(".", ",").encode("cp1252"), id="european"),
        pytest.param(PLAIN.replace("=a", "'=a").encode(), id="guarded"),
        pytest.param(PLAIN.replace("true", "TRUE").replace(",2.5,", ",2.50,").encode(), id="again"),
    ],
)
def test_a_file_gives_the_same_starts_however_it_was_saved(cli, content):
    Path("old.csv").write_bytes(content)
    assert cli(f"{RUN} --x0 old.csv --f0").status == 0
    known = pd.read_csv("all.csv").head(4)
    assert known["wall"].tolist() == [1.5, 2.5, 3.5, 4.5]
    assert known["part"].tolist() == ["'=a", "Ø5", "true", "2.5"]
    assert known["mass"].tolist() == [7.25, 8.5, 9.5, 9.75]


def test_only_a_file_of_starts_needs_the_tables_extra(tmp_path):
    typed = "--x0 wall=1.5,part=true --f0 mass=7.25,life=1"
    assert python(WITHOUT_TABLES, tmp_path, *f"{RUN} {typed}".split()).returncode == 0
    assert pd.read_csv(tmp_path / "all.csv")["mass"][0] == 7.25

    (tmp_path / "old.csv").write_text(PLAIN, encoding="utf-8")
    refused = python(WITHOUT_TABLES, tmp_path, *f"{RUN} --x0 old.csv".split())
    assert refused.returncode == 2
    assert 'pip install ".[tables]"' in refused.stderr
