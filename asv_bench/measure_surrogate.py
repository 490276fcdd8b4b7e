"""What `surrogate=True` finds with a few hundred evaluations.

Usage: python asv_bench/measure_surrogate.py PART... [--seeds N] [--problems A,B] [--fronts FILE]

  score        five RE problems; with `others`, the rest of that suite
  hypervolume  constrained, multimodal and discontinuous problems, against plain breeding
  whole_front  the five without a cone, and plain breeding, to set beside Optuna's samplers
  valleys      how many of a problem's equally good valleys it returns, beside plain breeding
  tpe, gp      Optuna's samplers on the five. GP needs torch, and takes minutes a run.

A design is good if it is inside the cone and the reference front beats it by at most 2% in every
objective, seen from the ideal. The score is the smallest distance between ten max-min picks among
the good designs that a run evaluated, as a share of that for Band's answer after 40,000
evaluations. With fewer than ten good designs it is 0.

References are made by long runs, or read from an .npz FILE with NAME/cone (the rows axis, ideal
and nadir), NAME/front and NAME/ten.
"""

import argparse
import functools
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import moocore
import numpy as np
from real_problems import FRAMES, NAMES, RealProblem
from timing import print_heading, print_row
from valley_problems import two_valleys, unseen

import cdwu

ANGLE, BAND, BUDGET, MOST_LAG = 0.3, cdwu.Band(0.01), 200, 0.02
# The proposer was tuned with these in view, besides the five.
TUNED_ON = ("RE22", "RE25", "RE31", "RE35")
HARD = {
    "c2dtlz2": ("constrained", {"n_var": 20, "n_obj": 3}),
    "c3dtlz4": ("constrained", {"n_var": 20, "n_obj": 2}),
    "mw3": ("constrained", {"n_var": 20}),
    "mw7": ("constrained", {"n_var": 20}),
    "ctp2": ("constrained", {"n_var": 20}),
    "zdt4": ("multimodal", {"n_var": 10}),
    "wfg4": ("multimodal", {"n_var": 10, "n_obj": 2}),
    "dtlz1": ("multimodal", {"n_var": 7}),
    "dtlz3": ("multimodal", {"n_var": 8}),
    "zdt3": ("discontinuous", {"n_var": 10}),
    "dtlz7": ("discontinuous", {"n_var": 10}),
}


class Reference(NamedTuple):
    cone: cdwu.Cone
    front: Any
    ten: float

    def normalised(self, F: Any) -> Any:
        return (F - self.cone.ideal) / (self.cone.nadir - self.cone.ideal)

    def is_good(self, F: Any) -> Any:
        own, front = (np.maximum(self.normalised(rows), 0) + 1e-9 for rows in (F, self.front))
        lags = np.array([(row / front).min(axis=1).max() - 1 for row in own])
        return self.cone.contains(F) & (lags <= MOST_LAG)

    def score(self, problem: RealProblem, X: Any, F: Any) -> float:
        return ten_apart(problem, X[self.is_good(F)]) / self.ten

    def hypervolume(self, F: Any) -> float:
        """As a share of the box from the ideal to a tenth beyond the nadir."""
        return float(moocore.hypervolume(self.normalised(F) / 1.1, ref=1))


def ten_apart(problem: RealProblem, X: Any) -> float:
    if len(X) < 10:
        return 0.0
    return problem.uniformity(X[cdwu.maxmin_select(X / np.ptp(problem.bounds, axis=1), 10)])


def solve(problem: RealProblem, seed: int, max_evals: int = BUDGET, **options: Any) -> cdwu.Result:
    options |= {"max_evals": max_evals, "seed": seed, "on_error": "skip"}
    return cdwu.minimize(problem, problem.bounds, **options)


