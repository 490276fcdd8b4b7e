"""How much a pymoo termination allows, which sizes a normalised cone's opening."""

import math
from typing import Any


def budget_of(termination: Any, generation_size: int) -> int | None:
    """The evaluations that a termination allows, if it is a plain count."""
    evaluations = getattr(termination, "n_max_evals", None) or math.inf
    generations = getattr(termination, "n_max_gen", None) or math.inf
    budget = min(evaluations, generations * generation_size)
    return None if budget == math.inf else int(budget)
