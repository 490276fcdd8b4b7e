"""One scout at a time, against a population that stands still."""

import numpy as np
import pytest
import reference.differential
import reference.scouts
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import rngs, two_valleys

from cdwu import _kernels
from cdwu._search.proposers.scouting import Sizes
from cdwu._search.record.evaluations import Evaluations

NO_ORIGINS = np.empty((0, 2))
# With constraints, a scout of an even serial number ignores them at first.
RELAXED, STRICT = 0, 1


def unit_axes(n_var):
    return np.array([[0.0] * n_var, [1.0] * n_var, [0.0] * n_var])


class Descent:
    """The population lies along the first valley. `function` returns objectives and constraints."""

    def __init__(self, function, start, serial=STRICT, axes=None):
        self.function = function
        X = np.full((30, len(start)), 0.25)
        X[:, 0] = np.linspace(0, 1, 30)
        self.known = self.evaluated(X)._replace(state=np.zeros(30, np.intp))
        axes = unit_axes(len(start)) if axes is None else axes
        self.sizes = Sizes(axes, 2, self.known.extra["G"].shape[1])
        self.scouts = _kernels.new_scouts(self.sizes, np.array([start], float), serial)
        self.best = self.known.take(np.arange(0))
        self.arrivals = self.best

    def evaluated(self, X):
        F, G = (part.copy() for part in np.hsplit(self.function(X), [2]))
        return Evaluations.of(X, F, np.maximum(G, 0).sum(axis=1))._replace(extra={"G": G})

    def ask(self, quota=1000):
        return _kernels.hand_out_designs(self.scouts, self.sizes, quota)

    def tell(self, X, origins, waiting=NO_ORIGINS):
        table = self.best.plus(self.evaluated(X))
        self.scouts, best, arrivals = _kernels.advance_scouts(
            self.scouts,
            self.sizes,
            table.X,
            table,
            origins,
            waiting,
            self.known.X,
            self.known,
            None,
        )
        self.best = table.take(best)
        self.arrivals = table.take(arrivals)

    def finish(self, quota=1000):
        """Return every design that the scout asks for."""
        asked = []
        while len(self.scouts):
            X, origins = self.ask(quota)
            self.tell(X, origins)
            asked.append(X)
        return np.concatenate(asked)


@given(rngs, st.integers(2, 6), st.integers(0, 3))
def test_the_first_step_is_the_references(rng, n_var, n_constraints):
    normals = rng.normal(size=(n_var, n_constraints))

    def function(X):
        G = (X - 0.5) @ normals + 0.3 * ((X - 0.4) ** 2).sum(axis=1, keepdims=True) - 0.1
        return np.hstack([two_valleys(X), G])

    descent = Descent(function, rng.random(n_var))
    stages = []
    for _ in range(3):
        X, origins = descent.ask()
        descent.tell(X, origins)
        stages.append(X)
    (centre,), probes, trials = stages
    values = function(np.vstack([centre, probes]))
    scores = reference.scouts.scores(values[:, :2], values[0, :2], descent.known.F)
    readings = np.column_stack([scores, values[:, 2:]])
    step = reference.scouts.step_of(centre, probes, readings[0], readings[1:])
    assert_allclose(trials, centre + np.outer([1, 0.4, 0.1], step), atol=1e-4)


def test_a_scout_in_a_known_valley_soon_ends():
    assert len(Descent(two_valleys, [0.3, 0.1, 0.5, 0.4]).finish()) <= 1 + 2 * (8 + 5)


def test_a_scout_in_another_valley_arrives_at_its_floor_whatever_its_quota():
    whole, piecemeal = (Descent(two_valleys, [0.3, 0.9, 0.7, 0.9]) for _ in range(2))
    assert_array_equal(whole.finish(), piecemeal.finish(quota=3))
    assert_allclose(whole.arrivals.X[:, 1:], [[0.75] * 3], atol=1e-3)


def test_a_scout_on_a_local_front_gives_up():
    descent = Descent(lambda X: two_valleys(X) + 0.1 * (X[:, 1:2] > 0.6), [0.3, 0.9, 0.7, 0.9])
    assert len(descent.finish()) < 100
    assert descent.arrivals.size == 0


