"""Time and quality of runs among orders, subsets and mixtures."""

from typing import Any

import numpy as np

import cdwu

KINDS = {
    "tour": lambda n: cdwu.Permutation(n, cyclic=True),
    "order": cdwu.Permutation,
    "few": lambda n: cdwu.Subset(n, size=10),
    "any": cdwu.Subset,
    "mixture": lambda n: cdwu.Mixture(n, at_most=8),
}


def solve(kind: str, n_items: int, max_evals: int, **options: Any) -> cdwu.Result:
    """The model is one product with a matrix, so nearly all of the time is cdwu's own."""
    weights = np.random.default_rng(1).normal(size=(n_items, 2))
    space = {"plan": KINDS[kind](n_items)}
    return cdwu.minimize(
        lambda x: x["plan"] @ weights, space, max_evals=max_evals, seed=1, **options
    )


class Runs:
    params = (tuple(KINDS), (50, 1000), ("dwu", "band"))
    param_names = ("kind", "n_items", "method")

    def time_run(self, kind: str, n_items: int, method: str) -> None:
        solve(kind, n_items, 10_000, method=method)


class Tours:
    """Two lengths of a round trip through 50 cities, with an even cone."""

    def setup(self) -> None:
        maps = np.random.default_rng(1).random((2, 50, 2))
        lengths = np.linalg.norm(maps[:, :, None] - maps[:, None], axis=-1)
        self.result = cdwu.minimize(
            lambda x: lengths[:, x["route"], np.roll(x["route"], -1, axis=1)].sum(axis=2).T,
            {"route": cdwu.Permutation(50, cyclic=True)},
            cone=cdwu.Cone.normalized([1, 1], 0.3),
            method=cdwu.Band(0.05),
            seed=1,
        )

    def time_shortlist(self) -> None:
        self.result.shortlist(5)

    def track_summed_lengths(self) -> float:
        return float(self.result.F.sum(axis=1).min())

    def track_closest_of_five(self) -> float:
        few = self.result.shortlist(5)
        return float(np.sort(few.space.variables[0]._differences(few.X))[:, 1].min())
