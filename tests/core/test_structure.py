"""Each file of the core names the files that it uses, and all of those come before it."""

import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "cdwu"
pytestmark = pytest.mark.skipif(not (PACKAGE / "_kernels.pyx").exists(), reason="needs the sources")

MOST_FILES_IN_A_FOLDER = 22

# A docstring, a string or a comment.
NOT_CODE = re.compile(r'""".*?"""|"[^"\n]*"|#[^\n]*', re.DOTALL)
# Such as `const double* ` or `float[TILE] `.
TYPE = r"(?:const )?[\w.]+(?:\[[^]]*\])?\** "
NAMED_TYPE = r"^(?:cdef|ctypedef) (?:struct|enum|fused) (\w+)"
FUNCTION_POINTER_TYPE = r"^ctypedef [^\n(]*\(\*(\w+)\)"
FUNCTION_VARIABLE_OR_ALIAS = (
    r"^(?:cp?def|ctypedef|def) (?:inline )?(?!extern|enum|struct|fused|[^\n(]*\(\*)"
    + f"(?:{TYPE})?"
    + r"(\w+)"
)
# The body of an enum or an extern block, and a name that one of its lines declares.
BLOCK = re.compile(r"^cdef (?:enum|extern)[^\n]*:\n((?: [^\n]*\n|\n)*)", re.MULTILINE)
MEMBER = r"^    (?:enum: |ctypedef struct |ctypedef \w+ \(\*|" + TYPE + r"(?=\w))?(\w+)"
# The list goes on to the next line after a comma.
USES = re.compile(r"^# Uses: ((?:.*,\n#)*.*)", re.MULTILINE)


def included(path):
    """Return the files that one includes, in the order that the compiler reads them."""
    names = re.findall(r'^include "(.*)"', path.read_text(encoding="utf-8"), re.MULTILINE)
    return [path.parent / name for name in names]


def label(path):
    """Return a file's name in a `# Uses:` line, such as `geometry/cone`."""
    return f"{path.parent.name}/{path.stem}"


def code_of(path):
    """Return a file's text without its comments and strings."""
    return NOT_CODE.sub("", path.read_text(encoding="utf-8"))


def defined_in(code):
    """Return the names that some code defines for the files after it."""
    names = set(re.findall(MEMBER, "".join(BLOCK.findall(code)), re.MULTILINE))
    for form in (NAMED_TYPE, FUNCTION_POINTER_TYPE, FUNCTION_VARIABLE_OR_ALIAS):
        names.update(re.findall(form, code, re.MULTILINE))
    return names


def uses(code, other_code):
    """Return whether some code uses a name that the other defines.

    A local may share a function's name, so only a call counts as using a function.
    """
    words = set(re.findall(r"(?<![.\w])\w+", code))
    calls = set(re.findall(r"(?<![.\w])(\w+)\(", code))
    for name in defined_in(other_code) & words:
        is_function = name.islower() and f"{name}(" in other_code
        if name in calls or not is_function:
            return True
    return False


def files_used(path, files):
    """Return the labels of the files that one uses. Outside it, `base` stands for that topic."""
    code = code_of(path)
    used = set()
    for other in files:
        if other == path or not uses(code, code_of(other)):
            continue
        if other.parent.name == "base" and path.parent.name != "base":
            used.add("base")
        else:
            used.add(label(other))
    return used


def files_declared(path):
    """Return the labels in a file's `# Uses:` line."""
    found = USES.search(path.read_text(encoding="utf-8"))
    if found is None:
        return set()
    return set(re.findall(r"[\w/]+", found[1]))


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
        sources = [path for path in sources if path.name != "__pycache__"]
        assert len(sources) <= MOST_FILES_IN_A_FOLDER, folder
