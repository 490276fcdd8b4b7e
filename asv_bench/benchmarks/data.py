"""Seeded inputs, in the shapes that take different paths through the core."""

import numpy as np
from numpy.typing import NDArray


def table(shape: str, n: int, width: int, seed: int = 1) -> NDArray[np.float64]:
    rng = np.random.default_rng(seed)
    match shape:
        case "cloud":
            return rng.random((n, width))
        case "bell":
            return rng.normal(size=(n, width))
        case "front" | "shell":
            rows = rng.normal(size=(n, width))
            rows /= np.linalg.norm(rows, axis=1, keepdims=True)
            return np.abs(rows) if shape == "front" else rows
        case "chain":
            return rng.permutation(n)[:, None] * np.ones(width)
        case "equal":
            return np.ones((n, width))
        case "grid":
            return rng.integers(0, 10, (n, width)).astype(float)
        case "clusters":
            centres = rng.random((20, width))
            return centres[rng.integers(0, 20, n)] + 1e-6 * rng.normal(size=(n, width))
        case "specks":
            centres = rng.random((n // 50, width))
            return centres[rng.integers(0, len(centres), n)] + 1e-10 * rng.normal(size=(n, width))
        case "offset":
            return 1e9 + rng.random((n, width))
        case "converged":
            # One variable runs along the front. The rest have all but settled, save for mutants.
            rows = 0.5 + 1e-7 * rng.normal(size=(n, width))
            rows[:, 0] = rng.random(n)
            mutants = np.flatnonzero(rng.random(n) < 0.2)
            steps = 10 ** rng.uniform(-9, -1, len(mutants))
            rows[mutants, rng.integers(0, width, len(mutants))] += steps
            return rows
    raise ValueError(f"unknown shape {shape!r}")
