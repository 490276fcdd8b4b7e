import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cdwu
from cdwu._search.engine.engine import Engine
from cdwu._search.engine.settings import check_settings
from cdwu._search.proposers.base import Policy, Proposer
from cdwu._search.record.outputs import Outputs

PROBLEM = cdwu.problems.DTLZ2(3)


class RandomSearch(Proposer):
    policy = Policy(needs_history=True)

    def propose(self, context, stream, n):
        self.seen = context.history.evaluations()
        return context.space.sample(stream, n)


@pytest.mark.parametrize("method", [cdwu.DWU(), cdwu.Band(0.05)])
def test_another_proposer_serves_any_method(method):
    cone, proposer = cdwu.Cone.normalized([1, 1], 0.3), RandomSearch()
    settings = check_settings(PROBLEM.bounds, cone=cone, method=method, pop_size=20, seed=1)
    engine = Engine.start(dataclasses.replace(settings, proposer=proposer), 4000, "raise", 1)
    while len(X := engine.ask()[0]):
        engine.tell(Outputs(PROBLEM(X)))
    result = engine.result()
    assert (len(result.X), result.history) == (20, None)
    assert result.in_cone.all()
    assert np.linalg.norm(result.F, axis=1).max() < 1.1
    assert_array_equal(proposer.seen.id[:3980], np.arange(3980))
    # Breeding would have closed in on the front.
    assert proposer.seen.X[-1000:, 1:].std() > 0.27


@pytest.mark.parametrize("method", ["dwu", "nsga2", "band"])
def test_a_design_evaluated_twice_keeps_each_ones_outputs(method):
    serial = iter(range(10**6))

    def model(x):
        return {"a": x["n"], "b": 1 - x["n"], "serial": next(serial)}

    options = {"objectives": ["a", "b"], "repeats": True, "vectorized": False, "history": True}
    result = cdwu.minimize(
        model, {"n": cdwu.Integer(0, 1)}, method=method, pop_size=8, max_evals=8, seed=1, **options
    )
    columns = result.population.columns()
    assert len(set(columns["serial"])) == 8
    assert_array_equal(result.history.columns()["n"][columns["serial"]], columns["n"])
