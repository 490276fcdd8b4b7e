import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import assert_same_result

import cdwu

PROBLEM = cdwu.problems.DTLZ2(4)


@pytest.mark.parametrize("method", [cdwu.DWU(), cdwu.NSGA2()])
@pytest.mark.parametrize("cone", [None, cdwu.Cone([1, 1], 0.3), cdwu.Cone.normalized([1, 2], 0.3)])
def test_ask_and_tell_give_what_minimize_gives(method, cone):
    settings = {"cone": cone, "method": method, "pop_size": 11, "max_evals": 500, "seed": 5}
    optimizer = cdwu.Optimizer(PROBLEM.bounds, **settings)
    while len(X := optimizer.ask()):
        optimizer.tell(PROBLEM(X))
        optimizer.result()
    assert_same_result(optimizer.result(), cdwu.minimize(PROBLEM, **settings))
    assert optimizer.result().message == cdwu.minimize(PROBLEM, **settings).message


def test_asking_again_gives_the_same_designs():
    optimizer = cdwu.Optimizer(PROBLEM.bounds)
    first = optimizer.ask()
    kept = first.copy()
    first[:] = 0
    assert_array_equal(optimizer.ask(), kept)


def test_tell_needs_an_ask():
    with pytest.raises(ValueError, match="must follow ask"):
        cdwu.Optimizer(PROBLEM.bounds).tell(np.zeros((100, 2)))


def test_a_result_before_any_tell_is_empty():
    result = cdwu.Optimizer(PROBLEM.bounds).result()
    assert result.X.shape == (0, 4)
    assert "no designs" in result.message


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda F, G: (F.T, G), r"F must have shape \(10, 2\).*\(2, 10\)"),
        (lambda F, G: (F[:9], G), "F must have shape"),
        (lambda F, G: (F[:, :1], G), "F must have 2 columns"),
        (lambda F, G: (F, None), "G must have 1 columns"),
        (lambda F, G: (F, G[1:]), "G must have shape"),
        (lambda F, G: (np.where(np.arange(10)[:, None] == 3, np.nan, F), G), "F has NaN .* row 3"),
        (lambda F, G: (F, G + np.inf), "G has NaN or an infinity in row 0"),
    ],
)
def test_a_refused_tell_changes_nothing(spoil, message):
    clean, troubled = (cdwu.Optimizer(PROBLEM.bounds, pop_size=10, seed=1) for _ in range(2))
    for generation in range(3):
        for optimizer in (clean, troubled):
            X = optimizer.ask()
            results = PROBLEM(X), X[:, :1] - 0.8
            if optimizer is troubled and generation == 1:
                with pytest.raises(ValueError, match=message):
                    optimizer.tell(*spoil(*results))
            optimizer.tell(*results)
    assert_same_result(clean.result(), troubled.result())
