"""Problems with several equally good valleys, of which the steeper ones are the harder to find.

Each is made from a seed of its own, so new ones can be drawn that nothing was tuned on.
"""

from typing import Any, NamedTuple

import numpy as np

import cdwu

# A design is in a valley if it lags the front by less than this, going by that valley alone.
FOUND = 0.03
_METALS = ("steel", "tin", "brass", "zinc", "lead", "iron")


class Valleys(NamedTuple):
    """The first n_obj - 1 variables place a design on the front, and the rest give its lag."""

    n_obj: int
    # (n_valleys, n_lag_variables)
    centres: Any
    # (n_valleys, n_lag_variables, n_lag_variables) The lag is |(x - centre) @ shape| ** 2.
    shapes: Any
    # Whether the last lag variables are a logarithmic, a whole and a stepped one, with a choice.
    is_mixed: bool = False

    @classmethod
    def drawn(
        cls, seed: int, n_var: int, steepness: list[float], n_obj: int = 2, condition: float = 1
    ) -> "Valleys":
        """Return valleys at random places. With a `condition`, each is slanted in its own way."""
        rng = np.random.default_rng(seed)
        width = n_var - n_obj + 1
        centres = rng.integers(3, 18, (len(steepness), width)) / 20
        stretch = condition ** np.linspace(-0.25, 0.25, width)
        turns = np.linalg.qr(rng.normal(size=(len(steepness), width, width)))[0]
        return cls(n_obj, centres, turns * stretch * np.sqrt(steepness)[:, None, None])

    def space(self) -> dict[str, Any]:
        n_var = self.n_obj - 1 + self.centres.shape[1]
        space: dict[str, Any] = {f"x{j}": (0, 1) for j in range(n_var)}
        if self.is_mixed:
            space[f"x{n_var - 3}"] = cdwu.Real(1, 1e4, log=True)
            space[f"x{n_var - 2}"] = cdwu.Integer(0, 20)
            space[f"x{n_var - 1}"] = cdwu.Real(0, 1, step=0.05)
            space["metal"] = cdwu.Choice(_METALS)
        return space

    def lags(self, x: Any) -> Any:
        """Return each design's lag by each valley, (n, n_valleys). Each has a metal of its own."""
        first = self.n_obj - 1
        X = np.column_stack([x[f"x{first + j}"] for j in range(self.centres.shape[1])])
        penalties = 0.0
        if self.is_mixed:
            X[:, -3] = np.log10(X[:, -3]) / 4
            X[:, -2] /= 20
            penalties = 0.25 * (x["metal"][:, None] != np.array(_METALS[: len(self.centres)]))
        offsets = np.einsum("nvj,vjk->nvk", X[:, None] - self.centres, self.shapes)
        return (offsets**2).sum(axis=2) + penalties

    def __call__(self, x: Any) -> Any:
        """Return the objectives: a point of the simplex, plus the least lag."""
        place = np.column_stack([x[f"x{j}"] for j in range(self.n_obj - 1)])
        ones = np.ones((len(place), 1))
        simplex = np.hstack([ones, place]).cumprod(axis=1) * np.hstack([1 - place, ones])
        return simplex + self.lags(x).min(axis=1, keepdims=True)

    def n_found(self, result: cdwu.Result) -> int:
        return int((self.lags(result.columns()).min(axis=0) < FOUND).sum())


def two_valleys(n_var: int, steepness: float) -> Valleys:
    """Return a wide valley at 0.25 and a narrow one at 0.75."""
    width = n_var - 1
    centres = np.array([[0.25] * width, [0.75] * width])
    return Valleys(2, centres, np.array([np.eye(width), np.sqrt(steepness) * np.eye(width)]))


def unseen(seed: int) -> dict[str, Valleys]:
    """Return a new problem of each kind."""
    return {
        "3 valleys, 6 variables": Valleys.drawn(seed, 6, [1, 3, 5]),
        "4 valleys, 8 variables": Valleys.drawn(seed, 8, [1, 2, 2, 3]),
        "3 valleys, 10 variables": Valleys.drawn(seed, 10, [1, 2, 3]),
        "3 slanted valleys, 8 variables": Valleys.drawn(seed, 8, [1, 2, 3], condition=30),
        "4 valleys, 9 variables, 4 objectives": Valleys.drawn(seed, 9, [1, 2, 2, 3], n_obj=4),
        "3 valleys, 8 mixed variables": Valleys.drawn(seed, 7, [1, 2, 4])._replace(is_mixed=True),
    }
