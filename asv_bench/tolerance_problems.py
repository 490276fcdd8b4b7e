"""Constrained parts that are not made to size, for `measure_tolerances.py`.

Each model returns its objectives, all minimised, and then its constraints. Those are ratios less
1, so that one margin set by hand means the same in each.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from fallback_problems import PARTS

import cdwu


class Toleranced(NamedTuple):
    model: Callable[[Any], Any]
    space: dict[str, Any]
    n_constraints: int
    uncertainty: dict[str, Any]
    # The hypervolume's reference point.
    reference: list[float]

    def true_yields(self, result: cdwu.Result, n_builds: int = 4000) -> Any:
        """Return the share of each design's builds that meet the constraints, by plain sampling."""
        rng = np.random.default_rng(0)
        designs = result.columns()
        x = {name: np.repeat(designs[name], n_builds) for name in self.space}
        for name, given in self.uncertainty.items():
            width = given if isinstance(given, float) else float(given[:-1]) / 100 * x[name]
            x[name] = x[name] + width * rng.uniform(-1, 1, len(x[name]))
        is_met = (self.model(x)[:, -self.n_constraints :] <= 0).all(axis=1)
        return is_met.reshape(-1, n_builds).mean(axis=1)


def welded_beam(x: Any) -> Any:
    """The cost and the deflection of Deb's welded beam, in inches and pounds."""
    weld, length, height, width = (x[name] for name in ("weld", "length", "height", "width"))
    direct = 6000 / (np.sqrt(2) * weld * length)
    radius = np.sqrt(0.25 * (length**2 + (weld + height) ** 2))
    polar = np.sqrt(2) * weld * length * (length**2 / 12 + 0.25 * (weld + height) ** 2)
    twisting = 6000 * (14 + length / 2) * radius / polar
    shear = np.sqrt(direct**2 + twisting**2 + length * direct * twisting / radius)
    buckles_at = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    return np.column_stack(
        [
            1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length),
            2.1952 / (height**3 * width),
            shear / 13_600 - 1,
            504_000 / (height**2 * width) / 30_000 - 1,
            weld / width - 1,
            6000 / buckles_at - 1,
        ]
    )


def disc_brake(x: Any) -> Any:
    """The mass and the stopping time of Osyczka and Kundu's disc brake."""
    inner, outer, force, faces = (x[name] for name in ("inner", "outer", "force", "faces"))
    squares = outer**2 - inner**2
    cubes = outer**3 - inner**3
    return np.column_stack(
        [
            4.9e-5 * squares * (faces - 1),
            9.82e6 * squares / (force * faces * cubes),
            1 - (outer - inner) / 20,
            2.5 * (faces + 1) / 30 - 1,
            force / (3.14 * squares) / 0.4 - 1,
            2.22e-3 * force * cubes / squares**2 - 1,
            1 - 2.66e-2 * force * faces * cubes / squares / 900,
        ]
    )


_E12 = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)


def _resistors(first: int, last: int) -> cdwu.Ordinal:
    return cdwu.Ordinal([value * 10**power for power in range(first, last + 1) for value in _E12])


def amplifier(x: Any) -> Any:
    """The power and the rise time of a common-emitter stage on 12 V, with a gain of 10 ± 1.2."""
    upper, lower, collector, emitter = (x[name] * 1.0 for name in ("r1", "r2", "rc", "re"))
    base = upper * lower / (upper + lower)
    current = np.maximum((12 * base / upper - 0.65) / (emitter + base / 150), 1e-7)
    degenerated = emitter + 0.026 / current
    gain = collector / degenerated
    swing = np.minimum(current * collector, 11.8 - current * (collector + emitter))
    input_resistance = 1 / (1 / base + 1 / (150 * degenerated))
    return np.column_stack(
        [
            np.log10(12e3 * (current + 12 / (upper + lower))),
            np.log10(2.2e-3 * collector * (10 + gain)),
            (np.abs(gain - 10) - 1.2) / 10,
            1 - swing / 3,
            1 - input_resistance / 1500,
        ]
    )


def _part(name: str, uncertainty: dict[str, Any], reference: list[float]) -> Toleranced:
    part = PARTS[name]

    def model(x: Any) -> Any:
        outputs = part.model(x)
        return np.column_stack([outputs[each] for each in part.objectives + part.constraints])

    return Toleranced(model, part.space, len(part.constraints), uncertainty, reference)


TUNED = {
    "welded beam": Toleranced(
        welded_beam,
        {"weld": (0.125, 5), "length": (0.1, 10), "height": (0.1, 10), "width": (0.125, 5)},
        4,
        dict.fromkeys(["weld", "length", "height", "width"], "5%"),
        [40, 0.016],
    ),
    "box beam": _part("beam", {"width": 1.0, "height": 1.0, "web": 0.2, "flange": 0.2}, [60, 16]),
    "amplifier": Toleranced(
        amplifier,
        {
            "r1": _resistors(3, 4),
            "r2": _resistors(2, 3),
            "rc": _resistors(1, 3),
            "re": _resistors(0, 2),
        },
        3,
        dict.fromkeys(["r1", "r2", "rc", "re"], "5%"),
        [2.7, 3.5],
    ),
}
UNTUNED = {
    "disc brake": Toleranced(
        disc_brake,
        {
            "inner": (55, 80),
            "outer": (90, 110),
            "force": (1000, 3000),
            "faces": cdwu.Integer(2, 20),
        },
        5,
        {"inner": 1.0, "outer": 1.0, "force": "8%"},
        [3, 18],
    ),
    "spring": _part("spring", {"wire": "2%", "coil": "3%", "turns": 0.25}, [1800, 1.0]),
}
