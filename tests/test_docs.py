"""The manual's examples run, and its links and reference are whole."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

import cdwu
from cdwu._tools.cli import _COMMANDS, main
from cdwu._tools.cli.arguments import Parser

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
TEXT = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
BLOCK = re.compile(
    r"^```(python|sh|csv|toml|text)(?: title=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL
)


@pytest.mark.parametrize("name", sorted(name for name in PAGES if "```python" in TEXT[name]))
def test_examples(name, tmp_path, monkeypatch):
    """A page's blocks run in order. One with a title is a file; of commands, cdwu's are run."""
    from matplotlib import pyplot

    if "import cantera" in TEXT[name]:
        pytest.importorskip("cantera")
    has_ngspice = shutil.which("ngspice") or os.environ.get("CDWU_EXPECT_NGSPICE")
    if name == "programs.md" and not has_ngspice:
        pytest.skip("the program ngspice is not installed")
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, title, code in BLOCK.findall(TEXT[name]):
        if title:
            Path(title).write_text(code, encoding="utf-8")
        if language == "python":
            exec(code, namespace)
        for command in re.findall(r"^cdwu (?!reproduce)(.*)", code, re.MULTILINE):
            assert main(shlex.split(command, comments=True)) == 0
    pyplot.close("all")
    assert "cdwu" in namespace
    if name == "guide.md":
        check_the_guides_designs(namespace)
    if name == "programs.md":
        check_the_amplifiers(namespace["model"])
    if name == "few-evaluations.md":
        four = namespace["result"].shortlist(4).to_frame()
        assert (four["NO"] < 7).all()
        assert four["hydrogen"].max() - four["hydrogen"].min() > 0.2


def check_the_amplifiers(model):
    """They span the front that the page says, and a kept folder is of its own design."""
    import pandas as pd

    designs = pd.read_csv("designs.csv").sort_values("power")
    assert designs["gain"].between(8, 12).all()
    assert designs["power"].min() < 10
    assert designs["bandwidth"].max() > 8e6
    first = designs.iloc[0].to_dict()
    assert model(first)["power"] == pytest.approx(first["power"])
    assert f"Rc vcc out {first['rc']}" in Path(first["folder"], "amplifier.cir").read_text("utf-8")


def check_the_guides_designs(namespace):
    """Python and the command find the same designs, and each names four that meet the brief."""
    import pandas as pd

    # This engine reads every digit in any version of pandas.
    designs, few = (pd.read_csv(f"{name}.csv", engine="pyarrow") for name in ("designs", "few"))
    pd.testing.assert_frame_equal(
        designs.iloc[:, :-1], namespace["result"].to_frame(), check_dtype=False, check_exact=True
    )
    for four in (few, namespace["few"]):
        assert len(four.drop_duplicates(list(namespace["space"]))) == 4
        assert four["metal"].nunique() > 1
        assert (four[["erosion", "pressure"]] <= 0).all(axis=None)
        assert namespace["result"].cone.contains(four[["cost", "duty"]]).all()


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links(name):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXT[name]):
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", TEXT[target.name], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_covers_every_public_name_and_flag():
    names = [*cdwu.__all__, *cdwu.plot.__all__, *cdwu.problems.__all__, *cdwu.pymoo.__all__]
    names += cdwu.optuna.__all__
    for command in _COMMANDS.values():
        command.add_arguments(parser := Parser(add_help=False))
        names += re.findall(r"--[a-z0-9-]+", parser.format_usage())
    code = " ".join(re.findall("`([^`]+)`", TEXT["reference.md"]))
    assert set(names) - set(re.findall(r"--[\w-]+|\w+", code)) == set()
