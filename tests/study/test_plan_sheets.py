"""Orders, subsets and mixtures in study files, and in a laboratory's sheet."""

import io
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cdwu
from cdwu._search import Space, check_options
from cdwu._tools.study import read_study
from cdwu._tools.study.layout import Layout, rounded
from cdwu._tools.study.sheet import read_experiments
from cdwu._tools.tables import ReadOptions

TOP = 'objectives = ["strength", "cost"]\nsurrogate = false\n[variables]\n'
BLEND = "blend = { mixture = { resin = [40, 80], filler = [0, 50], dye = [0, 5] }, total = 100 }\n"
LISTS = """extras = { subset = ["wax", "UV blocker", "1,4-diol"], size = [0, 2] }
steps = { permutation = ["mix", "heat", "rest"] }
"""
SHEET = """Run;Resin (g);Filler (g);blend.dye;Extras;Steps;Strength;Cost
1;60;40;;wax, uv blocker;mix > heat > rest;5;1
2;60,1;37,7;2%;-;heat, mix, rest;6;2
3;50;40;0,5;"1,4-diol; wax";mix heat rest;7;3
4;85;15;-;;mix, heat, rest;8;4
5;60;?;2;wax;mix, heat, rest;8;4
6;60;40;0;wacks;mix, heat, rest;8;4
7;60;40;0;wax;mix, heat;8;4
8;60;40;0;"wax; UV blocker; 1,4-diol";mix, heat, rest;8;4
9;;;;wax;mix, heat, rest;8;4
10;70;30;;wax;rest, mix, heat;;
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study_with(variables):
    Path("study.toml").write_text(TOP + variables, encoding="utf-8")
    return read_study("study.toml")


def experiments_in(path):
    study = read_study("study.toml")
    options = check_options(study.space, **study.goals, **study.search)
    return read_experiments(path, options, ReadOptions(), None)


@pytest.mark.parametrize(
    ("entry", "variable"),
    [
        ('permutation = ["A", "B"], cyclic = true', cdwu.Permutation(["A", "B"], cyclic=True)),
        ("permutation = 4, when = { on = 1 }", cdwu.Permutation(4, when={"on": 1})),
        ("subset = [7, 8, 9], size = 2", cdwu.Subset([7, 8, 9], 2)),
        ("subset = 9, size = [1, 3]", cdwu.Subset(9, (1, 3))),
        ('mixture = ["a", "b"]', cdwu.Mixture(["a", "b"])),
        ("mixture = 5, total = 100, step = 5, at_most = 3", cdwu.Mixture(5, 100, 5, 3)),
        (
            "mixture = { a = [0.1, 0.4], b = { low = 0, high = 1 } }",
            cdwu.Mixture({"a": (0.1, 0.4), "b": (0, 1)}),
        ),
    ],
)
def test_a_study_states_plans(entry, variable):
    study = study_with(f"v = {{ {entry} }}\non = {{ choice = [0, 1] }}")
    assert study.space.variables[0] == variable


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('permutation = "ABC"', r"variables.v.permutation is 'ABC'; expected a list"),
        ("permutaton = 3, cyclic = true", "no key variables.v.permutaton.*permutation"),
        ("permutation = 3, size = 2", "no key variables.v.size"),
        ("size = 2", "variables.v.size goes with subset"),
        ("subset = 3, size = [1, 2, 3]", r"variables.v.size is .*\[least, most\]"),
        ("subset = 3, size = 4", "variables.v: Subset cannot have 4 members"),
        ("mixture = { a = 10 }", r"variables.v.mixture.a is 10; expected \[least, most\]"),
        ("mixture = { a = [0, 9], total = 9 }", "it goes beside mixture"),
        ("mixture = { a = [10, 40], b = [0, 90] }", "variables.v: Mixture is impossible"),
    ],
)
def test_a_mistake_names_its_key(entry, message):
    with pytest.raises(ValueError, match=message):
        study_with(f"v = {{ {entry} }}")


def test_a_sheet_is_read_as_it_was_made():
    space = study_with(BLEND + LISTS).space
    Path("sheet.csv").write_text(SHEET, encoding="utf-8")
    found = experiments_in("sheet.csv")
    assert_allclose(found.X[:, :3], [[60, 40, 0], [60.1, 37.7, 2], [50, 40, 0.5], [85, 15, 0]])
    shown = space.shown(found.X)
    assert shown["extras"].tolist() == [["wax", "UV blocker"], [], ["wax", "1,4-diol"], []]
    assert shown["steps"][1] == ["heat", "mix", "rest"]
    assert found.under_way.tolist() == [[70, 30, 0, 1, 0, 0, 2, 0, 1]]
    assert "Line 3: blend adds up to 99.8 and not 100, and counts as it was made." in found.notes
    causes = [
        "Line 4: blend adds up to 90.5 and not 100",
        "Line 5: blend has 85 of resin",
        "Line 6: left out, as blend.filler is '?'",
        "Line 7: left out, as extras has the item 'wacks'",
        "Line 8: left out, as steps has an order without 'rest'",
        "Line 9: left out, as extras has 3 members",
        "Line 10: left out, as it has no blend",
    ]
    assert [said[: len(c)] for said, c in zip(found.warnings, causes, strict=True)] == causes


def test_a_part_that_two_mixtures_have_needs_its_whole_name():
    study_with('top = { mixture = ["a", "b"] }\nbase = { mixture = ["a", "c"] }')
    Path("sheet.csv").write_text("a,b,c,strength,cost\n", encoding="utf-8")
    with pytest.raises(ValueError, match=r"no column 'top\.a'"):
        experiments_in("sheet.csv")
    Path("sheet.csv").write_text("top.a,b,base.a,c,strength,cost\n25%,75%,,1,2,3\n", "utf-8")
    assert experiments_in("sheet.csv").X.tolist() == [[0.25, 0.75, 0, 1]]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_what_is_proposed_comes_back_as_under_way(cli, suffix):
    study_with(BLEND + LISTS)
    assert cli(f"next study.toml -n 6 --out first.{suffix}")[0] == 0
    found = experiments_in(f"first.{suffix}")
    assert (len(found.under_way), found.warnings) == (6, [])
    _, out, _ = cli(f"next study.toml first.{suffix} -n 6")
    Path("second.csv").write_text(out, encoding="utf-8")
    both = np.vstack([found.under_way, experiments_in("second.csv").under_way])
    assert len(np.unique(both, axis=0)) == 12
    for amounts in pd.read_csv(io.StringIO(out), dtype=str).iloc[:, :3].to_numpy():
        assert sum(map(Decimal, amounts)) == 100


@pytest.mark.parametrize(
    "mixture",
    [
        cdwu.Mixture(12, at_most=4),
        cdwu.Mixture({"a": (12.3456, 40), "b": (0, 90), "c": (0, 0.5)}, total=100),
        cdwu.Mixture(4, total=2.5e6),
        cdwu.Mixture(4, total=1, step=0.05),
    ],
)
def test_rounded_amounts_are_short_valid_and_add_up(mixture):
    space = Space.of({"blend": mixture})
    proposed = space.sample(1, 40)
    X = rounded(space, proposed, proposed[:0])
    assert space.has(X).all()
    assert_allclose(X, proposed, atol=0.005 * mixture.total)
    assert_array_equal(X, np.round(X, 4))
    assert {sum(Decimal(repr(each)) for each in x) for x in X.tolist()} == {Decimal(mixture.total)}


def test_idle_plans_are_written_and_read_as_empty_cells(cli):
    when = 'when = { oven = "on" }'
    study_with(
        f'oven = {{ choice = ["on", "off"] }}\ngas = {{ mixture = 2, {when} }}\n'
        f"racks = {{ permutation = 3, {when} }}"
    )
    assert cli("next study.toml -n 6 --out first.csv")[0] == 0
    assert "off,,,,," in Path("first.csv").read_text(encoding="utf-8").splitlines()
    assert len(experiments_in("first.csv").under_way) == 6


def test_any_item_comes_back_from_a_sheet():
    names = """["=a", "007", "none", "Total", "b, c", "b", "c", 'd"', "#1", 2]"""
    space = study_with(f"v = {{ subset = {names}, size = [0, 2] }}").space
    X = space.all_designs()
    with open("sheet.csv", "wb") as stream:
        Layout(["v", "strength", "cost"], [0]).write(stream, "sheet.csv", space, X)
    assert_array_equal(experiments_in("sheet.csv").under_way, X)
