"""`cdwu run` on a file with named variables and outputs, and the tables that it writes."""

import csv
import io
import os
import re
import runpy
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cdwu
from cdwu._util.legend import Entry, read_legend

MODEL = """
import cdwu

space = {
    "rate": cdwu.Real(1e-4, 1, log=True),
    "fins": cdwu.Integer(1, 9),
    "size": cdwu.Ordinal(["S", "M", "L"]),
    "part": cdwu.Choice(["007", "7", "=1+1", "Ø 5, long", "#10"]),
}
objectives, maximize, constraints = ["mass", "life"], ["life"], ["stress"]
vectorized = False

def model(x):
    print("evaluating", x)
    if x["fins"] == 9:
        raise RuntimeError("no mesh")
    mass = x["rate"] + x["fins"] + "SML".index(x["size"])
    life = mass**0.5 - len(x["part"]) / 100
    return {"mass": mass, "life": life, "stress": 2 - mass, "code": f"00{x['fins']}"}

def even(x):
    return x | {"fins": max(2, x["fins"] // 2 * 2)}
"""
RUN = "run model.py:model --pop-size 12 --max-evals 60 --seed 1 --on-error skip"


@pytest.fixture(autouse=True)
def rewrite(tmp_path):
    def write(more=""):
        (tmp_path / "model.py").write_text(MODEL + more, encoding="utf-8")

    write()
    return write


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def rows_in(path):
    return rows_of(Path(path).read_text(encoding="utf-8-sig"))


def evaluated(err):
    return re.findall("evaluating (.*)", err)


@pytest.mark.filterwarnings("ignore:Finished")
def test_the_file_gives_what_minimize_gives_under_its_names(cli):
    status, out, _ = cli(RUN, "--limits", "Mass=8", "--target", "life=2,mass=4", "--angle", 0.9)
    file = runpy.run_path("model.py")
    result = cdwu.minimize(
        file["model"],
        file["space"],
        **{name: file[name] for name in ("objectives", "maximize", "constraints", "vectorized")},
        **{"pop_size": 12, "max_evals": 60, "seed": 1, "on_error": "skip"},
        cone=cdwu.Cone.toward([4, 2], 0.9),
        limits=[8, None],
    )
    rows = rows_of(out)
    *names, legend = rows[0]
    assert (status, names) == (0, list(result.columns()))
    assert [[float(row["mass"]), float(row["life"])] for row in rows] == result.F.tolist()
    assert [row["size"] for row in rows] == result.columns()["size"].tolist()
    assert read_legend(legend) == [
        Entry("log", "rate", []),
        Entry("in", "fins", []),
        Entry("ordinal", "size", ["S", "M", "L"]),
        Entry("choice", "part", []),
        Entry("min", "mass", ["8"]),
        Entry("max", "life", []),
        Entry("violation", "violation", []),
    ]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet"])
def test_a_history_keeps_text_and_failures_and_seeds_the_next_run(cli, suffix):
    first = cli(RUN, "--history", path := f"all.{suffix}", "--out", f"best.{suffix}")
    read = {"xlsx": lambda path: pd.read_excel(path, dtype=object), "parquet": pd.read_parquet}
    separator = "\t" if suffix == "tsv" else ","
    table = read.get(suffix, lambda path: pd.read_csv(path, sep=separator, dtype=str))(path)
    formula = "=1+1" if suffix in read else "'=1+1"
    assert set(table["part"]) == {"007", "7", formula, "Ø 5, long", "#10"}
    assert set(table["code"].dropna().str[:2]) == {"00"}
    assert set(table["error"].dropna()) == {"RuntimeError('no mesh')"}
    assert len(table) == 60

    second = cli(RUN, "--x0", path, "--f0", "--history", "more.csv")
    assert len(evaluated(second.err)) == 60
    assert not set(evaluated(first.err)) & set(evaluated(second.err))
    cli(RUN, "--history", "again.csv")
    for old, new in zip(rows_in("again.csv"), rows_in("more.csv")[:60], strict=True):
        assert list(old.values())[:9] == list(new.values())[:9]
    picks = cli(f"select best.{suffix} -k 2")
    assert (picks.status, len(picks.out.splitlines())) == (0, 3)


