import csv
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import python

import cdwu

RNG = np.random.default_rng(1)
X = RNG.uniform([10, 0.1], [500, 0.9], (80, 2)).round(4)
F = np.column_stack([X[:, 0] + 50 * RNG.random(80), X[:, 0] ** 0.5 + RNG.random(80)]).round(4)
LINES = ["id,width,depth,cost,life,note"] + [
    f"{i:03},{x[0]:.4f},{x[1]:.4f},{f[0]:.4f},{f[1]:.4f},ok"
    for i, (x, f) in enumerate(zip(X, F, strict=True))
]
SELECT = "select designs.csv --minimize cost --maximize life"
FORMULAS = ["=1+1", "+cmd|x", "-2+3", "@SUM(A1)", "\t=1+1", " =A1"]


@pytest.fixture(autouse=True)
def designs(tmp_path):
    (tmp_path / "designs.csv").write_text("\n".join(LINES) + "\n", encoding="utf-8")
    return tmp_path / "designs.csv"


def rows_of(text, **dialect):
    return list(csv.DictReader(io.StringIO(text), **dialect))


@pytest.mark.parametrize(
    ("flags", "method"),
    [
        ("", cdwu.DWU()),
        ("--method published", cdwu.DWU.published()),
        ("--method nsga2", cdwu.NSGA2()),
        ("--method band --tolerance 0.1", cdwu.Band(0.1)),
    ],
)
def test_it_writes_selects_picks_as_typed_with_three_more_columns(cli, flags, method):
    status, out, err = cli(f"{SELECT} -k 6 --axis 1,1 --angle 0.5 {flags}")
    cone, signs = cdwu.Cone.normalized([1, 1], 0.5), {"maximize": [False, True]}
    picks = cdwu.select(X, F, 6, cone=cone, method=method, **signs)
    header, *lines = out.splitlines()
    assert (status, header) == (0, LINES[0] + ",rank,angle,distance_to_nearest")
    assert [line.rsplit(",", 3)[0] for line in lines] == [LINES[1 + row] for row in picks]
    assert "Variables: width, depth." in err
    rank, angle, gap = np.loadtxt(lines, delimiter=",", usecols=(6, 7, 8)).T
    points = X[picks] / (1 if "published" in flags else np.ptp(X, axis=0))
    assert_allclose(rank, cdwu.pareto_rank(F, **signs)[picks])
    assert_allclose(angle, cone.angles(F, **signs)[picks])
    assert_allclose(gap, np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1])


def test_standard_input(cli, designs, tmp_path):
    command = [sys.executable, "-m", "cdwu", *SELECT.replace("designs.csv", "-").split()]
    piped = subprocess.run(command, input=designs.read_bytes(), capture_output=True, cwd=tmp_path)
    assert piped.stdout.decode() == cli(SELECT).out


@pytest.mark.parametrize("reference", ["007", "line:9", f"width={X[7, 0]:.4f}"])
def test_keep(cli, reference):
    _, out, err = cli(SELECT, "--keep", f"{reference},003")
    assert [row["id"] for row in rows_of(out)[:2]] == ["007", "003"]
    assert "Kept line 9." in err


def test_keep_takes_row_numbers_where_there_is_no_id(cli, designs):
    designs.write_text("x,cost,life\n1.5,1,1\n\n2.5,2,2\n3.5,3,3\n", encoding="utf-8")
    assert rows_of(cli(SELECT, "--keep", 2).out)[0]["x"] == "2.5"


def test_a_text_variable_counts_as_same_or_different(cli, designs):
    rows = ["0,steel", "1,Steel ", "0,wood", "0,glass", "0.9,steel"]
    designs.write_text(
        "x,stuff,cost,life\n" + "".join(f"{row},1,1\n" for row in rows), encoding="utf-8"
    )
    picked = rows_of(cli(SELECT, "-k", 4, "--variables", "x,stuff").out)
    assert sorted(row["stuff"] for row in picked) == ["Steel ", "glass", "steel", "wood"]
    assert {row["distance_to_nearest"] for row in picked} == {"1"}


def test_constraints(cli, designs):
    designs.write_text("x,cost,life,g\n0.5,1,9,2\n1.5,5,5,-1\n2.5,6,5,0\n", encoding="utf-8")
    picked = rows_of(cli(SELECT, "--violation", "g").out)
    assert [(row["x"], row["rank"]) for row in picked] == [("1.5", "0"), ("2.5", "1"), ("0.5", "")]


def test_it_reads_what_run_and_select_write(cli):
    cli("run dtlz2 --n-var 3 --max-evals 2000 --seed 1 --out run.csv")
    assert "Variables: x1, x2, x3." in cli("select run.csv -k 8 --out few.csv").err
    _, out, err = cli("select few.csv -k 3")
    assert "Variables: x1, x2, x3." in err
    assert out.splitlines()[0].endswith(",cdwu_rank,cdwu_angle,cdwu_distance_to_nearest")


