"""Orders, subsets and mixtures in the tables that cdwu writes and reads back."""

import io
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cdwu
from cdwu._search import Space
from cdwu._tools.cli.run_tables import write_run
from cdwu._tools.cli.starts import designs_in
from cdwu._util.delimited import items_in, list_text

CITIES = ["=Bern", "New York", "Washington, D.C.", 'the "Hub"', "007", "Zürich", "it's"]
SPACE = {
    "route": cdwu.Permutation(CITIES, cyclic=True),
    "mode": cdwu.Choice(["own", "hired"]),
    "jobs": cdwu.Permutation(list("ABCD"), when={"mode": "own"}),
    "sites": cdwu.Subset(range(70, 78), size=(0, 3)),
    "blend": cdwu.Mixture({"a": (10, 40), "b": (0, 90), "c": (0, 90)}, total=100, at_most=2),
}
LEGEND = "design [tour:route min:cost min:time]"


def model(x):
    position = x["route"].index("007") + x["jobs"].index("A")
    return {"cost": position + x["blend"][0], "time": sum(x["sites"]) - x["blend"][0]}


@pytest.fixture(scope="module")
def result():
    options = {"pop_size": 12, "max_evals": 48, "seed": 1, "vectorized": False, "history": True}
    return cdwu.minimize(model, SPACE, objectives=["cost", "time"], **options)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def legs(route):
    return {frozenset(pair) for pair in itertools.pairwise([*route, route[0]])}


def shares(one, other):
    """Return what each plan adds to the squared distance of two rows."""
    sites = [set(one["sites"]), set(other["sites"])]
    larger = max(map(len, sites))
    return {
        "route": len(legs(one["route"]) - legs(other["route"])) / len(CITIES),
        "sites": 1 - len(sites[0] & sites[1]) / larger if larger else 0,
        "blend": sum(abs(one[f"blend.{p}"] - other[f"blend.{p}"]) for p in "abc") / 200,
    }


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet"])
def test_a_history_reads_back_exactly(result, suffix):
    write_run(result, None, f"all.{suffix}")
    assert_array_equal(designs_in(f"all.{suffix}", result.space), result.history.X)
    frame = result.history.to_frame()
    expected = cdwu.shortlist(frame, 4, quiet=True)
    picks = cdwu.shortlist(f"all.{suffix}", 4, quiet=True)
    assert_allclose(picks["distance_to_nearest"], expected["distance_to_nearest"])
    assert_allclose(picks["cost"], expected["cost"])


@pytest.mark.parametrize(
    ("suffix", "save"),
    [
        ("csv", lambda: pd.read_csv("all.csv").to_csv("again.csv", sep=";", decimal=",")),
        ("xlsx", lambda: pd.read_csv("all.csv").to_excel("again.xlsx")),
        # NumPy prints these lists, with no commas.
        ("csv", lambda: pd.read_parquet("all.parquet").to_csv("again.csv")),
    ],
)
def test_it_reads_back_after_pandas_has_saved_it_again(result, suffix, save):
    write_run(result, None, "all.csv")
    write_run(result, None, "all.parquet")
    save()
    assert_allclose(designs_in(f"again.{suffix}", result.space), result.history.X, atol=1e-12)
    picks = [cdwu.shortlist(name, 4, quiet=True) for name in ("all.csv", f"again.{suffix}")]
    assert_allclose(*(each["distance_to_nearest"] for each in picks))


@pytest.mark.parametrize("names", [["route"], ["sites"], ["blend"], ["route", "sites", "blend"]])
def test_picks_are_measured_by_each_plans_own_distance(result, names):
    picks = cdwu.shortlist(result.history.to_frame(), 4, spread=names, quiet=True)
    rows = picks.to_dict("records")
    nearest = [
        min(sum(shares(one, other)[name] for name in names) for other in rows if other is not one)
        for one in rows
    ]
    assert_allclose(picks["distance_to_nearest"] ** 2, nearest, atol=1e-9)


@pytest.mark.parametrize(
    ("where", "holds"),
    [
        ("sites!=74", lambda row: 74 not in row["sites"]),
        ("sites=74", lambda row: 74 in row["sites"]),
        ("route!=007-New York", lambda row: {"007", "New York"} not in legs(row["route"])),
        ("jobs=A<B", lambda row: row["jobs"] and row["jobs"].index("A") < row["jobs"].index("B")),
        ("jobs.1!=A", lambda row: not row["jobs"] or row["jobs"][0] != "A"),
        ("blend.c=0", lambda row: row["blend.c"] == 0),
    ],
)
def test_conditions_are_those_of_a_result(result, where, holds):
    frame = result.history.to_frame()
    wanted = [row for row, cells in enumerate(frame.to_dict("records")) if holds(cells)]
    assert 0 < len(wanted) < len(frame)
    assert sorted(cdwu.shortlist(frame, len(wanted), where=where, quiet=True).index) == wanted
    with pytest.raises(ValueError, match=f"more than the {len(wanted)} usable rows"):
        cdwu.shortlist(frame, len(wanted) + 1, where=where, quiet=True)


