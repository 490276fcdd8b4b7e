import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest
from numpy.testing import assert_allclose

import cdwu

RNG = np.random.default_rng(3)
X = RNG.uniform([10, 0.1], [500, 0.9], (60, 2))
F = np.column_stack([X[:, 0] + 50 * RNG.random(60), X[:, 0] ** 0.5 + RNG.random(60)])
COLUMNS = dict(zip(["width", "depth", "cost", "life"], [*X.T, *F.T], strict=True))
GOALS = {"minimize": "cost", "maximize": ["life"], "quiet": True}
ADDED = ["rank", "angle", "distance_to_nearest"]
SMALL = pd.DataFrame(
    {
        "id": list("abcd"),
        "cost": [1.5, 2.0, 3.0, 4.0],
        "alloy": ["Steel", "brass", None, "a=b"],
        "ok": [True, False, True, True],
        "gap": [0.1, np.nan, 0.3, 0.4],
        "took": pd.to_timedelta([30, 310, 400, 4000], "s"),
        "ns": [2**60 + 1, 2**60, 2**60 + 3, 2**60 + 2],
        "p<0.05": [1, 0, 0, 1],
    }
)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_frame_gives_selects_rows_in_a_frame_of_its_kind(make):
    picks = cdwu.shortlist(table := make(COLUMNS), 5, **GOALS)
    assert type(picks) is type(table)
    assert list(getattr(picks, "column_names", picks.columns)) == [*COLUMNS, *ADDED]
    assert_allclose(picks["width"], X[cdwu.select(X, F, 5, maximize=[False, True]), 0])


def test_the_index_is_kept_and_names_the_rows():
    frame = pd.DataFrame(COLUMNS, index=[f"r{i}" for i in range(60)])
    before = frame.copy()
    picks = cdwu.shortlist(frame, 3, keep="r7", **GOALS)
    assert picks.index[0] == "r7"
    assert picks[list(COLUMNS)].equals(frame.loc[picks.index])
    assert frame.equals(before)


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--limits cost=300", {"limits": [300, None]}),
        ("--target life=15,cost=200 --angle 0.2", {"cone": cdwu.Cone.toward([200, 15], 0.2)}),
        ("--method nsga2 --limits none,12", {"method": "nsga2", "limits": [None, 12]}),
    ],
)
def test_preferences_reach_select_from_python_and_the_command(cli, tmp_path, flags, arguments):
    pd.DataFrame(COLUMNS).to_csv(tmp_path / "t.csv", index=False)
    expected = X[cdwu.select(X, F, 4, maximize=[False, True], **arguments), 0]
    assert set(expected) != set(X[cdwu.select(X, F, 4, maximize=[False, True]), 0])
    assert_allclose(cdwu.shortlist(tmp_path / "t.csv", 4, **GOALS, **arguments)["width"], expected)
    cli(f"select t.csv -k 4 --minimize cost --maximize life {flags} --out few.csv")
    assert_allclose(pd.read_csv(tmp_path / "few.csv")["width"], expected)


@pytest.mark.parametrize(
    ("flag", "spread", "ids"),
    [
        ("width", "width", "ab"),
        ("area", ["area"], "ac"),
        ("width=3,area", {"width": 3, "area": 1}, "ab"),
        ("Width=0.2 --spread area", {"Width": 0.2, "area": 1}, "ac"),
        ("alloy,width=0", {"alloy": 1, "width": 0}, "ad"),
    ],
)
def test_spread_names_what_the_picks_differ_in(cli, tmp_path, flag, spread, ids):
    frame = pd.DataFrame(
        {
            "id": list("abcd"),
            "width": [0, 10, 1, 5.5],
            "alloy": ["steel", "steel", "steel", "brass"],
            "area": [0, 1, 8, 4.5],
            "cost": 1.0,
        }
    )
    frame.to_csv(tmp_path / "t.csv", index=False)
    cli(f"select t.csv -k 2 --minimize cost --keep a --spread {flag} --out few.csv")
    picks = cdwu.shortlist(frame, 2, minimize="cost", keep="a", spread=spread, quiet=True)
    assert "".join(picks["id"]) == "".join(pd.read_csv(tmp_path / "few.csv")["id"]) == ids
    if flag == "width=3,area":
        assert_allclose(picks["distance_to_nearest"], np.hypot(3, 1 / 8))


def test_the_variables_decide_where_spread_leaves_a_tie():
    frame = pd.DataFrame({"t": [1, 1.1, 9, 1.2], "alloy": list("aaab"), "cost": 1.0})
    picks = cdwu.shortlist(frame, 3, minimize="cost", spread="alloy", keep="0", quiet=True)
    assert (picks["t"].tolist(), picks["distance_to_nearest"].tolist()) == ([1, 1.2, 9], [0, 1, 0])


def test_a_missed_limit_is_named():
    with pytest.warns(UserWarning, match="closest has cost 1.5, which misses its limit of 1 by"):
        cdwu.shortlist(SMALL[["gap", "cost"]], 1, minimize="cost", limits={"Cost": 1})


def test_what_was_assumed_is_printed(capsys):
    cdwu.shortlist(pd.DataFrame(COLUMNS), 2, minimize="cost", maximize="life")
    assert capsys.readouterr() == ("", "Variables: width, depth.\n")


