import numpy as np
import pytest
from code_paths import on_every_path
from numpy.testing import assert_array_equal
from reference import families as reference
from support import SHAPES

from cdwu import _kernels
from cdwu._search.measures.dispersion import choice_points


def check_kernels(points, divisor, plain, n):
    """The first `n` rows are linked, and all are queries. `plain` has the same distances."""
    tree = on_every_path(lambda _: np.column_stack(_kernels.spanning_tree(points[:n], divisor)))
    assert_array_equal(tree, reference.spanning_tree(plain[:n]))
    rows = on_every_path(lambda t: _kernels.nearest_rows(points[:n], points, divisor, t))
    assert_array_equal(rows, reference.nearest_rows(plain[:n], plain))


@pytest.mark.parametrize("shape", ["cloud", "grid", "equal", "copies", "near ties", "heavy tail"])
@pytest.mark.parametrize(("n", "width"), [(1, 2), (2, 1), (32, 3), (75, 9)])
def test_the_tree_and_the_nearest_rows(shape, n, width):
    X = SHAPES[shape](np.random.default_rng(n), 150, width)
    check_kernels(X, None, X, n)


def test_divisors_and_labels_are_measured():
    rng = np.random.default_rng(1)
    X = rng.random((150, 3))
    spans = np.array([0.5, np.inf, 3])
    values = rng.integers(0, 5, 150)
    labels, label_divisor = choice_points(values, 100)
    one_hot, _ = choice_points(values, 5)
    divisor = np.append(spans, label_divisor)
    check_kernels(np.hstack([X, labels]), divisor, np.hstack([X / spans, one_hot]), 70)


def test_no_points_are_refused():
    with pytest.raises(ValueError, match="no point"):
        _kernels.spanning_tree(np.empty((0, 2)), None)
    with pytest.raises(ValueError, match="no point"):
        _kernels.nearest_rows(np.empty((0, 2)), np.ones((1, 2)), None, 1)
