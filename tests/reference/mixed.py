"""Two design problems with mixed variables, few enough that every design can be evaluated.

The formulas are textbook approximations with made-up catalogues, and are not fit for real parts.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import cdwu


class MixedProblem(NamedTuple):
    variables: dict
    # Maps columns, or one design's values, to the objectives and then one constraint.
    model: Callable

    def true_front(self):
        """The number of designs, and the objectives of the feasible non-dominated ones."""
        values = [values_of(variable) for variable in self.variables.values()]
        axes = [axis.reshape(-1, *[1] * j) for j, axis in enumerate(values)]
        outputs = np.broadcast_arrays(*self.model(dict(zip(self.variables, axes, strict=True))))
        F = np.column_stack([output[outputs[-1] <= 0] for output in outputs[:-1]])
        return outputs[0].size, np.unique(F[cdwu.pareto_rank(F) == 0], axis=0)


def values_of(variable):
    if isinstance(variable, cdwu.Ordinal | cdwu.Choice):
        return np.array(variable.values)
    steps = (round(variable.low + k * variable.step, 9) for k in itertools.count())
    return np.array(list(itertools.takewhile(lambda x: x <= variable.high, steps)))


def share_found(F, front):
    return np.isclose(F[:, None], front, rtol=1e-9, atol=0).all(axis=2).any(axis=0).mean()


def look_up(names, table):
    """The columns of `table` for each name."""
    rows = sum((np.asarray(names) == name) * k for k, name in enumerate(table))
    return np.moveaxis(np.array(list(table.values()))[rows], -1, 0)


# Shear modulus (MPa), allowed stress (MPa), density (g/mm3) and price (a gram).
WIRES = {
    "music wire": (79_300, 760, 7.85e-3, 0.012),
    "titanium": (40_000, 620, 4.8e-3, 0.11),
    "stainless": (69_000, 560, 7.9e-3, 0.018),
    "bronze": (41_400, 340, 8.86e-3, 0.03),
    "chrome silicon": (77_200, 900, 7.85e-3, 0.027),
}
# Dead coils, price, and how slender the spring may be.
ENDS = {"ground": (2, 0.5, 5.2), "plain": (0.5, 0, 2.6), "closed": (2, 0.1, 3.7)}


def spring(x):
    """A compression spring for 300 N and 25 mm of travel: its price, and its stress as a share
    of what the wire allows."""
    modulus, allowed, density, price = look_up(x["material"], WIRES)
    dead, finishing, slenderness = look_up(x["ends"], ENDS)
    wire, coil, peened = x["wire"], x["coil"], np.asarray(x["peened"])
    index = coil / wire
    stress = (4 * index + 2) / (4 * index - 3) * 8 * 300 * coil / (np.pi * wire**3)
    travel = 8 * 300 * coil**3 * x["turns"] / (modulus * wire**4)
    length = (x["turns"] + dead) * wire + 1.15 * travel
    mass = density * np.pi**2 / 4 * wire**2 * coil * (x["turns"] + dead)
    cost = mass * price + finishing + 0.25 * peened + 0.004 * x["turns"]
    load = stress / (allowed * (1 + 0.2 * peened))
    excess = np.maximum(
        np.maximum(load - 1, 1 - travel / 25),
        np.maximum(length / coil / slenderness - 1, 1 - index / 4),
    )
    return cost, load, excess


# Conductivity (W/m K), density (g/mm3) and price (a gram).
METALS = {
    "cast": (120, 2.7e-3, 0.004),
    "copper": (390, 8.9e-3, 0.014),
    "extruded": (205, 2.7e-3, 0.007),
    "zinc": (110, 6.6e-3, 0.003),
}
# Heat transfer coefficient (W/m2 K), mass (g) and price.
FANS = {"axial": (35, 45, 3), "none": (7, 0, 0), "blower": (60, 110, 8)}


def heat_sink(x):
    """A finned 80 mm square: its resistance, its mass in steps of 25 g and its whole price."""
    conductivity, density, price = look_up(x["metal"], METALS)
    transfer, fan_mass, fan_price = look_up(x["fan"], FANS)
    fins, thickness, height, base = x["fins"], x["thickness"], x["height"], x["base"]
    gap = (80 - fins * thickness) / (fins - 1)
    transfer = transfer * np.tanh(np.maximum(gap, 0.01) * np.sqrt(transfer) / 18) ** 2
    reach = np.sqrt(2000 * transfer / (conductivity * thickness)) * height / 1000
    area = 80e-6 * (2 * fins * height * np.tanh(reach) / reach + 80)
    resistance = 1 / (transfer * area) + 150 / (conductivity * base)
    mass = density * 80 * (fins * thickness * height + 80 * base)
    cost = mass * price + fan_price + 0.02 * fins / thickness
    excess = np.maximum(height / thickness / 40 - 1, 1 - gap / 1.5)
    return resistance, 25 * np.ceil((mass + fan_mass) / 25), np.ceil(cost), excess


PROBLEMS = {
    "spring": MixedProblem(
        {
            "material": cdwu.Choice(WIRES),
            "ends": cdwu.Choice(ENDS),
            "peened": cdwu.Choice([False, True]),
            "wire": cdwu.Ordinal([1.6, 2, 2.25, 2.5, 2.8, 3, 3.2, 3.6, 4, 4.5, 5, 5.6, 6.3]),
            "coil": cdwu.Real(10, 60, step=1),
            "turns": cdwu.Real(3, 20, step=0.5),
        },
        spring,
    ),
    "heat sink": MixedProblem(
        {
            "metal": cdwu.Choice(METALS),
            "fan": cdwu.Choice(FANS),
            "fins": cdwu.Integer(4, 40),
            "thickness": cdwu.Ordinal([0.4, 0.5, 0.6, 0.8, 1, 1.2, 1.5, 2, 3]),
            "height": cdwu.Integer(10, 60, step=2),
            "base": cdwu.Real(1, 8, step=0.5),
        },
        heat_sink,
    ),
}