def test_a_condition_on_an_unknown_item_is_pointed_out(result):
    with pytest.warns(UserWarning, match="No row has '99' in sites"):
        cdwu.shortlist(result.to_frame(), 2, where="sites!=99", quiet=True)
    with pytest.raises(ValueError, match="'007-Paris' is not two of the items of route"):
        cdwu.shortlist(result.to_frame(), 2, where="route!=007-Paris")


@pytest.mark.parametrize("flags", ["", "--no-pool"])
def test_one_tour_in_several_spellings_is_picked_once(cli, flags):
    routes = ["A;B;C;D", "C;D;A;B", "D;C;B;A", "A;C;B;D", "A;B;C;X"]
    rows = [f"{route},{at},{5 - at},{at}" for at, route in enumerate(routes)]
    Path("tours.csv").write_text("\n".join([f"route,cost,time,{LEGEND}", *rows]), "utf-8")
    _, out, err = cli(f"select tours.csv -k 3 {flags}")
    assert pd.read_csv(io.StringIO(out))["distance_to_nearest"].tolist() == [0.707106781] * 2
    assert "There are only 2 different designs." in err
    assert "Left out line 6: route has the item 'X'" in err


def test_an_empty_part_is_unused_and_a_word_is_no_amount(cli):
    legend = "design [part:m.a=m part:m.b=m min:cost min:time]"
    table = f"m.a,m.b,cost,time,{legend}\n1,,1,3,1\n0.75,0.25,2,2,2\n0.5,oops,3,1,3\n0.1,,4,0,4\n"
    Path("mixes.csv").write_text(table, "utf-8")
    _, out, err = cli("select mixes.csv")
    assert pd.read_csv(io.StringIO(out))["distance_to_nearest"].tolist() == [0.5, 0.5]
    assert "Left out 2 rows (lines 4, 5): m needs amounts" in err


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_the_commas_in_long_lists_are_no_delimiter(delimiter):
    space = Space.of({"route": cdwu.Permutation(40, cyclic=True)})
    X = space.sample(1, 3)
    frame = pd.DataFrame(space.shown(X)).assign(cost=[1, 2, 3], time=[3, 2, 1])
    frame.to_csv("bare.csv", sep=delimiter, index=False)
    assert_array_equal(designs_in("bare.csv", space), X)
    frame.assign(**{LEGEND: [1, 2, 3]}).to_csv("run.csv", sep=delimiter, index=False)
    assert sorted(cdwu.shortlist("run.csv", 3, quiet=True)["cost"]) == [1, 2, 3]


def test_a_table_that_has_lost_its_legend_says_so(result):
    result.to_frame().to_csv("bare.csv")
    with pytest.warns(UserWarning, match="Nothing says whether .* is an order or a subset"):
        cdwu.shortlist("bare.csv", 2, minimize=["cost", "time"], quiet=True)


@pytest.mark.parametrize("write", [list_text, str, lambda items: str(np.array(items))])
@pytest.mark.parametrize("items", [CITIES, [3, -1, 20], [0.5, 2.0], ["a"], []])
def test_a_list_reads_back_however_it_was_printed(write, items):
    assert items_in(write(items)) == items


@pytest.mark.parametrize(
    "typed", ["route=B;A;C,m.a=0.25,m.b=0.75", "route=[B,A,C],m.a=0.25,m.b=0.75", "B A C,0.25,0.75"]
)
def test_a_typed_start_may_hold_plans(typed):
    space = Space.of({"route": cdwu.Permutation(list("ABC")), "m": cdwu.Mixture(["a", "b"])})
    assert designs_in(typed, space).tolist() == [[1, 0, 2, 0.25, 0.75]]


@pytest.mark.parametrize("typed", ["Washington, D.C.; =Bern", '"Washington, D.C.", =Bern'])
def test_people_may_list_names_that_hold_commas(typed):
    space = Space.of({"sites": cdwu.Subset(CITIES)})
    assert space.as_designs("x0", {"sites": [typed]}).tolist() == [[1, 0, 1, 0, 0, 0, 0]]