@functools.cache
def reference_of(name: str, path: str | None) -> Reference:
    if path is not None and f"{name}/cone" in (stored := np.load(path)):
        axis, ideal, nadir = stored[f"{name}/cone"]
        cone = cdwu.Cone.normalized(axis, ANGLE, ideal, nadir)
        return Reference(cone, stored[f"{name}/front"], float(stored[f"{name}/ten"]))
    problem = RealProblem(name)
    solve(problem, 0, 20_000, method=cdwu.NSGA2())
    cone = solve(problem, 0, 20_000, cone=problem.even_cone(ANGLE)).cone
    result = solve(problem, 0, 40_000, cone=cone, method=BAND)
    F = problem.evaluated()[1]
    front = F[moocore.is_nondominated(F)]
    return Reference(result.cone, front[:: len(front) // 3000 + 1], ten_apart(problem, result.X))


def chosen(names: Any, args: Any) -> list[str]:
    return [name for name in names if not args.problems or name in args.problems.split(",")]


def score(args: Any, names: Any = FRAMES) -> None:
    """Means over the seeds. A run's first 100 evaluations are those of a run of 100."""
    print_heading(
        "Problem",
        "Score at 100",
        "At 200",
        "Worst seed",
        "Of the answer alone",
        "Good in shortlist(10)",
        "Hypervolume",
        "CPU s",
    )
    means = []
    for name in chosen(names, args):
        reference, rows = reference_of(name, args.fronts), []
        for seed in range(1, args.seeds + 1):
            problem, began = RealProblem(name), time.process_time()
            result = solve(problem, seed, cone=reference.cone, method=BAND, surrogate=True)
            seconds, (X, F) = time.process_time() - began, problem.evaluated()
            samples = (X[:100], F[:100]), (X, F), (X, F), (result.X, result.F)
            scores = [reference.score(problem, *sample) for sample in samples]
            n_good = reference.is_good(result.shortlist(10).F).sum()
            rows.append([*scores, n_good, reference.hypervolume(F), seconds])
        means.append(np.mean(rows, axis=0))
        means[-1][2] = np.min(rows, axis=0)[2]
        print_row(name + " (tuned on)" * (name in TUNED_ON), *(f"{x:.2f}" for x in means[-1]))
    print_row("Mean", *(f"{x:.2f}" for x in np.mean(means, axis=0)))


def others(args: Any) -> None:
    score(args, [name for name in NAMES if name not in FRAMES])


def compare(label: str, search: Callable[[RealProblem, int, cdwu.Cone], object], args: Any) -> None:
    print_heading(label, "Score", "Hypervolume", "CPU s")
    means = []
    for name in chosen(FRAMES, args):
        reference, rows = reference_of(name, args.fronts), []
        for seed in range(1, args.seeds + 1):
            problem, began = RealProblem(name), time.process_time()
            search(problem, seed, reference.cone)
            seconds, (X, F) = time.process_time() - began, problem.evaluated()
            rows.append([reference.score(problem, X, F), reference.hypervolume(F), seconds])
        means.append(np.mean(rows, axis=0))
        print_row(name, *(f"{x:.3f}" for x in means[-1]))
    print_row("Mean", *(f"{x:.3f}" for x in np.mean(means, axis=0)))


def whole_front(args: Any) -> None:
    """Optuna knows no cone and looks for the whole front, as the first of these does."""
    compare("Surrogate, no cone", lambda p, seed, _: solve(p, seed, surrogate=True), args)
    options = {"pop_size": 20, "method": BAND}
    compare("pop_size=20", lambda p, seed, cone: solve(p, seed, cone=cone, **options), args)


def with_optuna(sampler: str, args: Any) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def search(problem: RealProblem, seed: int, _: cdwu.Cone) -> None:
        def objectives(trial: Any) -> Any:
            x = [trial.suggest_float(f"x{j}", *ends) for j, ends in enumerate(problem.bounds)]
            return problem(np.array([x]))[0].tolist()

        study = optuna.create_study(
            directions=["minimize"] * problem.n_obj,
            sampler=getattr(optuna.samplers, sampler)(seed=seed),
        )
        study.optimize(objectives, n_trials=BUDGET)

    compare(f"Optuna's {sampler}", search, args)


def hypervolume(args: Any) -> None:
    """Of all the feasible evaluations of 300, up to a point beyond most of the plain runs' fronts.
    Medians, as shares of the best run's."""
    from pymoo.problems import get_problem

    print_heading("Problem", "Kind", "Variables", "pop_size=20", "surrogate=True", "CPU s")
    for name in chosen(HARD, args):
        kind, sizes = HARD[name]
        problem = get_problem(name, **sizes)
        # Plain runs cost nothing, so they get enough seeds for a steady median.
        plain = [front_of(problem, seed, pop_size=20) for seed in range(1, 32)]
        began = time.process_time()
        ours = [front_of(problem, seed, surrogate=True) for seed in range(1, args.seeds + 1)]
        seconds = (time.process_time() - began) / args.seeds
        found = np.vstack(plain if any(map(len, plain)) else ours)
        corner = np.quantile(found, 0.9, axis=0) if len(found) else np.zeros(problem.n_obj)
        corner += np.abs(corner) / 10
        volumes = [
            [moocore.hypervolume(F, ref=corner) if len(F) else 0 for F in runs]
            for runs in (plain, ours)
        ]
        best = max(map(max, volumes)) or 1
        medians = (f"{np.median(each) / best:.3f}" for each in volumes)
        print_row(name, kind, problem.n_var, *medians, f"{seconds:.1f}")


def front_of(problem: Any, seed: int, **options: Any) -> Any:
    # CTP2 is 0 / 0 in a corner of its bounds.
    options |= {"max_evals": 300, "seed": seed, "history": True, "on_error": "skip"}
    history = cdwu.minimize(problem, **options).history
    F = history.F[history.violation == 0]
    return F[moocore.is_nondominated(F)] if len(F) else F


def valleys(args: argparse.Namespace) -> None:
    """The mean number of valleys in the answer. Each run of three has a problem of its own."""
    seeds = range(args.seeds)
    kinds = {
        "2 valleys, 5 variables": [two_valleys(5, 5) for _ in seeds],
        "3 valleys, 6 variables": [unseen(100 + seed)["3 valleys, 6 variables"] for seed in seeds],
    }
    settings: dict[str, dict[str, Any]] = {
        f"Surrogate, {BUDGET}": {"surrogate": True, "max_evals": BUDGET},
        "Breeding, 10,000": {"max_evals": 10_000},
    }
    print_heading("Problem", *settings)
    for name, problems in kinds.items():
        means = []
        for options in settings.values():
            counts = [
                problem.n_found(cdwu.minimize(problem, problem.space(), seed=seed, **options))
                for seed, problem in enumerate(problems)
            ]
            means.append(f"{np.mean(counts):.1f}")
        print_row(name, *means)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (score, others, hypervolume, whole_front, valleys)}
    parts |= {
        name.lower(): functools.partial(with_optuna, f"{name}Sampler") for name in ("TPE", "GP")
    }
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--problems")
    parser.add_argument("--fronts")
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "Finished")
    for name in args.parts:
        parts[name](args)
