"""Runs of each kind that a report must suit."""

from functools import cache

import numpy as np
import pytest
from support import pressed, with_noise

import cdwu
from cdwu.problems import DTLZ2

MARKUP = "<img src=x onerror=alert(1)></svg><b>\"'&amp;{{7*7}}"
DENSITY = {"steel": 7.8, "alloy": 2.7, "lead": 11.3}
STRENGTH = {"steel": 9.0, "alloy": 2.0, "lead": 0.2}


def beam(x):
    """`depth` makes the trade-off, `web` must be 0.5, `paint` is free, and `span` wants to be 1."""
    density, strength = (np.array([each[m] for m in x["metal"]]) for each in (DENSITY, STRENGTH))
    waste = 1 + 40 * (x["web"] - 0.5) ** 2 + x["span"] - 1
    return {
        "mass": density * x["depth"] * waste,
        "load": strength * x["depth"] / waste,
        "height": x["depth"] - 8,
        "slack": x["paint"] - 50,
    }


def run_beam(**settings):
    space = {"depth": (1, 10), "web": (0, 1), "paint": (0, 1), "span": (1, 3)}
    return run(
        beam,
        space | {"metal": cdwu.Choice(list(DENSITY))},
        **{"objectives": ["mass", "load"], "maximize": ["load"], "history": True} | settings,
        constraints=["height", "slack"],
    )


def run(*problem, **settings):
    return cdwu.minimize(*problem, **{"max_evals": 4000, "pop_size": 40, "seed": 1} | settings)


def marked_up():
    a, b, f, g, c, o = (f"{letter}{MARKUP}" for letter in "abfgco")
    return run(
        lambda x: {f: x[a], g: -x[a], c: x[a] - 0.9, o: x[b], "w" * 300: x[a]},
        {a: (0, 1), b: cdwu.Choice([MARKUP, "</style><script>alert(2)</script>", "v" * 300])},
        objectives=[f, g],
        constraints=[c],
        max_evals=800,
        history=True,
    )


def cooled(x):
    flow = np.where(x["cooling"] == "fan", x["blades"], 1) * x["fins"]
    pitch = 60 * x["fins"]
    return {"cost": np.where(pitch < 55, flow, np.nan), "heat": 1 / (1 + flow), "pitch": pitch}


def run_cooled(pitch=(30, 50)):
    fan = {"when": {"cooling": "fan"}}
    space = {
        "cooling": cdwu.Choice(["air", "fan"]),
        "blades": cdwu.Integer(3, 9, **fan),
        "hub": cdwu.Choice(["cast", "milled"], **fan),
        "fins": (0, 1),
    }
    goals = {"objectives": ["cost", "heat"], "constraints": {"pitch": pitch}}
    return run(cooled, space, **goals, max_evals=1000, history=True)


def run_scattering():
    model = with_noise(pressed, 0.02)
    return run(model, [(0, 1)] * 3, n_constraints=1, noisy=True, uncertainty={"x2": "10%"})


def planned(x):
    """A van has a route, and each depot costs money and saves time."""
    stops = np.vectorize(len)(x["route"])
    length = np.where(x["mode"] == "van", np.abs(np.diff(stops)).sum(axis=1), 9)
    depots = x["depots"] @ np.linspace(1, 2, 6)
    waste = x["jobs"].cumsum(axis=1).sum(axis=1) / 50 + x["fuel"][:, 0] / 20
    cost = length + depots + waste + x["pace"]
    return np.column_stack([cost, 20 / (1 + depots) / x["pace"] + 9 * (x["mode"] == "rail")])


def run_planned(**settings):
    stops = [MARKUP + "s" * k for k in range(6)]
    space = {
        "mode": cdwu.Choice(["van", "rail"]),
        "route": cdwu.Permutation(stops, cyclic=True, when={"mode": "van"}),
        "depots": cdwu.Subset([f"{k}{MARKUP}" for k in range(6)]),
        "pace": (1, 2),
        "fuel": cdwu.Mixture({"oil": (10, 80), MARKUP: (0, 60), "gas": (0, 60)}, 100, step=5),
        "jobs": cdwu.Permutation(5),
    }
    return run(planned, space, **{"max_evals": 1200} | settings)


def broken(X):
    raise RuntimeError(MARKUP)


RUNS = {
    "beam": run_beam,
    "cone": lambda: run_beam(cone=cdwu.Cone.toward([30, 40], 0.2), limits={"mass": 50}),
    "one objective": lambda: run(lambda X: 1 + X[:, :1] ** 2, [(-1, 1)] * 3, method=cdwu.Band()),
    "one design": lambda: run(lambda X: (X**2).sum(axis=1, keepdims=True), [(-1, 1)] * 2),
    "three objectives": lambda: run(DTLZ2(5, 3), cone=cdwu.Cone.normalized([1, 1, 1], 0.3)),
    "six objectives": lambda: run(DTLZ2(8, 6), max_evals=1000),
    "hundred variables": lambda: run(DTLZ2(100), max_evals=400, pop_size=100),
    "infeasible": lambda: run_beam(limits={"mass": 0.1}, max_evals=400),
    "idle": run_cooled,
    "no objectives": lambda: run_cooled((70, None)),
    "failed": lambda: run(broken, [(0, 1)], on_error="skip", max_evals=40, history=True),
    "markup": marked_up,
    "scatter": run_scattering,
    "plans": run_planned,
}


@pytest.fixture(scope="session")
def result_of():
    return cache(lambda name: RUNS[name]())


@pytest.fixture(params=RUNS)
def any_result(request, result_of):
    return result_of(request.param)


@pytest.fixture
def planned_with():
    return run_planned


@pytest.fixture
def markup():
    return MARKUP
