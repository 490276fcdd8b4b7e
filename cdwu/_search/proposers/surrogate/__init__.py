"""`surrogate=True`: a model that is fitted to the evaluations proposes the next ones.

Only this module loads without scikit-learn, so that a stored run opens anywhere.
"""

import importlib
import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...._util.checks import as_flag
from ...._util.types import Floats
from ...measures.controller import Exploration
from ...space import Space
from ..base import Context, Policy, Proposer, Rest

# Keeps 1, 2, 4 or 8 workers busy. Larger batches learn less from each evaluation.
_BATCH = 8
# A batch grows by its first size for each so many evaluations, so a long run makes few fits.
_EVALUATIONS_PER_GROWTH = 320
_MOST_INITIAL = 32
# The least and the most exploration: as a share of the budget, and in generations.
_EXPLORATION = (0.4, 10), (0.6, 60)
_LEAST_EVALS, _LEAST_PER_VARIABLE = 50, 5
_DRAWS_PER_STRATUM = 16


@dataclass(frozen=True)
class Surrogate(Proposer, stored_as="Surrogate"):
    policy: ClassVar[Policy] = Policy(
        needs_history=True,
        selects_from_history=True,
        repeats=False,
        attempts_under_cheap_constraints=8,
        # A surrogate that has learnt the model comes to rest at once. One that has not only creeps.
        rest=Rest(since=0.7, most_gap=0.015),
    )

    def exploration(self, max_evals: int | None, batch_size: int) -> Exploration:
        """It finds the front's ends soon, and works on the cone meanwhile."""
        total = math.inf if max_evals is None else max_evals // batch_size
        least, most = (max(1, int(min(share * total, cap))) for share, cap in _EXPLORATION)
        return Exploration(least, most)

    def least_evals(self, n_var: int, pop_size: int) -> int:
        return max(_LEAST_EVALS, _LEAST_PER_VARIABLE * n_var)

    def sizes(self, space: Space, pop_size: int) -> tuple[int, int]:
        n_batches = -(-(2 * space.n_var + 2) // _BATCH)
        return min(max(2, n_batches) * _BATCH, _MOST_INITIAL), _BATCH

    def batch_size(self, n_children: int, n_evaluations: int) -> int:
        return _BATCH * (1 + n_evaluations // _EVALUATIONS_PER_GROWTH)

    def sample(self, space: Space, stream: int, n: int) -> Floats:
        """A Latin hypercube: sorted draws give the strata of any kind of variable."""
        drawn = np.sort(space._drawn(stream, n * _DRAWS_PER_STRATUM), axis=0)
        strata = drawn[_DRAWS_PER_STRATUM // 2 :: _DRAWS_PER_STRATUM]
        return space.canonical(np.random.default_rng(stream).permuted(strata, axis=0))

    def propose(self, context: Context, stream: int, n: int) -> Floats:
        from .planning import next_batch

        return next_batch(context, stream, n)


def as_surrogate(surrogate: object) -> Surrogate | None:
    """A missing library is reported now, before the initial sample is paid for."""
    if not as_flag("surrogate", surrogate):
        return None
    importlib.import_module(".planning", __name__)
    return Surrogate()
