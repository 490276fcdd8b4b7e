"""`cdwu next` on sheets as people keep them, and mistakes in a study file."""

import io
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import cdwu
from cdwu._search import check_options
from cdwu._tools.study import read_study
from cdwu._tools.study.sheet import read_experiments
from cdwu._tools.tables import ReadOptions

STUDY = """
objectives = ["yield", "cost"]
maximize = ["yield"]

[variables]
temperature = { low = 40, high = 120, step = 5 }
solvent = { choice = ["THF", "water"] }
base = { low = 0.1, high = 2, log = true, when = { solvent = "water" } }
"""
SHEET = """Screening, bench 2

Run;Solvent;Temperature (°C);Base;Yield;Cost;Notes
1;thf ;60;;61%;2,5;
2;THF;60;;59;2,5;a repeat
3;Water;72;0,5;40,5;1;
4;water;125 °C;0,5;30;1,5;thermostat stuck
5;DMF;80;;70;4;
6;THF;100;;failed;3;tar
7;water;50;1,5;35;;
8;THF;45;;;;
9;watre;90;1;50;1;
10;THF;110;;7O;3,5;
11;;;;;;
Average;THF;80;;49;2;
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("study.toml", STUDY)
    write("sheet.csv", SHEET)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def experiments_in(path):
    study = read_study("study.toml")
    options = check_options(study.space, **study.goals, **study.search)
    return read_experiments(path, options, ReadOptions(), None)


def as_workbook(text, path):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        cells = [cell.replace(",", ".") or None for cell in line.split(";")]
        book.active.append([float(c) if c and c.replace(".", "").isdigit() else c for c in cells])
    book.save(path)


@pytest.mark.parametrize("path", ["sheet.csv", "sheet.xlsx"])
def test_each_row_is_read_as_it_was_meant(path):
    as_workbook(SHEET, "sheet.xlsx")
    experiments = experiments_in(path)
    assert experiments.X.tolist() == [
        [60, 0, 0.1],
        [72, 1, 0.5],
        [125, 1, 0.5],
        [100, 0, 0.1],
        [50, 1, 1.5],
        [110, 0, 0.1],
    ]
    nan = np.nan
    expected = [[60, 2.5], [40.5, 1], [30, 1.5], [nan, nan], [35, nan], [nan, 3.5]]
    assert_array_equal(experiments.values, expected)
    assert experiments.under_way[:, 0].tolist() == [50, 45, 110]


def test_it_says_what_it_made_of_each_odd_row_and_leaves_the_sheet_alone(cli):
    status, out, err = cli("next study.toml sheet.csv -n 5 --report best.html")
    assert status == 0
    for sentence in [
        "Pooled as repeats of one design: 2 rows (lines 4, 5).",
        "Warning: The repeats of 1 design differ",
        "Line 6: temperature 72 is off its steps",
        "Warning: Line 7: temperature 125 is out of bounds",
        "\nLine 8: left out, as the study has no solvent 'DMF'.",
        "Line 9: 'failed' counts as a failure",
        "Line 10: it lacks cost",
        "Under way: line 11.",
        "Warning: Line 12: left out, as the study has no solvent 'watre'; did you mean 'water'?",
        "Warning: Line 13: yield is '7O', which is no number",
        "Line 15: left out, as it sums up others.",
    ]:
        assert sentence in err
    assert Path("sheet.csv").read_text(encoding="utf-8") == SHEET
    assert out.splitlines()[0] == SHEET.splitlines()[2]
    new = pd.read_csv(io.StringIO(out), sep=";", decimal=",")
    assert len(new) == 5
    assert new[["Run", "Yield", "Cost", "Notes"]].isna().all(axis=None)
    assert new["Temperature (°C)"].isin(range(40, 125, 5)).all()
    assert new["Base"].between(0.1, 2).tolist() == (new["Solvent"] == "water").tolist()
    assert cli("next study.toml sheet.csv -n 5").out == out
    page = Path("best.html").read_text(encoding="utf-8")
    assert "2 options to choose from" in page
    assert "No warnings" not in page


@pytest.mark.parametrize("start", ["no sheet", "a header", "a workbook's header"])
def test_a_campaign_from_its_start_finds_the_best_and_repeats_nothing(cli, start):
    header = "solvent,temperature,base,yield,cost"
    write("sheet.csv", header + "\n")
    as_workbook(header.replace(",", ";"), "empty.xlsx")
    first = {"no sheet": "", "a header": "sheet.csv", "a workbook's header": "empty.xlsx"}[start]
    assert cli(f"next study.toml {first} --out new.xlsx").status == 0
    sheet = pd.read_excel("new.xlsx")
    assert len(sheet) == 8
    for _ in range(3 if start == "a header" else 0):
        sheet["yield"] = (
            90 - (sheet["temperature"] - 95) ** 2 / 50 - 9 * (sheet["solvent"] == "THF")
        )
        sheet["cost"] = sheet["base"].fillna(3)
        sheet.to_csv("sheet.csv", index=False)
        sheet = pd.concat([sheet, pd.read_csv(io.StringIO(cli("next study.toml sheet.csv").out))])
    assert not sheet.duplicated(["solvent", "temperature", "base"]).any()
    assert start != "a header" or sheet["yield"].max() > 89


def test_rows_under_way_are_not_proposed_again(cli):
    write("sheet.csv", cli("next study.toml").out)
    out = cli("next study.toml sheet.csv").out
    both = pd.concat([pd.read_csv("sheet.csv"), pd.read_csv(io.StringIO(out))])
    assert len(both.drop_duplicates()) == 16


def test_a_noisy_study_keeps_each_repeat(cli):
    write("study.toml", "noisy = true\n" + STUDY)
    assert experiments_in("sheet.csv").values[:2, 0].tolist() == [61, 59]
    assert "differ" not in cli("next study.toml sheet.csv --report best.html").err


def test_a_unit_that_is_not_the_columns_is_no_number():
    write("sheet.csv", "temperature,solvent,base,yield,cost\n60,THF,,50,2\n70,THF,,55,3 kEUR\n")
    assert_array_equal(experiments_in("sheet.csv").values, [[50, 2], [55, np.nan]])


def test_a_label_stays_text_in_what_is_written(cli):
    write("study.toml", 'objectives = ["y"]\n[variables]\nmix = { choice = ["=A1+B1", "b"] }\n')
    _, out, err = cli("next study.toml -n 3")
    assert sorted(out.splitlines()[1:]) == ["'=A1+B1,", "b,"]
    assert "only 2 designs left" in err
    write("sheet.csv", out)
    assert sorted(experiments_in("sheet.csv").under_way.ravel()) == [0, 1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("sheet.csv --out sheet.csv", "would overwrite the sheet"),
        ("shet.csv", "No such file"),
        ("other.csv", "there is no column 'cost'"),
        ("sheet.csv -n -1", "-n must be"),
    ],
)
def test_mistakes_in_the_command(refused, flags, message):
    write("other.csv", "temperature,solvent,base,yield\n60,THF,,50\n")
    assert message in refused(f"next study.toml {flags}")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("maximize", "maximise", "no key maximise; did you mean 'maximize'?"),
        ('["yield"]\n', '["yeild"]\n', "maximize names 'yeild'"),
        ("maximize", 'noisy = "yes"\nmaximize', "noisy is 'yes'; expected true or false"),
        ("maximize", 'repair = "os.system"\nmaximize', "there is no key repair"),
        ("maximize", "target = [90, 1]\nmaximize", "target needs angle"),
        ("maximize", "constraints = { ph = 7 }\nmaximize", "constraints.ph is 7; expected [low"),
        ("maximize", "pop_size = 1\nmaximize", "pop_size must be"),
        ("low = 40, ", "", "variables.temperature.low is missing; expected a number"),
        ("low = 40", 'low = "40"', "variables.temperature.low is '40'; expected a number"),
        ("low = 40", "low = 400", "variables.temperature: "),
        ("choice", "choices", "no key variables.solvent.choices; did you mean 'choice'?"),
        ("[variables]", "[variables]\nnoisy = true", "noisy goes at the top of the file"),
        ("[variables]", '[program]\ncommand = "a b"\n[variables]', "program.command is 'a b'"),
        ('objectives = ["yield", "cost"]', "", "objectives is missing"),
        ('"THF"', '"T\\s"', "single quotes"),
    ],
)
def test_a_mistake_in_the_study_names_the_key(refused, old, new, message):
    write("study.toml", STUDY.replace(old, new, 1))
    line = refused("next study.toml")
    assert "study.toml: " in line
    assert message in line


def test_run_takes_its_paths_from_the_studys_folder_and_flags_override_it(cli, refused):
    assert "[program] is missing" in refused("run study.toml")
    Path("case").mkdir()
    code = "import sys; t = float(sys.argv[1]); print('yield', t, 'cost', t * t, 'ph', t / 10)"
    write("case/react.py", code)
    program = f"""
