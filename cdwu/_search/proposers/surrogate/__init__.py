"""`surrogate=True`: Bayesian optimisation in batches, for runs of few evaluations.

The first designs are a Latin hypercube. `planning.py` makes each later batch in these steps:

1. Fit a regression to each objective and constraint, and to the risk of failure (`predictor.py`).
   Each is a Gaussian process, or boosted trees for an output with steps (`regression.py`,
   `hyperparameters.py`), on the variables scaled to the unit cube (`features.py`).
2. Judge how well the fit foresaw the latest evaluations (`accuracy.py`). The worse it did, the
   more cautious its predictions are made, and the smaller its share of the batch.
3. Search the fit with DWU, for its front inside the cone and for other designs that are as good
   (`inner_search.py`, with the filters of `fronts.py`).
4. Let acquisition rules suggest designs from what was found (`acquisition.py`): exploit,
   diversify, upper confidence bound and improve the front; and extreme points, while the run
   explores. They take turns by their quotas, each in view of all earlier choices (`batch.py`).
5. Fill the rest of the batch with offspring of the best measured designs.

With noise, the "measured" designs have the fit's own estimates for their values (`means.py`).

Nothing is kept between batches: each is a function of the evaluations and of a random stream.
"Model" means the user's function, here as everywhere; what stands in for it is "the fit".

This module loads without scikit-learn, so that a stored run opens anywhere.
"""

import importlib
import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...._core import kernels
from ...._util.checks import as_flag
from ...._util.types import Floats, Indices
from ...measures.controller import Exploration
from ...record.evaluations import Log
from ...record.proposal import Proposal
from ...scatter.noise import Estimates
from ...scatter.readings import Readings
from ...space import Permutation, Space, Subset
from ...space.columns import Slot
from ..base import Context, Policy, Proposer, Rest

# Keeps 1, 2, 4 or 8 workers busy. Larger batches learn less from each evaluation.
_BATCH_SIZE = 8
# A batch grows by its first size for each so many evaluations, so a long run makes few fits.
_EVALUATIONS_PER_GROWTH = 320

_LEAST_INITIAL_SIZE = 16
_MOST_INITIAL_SIZE = 32
_LEAST_TO_FIT = 4
_DRAWS_PER_STRATUM = 16

# The least and the most exploration are shares of the budget, each capped in generations.
_LEAST_EXPLORATION_SHARE = 0.4
_LEAST_EXPLORATION_CAP = 10
_MOST_EXPLORATION_SHARE = 0.6
_MOST_EXPLORATION_CAP = 60

# A run is too short to judge before so many evaluations: in all, and for each variable.
_LEAST_EVALS = 50
_LEAST_EVALS_PER_VARIABLE = 5

# The most items that the fit is of use for; see `asv_bench/measure_plans.py surrogate`.
_MOST_ORDERED = 8
_MOST_OPTIONAL = 60


