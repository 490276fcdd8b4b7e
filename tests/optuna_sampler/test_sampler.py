"""`cdwu.optuna.Sampler`, and a study's trials as known results."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cdwu

optuna = pytest.importorskip("optuna")
from cdwu.optuna import Sampler  # noqa: E402

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
TWO = {"directions": ["minimize", "maximize"]}


def bowl(trial):
    x = trial.suggest_float("x", 0, 1)
    lag = (np.log10(trial.suggest_float("rate", 1e-4, 1, log=True)) + 2) ** 2 / 4
    return x + lag, x - lag


def conditional(trial):
    kind = trial.suggest_categorical("kind", ["tree", "net", None])
    lag = 1.0
    if kind == "tree":
        lag = abs(trial.suggest_int("depth", 1, 9) - 4) / 9
    elif kind == "net":
        lag = 0.5 + trial.suggest_float("width", 0, 1, step=0.1)
    x = trial.suggest_float("x", 0, 1)
    return x + lag, x - lag


class Watched(Sampler):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.random = []

    def sample_independent(self, study, trial, name, distribution):
        self.random.append((trial.number, name))
        return super().sample_independent(study, trial, name, distribution)


def studied(objective, n_trials, n_jobs=1, storage=None, **settings):
    sampler = Watched(**{"seed": 1} | settings)
    study = optuna.create_study(study_name="s", sampler=sampler, storage=storage, **TWO)
    study.optimize(objective, n_trials, n_jobs=n_jobs, catch=[RuntimeError])
    return study


def values_of(trials):
    return np.array([trial.values for trial in trials if trial.values])


def test_trials_gather_in_the_cone_and_one_seed_gives_one_study():
    cone = cdwu.Cone.toward([0.8, 0.8], 0.15, ideal=[0, 1], nadir=[1, 0])
    study = studied(bowl, 36, cone=cone)
    late = values_of(study.trials[24:])
    assert np.median(np.abs(late - 0.8)) < 0.12
    assert_array_equal(values_of(studied(bowl, 20, cone=cone).trials), values_of(study.trials[:20]))


def test_conditional_parameters_are_random_only_when_they_are_new():
    study = studied(conditional, 700, surrogate=False)
    assert sorted(name for _, name in study.sampler.random) == ["depth", "kind", "width", "x"]
    late = [trial.params for trial in study.trials[500:]]
    # By chance, one in 27 has it.
    assert np.mean([params.get("depth") == 4 for params in late]) > 0.15


def test_four_jobs_each_get_a_design_of_their_own():
    study = studied(bowl, 28, n_jobs=4)
    assert max(number for number, _ in study.sampler.random) < 4
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 28


def test_failed_and_pruned_trials_are_avoided():
    def fragile(trial):
        values = bowl(trial)
        if trial.params["x"] > 0.75:
            raise RuntimeError("out of memory")
        if trial.params["x"] > 0.5:
            raise optuna.TrialPruned
        return values

    assert len(values_of(studied(fragile, 36).trials[20:])) >= 11


@pytest.mark.parametrize("way", ["constraints_func", "set_constraint", "limits"])
def test_constraints_and_limits(way):
    if way == "set_constraint" and not hasattr(optuna.Trial, "set_constraint"):
        pytest.skip("this Optuna has no set_constraint")

    def objective(trial):
        values = bowl(trial)
        if way == "set_constraint":
            trial.set_constraint("low", values[0] - 0.4)
        return values

    settings = {
        "constraints_func": {"constraints_func": lambda trial: [trial.params["x"] - 0.4]},
        "limits": {"limits": [0.4, None]},
    }
    study = studied(objective, 500, surrogate=False, **settings.get(way, {}))
    assert np.median([trial.params["x"] for trial in study.trials[400:]]) < 0.35
    assert way == "limits" or max(trial.params["x"] for trial in study.best_trials) <= 0.4


def test_a_study_that_is_loaded_again_goes_on_from_its_trials(tmp_path):
    storage = optuna.storages.InMemoryStorage()
    first = studied(bowl, 24, storage=storage)
    sampler = pickle.loads(pickle.dumps(Sampler(seed=1)))
    study = optuna.load_study(study_name="s", storage=storage, sampler=sampler)
    study.enqueue_trial({"x": 0.5})
    study.optimize(bowl, 8)
    late = values_of(study.trials[24:])
    assert study.trials[24].params["x"] == 0.5
    assert np.median(late[:, 0] - late[:, 1]) < 0.02
    assert len({tuple(trial.params.values()) for trial in first.trials}) == 32


def test_a_space_that_is_used_up_still_gives_trials():
    study = studied(lambda trial: (n := trial.suggest_int("n", 1, 5), n), 8)
    assert sorted(trial.params["n"] for trial in study.trials[:5]) == [1, 2, 3, 4, 5]
    assert len(values_of(study.trials)) == 8


@pytest.mark.parametrize("names", [None, ["loss", "gain"]])
def test_x0_and_f0_take_the_trials_as_they_are(names):
    def objective(trial):
        if trial.number == 3:
            raise RuntimeError("before any parameter")
        values = conditional(trial)
        if trial.number == 5:
            raise optuna.TrialPruned
        return values

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1), **TWO)
    if names:
        study.set_metric_names(names)
    study.optimize(objective, 12, catch=[RuntimeError])
    conditional(study.ask())
    space = {
        "kind": cdwu.Choice(["tree", "net", None]),
        "depth": cdwu.Integer(1, 9, when={"kind": "tree"}),
        "width": cdwu.Real(0, 1, step=0.1, when={"kind": "net"}),
        "x": (0, 1),
    }
    frame = study.trials_dataframe()
    options = {"objectives": names, "maximize": [False, True], "history": True, "max_evals": 99}
    result = cdwu.Optimizer(space, x0=frame, f0=frame, **options).result()
    known = result.history.F
    assert len(known) == 11
    assert_array_equal(known[np.isfinite(known[:, 0])], values_of(study.trials))
    assert sorted(result.F.tolist()) == sorted(values_of(study.best_trials).tolist())
    assert "outside the space" not in result.message
    assert len(cdwu.Optimizer(space, x0=frame, pop_size=2).ask()) == 11
