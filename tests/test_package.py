import ast
import doctest
import importlib
import pkgutil
import shutil
from pathlib import Path

from support import python

import cdwu

# Each is listed at the position of its `encoding` argument.
TEXT_METHODS = ["read_text", "write_text"]


def test_importing_loads_nothing_heavy(tmp_path):
    code = "import sys, cdwu; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = set(python(code, tmp_path).stdout.split())
    assert "numpy" in loaded
    assert not loaded & {"matplotlib", "pandas", "pyarrow", "pymoo", "distributed", "scipy"}


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    ignore = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(Path(cdwu.__file__).parent, tmp_path / "unbuilt", ignore=ignore)
    assert "pip install -e ." in python("import unbuilt", tmp_path).stderr


def test_docstring_examples():
    names = ["cdwu", *(module.name for module in pkgutil.walk_packages(cdwu.__path__, "cdwu."))]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.attempted for outcome in outcomes) > 15
    assert sum(outcome.failed for outcome in outcomes) == 0


def names_no_encoding(node):
    is_text = isinstance(node, ast.Call) and getattr(node.func, "attr", "") in TEXT_METHODS
    if not is_text or any(keyword.arg == "encoding" for keyword in node.keywords):
        return False
    return len(node.args) <= TEXT_METHODS.index(node.func.attr)


def test_text_is_never_read_or_written_in_the_platforms_encoding():
    """ruff's PLW1514 finds `open`, but these methods only where it can tell that it has a path."""
    files = [*Path(cdwu.__file__).parent.rglob("*.py"), *Path(__file__).parent.rglob("*.py")]
    found = [
        f"{file}:{node.lineno}"
        for file in files
        for node in ast.walk(ast.parse(file.read_bytes()))
        if names_no_encoding(node)
    ]
    assert found == []
