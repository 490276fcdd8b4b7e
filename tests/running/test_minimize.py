import numpy as np
import pytest
from code_paths import on_every_path
from support import assert_same_result

import cdwu
from cdwu.problems import DTLZ2, WFG9

CONE = cdwu.Cone([1, 1], 0.3)
UNIT_SQUARE = [(0, 1), (0, 1)]
METHODS = [cdwu.DWU(), cdwu.DWU.published(), cdwu.NSGA2()]
methods = pytest.mark.parametrize("method", METHODS, ids=repr)


def line(X):
    return np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1]])


@methods
@pytest.mark.parametrize(("n_obj", "pop_size"), [(2, 30), (3, 300)])
def test_one_seed_gives_the_same_bits_on_every_path(method, n_obj, pop_size):
    def run(n_threads):
        last = cdwu.minimize(
            WFG9(6, n_obj),
            cone=cdwu.Cone(np.ones(n_obj), 0.4),
            method=method,
            pop_size=pop_size,
            max_evals=8 * pop_size,
            seed=3,
            n_threads=n_threads,
        ).population
        return np.hstack([last.X, last.F])

    assert on_every_path(run).shape == (pop_size, 6 + n_obj)


@methods
def test_a_seed_repeats_a_run_with_many_ties_and_leaves_numpy_alone(method):
    def run(seed):
        coarse = lambda X: np.round(line(X), 1)  # noqa: E731
        return cdwu.minimize(coarse, UNIT_SQUARE, method=method, max_evals=2000, seed=seed)

    before = np.random.get_state()[1].copy()  # noqa: NPY002
    drawn = run(None)
    assert_same_result(drawn, run(drawn.seed))
    assert not np.array_equal(run(1).population.X, run(2**70).population.X)
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize("span", [1e-7, 1, 1e5])
def test_every_final_design_is_inside_the_cone_whatever_the_units(span):
    problem = DTLZ2()
    result = cdwu.minimize(lambda X: problem(X / span), problem.bounds * span, cone=CONE, seed=1)
    assert len(result.population.X) == 100
    assert CONE.contains(result.population.F).all()


def test_the_answer_is_the_last_populations_first_front():
    result = cdwu.minimize(DTLZ2(), cone=CONE, max_evals=500, seed=1)
    first = cdwu.pareto_rank(result.population.F) == 0
    assert 0 < len(result.X) < 100
    np.testing.assert_array_equal(result.X, result.population.X[first])
    np.testing.assert_array_equal(result.F, DTLZ2()(result.X))
    np.testing.assert_array_equal(result.in_cone, CONE.contains(result.F))


@methods
def test_with_no_cone_the_whole_front_is_found(method):
    result = cdwu.minimize(DTLZ2(5), method=method, max_evals=20_000, seed=1)
    assert cdwu.igd(result.F, DTLZ2().pareto_front(500)) < 0.02
    assert result.in_cone.all()
    assert result.cone is None


def test_the_function_may_overwrite_its_argument_and_reuse_its_output():
    output = np.empty((20, 2))

    def careless(X):
        output[:] = line(X)
        X[:] = 0
        return output

    results = [
        cdwu.minimize(fun, UNIT_SQUARE, pop_size=20, max_evals=400, seed=1)
        for fun in (careless, line)
    ]
    assert_same_result(*results)


def test_a_callback_does_not_change_the_run():
    options = {"cone": cdwu.Cone.normalized([1, 1], 0.3), "maximize": [False, True], "seed": 1}
    options |= {"pop_size": 10, "max_evals": 555}
    watched = cdwu.minimize(cdwu.problems.DTLZ2(), callback=lambda result: None, **options)
    assert_same_result(cdwu.minimize(cdwu.problems.DTLZ2(), **options), watched)


def test_transposed_objectives_are_refused_with_both_shapes():
    with pytest.raises(ValueError, match=r"shape \(2, 100\).*expected \(100, 2\)"):
        cdwu.minimize(lambda X: line(X).T, UNIT_SQUARE)


def test_progress_goes_to_standard_error(capsys):
    cdwu.minimize(line, UNIT_SQUARE, max_evals=300, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.rstrip().endswith("300/300 evaluations")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds \(2, 1\) of variable 1 are reversed"),
        ({"bounds": [(0, np.inf)]}, "bounds has inf"),
        ({"bounds": [(-1e308, 1e308)]}, "too far apart"),
        ({"bounds": [0, 1]}, r"bounds must be one \(low, high\) pair"),
        ({"bounds": None}, "bounds must be given"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "no whole number"),
        ({"fun": 3}, "fun must be a function"),
        ({"fun": DTLZ2}, r"DTLZ2\(\)"),
        ({"fun": lambda X: None}, "the result of fun must hold real numbers, got None"),
        ({"fun": lambda X: X[0]}, r"shape \(\d,\) for 100"),
        ({"pop_size": 1}, "pop_size"),
        ({"max_evals": 0}, "max_evals"),
        ({"seed": -1}, "seed"),
        ({"method": "dwo"}, "names dwu, published"),
        ({"maximize": [True] * 3}, "maximize"),
        ({"integrality": [True]}, "integrality"),
        ({"n_constraints": 2}, "n_constraints"),
        ({"on_error": "ignore"}, "on_error"),
        ({"max_time": -1}, "max_time"),
        ({"callback": 3}, "callback"),
        ({"executor": 4}, "executor"),
        ({"checkpoint": True}, "checkpoint"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        cdwu.minimize(**{"fun": line, "bounds": UNIT_SQUARE, **arguments})
