"""Test data of many shapes, and helpers for whole runs."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import strategies as st

import cdwu
from cdwu._search.methods import BY_NAME


def _unit_rows(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


SHAPES = {
    "cloud": lambda rng, n, m: rng.random((n, m)),
    "grid": lambda rng, n, m: rng.integers(-1, 3, (n, m)) * rng.choice([1.0, -1.0], (n, m)),
    "fine grid": lambda rng, n, m: rng.integers(0, 30, (n, m)) / 10,
    "front": lambda rng, n, m: _unit_rows(rng.random((n, m))),
    "shell": lambda rng, n, m: _unit_rows(rng.normal(size=(n, m))),
    "chain": lambda rng, n, m: rng.permutation(n)[:, None] * np.ones(m),
    "equal": lambda rng, n, m: np.full((n, m), 0.7),
    "copies": lambda rng, n, m: rng.random((n // 3 + 1, m))[rng.integers(0, n // 3 + 1, n)],
    "clusters": lambda rng, n, m: (
        rng.random((5, m))[rng.integers(0, 5, n)] + 1e-9 * rng.random((n, m))
    ),
    "offset": lambda rng, n, m: 1e12 + rng.random((n, m)),
    "near ties": lambda rng, n, m: rng.integers(0, 4, (n, m)) + 1e-15 * rng.integers(0, 4, (n, m)),
    "heavy tail": lambda rng, n, m: np.exp(12 * rng.normal(size=(n, m))),
}

rngs = st.integers(0, 2**32).map(np.random.default_rng)


@st.composite
def tables(draw, sizes, widths):
    return SHAPES[draw(st.sampled_from(sorted(SHAPES)))](draw(rngs), draw(sizes), draw(widths))


def python(code, cwd, *arguments, timeout=120, **options):
    """Run code in a new interpreter, away from the checkout."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, timeout=timeout, **options
    )


every_method = pytest.mark.parametrize("method", BY_NAME.values(), ids=list(BY_NAME))


def recorded(function):
    """The function, and the list that gains each (X, values) that passes through it."""
    calls = []

    def recording(X):
        values = function(X)
        calls.append((X.copy(), np.array(values)))
        return values

    return recording, calls


def assert_same_result(a, b):
    for name in ("X", "F", "violation", "in_cone"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name))
        np.testing.assert_array_equal(getattr(a.population, name), getattr(b.population, name))
    assert (a.n_evals, a.n_failed, a.seed, a.cone) == (b.n_evals, b.n_failed, b.seed, b.cone)


def valley_lags(X):
    """Return how far each design lags the front, by the wide valley and by the narrow one."""
    return np.column_stack(
        [((X[:, 1:] - 0.25) ** 2).sum(axis=1), 5 * ((X[:, 1:] - 0.75) ** 2).sum(axis=1)]
    )


def two_valleys(X):
    lag = valley_lags(X).min(axis=1)
    return np.column_stack([X[:, 0] + lag, 1 - X[:, 0] + lag])


def normal_draws(n_values):
    """In a vectorised model: standard normal numbers that follow from each evaluation's seed."""
    seeds = np.asarray(cdwu.evaluation().seed, np.uint64)[:, None]
    bits = seeds * np.uint64(2 * n_values) + np.arange(2 * n_values, dtype=np.uint64)
    for _ in range(3):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    radii, turns = np.hsplit((bits >> np.uint64(11)) / 2.0**53, 2)
    return np.sqrt(-2 * np.log1p(-radii)) * np.cos(2 * np.pi * turns)


def with_noise(truth, deviation):
    """Return a vectorised model that adds normal noise to the true values."""

    def model(X):
        values = truth(X)
        return values + deviation * normal_draws(values.shape[1])

    return model


def pressed(X):
    """Two objectives, whose straight front lies on the constraint that the last column has."""
    lag = X[:, 1] + np.square(X[:, 2:] - 0.5).sum(axis=1)
    return np.column_stack([X[:, 0] + lag, 1 - X[:, 0] + lag, 0.4 - X[:, 1]])
