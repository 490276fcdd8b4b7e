"""Concentrate on the trade-offs that you want, and spread the designs that reach them."""

import importlib
from typing import TYPE_CHECKING, Any

from . import problems
from ._compat import register_old_modules as _register_old_modules
from ._search import (
    DWU,
    NSGA2,
    Band,
    Choice,
    Cone,
    DominanceStrength,
    EvaluationError,
    Integer,
    Method,
    Mixture,
    Optimizer,
    Ordinal,
    Permutation,
    Population,
    Real,
    Result,
    Subset,
    crowding_distance,
    dominance_strength,
    evaluation,
    igd,
    maxmin_select,
    minimize,
    pareto_rank,
    select,
    uniformity,
)
from ._tools.program import Program
from ._util.stored import _restore as _restore
from ._util.threads import apply_cpu_quota as _apply_cpu_quota
from ._util.version import __version__

if TYPE_CHECKING:
    from ._tools.tables import shortlist as shortlist

# It leaves out the names that need an extra, so that `from cdwu import *` works without one.
__all__ = [
    "DWU",
    "NSGA2",
    "Band",
    "Choice",
    "Cone",
    "DominanceStrength",
    "EvaluationError",
    "Integer",
    "Method",
    "Mixture",
    "Optimizer",
    "Ordinal",
    "Permutation",
    "Population",
    "Program",
    "Real",
    "Result",
    "Subset",
    "__version__",
    "crowding_distance",
    "dominance_strength",
    "evaluation",
    "igd",
    "maxmin_select",
    "minimize",
    "pareto_rank",
    "problems",
    "select",
    "uniformity",
]

_apply_cpu_quota()
_register_old_modules()


def __dir__() -> list[str]:
    return sorted({*globals(), "shortlist"})


def __getattr__(name: str) -> Any:
    # These need heavy optional libraries, so they load on first use.
    if name in ("optuna", "plot", "pymoo"):
        return importlib.import_module(f".{name}", __name__)
    if name == "shortlist":
        return importlib.import_module("._tools.tables", __name__).shortlist
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
