"""Problems whose families of good designs are known."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.problems import get_problem
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.problems.multi.sympart import SYMPART, SYMPARTRotated

import cdwu


def all_alike(X: Any) -> Any:
    return np.zeros(len(X))


class Case(NamedTuple):
    """A problem, and the truth about it."""

    function: Any
    bounds: Any
    n_families: int = 1
    # Gives each design a number that only its own family has.
    truth: Callable[[Any], Any] = all_alike
    max_evals: int = 20_000


def nearest_of(centres: Any, first_column: int = 0) -> Callable[[Any], Any]:
    """Return a function that gives each design's nearest centre, in the centres' columns."""

    def nearest(X: Any) -> Any:
        columns = X[:, None, first_column : first_column + centres.shape[1]]
        return np.square(columns - centres).sum(axis=2).argmin(axis=1)

    return nearest


def of_pymoo(problem: Any, centres: Any = None) -> Case:
    case = Case(problem.evaluate, np.column_stack([problem.xl, problem.xu]))
    if centres is None:
        return case
    return case._replace(n_families=len(centres), truth=nearest_of(centres))


def sym_part(problem: Any) -> Case:
    return of_pymoo(problem, problem.pareto_set().reshape(9, -1, 2).mean(axis=1))


def omni_test(n_var: int) -> Case:
    centres = np.array(list(itertools.product([1.25, 3.25, 5.25], repeat=n_var)))
    return of_pymoo(OmniTest(n_var), centres)


def dtlz2(n_obj: int, n_var: int) -> Case:
    return Case(cdwu.problems.DTLZ2(n_var, n_obj), [(0, 1)] * n_var)


def zdt6() -> Case:
    """One line of designs, along which the front is run through again and again."""

    def pieces(X: Any) -> Any:
        # A cone leaves three pieces of the line, all below 0.3.
        return np.digitize(X[:, 0], [0.08, 0.17]) * (X[:, 0].max() < 0.3)

    return of_pymoo(get_problem("zdt6"))._replace(truth=pieces)


def mmf(swells: bool) -> Case:
    """MMF7 if the wave swells, and else MMF1. Its mirrored halves meet at one end of the front."""

    def function(X: Any) -> Any:
        t = abs(X[:, 0] - 2)
        path = np.sin(6 * np.pi * t + np.pi)
        weight = 2
        if swells:
            path *= 0.3 * t**2 * np.cos(24 * np.pi * t + 4 * np.pi) + 0.6 * t
            weight = 1
        return np.column_stack([t, 1 - np.sqrt(t) + weight * (X[:, 1] - path) ** 2])

    def halves(X: Any) -> Any:
        # A cone cuts off the end at which they meet.
        do_meet = abs(X[:, 0] - 2).min() < 0.05
        return (X[:, 0] > 2) | do_meet

    return Case(function, [(1, 3), (-1, 1)], truth=halves)


def sine_curve(n_var: int) -> Case:
    """Like UF1: each later variable follows a sine of the first."""

    def function(X: Any) -> Any:
        phases = np.arange(2, n_var + 1) * np.pi / n_var
        misses = np.square(X[:, 1:] - np.sin(6 * np.pi * X[:, :1] + phases))
        first = X[:, 0] + 2 * misses[:, 1::2].mean(axis=1)
        second = 1 - np.sqrt(X[:, 0]) + 2 * misses[:, ::2].mean(axis=1)
        return np.column_stack([first, second])

    return Case(function, [(0, 1)] + [(-1, 1)] * (n_var - 1))


def valleys(centres: Any, n_obj: int = 2, n_free: int = 0) -> Case:
    """Equally good valleys. The first variables set the trade-off; the last `n_free` do nothing."""
    centres = np.array(centres)
    first = n_obj - 1
    last = first + centres.shape[1]

    def function(X: Any) -> Any:
        lag = np.square(X[:, None, first:last] - centres).sum(axis=2).min(axis=1)
        return np.column_stack([X[:, :first], 1 - X[:, :first].mean(axis=1)]) + lag[:, None]

    return Case(function, [(0, 1)] * (last + n_free), len(centres), nearest_of(centres, first))


def corners(n_var: int) -> Any:
    """Return four centres, of which any two are 0.5 apart in most variables."""
    pattern = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]])
    return 0.25 + 0.5 * pattern[:, np.arange(n_var) % 3]


def materials() -> Case:
    """Each of three materials is the best for a part of the front."""

    def function(design: Any) -> Any:
        kind = np.searchsorted(["alloy", "steel", "wood"], design["material"])
        size = design["size"]
        weakness = 1 - size + 2 * (size - np.array([0.15, 0.5, 0.85])[kind]) ** 2
        return np.column_stack([size, weakness + (design["shape"] - 0.4) ** 2])

    space = {"material": cdwu.Choice(["alloy", "steel", "wood"]), "size": (0, 1), "shape": (0, 1)}
    return Case(function, space, 3, lambda X: X[:, 0], 6000)


def two_processes() -> Case:
    """Each of two processes has half of the front, along which five sizes all grow."""

    def function(design: Any) -> Any:
        sizes = np.column_stack([design[f"size{j}"] for j in range(5)])
        size = sizes.mean(axis=1)
        best_size = np.where(design["process"] == "cast", 0.25, 0.75)
        lag = (size - best_size) ** 2 + 5 * sizes.var(axis=1)
        return np.column_stack([size + lag, 1 - size + lag])

    space: Any = {"process": cdwu.Choice(["cast", "milled"])}
    space |= {f"size{j}": (0, 1) for j in range(5)}
    return Case(function, space, 2, lambda X: X[:, 0])


def knapsack(n_switches: int, has_real: bool = False) -> Case:
    """Switches that trade weight against worth, and maybe a real variable that does so too."""
    weight, worth = np.random.default_rng(n_switches).uniform(0.5, 1.5, (2, n_switches + has_real))

    def function(design: Any) -> Any:
        X = np.column_stack([design[name] for name in space])
        return np.column_stack([X @ weight, -X @ worth])

    space: Any = {f"s{j}": cdwu.Integer(0, 1) for j in range(n_switches)}
    if has_real:
        space["rest"] = (0, 1)
    return Case(function, space, max_evals=6000)


def catalogue(n_steps: int) -> Case:
    """A size in steps, and a real variable that trims it."""

    def function(design: Any) -> Any:
        size = (design["step"] + design["trim"]) / n_steps
        return np.column_stack([size, 1 - np.sqrt(size)])

    return Case(function, {"step": cdwu.Integer(0, n_steps - 1), "trim": (0, 1)}, max_evals=6000)


def himmelblau() -> Case:
    """One objective with four equal minima."""

    def function(X: Any) -> Any:
        x, y = X.T
        return (20 + (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2)[:, None]

    centres = np.array([[3, 2], [-2.8, 3.1], [-3.8, -3.3], [3.6, -1.8]])
    return Case(function, [(-5, 5)] * 2, 4, nearest_of(centres), 6000)


def tiny_front() -> Case:
    """Two objectives that nearly agree, so that the designs close in on one spot."""

    def function(X: Any) -> Any:
        return np.column_stack([abs(X - 0.3).sum(axis=1), abs(X - 0.301).sum(axis=1)])

    return Case(function, [(0, 1)] * 8, max_evals=6000)


def amplifier() -> Case:
    """At one end of the front the first variable is 0, and all the others are free."""

    def function(X: Any) -> Any:
        gain = np.exp(-4 * np.square(X[:, 1:] - 0.5).sum(axis=1))
        return np.column_stack([X[:, 0], -X[:, 0] * gain])

    return Case(function, [(0, 1)] * 8, max_evals=9000)


def stacked_arches() -> Case:
    """MMF4: two pairs of arches, one above the other. Each pair meets at one end of the front."""

    def function(X: Any) -> Any:
        x, y = X.T
        miss = y - (y > 1) - np.sin(np.pi * abs(x))
        return np.column_stack([abs(x), 1 - x**2 + 2 * miss**2])

    def arches(X: Any) -> Any:
        is_upper = X[:, 1] - np.sin(np.pi * abs(X[:, 0])) > 0.5
        do_meet = abs(X[:, 0]).min() < 0.05
        return 2 * is_upper + ((X[:, 0] > 0) | do_meet)

    return Case(function, [(-1, 1), (0, 2)], 2, arches)


def small_triangles() -> Case:
    """Like IDMP: the distances to the corners of the nearest of four small triangles."""
    centres = np.array([[-0.5, -0.5, -0.6], [0.5, -0.5, -0.2], [0.5, 0.5, 0.2], [-0.5, 0.5, 0.6]])
    angles = np.array([1, 3, 5]) * np.pi / 3
    vertices = 0.1 * np.column_stack([np.sin(angles), np.cos(angles)])
    nearest = nearest_of(centres)

    def function(X: Any) -> Any:
        offsets = X - centres[nearest(X)]
        return np.linalg.norm(offsets[:, None, :2] - vertices, axis=2) + abs(offsets[:, 2:])

    return Case(function, [(-1, 1)] * 3, 4, nearest)


def suppliers() -> Case:
    """Three of 40 suppliers are the best, each with its own setting."""

    def function(design: Any) -> Any:
        number = design["supplier"].astype(int)
        lag = 0.3 * (number % 15 != 0) + (design["setting"] - number / 40) ** 2
        return np.column_stack([design["size"] + lag, 1 - design["size"] + lag])

    space = {"supplier": cdwu.Choice(list(range(40))), "size": (0, 1), "setting": (0, 1)}
    return Case(function, space, 3, lambda X: X[:, 0], 6000)


def bare_steps() -> Case:
    """A size in 15 steps, beside a real variable that has one best value."""

    def function(design: Any) -> Any:
        size = design["step"] / 14
        lag = (design["setting"] - 0.3) ** 2
        return np.column_stack([size + lag, (1 - size) ** 2 + lag])

    return Case(function, {"step": cdwu.Integer(0, 14), "setting": (0, 1)}, max_evals=6000)


# The constants of the rule were set on these.
CASES = {
    "SYM-PART": sym_part(SYMPART()),
    "SYM-PART, rotated": sym_part(SYMPARTRotated()),
    "Omni-test, D=2": omni_test(2),
    "Omni-test, D=3": omni_test(3),
    "Two valleys": valleys([[0.25] * 4, [0.75] * 4]),
    "Valleys 0.3 and 1 apart": valleys([[0.1] * 4, [0.25] * 4, [0.75] * 4]),
    "Two valleys, 3 free variables": valleys([[0.25] * 4, [0.75] * 4], n_free=3),
    "Four valleys, M=3, D=6": valleys(corners(4), n_obj=3),
    "Four valleys, M=4, D=6": valleys(corners(3), n_obj=4),
    "Four valleys, M=4, D=9": valleys(corners(6), n_obj=4),
    "Three materials": materials(),
    "Two processes": two_processes(),
    "Himmelblau": himmelblau(),
    "A tiny front": tiny_front(),
    "Free variables at one end": amplifier(),
    "DTLZ2, M=2, D=5": dtlz2(2, 5),
    "DTLZ2, M=2, D=30": dtlz2(2, 30),
    "DTLZ2, M=3, D=12": dtlz2(3, 12),
    "DTLZ2, M=5, D=5": dtlz2(5, 5),
    "DTLZ2, M=5, D=30": dtlz2(5, 30),
    "ZDT1": of_pymoo(get_problem("zdt1")),
    "ZDT3": of_pymoo(get_problem("zdt3")),
    "ZDT6": zdt6(),
    "MMF1": mmf(swells=False),
    "MMF7": mmf(swells=True),
    "Sine curve, D=3": sine_curve(3),
    "Sine curve, D=10": sine_curve(10),
    "Eight free variables": valleys([[0.5] * 2], n_free=8),
    "20 switches": knapsack(20),
    "8 switches and a real": knapsack(8, has_real=True),
    "Catalogue of 12 steps": catalogue(12),
}

# These were first tried after that.
UNSEEN_CASES = {
    "MMF4": stacked_arches(),
    "Four small triangles, M=3": small_triangles(),
    "Three valleys, M=4, D=10": valleys(corners(7)[:3], n_obj=4),
    "Six valleys, D=8": valleys(np.random.default_rng(1).uniform(0.1, 0.9, (6, 7))),
    "Three of 40 suppliers": suppliers(),
    "Omni-test, D=4": omni_test(4),
    "15 bare steps": bare_steps(),
    "ZDT2": of_pymoo(get_problem("zdt2")),
    "DTLZ2, M=4, D=13": dtlz2(4, 13),
    "WFG4": of_pymoo(get_problem("wfg4", n_var=9, n_obj=2)),
    "Sine curve, D=30": sine_curve(30),
}
