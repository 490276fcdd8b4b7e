from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsder import NSDER
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.algorithms.moo.unsga3 import UNSGA3
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import cdwu
from cdwu.pymoo import DWUSurvival

DTLZ2 = get_problem("dtlz2", n_var=5, n_obj=2)
CONE, EVEN = cdwu.Cone([1, 1], 0.3), cdwu.Cone.normalized([1, 1], 0.3)
DIRECTIONS = np.linspace([0, 1], [1, 0], 16)
HOSTS = [
    *(partial(host, pop_size=16) for host in (GDE3, SPEA2, SMSEMOA)),
    *(partial(host, DIRECTIONS) for host in (NSGA3, UNSGA3, RVEA, NSDER)),
]


@pytest.mark.parametrize(("name", "cone"), [("dtlz2", CONE), ("dtlz2", EVEN), ("tnk", CONE)])
def test_the_survival_drives_nsga2_into_the_cone(name, cone):
    problem = DTLZ2 if name == "dtlz2" else get_problem(name)
    result = minimize(problem, NSGA2(20, survival=DWUSurvival(cone)), ("n_gen", 50), seed=1)
    assert cdwu.Cone([1, 1], 0.36).contains(result.pop.get("F")).all()
    assert len(result.X) > 5
    assert cdwu.pareto_rank(result.F).max() == 0
    assert (result.pop.get("CV") == 0).all()


@pytest.mark.parametrize("cone", [None, CONE, EVEN])
def test_the_survival_picks_what_select_picks(cone):
    X = np.concatenate([np.random.default_rng(1).random((60, 5)), [[0] * 5, [1] * 5]])
    population = Evaluator().eval(DTLZ2, Population.new(X=X))
    picks = DWUSurvival(cone).do(DTLZ2, population, n_survive=20, return_indices=True)
    assert_array_equal(picks, cdwu.select(X, population.get("F"), 20, cone=cone))


@pytest.mark.parametrize("host", HOSTS, ids=lambda host: host.func.__name__)
def test_every_host_opens_once_and_then_fills_the_cone(host):
    frames = []
    result = minimize(
        DTLZ2,
        host(survival=DWUSurvival(EVEN)),
        ("n_gen", 40),
        seed=1,
        callback=lambda algorithm: frames.append(algorithm.survival.cone_used),
    )
    assert frames[8] == EVEN
    assert frames[-10] == frames[-1] != EVEN
    assert np.ptp(result.F, axis=0).min() > 0.25
    assert frames[-1].contains(result.F).all()


def test_a_host_with_two_populations_is_refused():
    with pytest.raises(ValueError, match="keeps two, as C-TAEA"):
        minimize(DTLZ2, CTAEA(DIRECTIONS, survival=DWUSurvival(CONE)), ("n_gen", 2), seed=1)


def test_a_second_run_finds_its_own_frame():
    survival, frames = DWUSurvival(EVEN), []
    for problem in (DTLZ2, get_problem("bnh")):
        minimize(problem, RVEA(DIRECTIONS, survival=survival), ("n_gen", 8), False, seed=1)
        frames.append(survival.cone_used)
    assert frames[1].nadir[0] > 10 * frames[0].nadir[0]


def test_a_callback_may_steer_the_cone():
    last = cdwu.Cone.normalized([1, 3], 0.2, ideal=[0, 0], nadir=[1, 1])

    def steer(algorithm):
        if algorithm.n_gen == 10:
            algorithm.survival.cone = last

    first = cdwu.Cone.normalized([3, 1], 0.2, ideal=[0, 0], nadir=[1, 1])
    algorithm = NSGA2(16, survival=DWUSurvival(first))
    assert last.contains(minimize(DTLZ2, algorithm, ("n_gen", 40), seed=1, callback=steer).F).all()
