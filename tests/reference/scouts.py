"""The plain definition of a scout's score and step, for real variables from 0 to 1."""

import numpy as np


def scores(F, f, front):
    """Return the scores of `F`, for a scout whose cycle began with the objectives `f`."""
    span = np.ptp(front, axis=0)
    nearest = front[np.linalg.norm(np.maximum(f - front, 0) / span, axis=1).argmin()]
    lead = max(((nearest - f) / span).min(), 0)
    target = nearest - (0.5 + lead) * span
    return np.linalg.norm(np.maximum(F - target, 0) / span, axis=1)


def step_of(centre, probes, at_centre, at_probes):
    """Return the step. A reading is a score and then the constraints; `probes` are two a column."""
    parabolas = []
    for j in range(len(centre)):
        own = slice(2 * j, 2 * j + 2)
        offsets = [0, *(probes[own, j] - centre[j])]
        parabolas.append(np.polyfit(offsets, np.vstack([at_centre, at_probes[own]]), 2))
    bend, slope, _ = np.transpose(parabolas, (1, 2, 0))

    def step(multipliers):
        # The first widths give a reach of the whole range.
        least_bend = multipliers @ np.abs(slope) / 2
        lowest = -(multipliers @ slope) / (2 * np.maximum(multipliers @ bend, least_bend))
        return np.clip(lowest, -centre, 1 - centre)

    def is_met(multipliers, part):
        d = step(multipliers)
        return at_centre[part] + slope[part] @ d + bend[part] @ d**2 <= 0

    multipliers = np.eye(len(at_centre))[0]
    for part in 4 * list(range(1, len(at_centre))):
        multipliers[part] = 0
        if is_met(multipliers, part):
            continue
        unit = np.abs(slope[0]).sum() / np.abs(slope[part]).sum()
        low, high = 0, 1 - 2**-10
        for _ in range(20):
            middle = (low + high) / 2
            multipliers[part] = unit * middle / (1 - middle)
            low, high = (low, middle) if is_met(multipliers, part) else (middle, high)
        multipliers[part] = unit * high / (1 - high)
    return step(multipliers)
