"""Problems of orders, subsets and mixtures, with random data and two objectives to minimise."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import cdwu


class PlanProblem(NamedTuple):
    """A variable, and the function of an array of its values, as the model gets them."""

    variable: Any
    # Returns a column for each objective, and then one for each constraint.
    function: Callable[[Any], Any]
    n_constraints: int = 0
    # Of a tour: its two matrices of lengths.
    lengths: Any = None

    def model(self, x: dict[str, Any]) -> Any:
        values = self.function(x["plan"])
        return (values[:, :2], values[:, 2:]) if self.n_constraints else values

    def solve(self, max_evals: int, seed: int, model: Any = None, **options: Any) -> cdwu.Result:
        return cdwu.minimize(
            model or self.model,
            {"plan": self.variable},
            n_constraints=self.n_constraints,
            max_evals=max_evals,
            seed=seed,
            **options,
        )


def distances(a: Any, b: Any) -> Any:
    return np.linalg.norm(a[:, None] - b, axis=-1)


def tour(n: int = 50, seed: int = 1, *, cyclic: bool = True) -> PlanProblem:
    """The same cities lie on two maps."""
    maps = np.random.default_rng(seed).random((2, n, 2))
    lengths = np.array([distances(cities, cities) for cities in maps])

    def function(order: Any) -> Any:
        legs = lengths[:, order, np.roll(order, -1, axis=1)]
        return legs[:, :, : None if cyclic else -1].sum(axis=2).T

    return PlanProblem(cdwu.Permutation(n, cyclic=cyclic), function, lengths=lengths)


def flow_shop(n: int = 50, seed: int = 2, n_machines: int = 10) -> PlanProblem:
    """Makespan against total tardiness."""
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 100, (n_machines, n))
    due = rng.uniform(0.2, 1, n) * 50 * (n + n_machines)

    def function(order: Any) -> Any:
        ends = np.zeros(order.shape)
        for machine in times:
            # A job ends no earlier than any run of jobs that starts as its first arrives.
            worked = machine[order].cumsum(axis=1)
            ends = worked + np.maximum.accumulate(ends - worked + machine[order], axis=1)
        return np.column_stack([ends[:, -1], np.maximum(ends - due[order], 0).sum(axis=1)])

    return PlanProblem(cdwu.Permutation(n), function)


def sites(n: int = 200, seed: int = 3, size: int = 10) -> PlanProblem:
    """The customers' mean distance to their nearest site, against the sites' cost."""
    rng = np.random.default_rng(seed)
    away = distances(rng.random((n, 2)), rng.random((300, 2)))
    cost = rng.uniform(1, 10, n)

    def function(is_open: Any) -> Any:
        members = np.nonzero(is_open)[1].reshape(-1, size)
        return np.column_stack([away[members].min(axis=1).mean(axis=1), is_open @ cost])

    return PlanProblem(cdwu.Subset(n, size=size), function)


def knapsack(n: int = 500, seed: int = 4, n_limits: int = 2, share: float = 0.5) -> PlanProblem:
    """Two profits, and capacities for a share of the items' weight, after Zitzler and Thiele."""
    values = np.random.default_rng(seed).integers(10, 101, (n, 2 + n_limits)).astype(float)
    values[:, :2] *= -1
    capacities = share * np.maximum(values.sum(axis=0), 0)
    return PlanProblem(cdwu.Subset(n), lambda is_in: is_in @ values - capacities, n_limits)


def team(n: int = 200, seed: int = 17) -> PlanProblem:
    """A knapsack whose two profits come from pairs of items, and so do not add up."""
    rng = np.random.default_rng(seed)
    gains = rng.integers(1, 100, (2, n, n)) * (rng.random((2, n, n)) < 0.1) * 1.0
    weights = rng.integers(1, 50, n)

    def function(is_in: Any) -> Any:
        profits = (is_in @ gains * is_in).sum(axis=2).T
        return np.column_stack([-profits, is_in @ weights - 0.3 * weights.sum()])

    return PlanProblem(cdwu.Subset(n), function, n_constraints=1)


