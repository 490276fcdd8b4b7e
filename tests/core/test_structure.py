"""Each file of the core names the files that it uses, and all of those come before it."""

import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "cdwu"
pytestmark = pytest.mark.skipif(not (PACKAGE / "_kernels.pyx").exists(), reason="needs the sources")

NOT_CODE = re.compile(r'""".*?"""|"[^"\n]*"|#[^\n]*', re.DOTALL)
TYPE = r"(?:const )?[\w.]+(?:\[[^]]*\])?\** "
DEFINITIONS = [
    r"^(?:cdef|ctypedef) (?:struct|enum|fused) (\w+)",
    r"^ctypedef [^\n(]*\(\*(\w+)\)",
    r"^(?:cp?def|ctypedef|def) (?:inline )?(?!extern|enum|struct|fused|[^\n(]*\(\*)"
    + f"(?:{TYPE})?"
    + r"(\w+)",
]
BLOCKS = re.compile(r"^cdef (?:enum|extern)[^\n]*:\n((?: [^\n]*\n|\n)*)", re.MULTILINE)
MEMBER = r"^    (?:enum: |ctypedef struct |ctypedef \w+ \(\*|" + TYPE + r"(?=\w))?(\w+)"


def included(path):
    """The files in the order that the compiler reads them."""
    names = re.findall(r'^include "(.*)"', path.read_text(encoding="utf-8"), re.MULTILINE)
    return [path.parent / name for name in names]


def label(path):
    return f"{path.parent.name}/{path.stem}"


def code_of(path):
    return NOT_CODE.sub("", path.read_text(encoding="utf-8"))


def defined_in(code):
    names = [name for form in DEFINITIONS for name in re.findall(form, code, re.MULTILINE)]
    return {*names, *re.findall(MEMBER, "".join(BLOCKS.findall(code)), re.MULTILINE)}


def files_used(path, files):
    """`base` stands for that whole topic. A local may share a function's name, so only a call
    counts as using a function."""
    code, used = code_of(path), set()
    words = set(re.findall(r"(?<![.\w])\w+", code))
    calls = set(re.findall(r"(?<![.\w])(\w+)\(", code))
    for other in set(files) - {path}:
        theirs = code_of(other)
        for name in defined_in(theirs) & words:
            if name in calls or not name.islower() or f"{name}(" not in theirs:
                whole_topic = other.parent.name == "base" != path.parent.name
                used.add("base" if whole_topic else label(other))
    return used


def files_declared(path):
    found = re.search(r"^# Uses: ((?:.*,\n#)*.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return set(re.findall(r"[\w/]+", found[1])) if found else set()


def test_every_file_is_included_once():
    sources = PACKAGE.glob("_core/*/*.pxi")
    assert sorted(included(PACKAGE / "_kernels.pyx")) == sorted(sources)


def test_each_file_says_what_it_uses():
    files = included(PACKAGE / "_kernels.pyx")
    declared = {label(path): files_declared(path) for path in files}
    assert declared == {label(path): files_used(path, files) for path in files}


def test_dependencies_run_one_way():
    earlier = set()
    for path in included(PACKAGE / "_kernels.pyx"):
        assert files_declared(path) <= earlier, label(path)
        earlier |= {label(path), path.parent.name}


def test_no_folder_is_crowded():
    for folder in [PACKAGE, *(path for path in PACKAGE.rglob("*") if path.is_dir())]:
        sources = [path for path in folder.iterdir() if path.suffix not in (".pyc", ".so", ".pyd")]
        assert len([path for path in sources if path.name != "__pycache__"]) <= 22, folder
