import numpy as np
import pytest

import cdwu

pytest.importorskip("sklearn")

BOUNDS = [(-2, 2)] * 3
CONE = cdwu.Cone([1, 1], 0.3)


def bowls(X):
    return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])


def gaps(X):
    """On the front of the bowls, the distances to their centres sum to that between them."""
    return np.sqrt(bowls(X)).sum(axis=1) ** 2 / X.shape[1] - 1


def run(function=bowls, bounds=BOUNDS, max_evals=56, **options):
    return cdwu.minimize(
        function, bounds, max_evals=max_evals, seed=1, surrogate=True, history=True, **options
    )


@pytest.mark.parametrize("method", [cdwu.DWU(), cdwu.Band(0.01)])
def test_a_small_budget_is_spent_exactly_and_gives_measured_designs_near_the_front(method):
    result = run(max_evals=61, cone=CONE, method=method)
    assert result.n_evals == len(np.unique(result.history.X, axis=0)) == 61
    np.testing.assert_array_equal(result.F, bowls(result.X))
    assert len(result.X) >= 10
    assert result.in_cone.all()
    assert gaps(result.X).max() < 0.05
