"""`surrogate=True`: a model that is fitted to the evaluations proposes the next ones.

Only this module loads without scikit-learn, so that a stored run opens anywhere.
"""

import importlib
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._engine.proposers import Proposer
from .._engine.run import Run
from .._space import Space
from .._util.checks import as_flag
from .._util.types import Floats

# Keeps 1, 2, 4 or 8 workers busy. Larger batches learn less from each evaluation.
_BATCH = 8
# A batch grows by its first size for each so many evaluations, so a long run makes few fits.
_EVALUATIONS_PER_GROWTH = 320
_MOST_INITIAL = 32
_DRAWS_PER_STRATUM = 16


@dataclass(frozen=True)
class Surrogate(Proposer, stored_as="Surrogate"):
    needs_history: ClassVar[bool] = True
    is_frugal: ClassVar[bool] = True

    def sizes(self, space: Space, pop_size: int) -> tuple[int, int]:
        n_batches = -(-(2 * space.n_var + 2) // _BATCH)
        return min(max(2, n_batches) * _BATCH, _MOST_INITIAL), _BATCH

    def batch_size(self, run: Run) -> int:
        return _BATCH * (1 + run.snapshot.next_id // _EVALUATIONS_PER_GROWTH)

    def sample(self, run: Run, stream: int, n: int) -> Floats:
        """A Latin hypercube: sorted draws give the strata of any kind of variable."""
        space = run.settings.space
        drawn = np.sort(space._drawn(stream, n * _DRAWS_PER_STRATUM), axis=0)
        strata = drawn[_DRAWS_PER_STRATUM // 2 :: _DRAWS_PER_STRATUM]
        return space.canonical(np.random.default_rng(stream).permuted(strata, axis=0))

    def propose(self, run: Run, stream: int, n: int) -> Floats:
        from .planning import next_batch

        if run.snapshot.phase is None:
            raise ValueError("there is nothing to fit a model to")
        return next_batch(run, run.snapshot.phase, stream, n)


def as_surrogate(surrogate: object) -> Surrogate | None:
    """A missing library is reported now, before the initial sample is paid for."""
    if not as_flag("surrogate", surrogate):
        return None
    importlib.import_module(".planning", __name__)
    return Surrogate()
