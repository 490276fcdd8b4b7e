"""What a pymoo termination allows, which sizes a normalised cone's exploration."""

import math
from typing import Any

from pymoo.core.termination import TerminateIfAll
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

_CAPS = (MaximumFunctionCallTermination, MaximumGenerationTermination, TimeBasedTermination)
_MOST_FOR_EXPLORATION = 0.5


def budget_of(termination: Any, generation_size: int) -> int | None:
    """The evaluations that a termination allows, if it is a plain count."""
    evaluations = getattr(termination, "n_max_evals", None) or math.inf
    generations = getattr(termination, "n_max_gen", None) or math.inf
    budget = min(evaluations, generations * generation_size)
    return None if budget == math.inf else int(budget)


def is_running_out(termination: Any) -> bool:
    """Whether exploration must end now, under a clock or a cap that is one criterion of several."""
    return budget_of(termination, 1) is None and _spent(termination) >= _MOST_FOR_EXPLORATION


def _spent(termination: Any) -> float:
    if isinstance(termination, _CAPS):
        return float(termination.perc)
    shares = [_spent(part) for part in _parts(termination)] or [0.0]
    return min(shares) if isinstance(termination, TerminateIfAll) else max(shares)


def _parts(termination: Any) -> list[Any]:
    held = getattr(termination, "__dict__", {})
    wrapped = [held["termination"]] if "termination" in held else []
    return [*held.get("criteria", ()), *held.get("terminations", ()), *wrapped]
