"""A design is one thing, however many evaluations it has."""

import numpy as np

from cdwu._search.record.designs import DesignSet, design_keys, rows_by_design

X = np.array([[0.0, 1.0], [1.0, 0.0], [-0.0, 1.0], [2.0, 2.0], [1.0, 0.0]])


def test_evaluations_are_grouped_by_design():
    groups = rows_by_design(X)
    assert [groups[key] for key in design_keys(X)] == [[0, 2], [1, 4], [0, 2], [3], [1, 4]]


def test_a_set_takes_each_new_design_once():
    evaluated, taken = DesignSet(), DesignSet()
    evaluated.add(X[[0, 2]])
    assert X[taken.add_new(X, 1, unless_in=evaluated)].tolist() == [[1, 0]]
    assert X[taken.add_new(X, 5, unless_in=evaluated)].tolist() == [[2, 2]]
    assert (len(evaluated), len(taken), evaluated.size_with(taken)) == (1, 2, 3)
