"""Noisy problems whose true means are known, for `measure_noise.py`.

A problem's `truth` maps designs to their mean objectives, all minimised, and then their mean
constraints. Its `reading` gives one noisy evaluation of each.
"""

import random
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from fallback_problems import PARTS
from hard_problems import zdt1

import cdwu


class Noisy(NamedTuple):
    space: Any
    truth: Callable[[Any], Any]
    reading: Callable[[Any, np.random.Generator], Any]
    n_constraints: int
    # The hypervolume's reference point.
    reference: list[float]


def with_noise(truth: Callable[[Any], Any], amount: Any = 0, share: Any = 0) -> Any:
    """Return readings with normal noise: an `amount`, and a `share` of each value."""

    def reading(x: Any, rng: np.random.Generator) -> Any:
        values = truth(x)
        return values + (amount + np.multiply(share, np.abs(values))) * rng.normal(
            size=values.shape
        )

    return reading


# --- A production line

N_MACHINES = 4
N_PARTS = 120
N_WARMING_UP = 20
MOST_LEAD_TIME = 5.5
# Service times follow a gamma distribution of this shape.
SHAPE = 1.5
MACHINE_COSTS = np.array([1.0, 1.6, 0.8, 1.2])
BUFFER_COST = 0.12
LINE_SPACE = {
    **{f"speed{m}": cdwu.Real(0.6, 2.5) for m in range(N_MACHINES)},
    **{f"buffer{m}": cdwu.Integer(1, 8) for m in range(1, N_MACHINES)},
}


def _speeds_and_buffers(x: Any) -> tuple[Any, Any]:
    speeds = np.array([x[f"speed{m}"] for m in range(N_MACHINES)], float)
    buffers = np.array([x[f"buffer{m}"] for m in range(1, N_MACHINES)], int)
    return speeds, buffers


def _line_outputs(x: Any, starts: Any, ends: Any) -> Any:
    """Return minus the throughput, the cost and the excess lead time, from each part's times."""
    speeds, buffers = _speeds_and_buffers(x)
    throughput = (N_PARTS - N_WARMING_UP) / (ends[-1] - ends[N_WARMING_UP - 1])
    cost = MACHINE_COSTS @ speeds**1.5 + BUFFER_COST * buffers.sum(axis=0)
    lead_time = (ends - starts)[N_WARMING_UP:].mean(axis=0)
    return np.stack([-throughput, cost, lead_time - MOST_LEAD_TIME], axis=-1)


def simulated_line(x: Any, seed: int) -> Any:
    """Simulate one design in SimPy: machines in series, which wait if the next buffer is full."""
    import simpy

    rng = random.Random(seed)
    speeds, buffers = _speeds_and_buffers(x)
    env = simpy.Environment()
    stores = [simpy.Store(env, capacity=int(size)) for size in buffers]
    starts = np.zeros(N_PARTS)
    ends = np.zeros(N_PARTS)

    def machine(number: int) -> Any:
        mean_time = 1 / float(speeds[number])
        for part in range(N_PARTS):
            if number == 0:
                starts[part] = env.now
            else:
                yield stores[number - 1].get()
            yield env.timeout(rng.gammavariate(SHAPE, mean_time / SHAPE))
            if number < N_MACHINES - 1:
                yield stores[number].put(part)
            else:
                ends[part] = env.now

    for number in range(N_MACHINES):
        env.process(machine(number))
    env.run()
    return _line_outputs(x, starts, ends)


def line_by_recursion(x: Any, rng: np.random.Generator) -> Any:
    """The same line for many designs at once, from the times at which parts leave each machine.

    Part i leaves machine m once it is done, and part i - buffer - 1 has left the next.
    """
    speeds, buffers = _speeds_and_buffers(x)
    n = speeds.shape[1]
    times = rng.gamma(SHAPE, 1 / SHAPE, (N_PARTS, N_MACHINES, n)) / speeds
    first = buffers.max() + 1
    left = np.zeros((first + N_PARTS, N_MACHINES, n))
    designs = np.arange(n)
    for part in range(first, first + N_PARTS):
        arrived = 0
        for m in range(N_MACHINES):
            arrived = np.maximum(arrived, left[part - 1, m]) + times[part - first, m]
            if m < N_MACHINES - 1:
                arrived = np.maximum(arrived, left[part - buffers[m] - 1, m + 1, designs])
            left[part, m] = arrived
    return _line_outputs(x, starts=left[first - 1 : -1, 0], ends=left[first:, -1])


