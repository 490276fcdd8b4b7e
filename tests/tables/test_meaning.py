"""Failures, bookkeeping and repeats are told by rules that hold whichever tool wrote the table."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cdwu
from cdwu._tools.tables.conventions import state_of
from cdwu._util.delimited import delimited_text, unguarded

# Row b beats the others, so it is picked unless something speaks against it.
BASE = {"id": list("abcd"), "t": [1.5, 2.5, 3.5, 4.5], "cost": [2, 1, 3, 4], "mass": [9, 1, 8, 7]}


@pytest.fixture
def pick(capsys):
    """The ids of the picks, and all that was said."""

    def run(k=None, where=None, **columns):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = pd.DataFrame(BASE | columns)
            picks = cdwu.shortlist(table, k, minimize=["cost", "mass"], where=where)
        said = [capsys.readouterr().err, *(f"Warning: {each.message}" for each in caught)]
        return "".join(sorted(picks["id"])), " ".join(said)

    return run


@pytest.mark.parametrize(
    ("state", "cells"),
    [
        ("finished", "COMPLETE|TrialState.COMPLETE|Succeeded|ok|no errors|Completed with warnings"),
        ("unfinished", "Crashed|killed|DIVERGED|timed out|TIMEOUT|EarlyStopped|early-stopped"),
        ("unfinished", "ABANDONED|not converged|did not finish|incomplete|OUT_OF_MEMORY|Error 3"),
        (None, "Hungary|liquid|room|"),
    ],
)
def test_words_for_states(state, cells):
    assert {cell: state_of(cell) for cell in cells.split("|")} == dict.fromkeys(
        cells.split("|"), state
    )


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Status", "done", "diverged"),
        ("solverStatus", None, "timed out"),
        ("state", "finished", "terminated"),
        ("status", "TERMINATED", "ERROR"),
        ("how it went", "converged", "not converged"),
        ("result", None, "Diverged"),
        ("error", None, "no mesh"),
        ("exit_code", 0, 137),
        ("ExitCode", "0:0", "0:125"),
        ("converged", True, False),
        ("timed_out", 0, 1),
    ],
)
def test_a_run_that_did_not_finish_is_left_out_unless_a_condition_decides(pick, name, good, bad):
    column = {name: [good, bad, good, good]}
    ids, said = pick(**column)
    assert ids == "acd"
    assert f"Left out row 1: {name} is" in said
    assert "Variables: t." in said
    assert "Warning" not in said
    assert pick(where=f"{name}={bad}", **column)[0] == "b"


def test_a_state_that_is_not_understood_is_named(pick):
    ids, said = pick(status=["ok", "wobbly", "ok", "failed"])
    assert ids == "abc"
    assert "Warning: status is 'wobbly' in 1 row" in said


@pytest.mark.parametrize("cells", [["solid", "gas", "gas", "solid"], ["TX", "OK", "CA", "NY"]])
def test_another_kind_of_state_is_no_status(pick, cells):
    ids, said = pick(state=cells)
    assert (ids, "Warning" in said) == ("abcd", False)


def test_a_status_that_no_row_passes_is_doubted(pick):
    ids, said = pick(status=["pending"] * 4)
    assert ids == "abcd"
    assert "Warning: By status, no row finished ('pending')" in said


def test_rays_flag_is_false_for_some_trials_that_ran_to_their_end(pick):
    ray = {"done": [True, False, False, False], "training_iteration": [9, 2, 9, 5]}
    assert pick(**ray, **{"config/lr": BASE["t"]})[0] == "ac"
    assert pick(**ray, **{"config/epochs": [9, 7, 20, 5]})[0] == "acd"
    assert pick(**ray, status=["TERMINATED"] * 4)[0] == "abcd"
    ids, said = pick(done=ray["done"], **{"config/lr": BASE["t"]})
    assert (ids, "Warning: done is 'false' in 3 rows" in said) == ("abcd", True)


@pytest.mark.parametrize("code", [-1, -777, -999, -9999.9, 99999, 1e10, 1e30, -1e30, 1.797e308])
def test_a_code_in_every_objective_is_a_failure_unless_a_condition_names_it(pick, code):
    columns = {"cost": [2, code, 3, 4], "mass": [9, code, 8, 7]}
    ids, said = pick(**columns)
    assert ids == "acd"
    assert f"every objective is {code:g}" in said
    assert pick(where=f"cost={code}", **columns)[0] == "b"


@pytest.mark.parametrize(
    ("cost", "mass", "warning"),
    [
        ([2, -999, 3, 4], [9, 1, 8, 7], "cost is -999 in 1 row"),
        ([2, 0, 3, 4], [9, 0, 8, 7], "cost is 0 in 1 row"),
        ([-0.5, -1, 3, 4], [9, -1, -0.2, 7], "cost is -1 in 1 row"),
        ([-2, -1, 3, 4], [9, -1, -8, 7], None),
        ([0, -1, 1, 2], [9, 1, 8, 7], None),
        ([500, 999, 600, 700], [9, 1, 8, 7], None),
    ],
)
def test_a_number_that_may_be_a_value_is_kept(pick, cost, mass, warning):
    ids, said = pick(cost=cost, mass=mass)
    assert ids == "abcd"
    assert f"Warning: {warning}" in said if warning else "Warning" not in said


def test_a_constraint_that_optuna_left_empty_is_met(pick):
    columns = {"constraints_a": [None, 0.5, -1, None], "constraints_b": [None] * 4}
    assert pick(3, **columns)[0] == "acd"


def test_a_constraint_of_unknown_sense_is_pointed_out(pick):
    said = pick(constraint_stress=[200, 900, 250, 100])[1]
    assert "Variables: t." in said
    assert "Warning: Nothing says which values of constraint_stress are feasible" in said


@pytest.mark.parametrize(
    "name", ["Runtime", "wall time [s]", "cpuTime", "n_warnings", "Errors", "std_test_f1", "fold"]
)
def test_a_record_of_the_run_is_no_variable(pick, name):
    assert "Variables: t." in pick(**{name: [7, 3, 12, 3]})[1]


@pytest.mark.parametrize("name", ["duration", "cure time", "batch", "rank", "param_count"])
def test_a_variable_with_a_like_name_stays_one(pick, name):
    assert f"Variables: t, {name}." in pick(**{name: [7, 3, 12, 3]})[1]


@pytest.mark.parametrize(
    ("first", "is_id"),
    [
        ([1, 2, 4, 5], True),
        ([5, 1, 2, 4], True),
        ([3, 9, 10, 24], True),
        ([2, 4, 6, 8], False),
        ([1, 2, 4, 8], False),
    ],
)
def test_row_numbers_with_gaps_are_told_from_a_sweep(cli, tmp_path, first, is_id):
    lines = (f"{n},{t},{n + 0.5}\n" for n, t in zip(first, BASE["t"], strict=True))
    (tmp_path / "t.csv").write_text("".join(lines), encoding="utf-8")
    assert ("Variables: column 2." in cli("select t.csv --minimize 3").err) == is_id


@pytest.mark.parametrize("cells", [["4", "unlimited", "8", "10+"], ["auto", "auto", "8", "auto"]])
def test_a_word_among_a_variables_numbers_is_a_value(pick, cells):
    ids, said = pick(depth=cells)
    assert ids == "abcd"
    assert "Variables: t, depth." in said


def test_a_spreadsheets_error_is_no_value(pick):
    assert pick(depth=["4", "#REF!", "8", "9"])[0] == "acd"


def test_a_design_is_repeated_only_when_there_are_too_few(pick):
    twice = {"t": [1.5, 1.5, 3.5, 4.5], "cost": [2, 1, 3, 4], "mass": [1, 2, 8, 7]}
    assert pick(3, **twice)[0] == pick(**twice)[0] in ("acd", "bcd")
    ids, said = pick(4, **twice)
    assert ids == "abcd"
    assert "Warning: There are only 3 different designs" in said
    assert pick(2, **twice, alloy=["steel", "brass", "steel", "steel"])[0] == "ab"


@pytest.mark.parametrize("method", ["dwu", "nsga2", "published"])
def test_unpooled_repeats_give_each_design_once_and_its_best_row(method):
    rng = np.random.default_rng(1)
    x = np.repeat(rng.random(12), 5)
    noise = rng.random(60)
    table = pd.DataFrame({"x": x, "f": x + noise, "g": 1 - x + noise})
    picks = cdwu.shortlist(table, 12, minimize=["f", "g"], method=method, pool=False, quiet=True)
    assert sorted(picks.index) == sorted(table.groupby("x")["f"].idxmin())


@given(st.text("'-=+@ a1", max_size=5))
def test_a_guarded_cell_reads_back_as_it_was(cell):
    assert unguarded(delimited_text([[cell, "x"]], ",").removesuffix(",x\n")) == cell


def test_a_guard_is_removed_from_a_file_or_a_frame_that_has_it(cli, tmp_path):
    pd.DataFrame(BASE | {"-grade": ["A", "-B", "A", "+C"]}).to_csv(tmp_path / "t.csv", index=False)
    cli("select t.csv --minimize cost --out few.csv")
    for table in (tmp_path / "few.csv", pd.read_csv(tmp_path / "few.csv")):
        picks = cdwu.shortlist(table, None, minimize="cost", where="-grade!=-B", quiet=True)
        assert sorted(picks["id"]) == list("acd")
    again = pd.read_csv(io.StringIO(cli("select few.csv --minimize cost").out))
    assert set(again["'-grade"]) == {"A", "'-B", "'+C"}


def test_a_named_range_index_in_parquet_holds_the_ids(cli, tmp_path):
    frame = pd.DataFrame(BASE, pd.RangeIndex(100, 108, 2, name="variant")).drop(columns="id")
    frame.to_parquet(tmp_path / "t.parquet")
    _, out, err = cli("select t.parquet --minimize cost,mass --keep 104 -k 2")
    assert pd.read_csv(io.StringIO(out))["variant"].tolist() == [104, 102]
    assert "Variables: t." in err


@pytest.mark.parametrize("library", ["Polars", "Arrow", "pandas"])
def test_rare_types_stop_nothing_whether_used_or_not(library):
    if library != "Polars":
        make = pa.table if library == "Arrow" else pd.DataFrame
        table = make(BASE | {"rare": np.array([0.5, 0.25, 2, 1], np.float16)})
    elif hasattr(pl, "Int128"):
        huge = pl.Series([2**100 + 1, 2**100, 2**100 + 3, 2**100 + 2], dtype=pl.Int128)
        table = pl.DataFrame(BASE).with_columns(rare=huge, nested=huge.reshape((4, 1)))
    else:
        pytest.skip("this Polars has no Int128")
    for objective in ("cost", "rare"):
        picks = cdwu.shortlist(table, 1, minimize=objective, quiet=True)
        assert np.asarray(picks["id"]).tolist() == ["b"]


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="this Polars has no Int128")
def test_int128_in_parquet_keeps_every_digit(cli, tmp_path):
    huge = pl.Series([None, -(2**100) - 1, 7, 2**100], dtype=pl.Int128)
    pl.DataFrame(BASE).with_columns(hash=huge).write_parquet(tmp_path / "t.parquet")
    out = cli("select t.parquet --minimize cost -k 1").out
    assert out.splitlines()[1].startswith(f"b,2.5,1,1,{-(2**100) - 1},")
