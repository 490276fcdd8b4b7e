"""Noise that was not declared is noticed, and nothing else is taken for it."""

import numpy as np
import pytest
from support import normal_draws, pressed

import cdwu

EXACT = {
    "steps": lambda X: np.floor(20 * X),
    "a cliff": lambda X: (X > 0.4) - 0.3 * X,
    "two decimals": lambda X: np.round(X**2, 2),
    "single precision": lambda X: 1e4 + X.astype(np.float32),
    "a kink": lambda X: np.abs(X - 0.3),
    "a cusp": lambda X: np.sqrt(np.abs(X - 0.3)),
    "ripples": lambda X: np.sin(300 * X),
    "round-off that changes": lambda X: X + 1e-13 * normal_draws(X.shape[1]),
}


def n_called_noisy(model, **options):
    runs = [
        cdwu.minimize(model, [(0, 1)] * 4, max_evals=6000, seed=seed, **options)
        for seed in range(5)
    ]
    called = [each for each in runs if "seems to be noisy" in each.message]
    assert not any(each.success for each in called)
    return len(called)


@pytest.mark.parametrize("repeats", [True, False])
@pytest.mark.parametrize("column", [0, 2], ids=["objective", "constraint"])
def test_two_percent_in_one_value_is_noticed(repeats, column):
    def model(X):
        values = pressed(X) + np.array([0, 0, 1])
        values[:, column] *= 1 + 0.02 * normal_draws(1)[:, 0]
        return values - [0, 0, 1]

    assert n_called_noisy(model, n_constraints=1, repeats=repeats) >= 4


@pytest.mark.parametrize("name", EXACT)
def test_an_exact_model_is_not_called_noisy(name):
    def model(X):
        lag = EXACT[name](X[:, 1:]).sum(axis=1, keepdims=True)
        return np.column_stack([X[:, 0], 1 - X[:, 0]]) + lag

    assert n_called_noisy(model, repeats=name.startswith("round-off")) == 0


def test_told_repeats_that_differ_are_noticed():
    optimizer = cdwu.Optimizer([(0, 1)], maximize=True, pop_size=4, seed=1)
    optimizer.tell([[61], [59], [60], [95], [20], [40]], X=[[0.5]] * 4 + [[0.1], [0.9]])
    with pytest.warns(UserWarning, match="f1 differs .* of the same design"):
        assert not optimizer.result().success
