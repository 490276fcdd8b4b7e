"""The tests that Optuna provides for any sampler."""

import functools

import pytest

cases = pytest.importorskip("optuna.testing.pytest_samplers")
from cdwu.optuna import Sampler  # noqa: E402


class TestSampler(
    cases.BasicSamplerTestCase, cases.RelativeSamplerTestCase, cases.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return functools.partial(Sampler, seed=1)
