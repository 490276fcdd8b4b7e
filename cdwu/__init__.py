"""Concentrate on the trade-offs that you want, and spread the designs that reach them."""

import importlib
from types import ModuleType

try:
    importlib.import_module("._kernels", __name__)
except ModuleNotFoundError as error:
    if error.name != f"{__name__}._kernels":
        raise
    raise ImportError(
        f"cdwu's compiled core is missing from {__path__[0]}. In a source checkout, build it "
        "with `pip install -e .`, or leave the checkout to use an installed copy."
    ) from None

from . import problems
from ._cone import Cone
from ._dispersion import igd, maxmin_select, uniformity
from ._dominance import DominanceStrength, crowding_distance, dominance_strength, pareto_rank
from ._evaluation import EvaluationError
from ._methods import DWU, NSGA2, Band, Method
from ._minimize import minimize
from ._optimizer import Optimizer
from ._result import Population, Result
from ._select import select
from ._threads import apply_cpu_quota as _apply_cpu_quota
from ._version import __version__

__all__ = [
    "DWU",
    "NSGA2",
    "Band",
    "Cone",
    "DominanceStrength",
    "EvaluationError",
    "Method",
    "Optimizer",
    "Population",
    "Result",
    "__version__",
    "crowding_distance",
    "dominance_strength",
    "igd",
    "maxmin_select",
    "minimize",
    "pareto_rank",
    "problems",
    "select",
    "uniformity",
]

_apply_cpu_quota()


def __getattr__(name: str) -> ModuleType:
    # These need heavy optional libraries, so they load on first use.
    if name in ("plot", "pymoo"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
