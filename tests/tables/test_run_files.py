"""A file from `cdwu run` needs no flag but -k."""

import csv
import io

import pandas as pd
import pyarrow as pa
import pytest

import cdwu
from cdwu._util.legend import Entry, legend_header

LEGEND = legend_header(
    "design",
    [
        Entry("log", "leak rate"),
        Entry("ordinal", "bolt", ["6", "8", "40"]),
        Entry("choice", "grade"),
        Entry("min", "mass", ["9"]),
        Entry("max", "life"),
        Entry("violation", "violation"),
    ],
)
RUN = f"""leak rate,bolt,grade,mass,life,cells,violation,in_cone,{LEGEND}
1e-06,6,304,1,10,900,0,true,1
0.001,8,316,2,20,10,0,true,2
1,40,304,3,30,500,0,true,3
0.5,40,17,4,5,500,0,true,4
0.5,6,17,10,99,500,0,true,5
0.4,6,17,0.5,99,500,2,true,6
"""


@pytest.fixture
def select(cli, tmp_path):
    def run(content, flags):
        (tmp_path / "run.csv").write_text(content, encoding="utf-8")
        _, out, err = cli(f"select run.csv {flags}")
        return list(csv.DictReader(io.StringIO(out))), err

    return run


def test_the_legend_gives_senses_limits_constraints_and_kinds(select):
    picks, err = select(RUN, "-k 3")
    gaps = {row[LEGEND]: float(row["distance_to_nearest"]) for row in picks}
    # Half the decades, one step of two, and another grade.
    assert gaps == pytest.approx(dict.fromkeys("123", (0.25 + 0.25 + 1) ** 0.5))
    assert "Minimising mass.\nMaximising life." in err
    assert "mass at most 9" in err


@pytest.mark.parametrize("case", [str.upper, str.lower, str.title])
def test_the_header_may_have_any_letter_case(select, case):
    header, _, rows = RUN.replace("6<8<40", "S<M<L").partition("\n")
    rows = rows.replace(",6,3", ",S,3").replace(",6,1", ",S,1").replace(",8,", ",M,")
    picks, err = select(f"{case(header)}\n{rows.replace(',40,', ',L,')}", "-k 3")
    assert sorted(row[case("mass")] for row in picks) == ["1", "2", "3"]
    assert "variables: leak rate, bolt, grade." in err.lower()


def test_a_value_that_starts_like_a_comment_survives_two_selections(cli, tmp_path):
    legend = legend_header("design", [Entry("choice", "screw"), Entry("min", "mass")])
    text = f"screw,mass,{legend}\n#4,1.5,1\nM3,2.5,2\nM4,3.5,3\n"
    (tmp_path / "run.csv").write_text(text, encoding="utf-8")
    cli("select run.csv --out few.csv")
    assert cli("select few.csv -k 1").out.splitlines()[1].startswith("#4,")


def test_flags_override_the_legend(select):
    assert (
        select(RUN, "-k 1 --maximize life --minimize cells --limits none,90")[0][0][LEGEND] == "5"
    )
    assert "Warning: The run maximised life" in select(RUN, "-k 1 --minimize life")[1]


def test_without_a_legend_the_senses_are_said_to_be_assumed(select):
    released = "x1,f1,f2,in_cone\n1,5,2,true\n2,6,3,true\n"
    picks, err = select(released, "-k 2")
    assert {row["x1"]: row["rank"] for row in picks} == {"1": "0", "2": "1"}
    assert "Minimising f1, f2. That is assumed" in err
    assert {row["rank"] for row in select(released, "-k 2 --maximize f2")[0]} == {"0"}


@pytest.fixture(scope="module")
def result():
    def model(x):
        if x["t"] > 0.9:
            raise RuntimeError("no mesh")
        mass = x["t"] + len(x["alloy"])
        return {"mass": mass, "life": mass**0.5, "stress": 0.4 - x["t"], "cells": 9 / mass}

    return cdwu.minimize(
        model,
        {"t": (0, 1), "alloy": cdwu.Choice(["tin", "iron"])},
        objectives=["mass", "life"],
        maximize="life",
        constraints="stress",
        **{"vectorized": False, "on_error": "skip", "history": True},
        **{"pop_size": 20, "max_evals": 60, "seed": 1},
    )


@pytest.mark.parametrize("way", ["frame", "Arrow", "Parquet", "CSV", "columns"])
@pytest.mark.filterwarnings("ignore:(Finished|Stopped)")
def test_our_frames_read_back_with_their_meaning(result, tmp_path, capsys, way):
    for own in (result.history, result.population):
        table, goals = own.to_frame(), {}
        if way == "Arrow":
            table = pa.Table.from_pandas(table)
        elif way == "Parquet":
            table.to_parquet(table := tmp_path / "all.parquet")
        elif way == "CSV":
            table.to_csv(table := tmp_path / "all.csv")
        elif way == "columns":
            table = pd.DataFrame(own.columns())
        # Old versions of Arrow and pandas drop a frame's attrs.
        if way != "frame":
            goals = {"minimize": "mass", "maximize": "life"}
        picks = pa.table(cdwu.shortlist(table, 4, **goals)).to_pydict()
        assert (picks["violation"], picks["rank"]) == ([0] * 4, [0] * 4)
        assert "Variables: t, alloy." in capsys.readouterr().err
    assert (result.history.violation > 0).sum() > result.n_failed > 0