def test_a_scout_follows_a_slanted_constraint_to_the_best_point_on_it():
    def function(X):
        return np.column_stack([two_valleys(X), 0.03 - (X[:, 1:] - 0.75) @ [1, 2]])

    descent = Descent(function, [0.5, 0.95, 0.7])
    descent.finish()
    assert_allclose(descent.arrivals.X[:, 1:], [[0.756, 0.762]], atol=1e-3)


@pytest.mark.parametrize(("serial", "lowest"), [(STRICT, 0.78), (RELAXED, 0.75)])
def test_a_relaxed_scout_ignores_the_constraints_only_at_first(serial, lowest):
    descent = Descent(
        lambda X: np.column_stack([two_valleys(X), 0.78 - X[:, 1]]), [0.5, 0.9], serial
    )
    for _ in range(3):
        descent.tell(*descent.ask())
    assert descent.best.X[0, 1] == pytest.approx(lowest, abs=0.005)
    descent.finish()
    assert descent.arrivals.X[0, 1] == pytest.approx(0.78, abs=1e-3)


def test_a_scout_tries_other_values_of_a_choice_but_only_allowed_ones():
    def function(X):
        scaled = np.column_stack([X[:, :2], X[:, 2] / 40])
        return two_valleys(scaled) + 0.02 * (X[:, 3:4] != 3)

    axes = np.array([[0, 1, 0], [0, 1, 0], [0, 40, 1], [0, 4, 2], [0, 1, 3]], float).T.copy()
    descent = Descent(function, [0.5, 0.9, 40, 0, 0.123], axes=axes)
    asked = descent.finish()
    assert_allclose(descent.arrivals.X[:, 1:], [[0.75, 30, 3, 0.123]], atol=1e-3)
    assert set(asked[:, 2]) <= set(range(41))
    assert set(asked[:, 3]) == set(range(5))
    assert set(asked[:, 4]) == {0.123}


def test_a_scout_waits_for_queued_designs_but_not_for_dropped_ones():
    descent = Descent(two_valleys, [0.3, 0.9, 0.7])
    descent.tell(*descent.ask())
    X, origins = descent.ask()
    descent.tell(X[:3], origins[:3], waiting=origins[3:5])
    assert len(descent.ask()[0]) == 0
    descent.tell(X[3:5], origins[3:5])
    assert len(descent.ask()[0]) == 3


@given(rngs, st.integers(1, 40), st.integers(1, 5))
def test_lonely_rows_have_fewer_than_four_near(rng, n_known, n_var):
    axes = unit_axes(n_var)
    T, known = (0.2 * rng.random((n, n_var)) for n in (20, n_known))
    near = 0.05 * n_var**0.5
    n_near = [(reference.differential.distances(axes, x, known) < near).sum() for x in T]
    assert_array_equal(_kernels.lonely_rows(axes, T, known), np.flatnonzero(np.less(n_near, 4)))


def test_starts_are_ever_more_remote_and_depend_only_on_their_serial_number():
    known = np.full((5, 4), 0.25)
    starts = _kernels.remote_starts(unit_axes(4), known, 0, 300, 1)
    remoteness = np.linalg.norm(starts - 0.25, axis=1).reshape(-1, 3).mean(axis=0)
    assert (np.diff(remoteness) > 0.1).all()
    assert_array_equal(_kernels.remote_starts(unit_axes(4), known, 7, 2, 1), starts[7:9])


def test_rows_of_another_width_are_refused():
    with pytest.raises(ValueError, match="wrong type, layout or shape"):
        _kernels.hand_out_designs(np.zeros((1, 5)), Sizes(unit_axes(2), 2, 0), 10)


def test_probes_keep_their_least_width():
    sizes = Sizes(unit_axes(3), 2, 0, least_width=0.15)
    descent = Descent(two_valleys, [0.5, 0.8, 0.7])
    descent.sizes = sizes
    descent.scouts = _kernels.new_scouts(sizes, np.array([[0.5, 0.8, 0.7]]), STRICT)
    spans = []
    while len(descent.scouts):
        X, origins = descent.ask()
        if origins[0, 1] == 1:
            spans.append(np.abs(X[::2] - X[1::2]).max(axis=1))
        descent.tell(X, origins)
    assert len(spans) > 1
    assert_allclose(spans, 0.3)
    assert descent.arrivals.size == 1
