"""The models behind the files in tests/data. They use only exact arithmetic, so a stored run
goes on alike on any machine."""

import numpy as np

import cdwu

BOUNDS = [(0, 1), (0, 1), (-1, 1)]
SPACE = {
    "height": cdwu.Real(0, 1),
    "rate": cdwu.Real(0.01, 1, log=True),
    "fins": cdwu.Integer(1, 9),
    "size": cdwu.Ordinal([1, 2.5, 4]),
    "alloy": cdwu.Choice(["steel", "brass", "zinc"]),
}


def plain(X):
    away = X[:, 1] * X[:, 1] + X[:, 2] * X[:, 2]
    F = np.column_stack([X[:, 0] + away, (1 - X[:, 0]) * (1 - X[:, 0]) + away])
    return np.where(X[:, 2:] < -0.8, np.nan, F), X[:, 1:2] - 0.9


def named(x):
    mass = x["height"] * x["size"] + x["fins"] / 16 + (x["alloy"] == "brass") / 4
    life = x["height"] * x["size"] + x["fins"] / 8 - x["rate"]
    return {"mass": mass, "life": life, "stress": x["rate"] - 0.5, "note": x["alloy"]}


SWITCHED_SPACE = {
    "height": cdwu.Real(0, 1),
    "cooling": cdwu.Choice(["none", "fan", "water"]),
    "blades": cdwu.Integer(3, 9, when={"cooling": "fan"}),
    "flow": cdwu.Real(0, 2, step=0.25, when={"cooling": ["fan", "water"]}),
}


def switched(x):
    cooled = (x["cooling"] == "fan") * x["blades"] / 16 + (x["cooling"] != "none") * x["flow"] / 4
    cost = x["height"] + cooled / 2
    heat = (1 - x["height"]) * (1 - x["height"]) + 1 - cooled / 2
    return {"cost": cost, "heat": heat, "pitch": 20 + 40 * x["height"], "kind": x["cooling"]}


def shortened(x):
    """A repair."""
    return {**{name: x[name] for name in SWITCHED_SPACE}, "height": np.minimum(x["height"], 0.75)}


def not_too_low(x):
    """Cheap constraints."""
    return 0.125 - x["height"]


def scattering(X):
    """Each evaluation of a call has its own offset, which stands for noise."""
    F, G = plain(X)
    offsets = (np.arange(len(X))[:, None] * 5 % 7 - 3) / 128
    return F + offsets, G - offsets
