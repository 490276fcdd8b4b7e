"""Notice noise in a model that is taken to be exact, from the evaluations that a run makes anyway.

An exact model gives a repeat the same values, and its differences shrink with the distance between
two designs. Noise does not shrink. So a run collects some pairs of evaluations at each scale of
distance, until it has enough close ones; `_core/scatter/pairs.pxi` has their table. A step or a
kink lies between only a few pairs, so most of them must agree.
"""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Columns, Flags, Floats
from ..record.evaluations import Evaluations, evenly_sampled
from ..space import Space
from ..space.axes import REAL_AXIS, WHOLE_AXIS

# The table's blocks, and the rows of each.
_N_SCALES = 9
_BLOCK_SIZE = 12
# The watch ends once it has so many repeats; or a block's worth of pairs in so many of the first
# blocks, which reach to 1e-5; or after so many generations. So it costs a long run nothing.
_ENOUGH_REPEATS = 5
_N_FINE_SCALES = 4
_MOST_GENERATIONS = 150
# It looks at no more than so many of a batch, and as many of the earlier rows.
_MOST_ROWS = 2000
# Only an axis of more values than this has moves that are fine enough.
_FEW_VALUES = 300

# Noise is judged by repeats if there are so many, and else by so many pairs within `_FINE`.
_LEAST_REPEATS = 2
_LEAST_FINE_PAIRS = 6
_FINE = 3e-3
# The slope is taken from the closest pairs that are this many times as far apart as the fine ones.
_COARSER = 30
# It is taken to be at least this, with the typical difference between remote designs as 1.
_LEAST_SLOPE = 6
# Fine pairs must differ by this many times what the slope explains.
_UNEXPLAINED = 5
# Four fifths of all pairs must differ by this share of the typical fine pair. Noise gives 0.38.
_LEAST_OF_TYPICAL = 0.12
# Differences under this share of the front's size do no harm, and a cusp may well give them.
_LEAST_NOISE = 5e-3


class Noise(NamedTuple):
    """Which value is noisy, and how much it typically differs between two evaluations."""

    value: int
    difference: float
    is_of_repeats: bool