@dataclass(frozen=True)
class Surrogate(Proposer, stored_as="Surrogate"):
    """The proposer that fits the evaluations so far, and searches that fit for the next designs."""

    policy: ClassVar[Policy] = Policy(
        needs_history=True,
        selects_from_history=True,
        repeats=False,
        attempts_under_cheap_constraints=8,
        # A surrogate that has learnt the model comes to rest at once. One that has not only creeps.
        rest=Rest(since=0.7, most_gap=0.015),
        fits_means=True,
    )

    def exploration(self, max_evals: int | None, batch_size: int) -> Exploration:
        """Return a short exploration: the front's ends are found soon, and meanwhile part of each
        batch already works on the cone."""
        n_generations = math.inf if max_evals is None else max_evals // batch_size
        least = int(min(_LEAST_EXPLORATION_SHARE * n_generations, _LEAST_EXPLORATION_CAP))
        most = int(min(_MOST_EXPLORATION_SHARE * n_generations, _MOST_EXPLORATION_CAP))
        return Exploration(max(1, least), max(1, most))

    def least_evals(self, n_var: int, pop_size: int) -> int:
        """Return how many evaluations must have worked before a run can count as settled."""
        return max(_LEAST_EVALS, _LEAST_EVALS_PER_VARIABLE * n_var)

    def sizes(self, space: Space, pop_size: int, max_evals: int | None) -> tuple[int, int]:
        """Return the sizes of the initial sample and of a batch.

        The sample has 2 (n_var + 1) designs, rounded up to whole batches and kept within limits.
        If that would leave less than a batch of the budget, it has half of the budget.
        """
        n_batches = math.ceil(2 * (space.n_var + 1) / _BATCH_SIZE)
        initial_size = max(n_batches * _BATCH_SIZE, _LEAST_INITIAL_SIZE)
        initial_size = min(initial_size, _MOST_INITIAL_SIZE)
        if max_evals is not None and max_evals < initial_size + _BATCH_SIZE:
            initial_size = max(max_evals // 2, _LEAST_TO_FIT)
        return initial_size, _BATCH_SIZE

    def batch_size(self, n_children: int, n_evaluations: int) -> int:
        """Return the size of the batch that follows `n_evaluations` evaluations."""
        return _BATCH_SIZE * (1 + n_evaluations // _EVALUATIONS_PER_GROWTH)

    def doubts(self, space: Space) -> tuple[str, ...]:
        """Return a warning for each order or subset that is too large to be learnt."""
        sentences = []
        for slot in space.plans:
            variable = slot.variable
            if isinstance(variable, Permutation) and len(variable.items) > _MOST_ORDERED:
                what = f"an order of more than {_MOST_ORDERED} items"
            elif isinstance(variable, Subset) and len(variable.items) > _MOST_OPTIONAL:
                what = f"a subset of more than {_MOST_OPTIONAL} items"
            else:
                continue
            sentences.append(
                f"A surrogate cannot learn {what}, as {slot.name!r} is, from few evaluations: "
                "expect a poor answer, unless you can afford thousands without one."
            )
        return tuple(sentences)

    def sample(self, space: Space, stream: int, n: int) -> Floats:
        """Return a Latin hypercube of `n` designs.

        Each column takes the middle of each of `n` equal runs of sorted random draws. That gives
        the strata of any kind of variable but a plan, whose columns must stay together. Of the
        drawn plans, it takes those that are farthest apart.
        """
        drawn = space.drawn(stream, n * _DRAWS_PER_STRATUM)
        strata = np.sort(drawn, axis=0)[_DRAWS_PER_STRATUM // 2 :: _DRAWS_PER_STRATUM]
        X = np.random.default_rng(stream).permuted(strata, axis=0)
        for slot in space.plans if n else ():
            X[:, slot.columns] = _far_apart(slot, drawn, n)
        return space.canonical(X)

    def propose(self, context: Context, stream: int, n: int) -> Proposal:
        """Return the next batch of `n` designs."""
        from .planning import next_batch

        return Proposal(next_batch(context, stream, n))

    def fitted_means(
        self, space: Space, history: Log, readings: Readings, best: Indices
    ) -> Estimates:
        """Return the fit's estimates of a noisy model's means."""
        from .means import fitted_means

        return fitted_means(space, history.evaluations(), readings, best)


def _far_apart(slot: Slot, X: Floats, n: int) -> Floats:
    """Return `n` of these designs' values of a plan, by the greedy max-min from the first."""
    held = np.ascontiguousarray(X[:, slot.columns])
    operators = slot.variable._operators()
    assert operators is not None
    first = np.zeros(1, np.intp)
    return held[kernels.maxmin_select(operators.coordinates(held), n, None, None, None, first, 1)]


def as_surrogate(surrogate: object) -> Surrogate | None:
    """Return the proposer that the argument `surrogate` asks for, or None if it is false."""
    if not as_flag("surrogate", surrogate):
        return None
    # A missing library is reported now, before the initial sample is paid for.
    importlib.import_module(".planning", __name__)
    return Surrogate()