def portfolio(n: int = 100, seed: int = 5, at_most: int = 8) -> PlanProblem:
    """Risk against return, with five factors that the assets share."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 0.06, (n, 5)) + np.array([0.1, 0, 0, 0, 0])
    own_risk = rng.uniform(0.1, 0.35, n)
    returns = 0.02 + 0.2 * own_risk + 0.2 * loadings[:, 0] + rng.normal(0, 0.015, n)

    def function(shares: Any) -> Any:
        variance = np.square(shares @ loadings).sum(axis=1) + np.square(shares) @ own_risk**2
        return np.column_stack([np.sqrt(variance), -shares @ returns])

    return PlanProblem(cdwu.Mixture(n, at_most=at_most), function)


def layout(n: int = 25, seed: int = 6) -> PlanProblem:
    """Departments on a grid, with two kinds of traffic: a quadratic assignment."""
    rng = np.random.default_rng(seed)
    places = np.array([divmod(place, 5) for place in range(n)])
    apart = np.abs(places[:, None] - places).sum(axis=-1).ravel()
    traffic = rng.integers(0, 20, (2, n, n)) * (rng.random((2, n, n)) < 0.3)

    def function(order: Any) -> Any:
        flows = traffic[:, order[:, :, None], order[:, None, :]].reshape(2, len(order), -1)
        return (flows @ apart).T.astype(float)

    return PlanProblem(cdwu.Permutation(n), function)


def cover(n: int = 150, seed: int = 7) -> PlanProblem:
    """Any number of sensors: what they leave unwatched, against their cost."""
    rng = np.random.default_rng(seed)
    reach = rng.uniform(0.05, 0.2, n)
    watches = (distances(rng.random((n, 2)), rng.random((400, 2))) < reach[:, None]).astype(float)
    cost = reach * rng.uniform(5, 15, n)

    def function(is_in: Any) -> Any:
        return np.column_stack([(is_in @ watches == 0).mean(axis=1), is_in @ cost])

    return PlanProblem(cdwu.Subset(n), function)


def blend(n: int = 12, seed: int = 8) -> PlanProblem:
    """A recipe with bounds: how far six properties are from their targets, against its cost."""
    rng = np.random.default_rng(seed)
    properties = rng.normal(size=(n, 6))
    target = rng.dirichlet(np.ones(n)) @ properties
    cost = rng.uniform(1, 5, n)
    parts = {f"p{k}": (5 if k < 2 else 0, 40) for k in range(n)}

    def function(amounts: Any) -> Any:
        miss = np.linalg.norm(amounts / 100 @ properties - target, axis=1)
        return np.column_stack([miss, amounts @ cost])

    return PlanProblem(cdwu.Mixture(parts, total=100), function)


MAIN = {
    "Tour of 50": tour,
    "Flow shop of 50": flow_shop,
    "10 sites of 200": sites,
    "Knapsack of 500": knapsack,
    "Portfolio, 8 of 100": portfolio,
}
OTHERS = {
    "Open path of 40": lambda: tour(40, 9, cyclic=False),
    "Layout of 25": layout,
    "Cover by any of 150": cover,
    "Blend of 12": blend,
    "Tight knapsack of 300": lambda: knapsack(300, 18, n_limits=1, share=0.2),
    "Quadratic knapsack of 200": team,
    "Other sites, 10 of 200": lambda: sites(seed=19),
    "Other portfolio": lambda: portfolio(seed=20),
}


def weighted_two_opt(lengths: Any, n_weights: int = 101, seed: int = 0) -> Any:
    """Return the lengths of tours that 2-opt finds from random starts, for evenly spread weights.

    It reads the matrices, which a search that only calls the model cannot.
    """
    rng = np.random.default_rng(seed)
    n = lengths.shape[1]
    found = []
    for weight in np.linspace(0, 1, n_weights):
        cost = weight * lengths[0] + (1 - weight) * lengths[1]
        order = rng.permutation(n)
        while True:
            after = np.roll(order, -1)
            legs = cost[order, after]
            change = (
                cost[order[:, None], order] + cost[after[:, None], after] - legs[:, None] - legs
            )
            first, last = np.unravel_index(np.triu(change, 2).argmin(), change.shape)
            if first == last or change[first, last] > -1e-12:
                break
            order[first + 1 : last + 1] = order[first + 1 : last + 1][::-1]
        found.append(lengths[:, order, np.roll(order, -1)].sum(axis=1))
    return np.array(found)


class MixedProblem(NamedTuple):
    """Plans beside other variables."""

    space: dict[str, Any]
    model: Callable[[dict[str, Any]], Any]

    def solve(self, max_evals: int, seed: int, **options: Any) -> cdwu.Result:
        return cdwu.minimize(self.model, self.space, max_evals=max_evals, seed=seed, **options)


def with_settings(problem: PlanProblem, n_settings: int) -> MixedProblem:
    """Add a pace, which trades one objective for the other, and settings that have a best value."""
    names = [f"setting{k}" for k in range(n_settings)]
    best = np.linspace(0.2, 0.7, n_settings)

    def model(x: dict[str, Any]) -> Any:
        misses = np.column_stack([x[name] for name in names]) - best
        waste = 1 + np.square(misses.cumsum(axis=1)).sum(axis=1, keepdims=True)
        return problem.function(x["plan"]) * waste * x["pace"][:, None] ** np.array([-1, 1])

    space = {"plan": problem.variable, "pace": (0.8, 1.25)} | dict.fromkeys(names, (0, 1))
    return MixedProblem(space, model)


def two_plans() -> MixedProblem:
    """A tour and a choice of sites, whose costs add up."""
    route = tour(25, 12)
    depots = sites(60, 13, size=6)

    def model(x: dict[str, Any]) -> Any:
        return route.function(x["route"]) + depots.function(x["depots"]) * [100, 0.5]

    return MixedProblem({"route": route.variable, "depots": depots.variable}, model)


MIXED = {
    "Tour of 30 and 5 reals": lambda: with_settings(tour(30, 14), 4),
    "Blend of 8 and 5 reals": lambda: with_settings(blend(8, 15), 4),
    "Sites and 2 reals": lambda: with_settings(sites(80, 16, size=6), 1),
    "Tour and sites": two_plans,
}
