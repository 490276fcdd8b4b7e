"""The kernels for orders, subsets and mixtures agree with their plain definitions."""

import itertools

import numpy as np
import pytest
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import plans as reference
from reference.plans import Dice
from support import rngs

from cdwu import Mixture, Permutation, Subset, _kernels
from cdwu._search.proposers.effects import Effort
from cdwu._search.record.designs import DesignSet
from cdwu._search.space.plans import operators

N = 12
widths = st.integers(1, 14)


def as_lists(X):
    return X.astype(int).tolist()


def as_sets(X):
    return [set(np.flatnonzero(x).tolist()) for x in X]


def some_sizes(rng, width):
    least, most = sorted(rng.integers(0, width + 1, 2).tolist())
    return least, (least if rng.random() < 0.3 else most)


def some_mixture(rng, width, is_stepped):
    """Return a mixture whose rules some drawn amounts keep, some of them only just."""
    amounts = rng.integers(0, 9, width) * (rng.random(width) < 0.6)
    amounts[rng.integers(width)] += 1
    low = np.maximum(amounts - rng.integers(0, 12, width), 0)
    high = amounts + rng.integers(0, 12, width)
    if not is_stepped:
        # Unlike each other, so that no rounding error decides a tie.
        high = high + rng.random(width)
    parts = {f"p{k}": (low[k] / 10, high[k] / 10) for k in range(width)}
    at_most = int(np.count_nonzero(amounts) + rng.integers(0, 4))
    return Mixture(parts, amounts.sum() / 10, 0.1 if is_stepped else None, at_most)


def assert_mixtures(X, mixture):
    low, high = np.transpose(mixture.bounds)
    assert ((low <= X) & (high >= X)).all()
    assert_allclose(X.sum(axis=1), mixture.total, rtol=1e-13)
    assert np.count_nonzero(X, axis=1).max() <= mixture.at_most
    if mixture.step:
        assert_array_equal(X, X.round(1))


def assert_amounts(X, expected, recipe):
    """With steps, each amount is the expected one, rounded down or up."""
    if recipe.is_stepped:
        assert np.abs(X * 10 - expected).max() < 1
    else:
        assert_allclose(X, expected, atol=1e-9)


# Orders


@given(rngs, widths, st.booleans())
def test_orders_are_sampled_and_repaired_as_defined(rng, width, is_cyclic):
    orders = [Dice(5, row).some(range(width), width) for row in range(N)]
    expected = [reference.one_form(order, is_cyclic) for order in orders]
    assert as_lists(_kernels.sample_orders(width, is_cyclic, 5, N)) == expected
    numbers = np.vstack([rng.uniform(-2, width + 1, (N, width)), orders])
    expected = [reference.repaired_order(row, is_cyclic) for row in numbers]
    assert as_lists(_kernels.repair_orders(numbers, is_cyclic)) == expected