class NoiseWatch(NamedTuple):
    """The pairs so far. It is never changed."""

    pairs: Floats | None = None
    is_on: bool = False

    @classmethod
    def for_run(cls, space: Space, *, repeats: bool, noisy: bool) -> "NoiseWatch":
        """Return a new run's watch, which is off if it has nothing to find."""
        low, high, kind = space.search_axes.table
        is_fine = (kind == REAL_AXIS) | ((kind == WHOLE_AXIS) & (high - low > _FEW_VALUES))
        return cls(is_on=not noisy and (repeats or bool(is_fine.any())))

    def after(
        self, earlier: Evaluations | None, batch: Evaluations, space: Space, generation: int
    ) -> "NoiseWatch":
        """Return the watch with the pairs within a batch, and between it and `earlier` rows."""
        if batch.size > _MOST_ROWS:
            # The scouts' probes come last, and are the closest pairs of a large population.
            batch = batch.take(np.arange(batch.size - _MOST_ROWS, batch.size))
        table = batch if earlier is None else evenly_sampled(earlier, _MOST_ROWS).plus(batch)
        measured = table.extra.get("measured", table.extra.get("G"))
        pairs = self.pairs
        if pairs is None:
            n_values = table.F.shape[1] + (0 if measured is None else measured.shape[1])
            pairs = np.full((_N_SCALES * _BLOCK_SIZE, 1 + n_values), np.nan)
        axes = space.search_axes
        n_old = table.size - batch.size
        pairs, counts = kernels.with_close_pairs(
            pairs, axes.table, axes.onto(table.X), table.F, measured, table.violation, n_old
        )
        has_enough = counts[0] >= _ENOUGH_REPEATS or sum(counts[:_N_FINE_SCALES]) >= _BLOCK_SIZE
        return NoiseWatch(pairs, is_on=not has_enough and generation < _MOST_GENERATIONS)

    def finding(self, front_size: Floats) -> Noise | None:
        """Return a value that the pairs show to be noisy, if any.

        `front_size` (M,) is what the objectives' noise is set against, where it is finite.
        """
        if self.pairs is None:
            return None
        pairs = self.pairs[self.pairs[:, 0] >= 0]
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        if len(pairs) == 0:
            return None
        distances = pairs[:, 0]
        differences = pairs[:, 1:]
        # The typical difference between remote designs, but more for a value that is mostly flat.
        remote = np.maximum(differences[-_BLOCK_SIZE:].mean(axis=0), differences.max(axis=0) / 4)
        n_repeats = int(np.count_nonzero(distances == 0))
        # Even one repeat that agrees shows a value to be exact.
        if n_repeats == 1:
            differences = differences * (differences[0] > 0)

        is_of_repeats = n_repeats >= _LEAST_REPEATS
        closest = differences[:n_repeats]
        is_noisy = np.full(len(remote) + 1, is_of_repeats)
        if not is_of_repeats:
            closest = differences[distances < _FINE][:_BLOCK_SIZE]
            is_noisy = _is_unexplained(distances, _as_shares(differences, remote), len(closest))
        if not is_noisy.any():
            return None
        scale = remote.copy()
        np.copyto(scale[: len(front_size)], front_size, where=np.isfinite(front_size))
        shares = _as_shares(closest, scale)
        if not (is_noisy & (_quantile(shares, 0.5) > _LEAST_NOISE)).any():
            return None
        value = int(_quantile(shares[:, :-1], 0.5).argmax())
        return Noise(value, float(closest[:, value].mean()), is_of_repeats)

    def arrays(self) -> Columns:
        """Return the watch as a checkpoint's group."""
        arrays: Columns = {"is_on": np.array([int(self.is_on)])}
        if self.pairs is not None:
            arrays["pairs"] = self.pairs
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Columns) -> "NoiseWatch":
        """Undo `arrays`."""
        return cls(pairs=arrays.get("pairs"), is_on=bool(arrays["is_on"][0]))


def _as_shares(differences: Floats, scale: Floats) -> Floats:
    """Return the differences as shares of a scale, and in one more column the greatest of them.

    Noise in proportion to the values may show in one value here, and in another there.
    """
    shares = differences / np.where(scale > 0, scale, np.inf)
    return np.column_stack([shares, shares.max(axis=1)])


def _is_unexplained(distances: Floats, differences: Floats, n_fine: int) -> Flags:
    """Return for each column whether only noise can explain it in the first `n_fine` pairs.

    The pairs are in order of their distances. Differences are in shares of those of remote designs.
    """
    fine = differences[:n_fine]
    coarse = np.flatnonzero(distances > _COARSER * distances[n_fine // 2])[:_BLOCK_SIZE]
    if n_fine < _LEAST_FINE_PAIRS or len(coarse) == 0:
        return np.zeros(differences.shape[1], bool)
    typical = _quantile(fine, 0.5)

    slope = (differences[coarse] / distances[coarse, None]).mean(axis=0)
    # Those pairs may be too far apart to show the slope of a ripple.
    slope = np.maximum(slope, _LEAST_SLOPE)
    is_steeper = _quantile(fine - _UNEXPLAINED * slope * distances[:n_fine, None], 0.35) > 0
    # Noise is in every pair. A cusp is only in those that move its variable, near its tip.
    small = np.minimum(_quantile(fine, 0.2), _quantile(differences, 0.2))
    is_everywhere = small > _LEAST_OF_TYPICAL * typical
    return is_steeper & is_everywhere


def _quantile(rows: Floats, share: float) -> Floats:
    """Return for each column the value that this share of the rows lie below."""
    values: Floats = np.sort(rows, axis=0)[int(share * len(rows))]
    return values
