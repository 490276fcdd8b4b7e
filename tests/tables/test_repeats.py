"""Rows that repeat a design are judged by their means."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import cdwu

SHEET = pd.DataFrame(
    {
        "id": list("abcdefg"),
        "heat": [60, 60, 60, 60, 70, 70, 90],
        "yield": [61, 59, 60, 95, 74, 76, 40],
        "cost": [5, 5, 5, 5, 5, 5, 1],
    }
)
GOALS = {"minimize": "cost", "maximize": "yield"}


@pytest.mark.parametrize("library", ["pandas", "Polars", "Arrow", "a file"])
def test_a_lucky_row_does_not_win(library, tmp_path, capsys):
    table = SHEET
    if library == "Polars":
        table = pytest.importorskip("polars").DataFrame(SHEET.to_dict("list"))
    elif library == "Arrow":
        table = pa.Table.from_pandas(SHEET)
    elif library == "a file":
        SHEET.to_csv(table := tmp_path / "sheet.csv", index=False)
    picks = cdwu.shortlist(table, 3, **GOALS)
    picks = (picks if isinstance(picks, pd.DataFrame) else picks.to_pandas()).set_index("heat")
    assert picks.index[-1] == 60
    assert picks.loc[[60, 70, 90], "yield"].tolist() == [68.75, 75, 40]
    assert picks.loc[[60, 70, 90], "n_repeats"].tolist() == [4, 2, 1]
    assert_allclose(picks.loc[[60, 70, 90], "yield_error"], [8.7595186, 1, np.nan])
    said = capsys.readouterr().err
    assert "Pooled 6 rows as repeats of 2 designs" in said
    assert "1 pick had one row only" in said
    assert SHEET["yield"].tolist()[:4] == [61, 59, 60, 95]


def test_means_are_written_as_the_cells_were_and_read_back(cli, tmp_path):
    text = "heat;yield;mass\n60;61,5%;2,5 kg\n60;62%;2,6 kg\n70;50%;1,50 kg\n"
    (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
    cli("select sheet.csv --minimize mass --maximize yield --out few.csv")
    written = (tmp_path / "few.csv").read_text(encoding="utf-8")
    assert "60;61,75%;2,55 kg;" in written
    assert "70;50%;1,50 kg;" in written
    assert "Variables: heat." in cli("select few.csv --minimize mass --maximize yield").err


def test_a_constraint_must_be_met_on_average_with_confidence():
    table = pd.DataFrame(
        {
            "x": [1.5] * 3 + [2.5] * 3,
            "cost": [1] * 3 + [2] * 3,
            "constraint_1": [-3, 2, 0.5, -3, -2, -2.5],
        }
    )
    assert cdwu.shortlist(table, 1, minimize="cost", quiet=True)["x"].item() == 2.5


def test_rows_that_are_equal_or_differ_in_text_are_not_pooled():
    copies = SHEET.iloc[[0, 0, 6]].reset_index(drop=True)
    solvents = SHEET.iloc[[0, 3, 6]].assign(solvent=["THF", "water", "THF"])
    for table in (copies, solvents):
        assert "n_repeats" not in cdwu.shortlist(table, 2, **GOALS, quiet=True)


def test_pooling_can_be_turned_off(cli, tmp_path):
    SHEET.to_csv(tmp_path / "sheet.csv", index=False)
    out = cli("select sheet.csv -k 2 --minimize cost --maximize yield --no-pool").out
    picks = pd.read_csv(io.StringIO(out))
    assert (sorted(picks["id"]), picks.columns[-1]) == (["d", "g"], "distance_to_nearest")


def test_a_condition_that_keeps_only_the_lucky_repeats_is_warned_of():
    with pytest.warns(UserWarning, match="leaves out some repeats of a design"):
        cdwu.shortlist(SHEET, 2, **GOALS, where="yield>60", quiet=True)
