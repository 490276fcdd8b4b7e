import numpy as np

from cdwu._search.methods import Metric
from cdwu._search.proposers.surrogate.acquisition import diversify, in_order
from cdwu._search.proposers.surrogate.batch import BatchBuilder, Quota
from cdwu._search.record.evaluations import Evaluations
from cdwu._search.space import Space

METRIC = Metric.of(Space.of([(0, 100)]))


def table(*values):
    X = np.array(values, float).reshape(-1, 1)
    return Evaluations.of(X, X.copy())


def rule(*values):
    return in_order(table(*values))


def test_rules_take_turns_by_their_quotas_and_each_has_a_first_before_any_a_second():
    batch = BatchBuilder(table(0), table(), METRIC)
    quotas = [
        Quota(rule(10, 11, 12, 13), turns=2),
        Quota(rule(20, 21, 22, 23), turns=3),
        Quota(rule(30, 31)),
    ]
    batch.fill(9, quotas)
    assert batch.X[:, 0].tolist() == [10, 20, 30, 11, 21, 22, 12, 23, 31]


def test_known_designs_are_skipped_and_a_rule_that_runs_dry_leaves_its_turns_to_the_others():
    batch = BatchBuilder(table(0), table(1), METRIC)
    batch.fill(9, [Quota(rule(0, 1, 2), turns=2), Quota(rule(2, 3, 4, 5))])
    assert batch.X[:, 0].tolist() == [2, 3, 4, 5]


def test_a_rule_sees_what_is_pending_and_what_the_others_chose():
    history = table(0)
    batch = BatchBuilder(history, table(100), METRIC)
    candidates = table(5, 25, 50, 95)
    batch.fill(2, [Quota(rule(55)), Quota(diversify(batch, candidates, history))])
    assert batch.X[:, 0].tolist() == [55, 25]
