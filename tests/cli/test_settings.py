"""What the command passes on to `minimize`, in whole and in resumed runs, and its tables."""

import runpy

import numpy as np
import pandas as pd
import pytest

import cdwu

MODEL = """
import cdwu

fan = {"cooling": "fan"}
space = {
    "wall": (1, 5),
    "cooling": cdwu.Choice(["air", "fan"]),
    "blades": cdwu.Integer(3, 9, when=fan),
    "size": cdwu.Ordinal(["S", "M", "L"], when=fan),
    "bearing": cdwu.Choice(["ball", "sleeve", "fluid"], when=fan),
}
objectives, constraints = ["mass", "heat"], {"pitch": (30, 45)}
vectorized = False

def model(x):
    blades = x["blades"] * (x["cooling"] == "fan")
    return {
        "mass": x["wall"] + blades / 3,
        "heat": 9 / x["wall"] / (1 + blades),
        "pitch": 25 + 5 * x["wall"],
        "gap": 2 - x["wall"],
        "footprint": x["wall"] * (1 + blades % 2),
    }
"""
RUN = "run model.py:model --pop-size 16 --seed 1 --max-evals"
IDLE = ["blades", "size", "bearing"]


@pytest.fixture(autouse=True)
def rewrite(tmp_path):
    def write(more=""):
        (tmp_path / "model.py").write_text(MODEL + more, encoding="utf-8")

    write()
    return write