def line_truth(x: Any, n_readings: int = 2000) -> Any:
    """Return the means of so many readings that they are off by a fiftieth of one's deviation."""
    rng = np.random.default_rng(0)
    n_at_once = 100
    copies = {name: np.repeat(x[name], n_at_once) for name in LINE_SPACE}
    total = sum(line_by_recursion(copies, rng) for _ in range(n_readings // n_at_once))
    return total.reshape(-1, n_at_once, 3).sum(axis=1) / n_readings


# --- Formulas


def part(name: str) -> Callable[[Any], Any]:
    """Return one of the fallbacks' parts as arrays. A constraint is a ratio, met up to 1."""
    problem = PARTS[name]

    def ratios(x: Any) -> Any:
        outputs = problem.model(x)
        objectives = [outputs[each] for each in problem.objectives]
        return np.column_stack(objectives + [outputs[each] + 1 for each in problem.constraints])

    return ratios


def noisy_part(name: str, share: float, reference: list[float]) -> Noisy:
    """Return a part whose first objective is exact, and whose other values scatter by a share."""
    problem = PARTS[name]
    n_constraints = len(problem.constraints)
    ones = np.array([0, 0] + [1] * n_constraints)
    noisy_ratios = with_noise(part(name), share=[0] + [share] * (1 + n_constraints))
    return Noisy(
        space=problem.space,
        truth=lambda x: part(name)(x) - ones,
        reading=lambda x, rng: noisy_ratios(x, rng) - ones,
        n_constraints=n_constraints,
        reference=reference,
    )


def tanaka(X: Any) -> Any:
    """TNK, whose front lies on a wavy constraint."""
    x, y = X.T
    wavy = 1 + 0.1 * np.cos(16 * np.arctan2(x, y)) - x**2 - y**2
    return np.column_stack([x, y, wavy, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.5])


_ITEMS = np.random.default_rng(3).uniform(1, 10, (3, 25))


def knapsack(X: Any) -> Any:
    """Two profits of 25 items, and their weight, of which half may be taken."""
    first, second, weight = _ITEMS @ X.T / _ITEMS.sum(axis=1, keepdims=True)
    return np.column_stack([-first, -second, weight - 0.5])


def _formula(
    truth: Any, space: Any, reference: list[float], n_constraints: int = 0, **noise: Any
) -> Noisy:
    return Noisy(space, truth, with_noise(truth, **noise), n_constraints, reference)


_DTLZ2 = cdwu.problems.DTLZ2(8, 3)
_WFG4 = cdwu.problems.WFG4(7)
TUNED = {
    "line": Noisy(LINE_SPACE, line_truth, line_by_recursion, 1, [-0.4, 22]),
    "ZDT1": _formula(zdt1, [(0, 1)] * 10, [1.1, 1.1], amount=0.1),
    "DTLZ2": _formula(_DTLZ2, _DTLZ2.bounds, [1.1] * 3, share=0.1),
    "beam": noisy_part("beam", 0.05, [60, 16]),
    "WFG4": _formula(_WFG4, _WFG4.bounds, [2.2, 4.4], amount=0.1),
    "TNK": _formula(tanaka, [(0, np.pi)] * 2, [1.15, 1.15], 2, amount=0.03),
    "knapsack": _formula(knapsack, [cdwu.Integer(0, 1)] * 25, [-0.5, -0.5], 1, amount=0.01),
}


def _counted(truth: Callable[[Any], Any], n_items: int) -> Any:
    """Return readings whose second objective is the share of `n_items` that turn out faulty."""

    def reading(X: Any, rng: np.random.Generator) -> Any:
        values = truth(X)
        values[:, 1] = rng.binomial(n_items, values[:, 1]) / n_items
        return values

    return reading


def scrap(X: Any) -> Any:
    """The time that a process takes, and the chance that an item is faulty."""
    faulty = 0.4 * np.exp(-4 * X[:, 0]) + 0.15 * np.square(X[:, 1:] - 0.6).sum(axis=1)
    return np.column_stack([1 + X[:, 0] + 0.1 * X[:, 1], np.minimum(faulty, 1)])


def _heavy_tailed(truth: Callable[[Any], Any], amount: float) -> Any:
    """Return readings with Student's noise of three degrees of freedom."""

    def reading(X: Any, rng: np.random.Generator) -> Any:
        values = truth(X)
        return values + amount * rng.standard_t(3, values.shape)

    return reading


def rastrigin_front(X: Any) -> Any:
    """A straight front behind many local ones."""
    ripples = (np.square(X[:, 1:]) + 1 - np.cos(2 * np.pi * X[:, 1:])).sum(axis=1)
    return np.column_stack([X[:, 0] + ripples, 1 - X[:, 0] + ripples])


_WFG9 = cdwu.problems.WFG9(9)
# The search's settings were fixed before these were run.
UNTUNED = {
    "spring": noisy_part("spring", 0.05, [1800, 1.0]),
    "heat sink": noisy_part("heat sink", 0.1, [2.7, 1.1]),
    "scrap": Noisy([(0, 1)] * 6, scrap, _counted(scrap, 50), 0, [2.2, 0.45]),
    "WFG9": Noisy(_WFG9.bounds, _WFG9, _heavy_tailed(_WFG9, 0.05), 0, [2.2, 4.4]),
    "ZDT1-30": _formula(zdt1, [(0, 1)] * 30, [1.1, 1.1], share=0.05),
    "ripples": _formula(rastrigin_front, [(0, 1)] + [(-4, 4)] * 5, [1.5, 1.5], amount=0.1),
}


def reactor(X: Any) -> Any:
    """Minus a reaction's yield in percent, and its cost."""
    heat, catalyst, duration, excess = X.T
    converted = 1 - np.exp(-4 * (catalyst + 0.05) * (duration + 0.3))
    selectivity = np.exp(-np.square((heat - 0.65) / 0.35)) * (1 - 0.3 * (excess - 0.6) ** 2)
    cost = 1 + 5 * catalyst + 2 * duration + heat + excess
    return np.column_stack([-95 * converted * selectivity, cost])


_SMALL_DTLZ2 = cdwu.problems.DTLZ2(4)
# For 80 evaluations. The last three were not tuned on.
SMALL = {
    "reactor": _formula(reactor, [(0, 1)] * 4, [0, 10], amount=[6, 0]),
    "ZDT1-4": _formula(zdt1, [(0, 1)] * 4, [1.1, 1.5], amount=0.1),
    "DTLZ2-4": _formula(_SMALL_DTLZ2, _SMALL_DTLZ2.bounds, [1.2, 1.2], share=0.1),
    **{name: TUNED[name] for name in ("line", "beam", "TNK")},
    **{name: UNTUNED[name] for name in ("spring", "heat sink", "scrap")},
}