def test_starts_may_be_typed_by_name_or_in_order(cli):
    starts = ["--x0", "part=007,size=M,fins=2,rate=0.5", "--x0", '1,3,l,"Ø 5, long"']
    assert evaluated(cli(RUN, *starts).err)[:2] == [
        "{'rate': 0.5, 'fins': 2, 'size': 'M', 'part': '007'}",
        "{'rate': 1.0, 'fins': 3, 'size': 'L', 'part': 'Ø 5, long'}",
    ]
    for results in ("0.1,99,-1", "life=99,mass=0.1,stress=-1"):
        (row,) = rows_of(cli(RUN, *starts[:2], "--f0", results).out)
        assert (row["part"], row["mass"], row["life"]) == ("007", "0.1", "99")


def test_unnamed_outputs_go_by_their_numbers(cli, tmp_path):
    source = "bounds = [(0, 1)] * 2\nobjectives = ['a', 'b']\nf = lambda X: X[:, [0, 0, 1]] - 0.5"
    (tmp_path / "plain.py").write_text(source, encoding="utf-8")
    line = "run plain.py:f --n-constraints 1 --pop-size 8 --max-evals 40 --seed 1 --maximize"
    out = cli(line, "f2", "--history", "all.csv").out
    assert out == cli(line, "0,1").out
    assert out.startswith("x1,x2,f1,f2,violation,in_cone,g1,design [in:x1 in:x2 min:f1 max:f2 ")
    cli(line, "f2", "--x0", "all.csv", "--f0", "--history", "more.csv")
    assert [row["g1"] for row in rows_in("more.csv")[:40]] == [r["g1"] for r in rows_in("all.csv")]


def test_a_name_may_be_a_variables_an_outputs_and_ours(cli, rewrite):
    rewrite(
        "space = {'violation': (1, 2), 'life': (1, 2)}\n"
        "constraints, objectives = [], ['error', 'life']\n"
        "def model(x): return {'life': -x['life'], 'error': x['violation'] - x['life']}"
    )
    cli(RUN, "--history", "all.csv", "--out", "best.csv")
    cli(RUN, "--x0", "all.csv", "--f0", "--history", "more.csv")
    assert all(float(row["life_"]) == -float(row["life"]) for row in rows_in("more.csv"))
    assert rows_in("more.csv")[0].keys() == rows_in("all.csv")[0].keys()
    assert "feasible" not in cli("select best.csv -k 2").err


def test_the_files_keys_may_have_any_letter_case(cli, rewrite):
    rewrite("limits = {'mass': 5}")
    expected = cli(RUN).out
    rewrite(
        "SPACE, Objectives, MAXIMIZE, LIMITS = space, objectives, maximize, {'mass': 5}\n"
        "del space, objectives, maximize\nclass Repair: pass"
    )
    assert cli(RUN).out == expected


def test_an_output_whose_name_needs_a_guard_seeds_the_next_run(cli, rewrite):
    rewrite(
        "objectives, maximize, constraints = ['mass', '-life'], [], []\n"
        "def model(x): return {'mass': x['rate'], '-life': -x['rate']}"
    )
    cli(RUN, "--history", "all.csv")
    assert cli(RUN, "--x0", "all.csv", "--f0", "--history", "more.csv").status == 0
    first, second = ([row["'-life"] for row in rows_in(name)] for name in ("all.csv", "more.csv"))
    assert second[:60] == first


def test_flags_override_the_file(cli, rewrite):
    rewrite("repair, limits = even, {'mass': 5}")
    out, err = cli(RUN)[1:]
    assert {row["fins"] for row in rows_of(out)} <= {"2", "4"}
    assert "space, objectives, constraints, maximize, limits, repair, vectorized" in err
    assert "'fins': 3" not in err
    assert "'fins': 3" in cli(RUN, "--repair", "none").err
    out = cli(RUN, "--objectives", "life,stress", "--constraints", "").out
    assert out.splitlines()[0].endswith("max:life min:stress]")
    assert "max:mass=5 max:life" in cli(RUN, "--maximize", "mass", "--maximize", "life").out


def test_a_small_space_is_evaluated_once_unless_repeats_are_wanted(cli, rewrite):
    rewrite("space |= {'rate': (1, 1), 'fins': cdwu.Integer(2, 2)}")
    err = cli(RUN).err
    assert (len(evaluated(err)), err.count("exhausted")) == (15, 1)
    assert len(evaluated(cli(RUN, "--repeats").err)) == 60