def test_a_european_file_stays_european(cli, designs, tmp_path):
    designs.write_bytes("Höhe;cost;life\n1,5;2;3\n2,5;3,5;4\n4,0;9;9\n".encode("cp1252"))
    cli(SELECT, "--out", "few.csv")
    written = (tmp_path / "few.csv").read_bytes()
    assert written.startswith("Höhe;".encode("utf-8-sig"))
    assert b"2,5;3,5;4;0;;0,4\n" in written


@pytest.fixture
def risky(designs):
    with designs.open("w", newline="") as stream:
        rows = ([f"00{i}", text, i / 2, -i, i] for i, text in enumerate(FORMULAS))
        csv.writer(stream).writerows([["id", "=note", "x", "cost", "life"], *rows])


@pytest.mark.parametrize(("name", "delimiter"), [("few.csv", ","), ("few.tsv", "\t")])
def test_text_files_hold_no_formula(cli, risky, tmp_path, name, delimiter):
    cli(SELECT, "--out", name)
    rows = rows_of((tmp_path / name).read_text(encoding="utf-8"), delimiter=delimiter)
    assert {row["'=note"] for row in rows} == {f"'{text}" for text in FORMULAS}
    assert {row["cost"] for row in rows} == {str(-i) for i in range(6)}


def test_workbooks_hold_no_formula_and_numbers_are_numbers(cli, risky, tmp_path):
    cli(SELECT, "--out", "few.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "few.xlsx").active
    assert {cell.data_type for cell in (*sheet["A"], *sheet["B"])} == {"s"}
    assert {cell.value for cell in sheet["B"]} == {"=note", *FORMULAS}
    assert {cell.value for cell in sheet["A"][1:]} == {f"00{i}" for i in range(6)}
    assert {cell.value for cell in sheet["D"][1:]} == {-i for i in range(6)}


def test_parquet_keeps_its_own_types(cli, tmp_path):
    frame = pd.read_csv(tmp_path / "designs.csv", dtype={"id": str})
    frame["seen"], frame["tags"] = pd.Timestamp("2026-01-02"), [[1, 2]] * 80
    frame.to_parquet(tmp_path / "designs.parquet")
    cli(SELECT.replace(".csv", ".parquet"), "--out", "few.parquet")
    few = pd.read_parquet(tmp_path / "few.parquet")
    assert few.dtypes[:8].equals(pd.read_parquet(tmp_path / "designs.parquet").dtypes)
    assert few["id"].tolist() == [row["id"] for row in rows_of(cli(SELECT).out)]


def test_a_failed_write_leaves_the_old_file(refused, designs, tmp_path):
    designs.write_text("x,cost,life,note\n1.5,2,3,bell\a\n", encoding="utf-8")
    (tmp_path / "few.xlsx").write_text("earlier", encoding="utf-8")
    assert "control character" in refused(SELECT, "--out", "few.xlsx")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["designs.csv", "few.xlsx"]
    assert (tmp_path / "few.xlsx").read_text(encoding="utf-8") == "earlier"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SELECT} --out ./designs.csv", "would overwrite the input"),
        (f"{SELECT} --out few.xls", "cannot write .xls"),
        (f"{SELECT} --plot few.csv", "must end in .png"),
        (f"{SELECT} -k 81", "more than the 80 usable rows"),
        (f"{SELECT} -k 1 --keep 001,002", "fewer than the 2 rows of --keep"),
        (f"{SELECT} --keep 7", "no row has that in id"),
        (f"{SELECT} --keep note=ok", "fits line 2 and line 3"),
        (f"{SELECT} --variables widht", "did you mean 'width'?"),
        (f"{SELECT} --minimize life", "both --minimize and --maximize"),
        (f"{SELECT} --axis 1,1,1 --angle 0.3", "one value for each objective (2)"),
        (f"{SELECT} --axis 1,1 --angle 30", "radians"),
        (f"{SELECT} --method dwu --tolerance 0.1", "goes with --method band"),
        (f"{SELECT} --sheet first", "does not apply to a text file"),
        ("select designs.csv", "name the objectives"),
        ("select missing.csv", "No such file"),
    ],
)
def test_mistakes(refused, line, message):
    assert message in refused(line)


@pytest.mark.parametrize(
    ("library", "line", "extra"),
    [("pyarrow", SELECT, "tables"), ("matplotlib", "run dtlz2 --plot run.png", "plot")],
)
def test_a_missing_extra_is_named(tmp_path, library, line, extra):
    code = f"import sys, cdwu._tools.cli as c; sys.modules[{library!r}] = None; sys.exit(c.main())"
    completed = python(code, tmp_path, *line.split())
    assert completed.returncode == 2
    assert f'pip install ".[{extra}]"' in completed.stderr


@pytest.mark.parametrize("command", ["select", "plot"])
def test_the_frame_is_shown_in_the_order_of_the_axis(cli, tmp_path, command):
    (tmp_path / "run.csv").write_text(
        "x1,f1,f2,in_cone\n1,5,2,true\n2,6,3,true\n3,9,4,true\n", encoding="utf-8"
    )
    flags = "--maximize f1 --axis 1,1 --angle 0.5" + " --normalized" * (command == "plot")
    status, _, err = cli(f"{command} run.csv {flags}")
    assert status == 0
    assert "from ideal to nadir: f2 2 to 4, f1 9 to 5." in err
    assert "spans this table alone" in err
