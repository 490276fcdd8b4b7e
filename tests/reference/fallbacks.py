"""The plain definition of the cells in which a run keeps its fallbacks."""

import numpy as np


def part_of(parts, column, x):
    """Return the number of the part that holds a value."""
    first, last, low, density = parts.cuts[column]
    if density:
        return int(first + np.clip(np.floor((x - low) * density), 0, last))
    starts = parts.starts[parts.of_column(column)]
    return int(first) + max(0, np.count_nonzero(starts <= x) - 1)


def sectors_of(sectors, f):
    """Return a design's own sector, and then the ends."""
    n_own = 1 + sectors.n_rings * sectors.n_wedges
    ends = range(n_own, len(sectors.weights))
    u = np.maximum((f - sectors.origin) * sectors.scale, 1e-9)
    gap = u.max() - u.min()
    reach = (1 + sectors.width) * gap / (gap + sectors.width * (u.max() + u.min()))
    ring = min(int(reach * sectors.n_rings + 0.5), sectors.n_rings)
    if ring == 0:
        return [0, *ends]
    wedge = u.argmax()
    if sectors.n_wedges != len(f):
        pairs = [(a, b) for a in range(len(f)) for b in range(len(f)) if a != b]
        wedge = pairs.index((u.argmax(), u.argmin()))
    return [1 + (ring - 1) * sectors.n_wedges + wedge, *ends]


def filled_cells(parts, sectors, X, F, violation):
    """Return the row that holds each cell, or -1, and each part's count. NaN in X is idle."""
    scores = np.full((len(sectors.weights), len(parts.starts)), np.inf)
    holders = np.full(scores.shape, -1)
    tried = np.zeros(len(parts.starts), int)
    for row, design in enumerate(X):
        own = [part_of(parts, column, x) for column, x in enumerate(design) if not np.isnan(x)]
        tried[own] += 1
        if violation[row] > 0:
            continue
        for sector in sectors_of(sectors, F[row]):
            weighted = (F[row] - sectors.origin) * sectors.scale * sectors.weights[sector]
            score = weighted.max() + 1e-3 * sum(weighted.tolist())
            for part in own:
                if score < scores[sector, part]:
                    scores[sector, part] = score
                    holders[sector, part] = row
    return holders, tried
