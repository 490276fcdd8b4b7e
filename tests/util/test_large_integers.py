import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import rngs

import cdwu
from cdwu._util.large_integers import first_rounded_column

TIMES = [2**53 + 1, 2**53]


@pytest.mark.parametrize(
    "F",
    [
        [[TIMES[0], 0], [TIMES[1], 0]],
        [[TIMES[0], 0.5], [TIMES[1], 0.5]],
        [[np.int64(TIMES[0]), np.inf], [np.float64(TIMES[1]), np.inf]],
        [[10**30 + 1], [10**30]],
        np.array([[2**64 - 1], [2**64 - 2]], np.uint64),
        pd.DataFrame({"cost": 0.5, "time": TIMES}),
        pd.DataFrame({"cost": 0.5, "time": pd.array(TIMES, "Int64")}),
        pl.DataFrame({"cost": 0.5, "time": TIMES}),
    ],
)
def test_neighbours_are_told_apart(F):
    assert cdwu.pareto_rank(F).tolist() == [1, 0]
    assert cdwu.pareto_rank(F, maximize=True).tolist() == [0, 1]
    assert first_rounded_column(F, np.asarray(F, float)) is not None


@given(
    rngs, st.sampled_from([2**53 - 9, -(2**53) - 9, 2**62, -(2**63)]), st.sampled_from([20, 9999])
)
def test_an_offset_changes_no_answer(rng, offset, span):
    small = rng.integers(0, span, (60, 3))
    large = small + np.array([offset, 0, offset])
    large.flags.writeable = False
    for measure in (cdwu.pareto_rank, cdwu.dominance_strength, cdwu.crowding_distance):
        assert_array_equal(measure(large), measure(small))


def test_numbers_that_a_float_holds_are_not_called_rounded():
    F = [[2**60, 1e300], [3, float("nan")]]
    assert first_rounded_column(F, np.array(F)) is None
