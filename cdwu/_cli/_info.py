"""Show the version, OpenMP, threads and the vector variant in use."""

import argparse
import platform

import numpy as np

from .. import _kernels
from .._version import __version__
from ._arguments import Parser


def add_arguments(parser: Parser) -> None:
    """It takes none."""


def execute(arguments: argparse.Namespace) -> int:
    facts = {
        "cdwu": __version__,
        "OpenMP": "yes" if _kernels.OPENMP else "no (serial build)",
        "threads": _kernels.thread_count(0),
        "vector variant": f"{_kernels.tuning()['variant']} (of {', '.join(_kernels.VARIANTS)})",
        "Python": platform.python_version(),
        "NumPy": np.__version__,
    }
    for name, fact in facts.items():
        print(f"{name + ':':<16}{fact}")
    return 0
