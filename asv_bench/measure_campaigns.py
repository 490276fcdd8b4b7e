"""What is lost when the model lives elsewhere: in a laboratory, or in an Optuna study.

Usage: python asv_bench/measure_campaigns.py [sheet] [pace] [tuning] [jobs]

Hypervolumes are of the true values, and are means over ten seeds.
"""

import contextlib
import functools
import io
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import openpyxl
import optuna
from sklearn import datasets, ensemble, model_selection, neighbors, svm, tree
from sklearn.decomposition import PCA
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale
from timing import print_heading, print_row, run_parts

import cdwu
from cdwu._tools.cli import main
from cdwu.optuna import Sampler

SEEDS = range(1, 11)

# --- A campaign of six weeks

N_WEEKS = 6
N_A_WEEK = 8
STUDY = """
objectives = ["yield", "cost"]
maximize = ["yield"]

[variables]
temperature = { low = 40, high = 120, step = 5 }
minutes = { low = 5, high = 120 }
catalyst = { low = 0.1, high = 5, log = true }
solvent = { choice = ["THF", "water", "ethanol"] }
"""
SPACE = {
    "temperature": cdwu.Real(40, 120, step=5),
    "minutes": (5, 120),
    "catalyst": cdwu.Real(0.1, 5, log=True),
    "solvent": cdwu.Choice(["THF", "water", "ethanol"]),
}
GOALS: dict[str, Any] = {"objectives": ["yield", "cost"], "maximize": ["yield"]}
# Each solvent's speed, best temperature and price.
SOLVENTS = {"THF": (1.0, 85, 3.0), "water": (0.35, 100, 0.2), "ethanol": (0.7, 70, 1.2)}


def reaction(x: Any) -> dict[str, float]:
    speed, best, price = SOLVENTS[x["solvent"]]
    rate = 0.03 * speed * x["catalyst"] ** 0.7 * np.exp((x["temperature"] - 80) / 30)
    selectivity = np.exp(-(((x["temperature"] - best) / 45) ** 2) - x["minutes"] / 600)
    return {
        "yield": float(98 * selectivity * (1 - np.exp(-rate * x["minutes"]))),
        "cost": price + 1.5 * x["catalyst"] + x["minutes"] * x["temperature"] / 2500,
    }


def volume_of(designs: list[dict[str, Any]]) -> float:
    F = [[-outputs["yield"], outputs["cost"]] for outputs in map(reaction, designs)]
    return float(moocore.hypervolume(F, ref=[0, 12]))


def one_call(seed: int, max_evals: int = N_WEEKS * N_A_WEEK, **options: Any) -> float:
    options |= {"surrogate": True, "vectorized": False, "max_evals": max_evals, "seed": seed}
    result = cdwu.minimize(reaction, SPACE, **GOALS, **options)
    return volume_of(result.to_frame().to_dict("records"))


def by_workbook(seed: int) -> tuple[float, float]:
    """Return a campaign's hypervolume, and the seconds of its last call in a process of its own.

    The experimenter misses some temperatures, spells as they like, loses a run and a measurement,
    sorts the sheet, and has rows of a solvent that is no longer used.
    """
    rng = np.random.default_rng(seed)
    rows: list[list[Any]] = [["old", "DMF", 80, 30, 1, 55, 9, "from last year"]]
    made = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("study.toml").write_text(f"seed = {seed}\n{STUDY}", encoding="utf-8")
        command = ["next", "study.toml", "lab.xlsx", "-n", str(N_A_WEEK), "--out", "next.xlsx"]
        for week in range(N_WEEKS):
            _save_workbook(rows)
            with contextlib.redirect_stderr(io.StringIO()):
                assert main(command) == 0
            proposed = openpyxl.load_workbook("next.xlsx").active.iter_rows(2, values_only=True)
            for number, (_, solvent, temperature, minutes, catalyst, *_) in enumerate(proposed):
                temperature += 2 * (rng.random() < 0.15 and temperature < 120)
                x = dict(zip(SPACE, (temperature, minutes, catalyst, solvent), strict=True))
                outputs: dict[str, Any] = reaction(x)
                if (week, number) == (1, 3):
                    outputs["yield"] = "failed"
                elif (week, number) == (2, 5):
                    outputs["cost"] = None
                else:
                    made.append(x)
                spelt = str(rng.choice([solvent, f"{solvent.lower()} ", solvent.upper()]))
                cells = [spelt, temperature, minutes, catalyst, *outputs.values()]
                rows.append([f"W{week + 1}-{number + 1}", *cells, "cloudy" * (number == 2)])
            if week == 3:
                rows.sort(key=lambda row: row[1].strip().lower())
        _save_workbook(rows)
        began = time.perf_counter()
        command += ["--report", "best.html"]
        subprocess.run([sys.executable, "-m", "cdwu", *command], check=True, capture_output=True)
        return volume_of(made), time.perf_counter() - began


