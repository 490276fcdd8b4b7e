"""Print a digest of each method's and kernel's answer to seeded input, on each vector variant.

Two builds give the same bits if they print the same lines.
"""

import hashlib
import itertools
import warnings

import numpy as np

import cdwu

METHODS = {
    "DWU": cdwu.DWU(),
    "lenient": cdwu.DWU(strict=False),
    "published": cdwu.DWU.published(),
    "NSGA2": cdwu.NSGA2(),
    "Band": cdwu.Band(0.01),
}
MIXED = {
    "rate": cdwu.Real(1e-4, 1, log=True),
    "width": cdwu.Real(0, 1, step=0.05),
    "blades": cdwu.Integer(3, 40),
    "size": cdwu.Ordinal([1, 2, 5, 10]),
    "cooling": cdwu.Choice([0, 1, 2]),
    "part": cdwu.Choice(list(range(200))),
}


def mixed_model(x):
    excess = x["rate"] + (x["part"] % 7 + x["cooling"] + x["size"] + x["blades"] % 3) / 100
    return np.column_stack([x["width"] + excess, 1 - x["width"] ** 2 + excess])


def noisy_model(x):
    return mixed_model(x) + cdwu.evaluation().seed[:, None] % np.array([101, 103]) / 1000


PLANS = {
    "route": cdwu.Permutation(12, cyclic=True),
    "jobs": cdwu.Permutation(9),
    "sites": cdwu.Subset(70, size=(3, 9)),
    "blend": cdwu.Mixture(5, at_most=3),
}


def plan_model(x):
    steps = np.abs(np.diff(x["route"])).sum(axis=1) + (x["sites"] * np.arange(70)).sum(axis=1)
    return np.column_stack(
        [steps + 9 * x["blend"][:, 0], x["jobs"][:, 0] - steps * x["blend"][:, 1]]
    )


def runs():
    cases = [
        (cdwu.problems.WFG4(), 100, 60),
        (cdwu.problems.WFG9(12, 3), 100, 30),
        (cdwu.problems.DTLZ2(9, 5), 1500, 8),
        (cdwu.problems.DTLZ2(100), 1500, 8),
    ]
    for name, method in METHODS.items():
        for problem, size, generations in cases:
            cone = cdwu.Cone(np.ones(problem.n_obj), 0.3)
            budget = {"pop_size": size, "max_evals": size * generations}
            result = cdwu.minimize(problem, cone=cone, method=method, seed=1, **budget)
            yield f"{name} on {problem}", np.hstack([result.X, result.F])
        result = cdwu.minimize(mixed_model, MIXED, method=method, max_evals=3000, seed=1)
        yield f"{name} on mixed variables", np.hstack([result.X, result.F])
        scatter = {"noisy": True, "uncertainty": {"width": 0.05}, "limits": [0.8, None]}
        result = cdwu.minimize(noisy_model, MIXED, method=method, max_evals=3000, seed=1, **scatter)
        yield f"{name} with noise and tolerances", np.hstack([result.X, result.F, result.F_error])
        result = cdwu.minimize(plan_model, PLANS, method=method, max_evals=7000, seed=1)
        yield f"{name} on plans", np.hstack([result.X, result.F])
        yield f"{name}'s shortlist of plans", result.shortlist(5).X


def array_functions():
    rng = np.random.default_rng(1)
    for n, width in itertools.product((300, 3000), (2, 3, 10, 100)):
        X, F = rng.random((n, width)), rng.random((n, min(width, 10)))
        cone = cdwu.Cone(np.ones(F.shape[1]), 0.3)
        answers = {
            "pareto_rank": cdwu.pareto_rank(F),
            "dominance_strength": cdwu.dominance_strength(F),
            "crowding_distance": cdwu.crowding_distance(F),
            "angles": cone.angles(F),
            "maxmin_select": cdwu.maxmin_select(X, n // 2),
            "weighted maxmin_select": cdwu.maxmin_select(X, 99, weight=F[:, 0], penalty=F[:, 1]),
            "uniformity": cdwu.uniformity(X),
            "igd": cdwu.igd(X[:100], X[100:]),
        }
        for name, method in METHODS.items():
            answers[f"select by {name}"] = cdwu.select(X, F, 50, cone=cone, method=method)
        for name, answer in answers.items():
            yield f"{name} of {n} x {width}", answer


def inside_pymoo():
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    for algorithm in (cdwu.pymoo.NSGA2(), cdwu.pymoo.CDWU(cdwu.Cone([1, 1], 0.3))):
        result = minimize(get_problem("zdt1"), algorithm, ("n_gen", 30), seed=1)
        yield f"pymoo with {type(algorithm).__name__}", result.X


if __name__ == "__main__":
    # The runs are too short for good answers, and say so.
    warnings.simplefilter("ignore", UserWarning)
    for variant in cdwu._kernels.VARIANTS:
        cdwu._kernels.tune({"variant": variant})
        for name, answer in itertools.chain(runs(), array_functions(), inside_pymoo()):
            print(hashlib.sha256(np.asarray(answer).tobytes()).hexdigest()[:16], variant, name)
