"""Every public array function takes any ordinary array, leaves it alone, and names bad input."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import cdwu
from cdwu import _kernels

TABLE = np.random.default_rng(1).integers(0, 5, (40, 3)).astype(float)
CALLS = {
    "pareto_rank": lambda A: cdwu.pareto_rank(A, maximize=[True, False, False]),
    "dominance_strength": cdwu.dominance_strength,
    "crowding_distance": cdwu.crowding_distance,
    "maxmin_select": lambda A: cdwu.maxmin_select(A, 10),
    "uniformity": cdwu.uniformity,
    "igd": lambda A: cdwu.igd(A, TABLE + 0.5),
    "select": lambda A: cdwu.select(A, A, 10, cone=cdwu.Cone([1, 1, -1], 0.5), maximize=True),
    "angles": cdwu.Cone([1, 2, 3], 0.5).angles,
    "problem": cdwu.problems.DTLZ2(3),
}


def read_only(A):
    A.flags.writeable = False
    return A


def misaligned(A):
    shifted = np.zeros(A.nbytes + 1, np.uint8)[1:].view(float).reshape(A.shape)
    shifted[:] = A
    return shifted


FORMS = [
    np.copy,
    read_only,
    misaligned,
    np.asfortranarray,
    lambda A: np.repeat(A, 2, axis=0)[::2],
    lambda A: A.astype(np.float32),
    lambda A: A.astype(np.uint8),
    lambda A: A.astype(">f8"),
    lambda A: A.astype(object),
    np.ndarray.tolist,
    pd.DataFrame,
]
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@every_call
def test_every_form_gives_the_same_answer_and_is_left_unchanged(call):
    for form in FORMS:
        given = form(TABLE.copy())
        assert_array_equal(call(given), call(TABLE))
        assert_array_equal(given, TABLE)


@every_call
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (TABLE[None], "shape"),
        (3.0, "shape"),
        (None, "real numbers"),
        ([[1, 2, 3], [1]], "rectangular"),
        (TABLE.astype(str), "text"),
        (TABLE + 1j, "complex"),
        (np.where(np.arange(120).reshape(40, 3) == 7, np.nan, TABLE), "NaN at row 2, column 1"),
        (np.ma.masked_equal(TABLE, 2), "NaN"),
        (np.broadcast_to(0.0, (2**32, 3)), "rows"),
    ],
)
def test_bad_arrays(call, bad, message):
    with pytest.raises(ValueError, match=message):
        call(bad)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cdwu.maxmin_select(TABLE, 41), r"k must be at most the number of rows \(40\)"),
        (lambda: cdwu.maxmin_select(TABLE, -1), "k must be a whole number"),
        (lambda: cdwu.maxmin_select(TABLE, 2.5), "k must be a whole number"),
        (lambda: cdwu.maxmin_select(TABLE, 3, start=[1, 1]), "start names a row twice"),
        (lambda: cdwu.maxmin_select(TABLE, 3, start=[40]), "start has row 40"),
        (lambda: cdwu.maxmin_select(TABLE, 3, start=[-1]), "start has row -1"),
        (lambda: cdwu.maxmin_select(TABLE, 1, start=[0, 1]), "start has 2 rows"),
        (lambda: cdwu.maxmin_select(TABLE, 3, start=[0.5]), "start must be a list of row numbers"),
        (lambda: cdwu.maxmin_select(TABLE, 3, weight=[1, 2]), "weight must have one value"),
        (lambda: cdwu.maxmin_select(TABLE, 3, penalty=[np.inf] * 40), "penalty has inf"),
        (lambda: cdwu.select(TABLE, TABLE[:5], 2), "F must have one row for each row of X"),
        (lambda: cdwu.select(TABLE, TABLE, 2, violation=[0]), "violation must have one value"),
        (lambda: cdwu.select(TABLE, TABLE, 2, method=cdwu.DWU), "method must be a method object"),
        (lambda: cdwu.select(TABLE, TABLE, 2, cone=([1, 1], 0.3)), "cone must be"),
        (lambda: cdwu.pareto_rank(TABLE, maximize=[True]), "maximize must be one flag"),
        (lambda: cdwu.pareto_rank(TABLE, maximize=[0, 1, 2]), "maximize must hold True or False"),
        (lambda: cdwu.pareto_rank(TABLE, n_threads=0), "n_threads"),
        (lambda: cdwu.igd(TABLE, TABLE[:, :2]), "reference must have as many columns"),
        (lambda: cdwu.igd(TABLE, TABLE[:0]), "reference must have at least one row"),
        (lambda: cdwu.DWU(alpha=-1), "alpha"),
        (lambda: cdwu.DWU(beta=np.nan), "beta"),
        (lambda: cdwu.DWU(strict="no"), "strict"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_core_guards_its_own_memory():
    with pytest.raises(ValueError, match="wrong type"):
        _kernels.pareto_rank(TABLE.astype(np.float32), 1)
    with pytest.raises(ValueError, match="not among"):
        _kernels.maxmin_select(TABLE, 2, None, None, None, np.array([99], np.intp), 1)
