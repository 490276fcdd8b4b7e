import numpy as np
import pytest

from cdwu._search.measures.penalties import (
    CodeLevel,
    Thresholds,
    codes_at_ends,
    likely_penalty,
    penalty_flags,
)

ORDINARY = np.linspace(0.5, 2, 20)


def beside_ordinary(*values):
    return np.append(ORDINARY, values)


def test_a_level_stands_apart_beyond_the_ratio_times_the_ordinary_size_and_one():
    stands_apart = Thresholds(ratio=10, fewest_ordinary=2).stands_apart
    sizes = np.array([10, 11, 30, 31])
    assert stands_apart(sizes, n_ordinary=2).tolist() == [False, True, True, True]
    assert stands_apart(sizes, n_ordinary=2, reach=3).tolist() == [False, False, False, True]
    assert stands_apart(sizes, n_ordinary=2, scale=3).tolist() == [False, False, False, True]
    assert not stands_apart(sizes, n_ordinary=1).any()


@pytest.mark.parametrize(
    ("extra", "warns", "leaves_fit", "drops_rows"),
    [
        ([], False, False, False),
        ([1e9, 1e9], True, True, True),
        ([1e20], True, True, True),
        # A round number that is taken once may be a value.
        ([1e9], False, True, True),
        # Too near the ordinary values to harm a fit.
        ([999, 999], True, False, True),
        # Neither round nor written like a code.
        ([123456, 123456], False, True, False),
        # A penalty plus a violation.
        ([1e6 + 3, 1e6 + 7], True, True, False),
        # Only a table has codes at the good end.
        ([-1, -1], False, False, True),
    ],
)
def test_each_use_asks_for_its_own_evidence(extra, warns, leaves_fit, drops_rows):
    values = beside_ordinary(*extra)
    assert likely_penalty(values) == (extra[0] if warns else None)
    assert values[penalty_flags(values)].tolist() == (extra if leaves_fit else [])
    assert any(code.is_apart for code in codes_at_ends(values)) == drops_rows


def test_of_two_penalties_a_warning_names_the_lower_and_a_fit_loses_both():
    values = beside_ordinary(1e6, 1e6, 1e20)
    assert likely_penalty(values) == 1e6
    assert values[penalty_flags(values)].tolist() == [1e6, 1e6, 1e20]


def test_it_takes_several_ordinary_levels_to_tell_their_size():
    assert likely_penalty(np.array([1, 1, 1e9, 1e9])) is None
    assert likely_penalty(np.array([1, 2, 1e9, 1e9])) == 1e9
    assert not penalty_flags(np.append(ORDINARY[:8], 1e9)).any()
    assert penalty_flags(np.append(ORDINARY[:9], 1e9))[-1]


@pytest.mark.parametrize("unit", [1, 1e12])
def test_a_penalty_is_told_from_the_top_of_many_decades(unit):
    shares = np.random.default_rng(0).random((64, 3))[:, 0]
    steep = unit * np.append(shares**100 / 1e4, 1)
    assert not penalty_flags(steep).any()
    assert penalty_flags(unit * np.append(shares, 1e9)).nonzero()[0].tolist() == [64]


def test_round_off_is_no_ordinary_spread_and_failures_are_no_penalties():
    assert not penalty_flags(np.append(1 + 1e-15 * np.arange(20), 1e6)).any()
    assert not penalty_flags(np.full(20, np.nan)).any()
    assert penalty_flags(beside_ordinary(np.nan, 1e9)).nonzero()[0].tolist() == [21]


def test_codes_are_peeled_from_both_ends_and_do_not_hide_each_other():
    codes = codes_at_ends(beside_ordinary(-999, -1, 9999, 1e30))
    assert codes == [CodeLevel(value, is_apart=True) for value in (-999, -1, 1e30, 9999)]


def test_a_code_among_values_of_its_size_is_not_apart():
    assert codes_at_ends(np.array([120.0, 800, 999])) == [CodeLevel(999, is_apart=False)]
    assert codes_at_ends(np.array([999.0, 999])) == []


def test_a_known_code_need_not_be_written_like_one():
    assert codes_at_ends(beside_ordinary(4242), {4242}) == [CodeLevel(4242, is_apart=True)]
