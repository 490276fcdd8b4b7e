import numpy as np
import pytest


def test_run_select_and_plot_draw_pictures(cli, tmp_path):
    cli("run wfg4 --axis 1,1 --angle 0.3 --max-evals 900 --seed 1 --out run.csv --plot first.svg")
    assert "true front" in (tmp_path / "first.svg").read_text(encoding="utf-8")
    cli("select run.csv -k 5 --plot few.pdf")
    assert (tmp_path / "few.pdf").read_bytes().startswith(b"%PDF")
    assert cli("plot run.csv --kind front").status == 0
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_a_file_of_designs_alone(cli, refused, tmp_path):
    np.savetxt(tmp_path / "x.txt", [[1.5, 2, 9], [1, 2.5, 8], [7, 2, 1]])
    cli("plot x.txt --kind cap --out x.svg")
    assert "column 3 (2)" in (tmp_path / "x.svg").read_text(encoding="utf-8")
    assert "name the objectives" in refused("plot x.txt --kind front")


def test_names_and_text_variables_are_drawn_as_typed(cli, tmp_path):
    table = "x,stuff,cost ($) per $_,重さ\n1.5,oak,1,2\n2.5,$^$,2,1\n"
    (tmp_path / "t.csv").write_text(table, encoding="utf-8")
    assert cli("plot t.csv --variables 1,2 --minimize 3,4 --out t.svg").status == 0
    assert "oak" in (tmp_path / "t.svg").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
def test_reproduce_writes_the_runs_and_the_figures(cli, tmp_path):
    assert cli("reproduce --runs 2 --max-evals 300 --out paper").status == 0
    assert (
        len((tmp_path / "paper/runs.csv").read_text(encoding="utf-8").splitlines()) == 1 + 9 * 3 * 2
    )
    assert len(list(tmp_path.glob("paper/*.png"))) == 4
