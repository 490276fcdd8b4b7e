import doctest
import importlib
import pkgutil
import shutil
from pathlib import Path

from support import python

import cdwu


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
    names = [module.name for module in pkgutil.walk_packages(cdwu.__path__, "cdwu.")]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.attempted for outcome in outcomes) > 15
    assert sum(outcome.failed for outcome in outcomes) == 0
