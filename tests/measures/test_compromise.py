import numpy as np

from cdwu._search.measures.compromise import most_balanced

IDEAL = np.zeros(2)
NADIR = np.ones(2)


def test_the_worst_loss_decides_then_the_sum_then_the_order():
    F = np.array([[0.0, 0.6], [0.5, 0.5], [0.5, 0.4], [0.4, 0.5]])
    assert most_balanced(F, IDEAL, NADIR) == 2


def test_angles_take_the_place_of_the_worst_loss():
    F = np.array([[0.5, 0.5], [0.2, 0.9], [0.0, 0.9]])
    assert most_balanced(F, IDEAL, NADIR, angles=np.array([0.3, 0.1, 0.1])) == 2


def test_an_objective_with_no_span_takes_no_part():
    F = np.array([[0.5, 0.0], [0.3, 7.0], [0.2, np.nan]])
    assert most_balanced(F, IDEAL, np.array([1.0, 0.0])) == 2


def test_a_missing_value_is_as_bad_as_the_nadir():
    assert most_balanced(np.array([[0.0, np.nan], [0.9, 0.9]]), IDEAL, NADIR) == 1


def test_the_largest_floats_do_not_overflow():
    F = 1.7e308 * np.array([[-1.0, 1.0], [0.0, 0.0], [1.0, -1.0]])
    assert most_balanced(F, F.min(axis=0), F.max(axis=0)) == 1
