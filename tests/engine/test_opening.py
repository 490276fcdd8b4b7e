"""How long a run looks for the whole front, and what it says when that was not enough."""

import time

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem
from support import every_method

import cdwu
from cdwu.pymoo import DWUSurvival

EVEN = cdwu.Cone.normalized([1, 1], 0.3)
DTLZ2 = cdwu.problems.DTLZ2(4)
# Its whole front moves for a long time, from f2 near 7 to f2 below 1.
ZDT6 = get_problem("zdt6")


@every_method
def test_the_opening_waits_for_a_front_that_still_advances(method):
    result = cdwu.minimize(ZDT6, cone=EVEN, method=method, pop_size=40, max_evals=14_000, seed=1)
    assert result.cone.ideal[1] < 0.1
    assert result.in_cone.sum() > 30
    assert "holding the search back" not in result.message


def test_the_pymoo_survival_waits_too():
    algorithm = NSGA2(20, survival=DWUSurvival(EVEN))
    result = pymoo_minimize(ZDT6, algorithm, ("n_gen", 200), seed=1)
    cone = result.algorithm.survival.cone_used
    assert cone.ideal[1] < 1
    assert cone.contains(result.F).all()


def test_a_settled_frame_freezes_after_a_quarter_of_the_budget():
    seen = []
    cdwu.minimize(DTLZ2, cone=EVEN, pop_size=20, max_evals=4000, seed=1, callback=seen.append)
    assert ["yet to concentrate" in result.message for result in seen].index(False) == 49
    assert len({repr(result.cone) for result in seen[49:]}) == 1


def test_a_frame_frozen_too_soon_is_reported():
    results = [cdwu.minimize(ZDT6, cone=EVEN, max_evals=1000, seed=seed) for seed in range(8)]
    assert all("may be holding the search back" in result.message for result in results)
    assert any("still advancing when the cone's ideal" in result.message for result in results)


def test_an_ideal_that_designs_pass_is_reported():
    cone = cdwu.Cone.normalized([1, 1], 0.3, ideal=[0.9, 0.9], nadir=[2, 2])
    result = cdwu.minimize(DTLZ2, cone=cone, pop_size=20, max_evals=1000, seed=1)
    assert "much better than the cone's ideal" in result.message


@pytest.mark.parametrize("resumable", [False, True])
def test_max_time_leaves_room_for_the_cone_unless_it_only_pauses(resumable, monkeypatch, tmp_path):
    calls = []
    monkeypatch.setattr(time, "monotonic", lambda: float(len(calls)))

    def one_second_a_generation(X):
        calls.append(X)
        return DTLZ2(X)

    checkpoint = tmp_path / "run.npz" if resumable else None
    options = {"cone": EVEN, "pop_size": 20, "max_time": 60, "seed": 1, "checkpoint": checkpoint}
    result = cdwu.minimize(one_second_a_generation, DTLZ2.bounds, **options)
    assert (result.stopped_by, result.n_evals) == ("max_time", 1200)
    assert np.all(result.in_cone) != resumable
    assert ("yet to concentrate" in result.message) == resumable
