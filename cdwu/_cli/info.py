"""Show the version, OpenMP, threads and the vector variant in use."""

import argparse
import platform

import numpy as np

from .._core import kernels
from .._version import __version__
from .arguments import Parser


def add_arguments(parser: Parser) -> None:
    """It takes none."""


def execute(arguments: argparse.Namespace) -> int:
    facts = {
        "cdwu": __version__,
        "OpenMP": "yes" if kernels.OPENMP else "no (serial build)",
        "threads": kernels.thread_count(0),
        "vector variant": f"{kernels.tuning()['variant']} (of {', '.join(kernels.VARIANTS)})",
        "Python": platform.python_version(),
        "NumPy": np.__version__,
    }
    for name, fact in facts.items():
        print(f"{name + ':':<16}{fact}")
    return 0