def test_log_makes_decades_count_equally():
    frame = pd.DataFrame({"rate": [1e-6, 1e-3, 0.5, 1.0], "cost": 1.0})
    for log, middle in ((None, 0.5), ("rate", 1e-3)):
        picks = cdwu.shortlist(frame, 3, minimize="cost", log=log, quiet=True)
        assert sorted(picks["rate"]) == [1e-6, middle, 1]


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("cost=2", "b"),
        ("cost != 2", "acd"),
        ("cost<3", "ab"),
        ("cost<=3", "abc"),
        (["cost>1.5", "cost>=3"], "cd"),
        ("alloy == 'steel'", "a"),
        ("alloy!=steel", "bcd"),
        ("alloy=a=b", "d"),
        ("alloy>=brass", "ab"),
        ("alloy=", "c"),
        ("ok=1", "acd"),
        ("ok=False", "b"),
        ("gap<1", "acd"),
        ("gap!=", "acd"),
        ("took<=5:10", "ab"),
        (f"ns>{2**60 + 1}", "cd"),
        (f"ns={2**60}", "b"),
        ("p<0.05=1", "ad"),
    ],
)
@pytest.mark.filterwarnings("ignore:Rows that are not ok")
def test_where(tmp_path, where, ids):
    SMALL.to_csv(path := tmp_path / "t.csv", index=False)
    for table in (SMALL, path):
        picks = cdwu.shortlist(table, None, minimize="cost", where=where, quiet=True)
        assert "".join(sorted(picks["id"])) == ids


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"where": "cost"}, 'where="cost": expected a column'),
        ({"where": "cost<1+1"}, "'1[+]1' is not one"),
        ({"where": "cost<3 and gap>0"}, r"write where=\['a<1', 'b>2'\]"),
        ({"where": "cots<3"}, "did you mean 'cost'"),
        ({"where": "cost>9"}, "no row is left"),
        ({"where": SMALL["ok"]}, "not flags"),
        ({"variables": "params_*"}, "^variables: no column matches"),
        ({"limits": {"gap": 1}}, "gap, which is no objective"),
        ({"sheet": "first"}, "^sheet does not apply to a DataFrame"),
        ({"minimize": None}, "with minimize or maximize"),
        ({"spread": "gpa"}, "^spread: there is no column 'gpa'"),
        ({"spread": {"gap": -1}}, "weight of gap must be a number from 0 up"),
        ({"spread": {"gap": 0}}, "must name a column"),
        ({"k": 5}, "^k=5 is more than the 4 usable rows"),
        ({"table": X}, "use cdwu.select"),
    ],
)
def test_mistakes_name_the_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        cdwu.shortlist(**{"table": SMALL, "k": 1, "minimize": "cost", **arguments})


def test_integers_above_2_to_the_53_are_not_rounded_into_ties(tmp_path):
    frame = SMALL[["id", "ns", "cost"]]
    frame.to_csv(path := tmp_path / "t.csv", index=False)
    for table in (frame, path):
        picks = cdwu.shortlist(table, 4, minimize="ns", quiet=True).sort_values("rank")
        assert (picks["rank"].tolist(), picks["ns"].tolist()) == ([0, 1, 2, 3], sorted(frame["ns"]))


@pytest.mark.skipif(not hasattr(pa, "string_view"), reason="this Arrow has no view types")
def test_parquet_with_view_types(cli, tmp_path):
    names = pa.array(["a", "b"], pa.string_view())
    table = pa.table({"id": names, "t": [1.5, 2.5], "cost": [2, 1]})
    pa.parquet.write_table(table, tmp_path / "t.parquet")
    assert cli("select t.parquet --minimize cost -k 1").out.splitlines()[1].startswith("b,2.5,1,")


TYPED = "id,t,cost,unused,zip,long\n007,0.30000000000000004,1,12.5,01234,-12345678901234567\n"


def test_a_workbook_has_every_digit_and_unused_numbers(cli, tmp_path):
    (tmp_path / "t.csv").write_text(TYPED, encoding="utf-8")
    cli("select t.csv --minimize cost --variables t --out few.xlsx")
    cells = [cell.value for cell in openpyxl.load_workbook(tmp_path / "few.xlsx").active[2]]
    assert cells[:6] == ["007", 0.1 + 0.2, 1, 12.5, "01234", "-12345678901234567"]


def test_parquet_has_unused_numbers_and_ids_as_typed(cli, tmp_path):
    (tmp_path / "t.csv").write_text(TYPED, encoding="utf-8")
    cli("select t.csv --minimize cost --variables t --out few.parquet")
    (row,) = pa.parquet.read_table(tmp_path / "few.parquet").to_pylist()
    assert list(row.values())[:6] == ["007", 0.1 + 0.2, 1, 12.5, "01234", -12345678901234567]


def test_a_character_that_would_spoil_a_workbook_is_refused(refused, tmp_path):
    (tmp_path / "t.csv").write_text("id,t,cost\na\uffff,1.5,1\n", encoding="utf-8")
    assert "U+FFFF" in refused("select t.csv --minimize cost --out few.xlsx")
    assert not (tmp_path / "few.xlsx").exists()