def test_trouble_is_reported_once_and_last(cli):
    status, out, err = cli(RUN, "--limits", "life=99")
    assert (status, err.count("Finished")) == (0, 1)
    assert re.match("Warning: Finished.*life", err.splitlines()[-1])
    assert all(float(row["violation"]) > 0 for row in rows_of(out))


def test_an_objective_named_like_an_argument_keeps_its_name(cli, rewrite):
    rewrite(
        "objectives, maximize, constraints = ['max_time', 'max_evals'], [], []\n"
        "def model(x): return {'max_time': x['rate'], 'max_evals': -x['rate']}"
    )
    warning = cli(RUN, "--limits", "max_time=-1").err.splitlines()[-1]
    assert "max_time" in warning
    assert "--max-time" not in warning


def test_an_error_keeps_the_history(cli):
    status, _, err = cli(RUN, "--on-error", "raise", "--history", "all.csv")
    assert status == 2
    assert "model.py, line 16: fun raised RuntimeError('no mesh')" in err
    assert len(rows_in("all.csv")) == len(evaluated(err)) - 1 > 0


def test_a_table_that_cannot_be_written_at_the_end_is_not_lost(cli, rewrite, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    whole = rows_of(cli(RUN).out)
    rewrite("import os; os.mkdir('best.csv')")
    status, _, err = cli(RUN, "--out", "best.csv", "--history", "all.csv")
    assert (status, len(rows_in("all.csv"))) == (2, 60)
    assert rows_in(re.search("is in (.*) instead", err)[1]) == whole


def test_a_mixed_pymoo_problem_keeps_its_names(cli, tmp_path):
    (tmp_path / "mixed.py").write_text(
        "from pymoo.core.mixed import *\nfrom pymoo.core.problem import ElementwiseProblem\n"
        "class Mixed(ElementwiseProblem):\n"
        "    def __init__(self):\n"
        "        variables = {'a': Real(bounds=(0, 1)), 'b': Choice(options=['x', 'yy'])}\n"
        "        super().__init__(vars=variables, n_obj=2)\n"
        "    def _evaluate(self, x, out):\n"
        "        out['F'] = [x['a'], len(x['b']) - x['a']]\n",
        encoding="utf-8",
    )
    rows = rows_of(cli("run mixed.py:Mixed --pop-size 8 --max-evals 80 --seed 1").out)
    np.testing.assert_allclose(
        [len(r["b"]) - float(r["a"]) - float(r["f2"]) for r in rows], [0] * 8
    )


def test_known_results_that_a_narrower_space_excludes_are_counted(cli, rewrite):
    cli(RUN, "--history", "all.csv")
    rows = rows_in("all.csv")
    n_outside = sum(row["size"] == "S" or int(row["fins"]) > 6 for row in rows)
    rewrite("space |= {'fins': cdwu.Integer(1, 6), 'size': cdwu.Ordinal(['M', 'L'])}")
    second = cli(RUN, "--x0", "all.csv", "--f0", "--history", "more.csv")
    assert f"{n_outside} known results in --f0 are outside the space" in second.err
    assert len(rows_in("more.csv")) == 120 - n_outside
    assert {row["size"] for row in rows_of(second.out)} <= {"M", "L"}
    assert cli(RUN, "--x0", "all.csv").status != 0


@pytest.mark.parametrize(
    ("more", "flags", "message"),
    [
        ("maximise = maximize; del maximize", "", "did you mean `maximize`"),
        ("", "--maximize lfie", "did you mean life"),
        ("", "--repair evn", "did you mean 'even'"),
        ("repair = lambda x: x + 1", "", "model.py, line 23: TypeError"),
        ("", "--x0 0.5,2,S,008", "did you mean '007'"),
        ("", "--x0 0.5,2", "a value for each variable (4)"),
        ("", "--x0 old.csv", "No such file"),
        ("", "--f0 1,2,3", "--f0 needs --x0"),
        ("", "--x0 1,2,S,7 --f0 mass=1,life=2", "has no 'stress'"),
        ("", "--x0 1,2,S,7 --f0 1,2,3 --f0 1,2,3", "results for 2"),
        ("", "--history a.csv --out a.csv", "would overwrite"),
        ("", "--history a.xls", "cannot write .xls"),
        ("space['rate'] = cdwu.Real(0, 1, log=True)", "", "no logarithm"),
    ],
)
def test_mistakes(refused, rewrite, more, flags, message):
    rewrite(more)
    assert message in refused(f"{RUN} {flags}")
    assert not any(name.endswith(".csv") for name in os.listdir())
