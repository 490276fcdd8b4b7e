"""The kernels for noise and tolerances, by their definitions."""

import numpy as np


def pooled(n, rows, values):
    """Return each design's count, mean and sum of squared deviations, of its finite readings."""
    counts = np.zeros((n, values.shape[1]))
    means = np.full(counts.shape, np.nan)
    squares = np.zeros(counts.shape)
    for row, column in np.ndindex(counts.shape):
        own = values[(rows == row) & np.isfinite(values[:, column]), column]
        if len(own):
            counts[row, column] = len(own)
            means[row, column] = own.mean()
            squares[row, column] = np.square(own - own.mean()).sum()
    return counts, means, squares


def estimates_in_patch(offsets, counts, means, noise, fitted, targets):
    """Return one value's estimates and their variances. Each design gets a fit of its own.

    `offsets` are from the centre, and `means` are less the centre's.
    """
    z = offsets / np.sqrt(np.square(offsets[fitted]).sum(axis=1).mean())
    features = np.column_stack([np.ones(len(z)), z, z**2])
    weights = counts / (1 + 0.1 * counts)

    def left_out(row):
        others = fitted[fitted != row]
        weighted = features[others].T * weights[others]
        inverse = np.linalg.inv(weighted @ features[others] + 1e-3 * np.eye(features.shape[1]))
        gap = means[row] - features[row] @ inverse @ weighted @ means[others]
        return gap, features[row] @ inverse @ features[row]

    gaps, leverage = np.transpose([left_out(row) for row in fitted])
    unexplained = gaps**2 - noise * (1 / counts[fitted] + leverage)
    trust = weights[fitted] / (1 + weights[fitted] * leverage) ** 2
    misfit = max(np.average(unexplained, weights=trust), 0) + 0.02 * noise

    gaps, leverage = np.transpose([left_out(row) for row in targets])
    own = noise / counts[targets]
    prior = np.maximum(misfit + (noise + misfit) * leverage, gaps**2 / 4 - own)
    return means[targets] - gaps * own / (own + prior), own * prior / (own + prior)


def joint_margins(excess, changes, n_allowed):
    """Return one design's margins from the changes of all its virtual builds, (V, H)."""
    scale = np.sqrt(np.square(changes).mean(axis=0))
    alone = np.sort(changes, axis=0)[-1 - n_allowed]
    critical = np.sort(((excess + changes) / scale).max(axis=1))[-1 - n_allowed]
    more = critical - ((excess + alone) / scale).max()
    return np.maximum(alone + more * scale, 0)


def move_between(first, second):
    """Return the distance between two designs of the unit box, in which the bounds are steep."""
    from_bound = np.minimum(np.minimum(first, second), 1 - np.maximum(first, second))
    return (np.abs(first - second) / np.minimum(1, from_bound / 1e-3)).max()
