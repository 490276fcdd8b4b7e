import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import assert_same_result

import cdwu
from cdwu._search.engine.engine import Engine
from cdwu._search.engine.options import check_options
from cdwu._search.proposers.base import Policy, Proposer
from cdwu._search.record.outputs import Outputs
from cdwu._search.record.proposal import Proposal
from cdwu._search.running.optimizer import optimizer_over

PROBLEM = cdwu.problems.DTLZ2(3)


class RandomSearch(Proposer):
    policy = Policy(needs_history=True)

    def propose(self, context, stream, n):
        self.seen = context.history.evaluations()
        return Proposal(context.space.sample(stream, n))


@pytest.mark.parametrize("method", [cdwu.DWU(), cdwu.Band(0.05)])
def test_another_proposer_serves_any_method(method):
    cone, proposer = cdwu.Cone.normalized([1, 1], 0.3), RandomSearch()
    options = check_options(
        PROBLEM.bounds,
        cone=cone,
        method=method,
        pop_size=20,
        seed=1,
        max_evals=4000,
        proposer=proposer,
    )
    engine = Engine.start(options)
    while len(X := engine.ask()[0]):
        engine.tell(Outputs(PROBLEM(X)))
    result = engine.result()
    assert (len(result.X), result.history) == (20, None)
    assert result.in_cone.all()
    assert np.linalg.norm(result.F, axis=1).max() < 1.1
    assert_array_equal(proposer.seen.id[:3980], np.arange(3980))
    # Breeding would have closed in on the front.
    assert proposer.seen.X[-1000:, 1:].std() > 0.27


@dataclass(frozen=True)
class OneFifthRule(Proposer, stored_as="a test's one-fifth rule"):
    """Gaussian steps, which grow while more than a fifth of the designs survive."""

    first_step: float = 0.5

    def propose(self, context, stream, n):
        rng = np.random.default_rng(stream)
        parents = rng.choice(context.method_state["population"].X, n)
        return Proposal(context.space.nearest(rng.normal(parents, context.state["step"])))

    def learn(self, state, feedback):
        batch = feedback.batch
        step = state.get("step", np.array([self.first_step]))
        n_survivors = np.isin(batch.id, feedback.method_state["population"].id).sum()
        factor = 1.2 if n_survivors > batch.size / 5 else 0.8
        return {"step": factor * step, "heard": np.append(state.get("heard", []), batch.id)}


def learning_optimizer(**arguments):
    cone = cdwu.Cone.normalized([1, 1], 0.3)
    options = check_options(
        PROBLEM.bounds, cone=cone, pop_size=20, seed=1, proposer=OneFifthRule(), **arguments
    )
    return optimizer_over(Engine.start(options))


def finished(optimizer):
    while len(X := optimizer.ask()):
        optimizer.tell(PROBLEM(X))
    return optimizer.result()


def test_a_proposer_hears_of_each_evaluation_once_and_learns_from_it():
    optimizer = learning_optimizer(max_evals=2000)
    result = finished(optimizer)
    state = optimizer._engine.run.proposer_state
    assert_array_equal(state["heard"], np.arange(2000))
    assert state["step"][0] < 0.25
    assert np.linalg.norm(result.F, axis=1).max() < 1.02


@pytest.mark.parametrize("lookahead", [0, 7])
@pytest.mark.parametrize("form", ["checkpoint", "pickle"])
def test_a_proposers_state_is_stored(form, lookahead, tmp_path):
    optimizer = learning_optimizer(max_evals=1000, lookahead=lookahead)
    for _ in range(60):
        X = optimizer.ask()[:11]
        optimizer.tell(PROBLEM(X), X=X)
        # A result ends the half-told generation on trial, which must teach the proposer nothing.
        optimizer.result()
        if form == "pickle":
            optimizer = pickle.loads(pickle.dumps(optimizer))
        else:
            optimizer.save(tmp_path / "run.npz")
            optimizer = cdwu.Optimizer.load(tmp_path / "run.npz")
    unbroken = learning_optimizer(max_evals=1000, lookahead=lookahead)
    assert_same_result(finished(optimizer), finished(unbroken))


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
