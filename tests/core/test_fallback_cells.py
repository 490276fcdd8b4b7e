"""The cells in which a run keeps its fallbacks, and the designs that are proposed for them."""

import numpy as np
import pytest
from code_paths import on_every_path
from numpy.testing import assert_array_equal
from reference.fallbacks import filled_cells, part_of

from cdwu import Choice, Integer, Ordinal, Real
from cdwu._core import kernels
from cdwu._search.fallbacks.cells import Cells
from cdwu._search.fallbacks.improving import improving_children
from cdwu._search.fallbacks.parts import parts_of
from cdwu._search.fallbacks.sectors import Frame
from cdwu._search.record.evaluations import Evaluations
from cdwu._search.space import Space

PLAIN = Space.of([(0, 1), (-3, 4), (2, 2)], integrality=[False, True, False])
MIXED = Space.of(
    {
        "metal": Choice(["steel", "brass", "zinc"]),
        "coat": Real(0, 2, step=0.1, when={"metal": "steel"}),
        "gain": Real(1e-3, 1e3, log=True),
        "size": Ordinal([16, 4, 6, 40]),
        "turns": Integer(1, 9, log=True),
    }
)


def empty_cells(space, n_obj, *, has_ends=False):
    frame = Frame(np.full(n_obj, 0.1), np.linspace(1, 2, n_obj), width=0.4, has_ends=has_ends)
    return Cells.empty(space).reframed(frame)


@pytest.mark.parametrize("space", [PLAIN, MIXED], ids=["plain", "mixed"])
@pytest.mark.parametrize(("n_obj", "has_ends"), [(1, True), (2, False), (3, True), (6, True)])
def test_cells_follow_their_definition_however_rows_are_batched(space, n_obj, has_ends):
    rng = np.random.default_rng(n_obj)
    X = space.sample(n_obj, 400)
    # One decimal makes many ties.
    F = rng.random((400, n_obj)).round(1)
    table = Evaluations.of(X, F, rng.choice([0, 0, 0, 1, np.inf], 400))
    empty = empty_cells(space, n_obj, has_ends=has_ends)
    held = np.where(space.idle(X), np.nan, X)
    holders, tried = filled_cells(empty.parts, empty.sectors, held, F, table.violation)

    pieces = [table.take(rows) for rows in np.split(np.arange(400), [1, 150, 151, 390])]
    whole = empty.with_tables([table])
    for cells in (whole, empty.with_tables(pieces[:2]).with_tables(pieces[2:])):
        assert_array_equal(np.append(cells.table.id, -1)[cells.holders], holders)
        assert_array_equal(cells.tried, tried)
        assert_array_equal(cells.table.X, X[np.unique(holders[holders >= 0])])
    assert not empty.tried.any()


def test_many_columns_fill_the_same_cells_on_every_path():
    space = Space.of([Real(0, 1)] * 100 + [Real(1, 9, log=True)] * 40)
    table = Evaluations.of(space.sample(1, 1100), np.random.default_rng(1).random((1100, 2)))
    empty = empty_cells(space, 2, has_ends=True)
    holders, tried = filled_cells(empty.parts, empty.sectors, table.X, table.F, table.violation)

    def entered(threads):
        cells = empty.with_tables([table], threads)
        return np.vstack([np.append(cells.table.id, -1)[cells.holders], cells.tried])

    assert_array_equal(on_every_path(entered), np.vstack([holders, tried]))


def test_each_value_of_a_short_list_has_a_part_and_a_logarithm_has_even_ones():
    parts = parts_of(MIXED, 32)
    for column in (0, 1, 3, 4):
        values = np.sort(MIXED.variables[column]._all_values())
        own = parts.of_column(column)
        assert [part_of(parts, column, x) for x in values] == list(range(own.start, own.stop))
    assert np.diff(np.log10(parts.starts[parts.of_column(2)])) == pytest.approx(6 / 32)


@pytest.mark.parametrize(
    "bounds", [[(0, 1)] * 9, [(0, 1)] * 300, {"part": Choice(range(20_000)), "size": (0, 1)}]
)
def test_the_cells_are_few_whatever_the_space(bounds):
    cells = empty_cells(Space.of(bounds), 2)
    assert 1000 < cells.holders.size <= 2**14
    assert cells.holders.size * cells.space.n_var <= 2**20


def test_very_many_variables_keep_only_their_best_designs():
    space = Space.of([(0, 1)] * 2048)
    # Each design alone is in the upper part of one variable.
    table = Evaluations.of(np.eye(600, 2048), np.arange(600.0)[::-1, None].copy())
    cells = empty_cells(space, 1).with_tables([table])
    assert cells.table.size == 600
    assert cells.trimmed().table.id.tolist() == list(range(88, 600))
    assert_array_equal(cells.trimmed().tried, cells.tried)


def test_steps_keep_to_the_constraints_that_they_predict_and_improve_the_cells():
    def evaluated(X):
        G = (1 - X[:, 0] - X[:, 1] - X[:, 2])[:, None]
        F = (X @ [1, 2, 3])[:, None]
        return Evaluations.of(X, F, np.maximum(G[:, 0], 0))._replace(extra={"G": G})

    space = Space.of([(0, 1)] * 3)
    cells = empty_cells(space, 1).with_tables([evaluated(space.sample(1, 400))])
    children = evaluated(improving_children(cells, 7, 200))
    assert_array_equal(children.X, improving_children(cells, 7, 200))
    assert (children.violation == 0).mean() > 0.7
    guided = cells.with_tables([children]).scores.mean()
    blind = cells.with_tables([evaluated(space.sample(2, 1000))]).scores.mean()
    assert guided < blind


@pytest.mark.parametrize("space", [PLAIN, MIXED], ids=["plain", "mixed"])
@pytest.mark.parametrize("n_kept", [1, 200])
def test_every_child_is_a_design_of_the_space(space, n_kept):
    table = Evaluations.of(space.sample(1, n_kept), np.random.default_rng(1).random((n_kept, 2)))
    children = improving_children(empty_cells(space, 2).with_tables([table]), 3, 300)
    assert_array_equal(space.as_designs("children", children), children)
    assert len(np.unique(children, axis=0)) > 30


def test_the_core_refuses_what_would_corrupt_memory():
    cells = empty_cells(PLAIN, 2)
    table = Evaluations.of(PLAIN.sample(1, 5), np.ones((5, 2)))
    with pytest.raises(ValueError, match="wrong type, layout or shape"):
        cells.with_tables([table._replace(F=np.ones((5, 3)))])
    with pytest.raises(ValueError, match="not in the list"):
        cells._replace(parts=cells.parts._replace(starts=np.zeros(3))).with_tables([table])
    with pytest.raises(ValueError, match="not among the rows"):
        cells._replace(holders=cells.holders + 99).with_tables([table])
    for rows in ([3, 7, 2], [10], [-1]):
        with pytest.raises(ValueError, match="do not rise"):
            kernels.take_across([table, table], 3, np.array(rows, np.intp))