[program]
command = [{sys.executable!r}, "-S", "react.py", "{{{{ temperature }}}}"]
files = ["react.py"]
outputs = {{ yield = 'yield (\\S+)', cost = 'cost (\\S+)', ph = 'ph (\\S+)' }}
"""
    top = "pop_size = 4\nmax_evals = 999\nseed = 1\nconstraints = { ph = { high = 9 } }\n"
    study = top + STUDY.split("solvent")[0] + program
    Path("case/study.toml").write_text(study, encoding="utf-16")
    status, out, err = cli("run case/study.toml --max-evals 8")
    designs = pd.read_csv(io.StringIO(out))
    assert status == 0
    assert "8 evaluations" in err
    assert (designs["ph"] <= 9).all()
    assert (designs["yield"] == designs["temperature"]).all()
    assert {Path(each).parent for each in designs["folder"]} == {Path("case/runs").absolute()}


def test_no_report_before_the_first_result(cli):
    write("sheet.csv", "solvent,temperature,base,yield,cost\nTHF,60,,,\n")
    status, out, err = cli("next study.toml sheet.csv -n 3 --report best.html")
    assert (status, len(out.splitlines())) == (0, 4)
    assert "no report was written" in err
    assert not Path("best.html").exists()


def test_a_runs_history_keeps_its_failures():
    def model(x):
        if x["temperature"] > 100:
            raise ArithmeticError("no root")
        return {"yield": x["temperature"], "cost": np.nan if x["temperature"] < 50 else 1}

    study = read_study("study.toml")
    options = {"vectorized": False, "on_error": "skip", "history": True, "seed": 1}
    result = cdwu.minimize(model, study.space, **study.goals, **options, pop_size=8, max_evals=24)
    result.history.to_frame().to_csv("history.csv", index=False)
    experiments = experiments_in("history.csv")
    assert np.isnan(experiments.values).all(axis=1).sum() == result.n_failed > 0
    assert len(experiments.under_way) == 0


def test_an_error_bar_is_no_failure():
    write(
        "sheet.csv", "solvent,temperature,base,yield,cost,error\nTHF,60,,,,0\nTHF,70,,,,#DIV/0!\n"
    )
    assert len(experiments_in("sheet.csv").under_way) == 2