def _save_workbook(rows: list[list[Any]]) -> None:
    book = openpyxl.Workbook()
    header = ["Run", "Solvent", "Temperature (°C)", "Minutes", "Catalyst", "Yield (%)", "Cost"]
    for row in [["Coupling, bench 2"], [], [*header, "Notes"], *rows]:
        book.active.append(row)
    book.save("lab.xlsx")


def sheet() -> None:
    volumes, seconds = np.transpose([by_workbook(seed) for seed in SEEDS])
    print_heading("Hypervolume of `cdwu next` over `minimize`'s", "The slowest call")
    plain = np.mean([one_call(seed) for seed in SEEDS])
    print_row(f"{volumes.mean() / plain:.3f}", f"{seconds.max():.1f} s")


def pace() -> None:
    """`ask(n)` with so many designs under way, as a share of one call of `minimize`."""

    def volume(seed: int, n: int, n_under_way: int) -> float:
        optimizer = cdwu.Optimizer(SPACE, **GOALS, surrogate=True, max_evals=48, seed=seed)
        waiting = list(optimizer.ask(n_under_way))
        while waiting := [*waiting, *optimizer.ask(n)]:
            for x in waiting[:n]:
                optimizer.tell(reaction(x), X=x)
            waiting = waiting[n:]
        return volume_of(optimizer.result().to_frame().to_dict("records"))

    plain = np.mean([one_call(seed) for seed in SEEDS])
    print_heading("n", "None under way", "Eight under way")
    for n in (1, 3, 8):
        means = [np.mean([volume(seed, n, waiting) for seed in SEEDS]) for waiting in (0, 8)]
        print_row(n, *(f"{mean / plain:.3f}" for mean in means))


# --- Tuning with Optuna

N_TRIALS = 150


@functools.cache
def _split(name: str) -> list[Any]:
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    return model_selection.train_test_split(scale(X), y, test_size=0.5, random_state=0)


def classifier(trial: optuna.Trial) -> tuple[float, float]:
    """The error on digits, and the log of the numbers that the model stores. It is conditional."""
    train, test, labels, truth = _split("digits")
    kind = trial.suggest_categorical("kind", ["tree", "svm", "neighbours"])
    n_rows = trial.suggest_int("rows", 50, len(train), log=True)
    if kind == "tree":
        leaves = trial.suggest_int("leaves", 2, 200, log=True)
        model = tree.DecisionTreeClassifier(max_leaf_nodes=leaves, random_state=0)
        size = 2 * model.fit(train[:n_rows], labels[:n_rows]).tree_.node_count
    elif kind == "svm":
        C = trial.suggest_float("C", 1e-2, 1e3, log=True)
        model = svm.SVC(C=C, gamma=trial.suggest_float("gamma", 1e-5, 1, log=True))
        size = model.fit(train[:n_rows], labels[:n_rows]).support_vectors_.size
    else:
        model = neighbors.KNeighborsClassifier(trial.suggest_int("k", 1, 20), algorithm="brute")
        size = model.fit(train[:n_rows], labels[:n_rows]).n_samples_fit_ * train.shape[1]
    return 1 - model.score(test, truth), float(np.log10(size))