@given(rngs, widths, st.booleans())
def test_children_of_orders_are_as_defined(rng, width, is_cyclic):
    parents = _kernels.sample_orders(width, is_cyclic, 1, N)[rng.integers(N // 2, size=N)]
    guides = rng.integers(N, size=(N, 3))
    shares = operators.OrderMoves(*rng.dirichlet(np.ones(7)))
    stream = int(rng.integers(1 << 62))
    children = _kernels.breed_orders(parents, guides, np.array(shares), stream, is_cyclic, 3)
    for row, child in enumerate(as_lists(children)):
        own_guides = as_lists(parents[guides[row]])
        expected = reference.children_of_order(
            as_lists(parents[row]), own_guides, shares, is_cyclic, 3, Dice(stream, row)
        )
        assert child in [reference.one_form(each, is_cyclic) for each in expected]


# Subsets


@given(rngs, widths)
def test_subsets_are_sampled_and_repaired_as_defined(rng, width):
    sizes = some_sizes(rng, width)
    expected = [reference.sampled_subset(width, *sizes, Dice(5, row)) for row in range(N)]
    assert as_sets(_kernels.sample_subsets(width, *sizes, 5, N)) == expected
    numbers = rng.uniform(-1, 2, (N, width))
    expected = [reference.repaired_subset(row, *sizes) for row in numbers]
    assert as_sets(_kernels.repair_subsets(numbers, *sizes)) == expected


@given(rngs, widths | st.integers(60, 140))
def test_children_of_subsets_are_as_defined(rng, width):
    least, most = some_sizes(rng, width)
    parents = _kernels.sample_subsets(width, least, most, 1, N)
    guides = rng.integers(N, size=(N, 2))
    shares = operators.SUBSET_MOVES
    children = on_every_path(
        lambda _: _kernels.breed_subsets(parents, guides, np.array(shares), 7, least, most)
    )
    assert set(children.flat) <= {0, 1}
    for row, child in enumerate(as_sets(children)):
        own = as_sets(parents)[row]
        own_guides = as_sets(parents[guides[row]])
        dice = Dice(7, row)
        assert child == reference.child_of_subset(own, own_guides, shares, width, least, most, dice)
        assert least <= len(child) <= most


def some_fit(rng, width):
    """Return a fit of two objectives and a constraint, with a column before the subset's."""
    fit = np.zeros((3, 6 + width))
    for _ in range(3):
        X = (rng.random((N, 1 + width)) < 0.5).astype(float)
        Y = X @ rng.normal(size=(1 + width, 3))
        expected = reference.learned(fit, X[:, 1:], Y)
        fit = on_every_path(lambda _, old=fit, X=X, Y=Y: _kernels.learn_effects(old, X, 1, Y))
        assert_allclose(fit, expected, rtol=1e-7, atol=1e-9)
    return fit


@given(rngs, st.integers(1, 30))
def test_effects_are_learned_and_followed_as_defined(rng, width):
    fit = some_fit(rng, width)
    sizes = some_sizes(rng, width)
    parents = np.column_stack([rng.random(N), _kernels.sample_subsets(width, *sizes, 1, N)])

    def children(effort):
        X = parents.copy()
        _kernels.exchange_by_effects(fit, X, 1, sizes, 2, effort, 7)
        return X

    once = on_every_path(lambda _: children(Effort(share=0.7, n_steps=1, n_trials=5)))
    for row, expected in enumerate(as_sets(parents[:, 1:])):
        dice = Dice(7, row)
        if dice.share() < 0.7:
            expected = reference.exchanged(expected, fit, *sizes, 2, 5, dice)
        assert as_sets(once[:, 1:])[row] == expected

    often = on_every_path(lambda _: children(Effort(share=1, n_steps=9)))
    assert_array_equal(often[:, 0], parents[:, 0])
    assert all(sizes[0] <= len(child) <= sizes[1] for child in as_sets(often[:, 1:]))


# Mixtures


@given(rngs, widths, st.booleans())
def test_mixtures_are_sampled_and_repaired_as_defined(rng, width, is_stepped):
    mixture = some_mixture(rng, width, is_stepped)
    recipe = mixture._recipe
    X = _kernels.sample_mixtures(recipe, 5, N)
    assert_mixtures(X, mixture)
    assert_amounts(X, [reference.sampled_mixture(recipe, Dice(5, row)) for row in range(N)], recipe)
    assert_array_equal(_kernels.repair_mixtures(X, recipe), X)

    numbers = rng.uniform(-1, 2, (N, width))
    repaired = _kernels.repair_mixtures(numbers, recipe)
    assert_mixtures(repaired, mixture)
    amounts = np.rint(numbers * 10) if is_stepped else numbers
    assert_amounts(repaired, [reference.settled(row, recipe, 0) for row in amounts], recipe)


@given(rngs, widths, st.booleans())
def test_children_of_mixtures_are_as_defined(rng, width, is_stepped):
    mixture = some_mixture(rng, width, is_stepped)
    recipe = mixture._recipe
    parents = _kernels.sample_mixtures(recipe, 1, N)
    guides = rng.integers(N, size=(N, 3))
    shares = operators.MIXTURE_MOVES
    children = _kernels.breed_mixtures(parents, guides, np.array(shares), 7, recipe)
    assert_mixtures(children, mixture)
    amounts = np.rint(parents * 10) if is_stepped else parents
    n_agreeing = 0
    for row, child in enumerate(children):
        expected = reference.child_of_mixture(
            amounts, row, guides[row], shares, recipe, Dice(7, row)
        )
        slack = 1 if is_stepped else 1e-9
        n_agreeing += np.abs(child * (10 if is_stepped else 1) - expected).max() < slack
    # Among whole steps, rounding errors may decide which of two equal amounts is dropped.
    assert n_agreeing >= N - 2 * is_stepped


def test_a_move_that_changes_nothing_makes_no_new_mixture():
    recipe = Mixture(["a", "b", "c"], total=0.7)._recipe
    parents = _kernels.sample_mixtures(recipe, 1, 200)
    own_rows = np.arange(200)[:, None]
    only_shifts = np.array([0.0, 0.0, 1.0])
    assert_array_equal(_kernels.breed_mixtures(parents, own_rows, only_shifts, 2, recipe), parents)


# Distances


def plans_and_measure(kind, rng, width):
    if kind == "subset":
        return Subset(width, some_sizes(rng, width)), reference.share_of_members
    if kind == "mixture":
        return some_mixture(rng, width, is_stepped=False), reference.share_to_move
    if kind == "tour":
        return Permutation(max(width, 2), cyclic=True), reference.share_of_legs
    return Permutation(width), reference.share_of_pairs


kinds = st.sampled_from(["order", "tour", "subset", "mixture"])


@given(rngs, widths, kinds)
def test_differences_are_as_defined_and_exact_points_have_them(rng, width, kind):
    variable, measure = plans_and_measure(kind, rng, width)
    X = variable._operators().sample(3, 20)[[*range(20), 4]]
    expected = [[measure(a, b) for b in X.tolist()] for a in X.tolist()]
    shares = variable._differences(X)
    assert_allclose(shares, expected, atol=1e-14)
    points = _kernels.exact_points(shares)
    assert_allclose(np.square(points[:, None] - points).sum(axis=2), expected, atol=1e-11)
    assert_array_equal(points[4], points[20])


@given(rngs, st.integers(2, 70), kinds)
def test_sketches_are_as_defined_on_every_path(rng, width, kind):
    own = plans_and_measure(kind, rng, width)[0]._operators()
    X = own.sample(3, 3)
    u, v = np.split(own._signs.astype(float), [width])
    if kind == "order":
        expected = [reference.sketch_of_pairs(order, u, v) for order in as_lists(X)]
    elif kind == "tour":
        expected = [reference.sketch_of_legs(order, u) for order in as_lists(X)]
    else:
        expected = [reference.sketch_of_amounts(x, u) for x in X]
    sketches = on_every_path(lambda _: own.coordinates(X))
    assert_allclose(sketches, own._scale * np.array(expected)[:, : sketches.shape[1]], atol=1e-6)


@pytest.mark.parametrize(
    "variable", [Permutation(60), Permutation(60, cyclic=True), Subset(200, 20)], ids=repr
)
def test_sketches_estimate_the_differences(variable):
    own = variable._operators()
    X = own.sample(1, 150)
    X = np.vstack([X, own.children(X, np.arange(40), 2, 1, 0)])
    points = own.coordinates(X)
    pairs = np.nonzero(own.differences(X))
    ratios = np.square(points[:, None] - points).sum(axis=2)[pairs] / own.differences(X)[pairs]
    assert ratios.mean() == pytest.approx(1, abs=0.1)
    assert ratios.std() < 0.35
    assert ratios.min() > 0


# Guides, outposts and sets of designs


@given(rngs, st.integers(1, 300), st.integers(1, 20))
def test_guides_are_as_defined_on_every_path(rng, n, n_axes):
    points = rng.integers(0, 4, (n, n_axes)).astype(float)
    guides = on_every_path(lambda threads: _kernels.choose_guides(points, 6, 9, threads))
    for row in (0, n - 1):
        assert guides[row].tolist() == reference.guides_of(points, row, 6, 9)


@given(rngs, st.integers(1, 5), st.integers(0, 20))
def test_outposts_move_as_defined(rng, n_outposts, n_newcomers):
    points = rng.random((n_outposts + 1 + n_newcomers, 3))
    costs = rng.exponential(0.3, len(points))
    expected = reference.moved_outposts(points, costs, n_outposts, 0.9)
    assert _kernels.move_outposts(points, None, costs, n_outposts, 0.9).tolist() == expected


@given(rngs)
def test_a_set_of_designs_acts_as_pythons(rng):
    designs = DesignSet()
    others = DesignSet()
    others.add(np.array([[1.0, 1.0], [2.0, 3.0]]))
    expected = set()
    for most in (5, 0, 700, 300):
        X = rng.integers(0, 40, (600, 2)).astype(float)
        rows = list(map(tuple, X.tolist()))
        new = [row for row in dict.fromkeys(rows) if row not in expected | {(1, 1), (2, 3)}]
        assert [rows[k] for k in designs.add_new(X, most, unless_in=others)] == new[:most]
        expected.update(new[:most])
        assert designs.has(X).tolist() == [row in expected for row in rows]
        assert designs.size_with(others) == len(expected) + 2


@given(rngs, st.integers(1, 40), st.integers(1, 9))
def test_keys_are_as_the_checkpoint_format_defines_them(rng, n, width):
    X = rng.normal(size=(n, width))
    expected = np.zeros(n, np.uint64)
    for row, column in itertools.product(range(n), range(width)):
        mixed = int(expected[row] ^ X.view(np.uint64)[row, column])
        expected[row] = reference.draw(mixed, 0)
    assert_array_equal(on_every_path(lambda _: _kernels.row_keys(X)), expected)
