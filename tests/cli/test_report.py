"""--report on run and select, and a table's shortlist in a notebook."""

import pickle
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import cdwu

TABLE = """id,bore,param,cost,life,constraint_1
<b>one</b>,2.5 mm,1.5,10,100,-1
two,4.5 mm,0.5,20,300,-0.01
three,9.5 mm,2.5,30,350,-2
four,1.5 mm,2.5,5,900,3
"""
GOALS = {"minimize": "cost", "maximize": "life", "quiet": True}
RUN = "run dtlz2 --n-var 3 --pop-size 20 --max-evals 400 --seed 1"


def page(name):
    return Path(name).read_text(encoding="utf-8")


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "t.csv").write_text(TABLE, encoding="utf-8")
    return path


@pytest.mark.parametrize(("flags", "k"), [("", 5), ("-k 3", 3)])
def test_run_reports_on_k_designs_and_writes_the_same_table(cli, flags, k):
    assert cli(f"{RUN} --report run.html {flags}").out == cli(RUN).out
    assert f"{k} options to choose from" in page("run.html")
    assert f"cdwu {RUN} --report run.html" in page("run.html")


def test_a_run_that_ends_in_an_error_still_has_its_report(cli, tmp_path):
    source = "bounds = [(0, 1)]\ndef f(X):\n    raise OSError('no licence')"
    (tmp_path / "model.py").write_text(source, encoding="utf-8")
    assert cli("run model.py:f --on-error skip --max-evals 300 --report run.html").status == 2
    assert "no licence" in page("run.html")


def test_select_and_shortlist_report_on_their_picks(cli, table, tmp_path):
    cli("select t.csv -k 3 --minimize cost --maximize life --report command.html")
    cdwu.shortlist(table, 3, report=tmp_path / "python.html", **GOALS)
    for text in map(page, ("command.html", "python.html")):
        for wanted in ("3 options", "&lt;b&gt;one", "three", "bore (mm)", "constraint_1", "t.csv"):
            assert wanted in text
        assert "<b>one" not in text
    with pytest.raises(ValueError, match="would overwrite the table"):
        cdwu.shortlist(table, 3, report=table, **GOALS)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{RUN} -k 3", "-k goes with --report"),
        (f"{RUN} -k 0 --report a.html", "-k must be a whole number"),
        (f"{RUN} --report a.pdf", "a report is an HTML file"),
        (f"{RUN} --report missing/a.html", "does not exist"),
        ("select t.csv --minimize cost --out a.txt --report a.txt", "would overwrite --out"),
    ],
)
def test_mistakes(refused, table, line, message):
    assert message in refused(line)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_a_notebook_shows_the_options_until_the_frame_is_changed(table, read):
    picks = cdwu.shortlist(read(table), 2, **GOALS)
    html, plain = picks._repr_html_(), type(picks)._repr_html_(picks)
    assert "bore (mm)" in html
    assert plain in html
    assert "<b>one" not in html
    assert pickle.loads(pickle.dumps(picks)).equals(picks)
    picks.columns = [name.upper() for name in picks.columns]
    assert picks._repr_html_() == type(picks)._repr_html_(picks)