def boosting(trial: optuna.Trial) -> tuple[float, float]:
    """The unexplained share of the diabetes data's variance, and the log of the trees' nodes."""
    train, test, labels, truth = _split("diabetes")
    model = ensemble.GradientBoostingRegressor(
        n_estimators=trial.suggest_int("trees", 1, 100, log=True),
        learning_rate=trial.suggest_float("rate", 0.005, 1, log=True),
        max_depth=trial.suggest_int("depth", 1, 6),
        min_samples_leaf=trial.suggest_int("leaf", 1, 60, log=True),
        subsample=trial.suggest_float("subsample", 0.3, 1),
        max_features=trial.suggest_float("features", 0.1, 1),
        random_state=0,
    ).fit(train, labels)
    n_nodes = sum(each.tree_.node_count for each in model.estimators_.ravel())
    return 1 - model.score(test, truth), float(np.log10(n_nodes))


def kernel_features(trial: optuna.Trial) -> tuple[float, float]:
    """The error on digits of a ridge classifier on kernel features, and the log of their cost."""
    train, test, labels, truth = _split("digits")
    n_directions = trial.suggest_int("directions", 2, 64, log=True)
    n_features = trial.suggest_int("features", 5, 300, log=True)
    gamma = trial.suggest_float("gamma", 1e-4, 1, log=True)
    model = make_pipeline(
        PCA(n_directions, whiten=trial.suggest_categorical("whiten", [False, True])),
        Nystroem(gamma=gamma, n_components=n_features, random_state=0),
        RidgeClassifier(trial.suggest_float("alpha", 1e-4, 100, log=True)),
    ).fit(train, labels)
    n_products = n_directions * (train.shape[1] + n_features) + 10 * n_features
    return 1 - model.score(test, truth), float(np.log10(n_products))


# Each with its reference point.
TUNING = {
    "A classifier": (classifier, [0.9, 5]),
    "Boosted trees": (boosting, [1, 3.5]),
    "Kernel features": (kernel_features, [0.6, 4.5]),
}


def tuned(name: str, sampler: optuna.samplers.BaseSampler, n_jobs: int = 1) -> tuple[float, float]:
    """Return a study's hypervolume, and the seconds that it spent outside the objective."""
    objective, reference = TUNING[name]
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    seconds = []
    sample = sampler.sample_relative

    def timed(*arguments: Any) -> Any:
        began = time.perf_counter()
        params = sample(*arguments)
        seconds.append(time.perf_counter() - began)
        return params

    sampler.sample_relative = timed
    study.optimize(objective, N_TRIALS, n_jobs=n_jobs)
    F = [trial.values for trial in study.best_trials]
    return float(moocore.hypervolume(F, ref=reference)), sum(seconds)


def tuning() -> None:
    samplers: dict[str, Callable[..., Any]] = {
        "cdwu": Sampler,
        "TPE": optuna.samplers.TPESampler,
        "Random": optuna.samplers.RandomSampler,
    }
    print_heading("Problem", *samplers, "Seeds in which cdwu leads TPE", "cdwu's seconds a trial")
    for name in TUNING:
        runs = [np.array([tuned(name, kind(seed=s)) for s in SEEDS]) for kind in samplers.values()]
        n_ahead = np.count_nonzero(runs[0][:, 0] >= runs[1][:, 0])
        volumes = [f"{each[:, 0].mean():.4f}" for each in runs]
        print_row(name, *volumes, n_ahead, f"{runs[0][:, 1].mean() / N_TRIALS:.2f}")


def jobs() -> None:
    """With four jobs: how many values were random, though their parameter was known by then."""
    print_heading("Problem", "Hypervolume", "Values that lacked a proposal")
    for name in TUNING:
        volumes = []
        lacking = []
        for seed in SEEDS[:3]:
            sampler = Sampler(seed=seed)
            draw = sampler.sample_independent

            def noted(study: Any, trial: Any, *parameter: Any, draw: Any = draw) -> Any:
                ended = study.get_trials(False, [optuna.trial.TrialState.COMPLETE])
                earlier = [each for each in ended if each.datetime_complete < trial.datetime_start]
                lacking.append(any(parameter[0] in each.params for each in earlier))  # noqa: B023
                return draw(study, trial, *parameter)

            sampler.sample_independent = noted
            volumes.append(tuned(name, sampler, n_jobs=4)[0])
        print_row(name, f"{np.mean(volumes):.4f}", sum(lacking))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    run_parts(sheet, pace, tuning, jobs)