@pytest.fixture
def same_as_minimize(cli):
    """Run the command whole and resumed, and compare each with `minimize`."""

    def check(flags, budget=96, **arguments):
        file = runpy.run_path("model.py")
        given = {name: file[name] for name in ("objectives", "constraints", "vectorized")}
        given |= {"pop_size": 16, "seed": 1, "max_evals": budget} | arguments
        result = cdwu.minimize(file["model"], file["space"], **given)
        assert cli(f"{RUN} {budget} {flags} --out whole.csv").status == 0
        for n in (budget // 2, budget):
            assert cli(f"{RUN} {n} {flags} --checkpoint run.npz --out resumed.csv").status == 0
        for name in ("whole.csv", "resumed.csv"):
            table = pd.read_csv(name, engine="pyarrow")
            assert table[["mass", "heat"]].to_numpy().tolist() == result.F.tolist()
        return table

    return check


@pytest.mark.parametrize(
    ("flags", "constraints"),
    [
        ("", {"pitch": (30, 45)}),
        ("--constraints pitch,gap", {"pitch": (30, 45), "gap": (None, 0)}),
        ("--constraints pitch=35:40", {"pitch": (35, 40)}),
        ("--constraints 35<=pitch<=40", {"pitch": (35, 40)}),
        ("--constraints pitch=:40,gap>=-0.5", {"pitch": (None, 40), "gap": (-0.5, None)}),
        ("--constraints pitch=40", {"pitch": (40, 40)}),
    ],
)
def test_ranges(same_as_minimize, flags, constraints):
    table = same_as_minimize(flags, constraints=constraints)
    low, high = constraints["pitch"]
    assert low == high or table["pitch"].between(low or 0, high).all()


@pytest.mark.parametrize(
    ("in_file", "flags", "spread"),
    [
        ("", "--spread blades,footprint=2", {"blades": 1, "footprint": 2}),
        ("spread = ['footprint']", "", ["footprint"]),
        ("spread = {'footprint': 3}", "--spread=", None),
        ("spread = 0.3", "", None),
    ],
)
def test_spread_holds_for_the_run_and_for_its_table(
    cli, rewrite, same_as_minimize, in_file, flags, spread
):
    rewrite(in_file)
    same_as_minimize(flags, spread=spread)
    assert ("The picks differ in" in cli("select whole.csv -k 3").err) == (spread is not None)
    assert "The picks differ in" not in cli("select whole.csv -k 3 --spread=").err


def test_surrogate(same_as_minimize):
    same_as_minimize("--surrogate", budget=48, surrogate=True)


def test_lookahead(same_as_minimize):
    same_as_minimize("--lookahead 24", lookahead=24)


@pytest.mark.parametrize(
    ("name", "flags"), [("cheap_constraints", ""), ("thin", "--cheap-constraints thin")]
)
def test_cheap_constraints(cli, rewrite, same_as_minimize, name, flags):
    rewrite(f"def {name}(x): return x['wall'] - 3")
    same_as_minimize(flags, cheap_constraints=lambda x: x["wall"] - 3)
    for more, is_obeyed in ((flags, True), ("--cheap-constraints none", False)):
        cli(f"{RUN} 32 {more} --history all.csv")
        walls = pd.read_csv("all.csv")["wall"]
        assert (len(walls), (walls <= 3).all()) == (32, is_obeyed)


def test_tol_stops_a_run_and_a_resumed_one_at_the_same_place(cli):
    line = "run dtlz2 --n-var 3 --pop-size 20 --seed 1 --tol 0.05 --max-evals"
    whole = cli(f"{line} 1000000")
    result = cdwu.minimize(cdwu.problems.DTLZ2(3), pop_size=20, seed=1, tol=0.05, max_evals=10**6)
    assert result.stopped_by == "converged"
    assert f"Stopped by --tol: {result.n_evals:,} evaluations" in whole.err
    cli(f"{line} 100 --checkpoint run.npz")
    assert cli(f"{line} 1000000 --checkpoint run.npz").out == whole.out


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_idle_values_are_empty_and_seed_the_next_run(cli, suffix):
    cli(f"{RUN} 32 --history all.{suffix}")
    cli(f"{RUN} 32 --history all.tsv")
    first = pd.read_csv("all.tsv", sep="\t")
    assert first[IDLE].isna().eq(first["cooling"] == "air", axis=0).all(axis=None)
    assert set(first["cooling"]) == {"air", "fan"}
    assert cli(f"{RUN} 16 --x0 all.{suffix} --f0 --history more.csv").status == 0
    pd.testing.assert_frame_equal(pd.read_csv("more.csv").iloc[:32, :11], first.iloc[:, :11])
    assert "An empty cell means idle in: blades, size, bearing" in cli(f"select all.{suffix}").err


@pytest.mark.parametrize("typed", ["wall=2,cooling=air", "2,air,,,", "2,air,7,L,fluid"])
def test_a_start_may_leave_its_idle_values_out(cli, typed):
    cli(f"{RUN} 16 --x0 {typed} --history all.csv")
    row = pd.read_csv("all.csv").iloc[0]
    assert (row["wall"], row["cooling"], row[IDLE].isna().all()) == (2, "air", True)


def test_being_idle_adds_no_distance(cli):
    starts = ["2,air,,,", "4,air,,,", "2,fan,6,M,ball", "3,fan,3,S,ball", "4,fan,9,L,ball"]
    cli(f"{RUN} 16 --history all.csv", *(f"--x0={start}" for start in starts))
    pd.read_csv("all.csv").head(5).to_csv("five.csv", index=False)
    for keep, distance in (("1,2", 1), ("1,3", 1), ("1,4", np.sqrt(1 + 3 * 0.5**2))):
        assert cli(f"select five.csv -k 2 --keep {keep} --out few.csv").status == 0
        assert pd.read_csv("few.csv")["distance_to_nearest"][0] == pytest.approx(distance)
    assert cli("select five.csv -k 5 --report few.html").status == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--constraints pitch=low:high", "expected NAME, NAME=LOW:HIGH"),
        ("--constraints pitch=50:30", "--constraints gives 'pitch'"),
        ("--constraints pitch>=30,pitch<=40", "--constraints names 'pitch' twice"),
        ("--spread blades=much", "expected NAME or NAME=WEIGHT"),
        ("--spread blaeds", "did you mean 'blades'"),
        ("--lookahead -1", "--lookahead must be"),
        ("--cheap-constraints modle", "did you mean 'model'"),
        ("--tol -1", "--tol must be"),
        ("--x0 2,fan,,M,ball", "blades"),
    ],
)
def test_mistakes(refused, flags, message):
    assert message in refused(f"{RUN} 16 {flags}")
