"""Problems for `measure_fallbacks.py`: three parts with a choice of material, and two bowls.

The physics is that of the textbooks, and the materials' properties are round, typical values.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import cdwu


class Part(NamedTuple):
    """A problem whose objectives are both minimised."""

    model: Callable[[Any], dict[str, Any]]
    space: dict[str, Any]
    objectives: list[str]
    constraints: list[str]


def properties(table: dict[str, tuple[float, ...]], materials: Any) -> Any:
    """Return a row for each property, with its value for each design's material."""
    return np.array([table[name] for name in materials]).T


# Density (kg/m³), Young's modulus (GPa), yield strength (MPa).
BEAM_MATERIALS = {
    "steel": (7850, 205, 355),
    "aluminium": (2700, 69, 240),
    "titanium": (4430, 114, 830),
    "magnesium": (1770, 45, 160),
}


def beam(x: Any) -> dict[str, Any]:
    """A box cantilever, 1.5 m long, with 4 kN at its tip. Sizes are in mm."""
    density, modulus, strength = properties(BEAM_MATERIALS, x["material"])
    length = 1500
    load = 4000
    width = x["width"]
    height = x["height"]
    inner_width = width - 2 * x["web"]
    inner_height = height - 2 * x["flange"]
    area = width * height - inner_width * inner_height
    inertia = (width * height**3 - inner_width * inner_height**3) / 12
    stress = load * length * height / (2 * inertia)
    # A long plate buckles at k * 0.9 * E * (thickness / breadth)², with k = 4 in compression.
    flange_buckles_at = 4 * 0.9e3 * modulus * (x["flange"] / width) ** 2
    deflection = load * length**3 / (3e3 * modulus * inertia)
    return {
        "mass": 1e-9 * density * area * length,
        "deflection": deflection,
        "yielding": 1.5 * stress / strength - 1,
        "buckling": 2 * stress / flange_buckles_at - 1,
        "slender_web": inner_height / x["web"] / 60 - 1,
        "sag": deflection / 15 - 1,
    }


# Density (kg/m³), shear modulus (GPa), and A and m of the tensile strength A / d^m (MPa, mm).
SPRING_MATERIALS = {
    "music wire": (7850, 81, 2200, 0.145),
    "chrome silicon": (7850, 77, 1970, 0.108),
    "stainless": (7900, 69, 2060, 0.263),
    "bronze": (8860, 41, 930, 0.064),
}


def spring(x: Any) -> dict[str, Any]:
    """A compression spring for 300 N, with 8 to 14 N/mm. Sizes are in mm."""
    density, modulus, factor, exponent = properties(SPRING_MATERIALS, x["material"])
    load = 300
    wire = x["wire"]
    index = x["coil"] / wire
    rate = 1e3 * modulus * wire / (8 * index**3 * x["turns"])
    curvature = (4 * index + 2) / (4 * index - 3)
    shear = curvature * 8 * load * index / (np.pi * wire**2)
    utilisation = shear / (0.45 * factor / wire**exponent)
    free_length = (x["turns"] + 2) * wire + 1.15 * load / rate
    return {
        "mass": 1e-6 * density * np.pi**2 * wire**2 * x["coil"] * (x["turns"] + 2) / 4,
        "utilisation": utilisation,
        "yielding": utilisation - 1,
        "stiff": rate / 14 - 1,
        "soft": 1 - rate / 8,
        "tight": 1 - index / 4,
        "buckling": free_length / (5.2 * x["coil"]) - 1,
    }


# Density (kg/m³), conductivity (W/m/K).
SINK_MATERIALS = {
    "extruded aluminium": (2700, 200),
    "cast aluminium": (2700, 110),
    "copper": (8940, 390),
    "magnesium": (1770, 80),
}


def heat_sink(x: Any) -> dict[str, Any]:
    """Plate fins on a base 80 mm wide, over a chip 20 mm wide, in laminar air. Sizes are in mm."""
    density, conductivity = properties(SINK_MATERIALS, x["material"])
    width = 0.08
    length = 1e-3 * x["length"]
    height = 1e-3 * x["height"]
    fin = 1e-3 * x["fin"]
    base = 1e-3 * x["base"]
    gap = np.maximum((width - x["fins"] * fin) / (x["fins"] - 1), 1e-4)
    # A blend of the developed flow's Nusselt number and the flat plate's.
    reynolds = x["speed"] * gap**2 / (1.6e-5 * length)
    developing = 0.664 * np.sqrt(reynolds + 3.65 * np.sqrt(reynolds)) * 0.7 ** (1 / 3)
    transfer = ((0.35 * reynolds) ** -3 + developing**-3) ** (-1 / 3) * 0.026 / gap
    reach = height * np.sqrt(2 * transfer / (conductivity * fin))
    fins = 1 / (transfer * 2 * x["fins"] * height * length * np.tanh(reach) / reach)
    spreading = (width - 0.02) / (12 * conductivity * base * length)
    through = base / (conductivity * 0.02 * length)
    drop = 12 * 1.85e-5 * x["speed"] * length / gap**2 + 0.6 * x["speed"] ** 2
    resistance = fins + spreading + through
    return {
        "mass": density * length * (width * base + x["fins"] * fin * height),
        "resistance": resistance,
        "pressure": drop / 40 - 1,
        "narrow": 1 - gap / 1e-3,
        "hot": resistance - 1,
    }


def bowls(x: Any) -> dict[str, Any]:
    """Two bowls with no constraints, in which each variable's best value follows the one before."""
    X = np.column_stack(list(x.values()))
    strain = 4 * (np.diff(X, axis=1) ** 2).sum(axis=1)
    return {
        "near": ((X - 0.3) ** 2).sum(axis=1) + strain,
        "far": ((X - 0.7) ** 2).sum(axis=1) + strain,
    }


PARTS = {
    "bowls": Part(
        model=bowls,
        space={name: cdwu.Real(0, 1) for name in "abcd"},
        objectives=["near", "far"],
        constraints=[],
    ),
    "beam": Part(
        model=beam,
        space={
            "material": cdwu.Choice(BEAM_MATERIALS.keys()),
            "width": cdwu.Real(30, 120),
            "height": cdwu.Real(50, 200),
            "web": cdwu.Real(1.5, 8),
            "flange": cdwu.Real(1.5, 12),
        },
        objectives=["mass", "deflection"],
        constraints=["yielding", "buckling", "slender_web", "sag"],
    ),
    "spring": Part(
        model=spring,
        space={
            "material": cdwu.Choice(SPRING_MATERIALS.keys()),
            "wire": cdwu.Real(2, 8),
            "coil": cdwu.Real(15, 70),
            "turns": cdwu.Real(3, 25),
        },
        objectives=["mass", "utilisation"],
        constraints=["yielding", "stiff", "soft", "tight", "buckling"],
    ),
    # The search was not tuned on this one.
    "heat sink": Part(
        model=heat_sink,
        space={
            "material": cdwu.Choice(SINK_MATERIALS.keys()),
            "length": cdwu.Real(30, 150),
            "height": cdwu.Real(10, 60),
            "fin": cdwu.Real(0.3, 3, log=True),
            "base": cdwu.Real(2, 12),
            "fins": cdwu.Integer(6, 45),
            "speed": cdwu.Real(1, 6),
        },
        objectives=["mass", "resistance"],
        constraints=["pressure", "narrow", "hot"],
    ),
}
