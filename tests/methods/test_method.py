"""What a method tells the rest of the package about itself."""

import pytest

import cdwu


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        (cdwu.DWU(), True),
        (cdwu.DWU(scale_variables=False), False),
        (cdwu.DWU.published(), False),
        (cdwu.NSGA2(), True),
        (cdwu.Band(), True),
        (cdwu.Band(scale_variables=False), False),
    ],
    ids=repr,
)
def test_variables_are_scaled_unless_the_method_says_otherwise(method, expected):
    assert method._scales_variables is expected
