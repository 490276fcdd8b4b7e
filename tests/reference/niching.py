"""The plain definition of NSGA-III's association and niching (Deb and Jain, 2014)."""

import numpy as np


def distances(F, directions, ideal, nadir):
    """From each normalised row to each direction's line."""
    points = (F - ideal) / np.where(nadir == ideal, 1e-12, nadir - ideal)
    units = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return np.linalg.norm(points[:, None] - (points @ units.T)[:, :, None] * units, axis=2)


def fill_niches(rank, niche, distance, k, rng):
    """Algorithm 4, one pick at a time."""
    last = np.sort(rank)[k - 1]
    picks, waiting = list(np.flatnonzero(rank < last)), list(np.flatnonzero(rank == last))
    while len(picks) < k:
        counts = {j: np.sum(niche[picks] == j) for j in set(niche[waiting])}
        least = min(counts.values())
        emptiest = rng.choice([j for j in counts if counts[j] == least])
        members = [row for row in waiting if niche[row] == emptiest]
        picks.append(rng.choice(members) if least else min(members, key=distance.__getitem__))
        waiting.remove(picks[-1])
    return picks
