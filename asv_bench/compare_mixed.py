"""Mixed variables beside Optuna's and pymoo's NSGA-II, on problems whose true front is known.

Usage: python asv_bench/compare_mixed.py [equal_budgets] [default_budget]
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from timing import duration, print_heading, print_row, run_parts

import cdwu

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference.mixed import PROBLEMS, MixedProblem, share_found, values_of

SEEDS = range(1, 4)


def by_cdwu(problem: MixedProblem, budget: int, seed: int, n_obj: int) -> Any:
    options: Any = {"n_constraints": 1, "vectorized": False, "max_evals": budget, "seed": seed}
    return cdwu.minimize(problem.model, problem.variables, **options).F


def by_optuna(problem: MixedProblem, budget: int, seed: int, n_obj: int) -> Any:
    import optuna

    choices = {name: values_of(each).tolist() for name, each in problem.variables.items()}

    def suggest(trial: Any, name: str) -> Any:
        if isinstance(problem.variables[name], cdwu.Choice):
            return trial.suggest_categorical(name, choices[name])
        return choices[name][trial.suggest_int(name, 0, len(choices[name]) - 1)]

    def objective(trial: Any) -> list[float]:
        *F, g = map(float, problem.model({name: suggest(trial, name) for name in choices}))
        trial.set_user_attr("g", [g])
        return F

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.NSGAIISampler(
        population_size=100, seed=seed, constraints_func=lambda trial: trial.user_attrs["g"]
    )
    study = optuna.create_study(directions=["minimize"] * n_obj, sampler=sampler)
    study.optimize(objective, n_trials=budget)
    return np.array([trial.values for trial in study.best_trials])


def by_pymoo(problem: MixedProblem, budget: int, seed: int, n_obj: int) -> Any:
    from pymoo.algorithms.moo.nsga2 import RankAndCrowding
    from pymoo.core import mixed, variable
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    choices = {name: values_of(each).tolist() for name, each in problem.variables.items()}

    class ByPosition(ElementwiseProblem):
        def _evaluate(self, x: Any, out: Any) -> None:
            *F, g = problem.model({name: choices[name][int(x[name])] for name in choices})
            out["F"], out["G"] = F, [g]

    variables = {
        name: variable.Choice(options=list(range(len(values))))
        if isinstance(problem.variables[name], cdwu.Choice)
        else variable.Integer(bounds=(0, len(values) - 1))
        for name, values in choices.items()
    }
    algorithm = mixed.MixedVariableGA(100, survival=RankAndCrowding())
    posed = ByPosition(vars=variables, n_obj=n_obj, n_ieq_constr=1)
    population = minimize(posed, algorithm, ("n_evals", budget), seed=seed).pop
    return population.get("F")[population.get("feas")]


def compare(budget: int, labels: tuple[str, ...]) -> None:
    """Every library calls the same function, one design at a time. The figures are means."""
    for name, problem in PROBLEMS.items():
        front = problem.true_front()[1]
        for label in labels:
            designs: list[tuple[Any, ...]] = []

            def model(x: Any, problem: MixedProblem = problem, designs: Any = designs) -> Any:
                designs.append(tuple(x[name] for name in problem.variables))
                return [float(value) for value in problem.model(x)]

            outcomes = []
            for seed in SEEDS:
                designs.clear()
                began = time.perf_counter()
                F = SOLVERS[label](problem._replace(model=model), budget, seed, front.shape[1])
                repeated = 1 - len(set(designs)) / len(designs)
                outcomes.append((share_found(F, front), repeated, time.perf_counter() - began))
            found, repeated, seconds = np.mean(outcomes, axis=0)
            cells = f"{found:.0%} of {len(front)}", f"{repeated:.0%}", duration(seconds)
            print_row(name, f"{budget:,}", label, *cells)


SOLVERS = {"cdwu": by_cdwu, "Optuna": by_optuna, "pymoo": by_pymoo}


def equal_budgets() -> None:
    compare(10_000, tuple(SOLVERS))


def default_budget() -> None:
    compare(100_000, ("cdwu",))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_heading("Problem", "Evaluations", "Library", "True front found", "Repeats", "Time")
    run_parts(equal_budgets, default_budget)
