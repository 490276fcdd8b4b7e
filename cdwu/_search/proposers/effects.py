"""Exchanges in a subset that its items' effects promise to pay, where the outputs add up.

`_core/plans/effects.pxi` has the fit and the exchanges. The breeder's state holds a fit for each
subset, as "effects" and the number of its first column.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..record.evaluations import FAILED, Evaluations, evenly_sampled
from ..space import Space, Subset
from .base import ProposerState

# The columns of a fit's `Summary`, and those of its two sums.
_SUMMARY_SIZE = 6
_MISSED = 3
_SCATTERED = 4
_MOST_OUTPUTS = 32
# A substream of a mating that no operator uses.
_FOR_EXCHANGES = 95


class Effort(NamedTuple):
    """When and how children are changed. The core reads the first three."""

    # The share of the children, and the exchanges in each, which are the best of so many.
    share: float = 0.5
    n_steps: int = 3
    n_trials: int = 16
    # A fit is used while it leaves at most this share of each output's variance unexplained.
    most_unexplained: float = 0.3
    # It learns from all of a run's first so many evaluations for each item,
    n_early_per_item: int = 6
    # and then from this share.
    later_share: float = 0.15


EFFORT = Effort()


def _subsets(space: Space) -> Iterator[tuple[str, int, Subset]]:
    """Yield each subset's key in the state, its first column, and itself."""
    for slot in space.plans:
        if isinstance(slot.variable, Subset):
            yield f"effects{slot.columns.start}", slot.columns.start, slot.variable


def fits_after(
    state: ProposerState, batch: Evaluations, space: Space, n_evals: int
) -> ProposerState:
    """Return the fits once they have learned from a generation."""
    fits = {}
    for key, column, subset in _subsets(space):
        if key in state:
            fits[key] = state[key]
        table = batch
        if n_evals > EFFORT.n_early_per_item * len(subset.items):
            table = evenly_sampled(batch, max(8, int(EFFORT.later_share * batch.size)))
        X = table.X
        Y = np.concatenate([table.F, table.extra.get("G", table.F[:, :0])], axis=1)
        if subset.when or "error" in table.extra or kernels.first_non_finite(Y) >= 0:
            is_usable = np.isfinite(Y).all(axis=1) & (table.state != FAILED)
            is_usable &= ~space.idle(X)[:, column]
            X = X[is_usable]
            Y = Y[is_usable]
        if len(X) > 1 and Y.shape[1] <= _MOST_OUTPUTS:
            fit = fits.get(key)
            if fit is None:
                fit = np.zeros((Y.shape[1], _SUMMARY_SIZE + len(subset.items)))
            fits[key] = kernels.learn_effects(fit, X, column, Y)
    return fits


def with_exchanges(
    children: Floats, state: ProposerState, space: Space, n_obj: int, stream: int
) -> Floats:
    """Return the children, with exchanges in those subsets whose fits hold. It overwrites them."""
    for key, column, subset in _subsets(space):
        fit = state.get(key)
        if (
            fit is not None
            and (fit[:, _MISSED] <= EFFORT.most_unexplained * fit[:, _SCATTERED]).all()
        ):
            own_stream = kernels.substream(kernels.substream(stream, _FOR_EXCHANGES), column)
            kernels.exchange_by_effects(
                fit, children, column, subset.size, n_obj, EFFORT, own_stream
            )
            if subset.when:
                children = space.canonical(children)
    return children
