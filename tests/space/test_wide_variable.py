"""A kind of variable that is two columns wide, added from outside with no change to the search."""

import itertools
import json
import math
import pickle
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_same_result

import cdwu
from cdwu import DWU, Band, Choice, Integer, Real
from cdwu._search.record.metric import Metric
from cdwu._search.space import Space, Variable
from cdwu._search.space.layout import CONTINUOUS, Layout
from cdwu._search.space.operators import Axes, Operators
from cdwu._search.space.variables import When, as_conditions
from cdwu._util.legend import ATTRIBUTE, read_legend


@dataclass(frozen=True)
class Direction(Variable, stored_as="test.Direction"):
    """A unit vector (x, y), which the model gets as a complex number.

    With `n_points`, it is one of so many that are evenly spread. An `undirected` one is a line:
    (x, y) and (-x, -y) are the same value.
    """

    _: KW_ONLY
    n_points: int | None = None
    undirected: bool = False
    when: When = None

    def __post_init__(self):
        object.__setattr__(self, "when", as_conditions(self.when))

    def _layouts(self):
        return [Layout(kind=CONTINUOUS, log=False, low=-1, high=1)] * 2

    def _headers(self, name):
        return (f"{name}.x", f"{name}.y")

    def _operators(self):
        return OnTheCircle(self.n_points, turn=np.pi if self.undirected else 2 * np.pi)

    def _n_values(self):
        return self.n_points or math.inf

    def _all_values(self):
        circle = self._operators()
        return circle.at(circle.turn * np.arange(self.n_points) / self.n_points)

    def _batch(self, held):
        return held[:, 0] + 1j * held[:, 1]

    def _single(self, held):
        return complex(*held)

    def _read(self, argument, name, given):
        if all(isinstance(cell, complex) for cell in np.asarray(given, object).flat):
            return np.stack([np.real(given), np.imag(given)], axis=-1)
        return super()._read(argument, name, given)

    def _expected(self):
        return "a vector of length 1"


def angles_of(X):
    return np.arctan2(X[:, 1], X[:, 0])


@dataclass(frozen=True)
class OnTheCircle(Operators):
    n_points: int | None
    # The angle after which the values repeat.
    turn: float

    def at(self, angles):
        if self.n_points:
            step = self.turn / self.n_points
            angles = np.rint(angles / step) % self.n_points * step
        angles = angles % self.turn
        return np.column_stack([np.cos(angles), np.sin(angles)])

    def sample(self, stream, n):
        return self.at(np.random.default_rng(stream).uniform(0, self.turn, n))

    def children(self, X, parents, stream, threads, fine_share):
        rng = np.random.default_rng(stream)
        is_fine = rng.random(len(parents)) < fine_share
        turns = rng.normal(0, np.where(is_fine, 0.02, 0.4))
        return self.at(angles_of(X[parents]) + turns)

    def nearest(self, X):
        nearest = self.at(angles_of(X))
        if self.n_points:
            return nearest
        is_there = (np.abs(nearest - X) < 1e-14).all(axis=1, keepdims=True)
        return np.where(is_there, X, nearest)

    def is_allowed(self, X, nearest):
        is_allowed = super().is_allowed(X, nearest).all(axis=1)
        if self.turn == np.pi:
            is_allowed |= super().is_allowed(-X, nearest).all(axis=1)
        return np.column_stack([is_allowed, is_allowed])

    def coordinates(self, X):
        angles = angles_of(X) * (2 * np.pi / self.turn)
        return np.column_stack([np.cos(angles), np.sin(angles)])

    def axes(self):
        # The chord across the circle counts as 1.
        return Axes(spans=np.full(2, 2.0), idle_point=np.zeros(2), columns=np.arange(2))


BOUNDS = {
    "length": (0, 1),
    "wind": Direction(),
    "rig": Choice(["bare", "sail", "kite"]),
    "boom": Direction(when={"rig": "sail"}),
    "crew": Integer(1, 4),
}
SPACE = Space.of(BOUNDS)
WIND = slice(1, 3)
BOOM = slice(4, 6)
SAIL = 1
OPTIONS = {"objectives": ["cost", "time"], "pop_size": 20, "seed": 1}
DESIGN = {"length": 0.5, "wind": [0.6, 0.8], "rig": "sail", "boom": [0, 1], "crew": 2}

every_method = pytest.mark.parametrize("method", [DWU(), Band(0.05)], ids=repr)


def model(x):
    """It takes one design or many, and refuses a direction that is not one."""
    assert_allclose(np.abs(x["wind"]), 1)
    assert_allclose(np.abs(x["boom"]), 1)
    drag = 0.01 * (x["rig"] == "sail") * (1 - x["boom"].real)
    return {"cost": x["length"], "time": 1 - x["length"] + drag, "north": x["wind"].imag}


def run(max_evals=400, **options):
    return cdwu.minimize(model, BOUNDS, max_evals=max_evals, **OPTIONS, **options)


def assert_valid(X):
    assert_allclose(np.linalg.norm(X[:, WIND], axis=1), 1)
    assert_allclose(np.linalg.norm(X[:, BOOM], axis=1), 1)
    assert set(X[:, 3]) <= {0, 1, 2}
    assert set(X[:, 6]) <= {1, 2, 3, 4}
    assert len(np.unique(X[X[:, 3] != SAIL, BOOM], axis=0)) <= 1


def test_a_space_describes_each_column():
    assert SPACE.headers == tuple(BOUNDS)
    assert SPACE.column_headers == ("length", "wind.x", "wind.y", "rig", "boom.x", "boom.y", "crew")
    assert SPACE.n_var == len(SPACE.layouts) == len(SPACE.kinds.table) == 7
    assert SPACE.owners.tolist() == [0, 1, 1, 2, 3, 3, 4]
    assert SPACE.box[0].tolist() == [0, -1, -1, 0, -1, -1, 1]
    assert SPACE.is_continuous.tolist() == [True, True, True, False, True, True, False]
    X = SPACE.sample(1, 30)
    assert_array_equal(SPACE.idle(X), np.outer(X[:, 3] != SAIL, SPACE.owners == 3))


@pytest.mark.parametrize("other", [Real(1, 9), Real(1, 9, log=True)], ids=repr)
def test_the_other_variables_draw_as_if_it_were_not_there(other):
    narrow = Space.of([other, Integer(0, 9)])
    wide = Space.of([other, Direction(), Direction(), Integer(0, 9)])
    X = wide.sample(7, 40)
    assert_array_equal(X[:, [0, 5]], narrow.sample(7, 40))
    assert not (X[:, 1:3] == X[:, 3:5]).any()
    parents = np.arange(40)
    children = narrow.children(narrow.sample(7, 40), parents, 8, 1, 0.3)
    assert_array_equal(wide.children(X, parents, 8, 1, 0.3)[:, [0, 5]], children)


def test_columns_that_were_shuffled_are_made_valid():
    shuffled = np.random.default_rng(1).permuted(SPACE.drawn(1, 50), axis=0)
    assert_valid(SPACE.canonical(shuffled))


@every_method
@pytest.mark.parametrize("vectorized", [True, False])
def test_every_evaluated_design_is_valid_and_new(method, vectorized):
    result = run(method=method, vectorized=vectorized, history=True)
    X = result.history.X
    assert X.shape == (400, 7)
    assert_valid(X)
    assert len(np.unique(X, axis=0)) == 400
    assert len(np.unique(X[:, BOOM], axis=0)) > 20
    assert_array_equal(result.history.columns()["north"], X[:, 2])


def test_its_columns_have_fallbacks():
    result = run()
    assert {"wind.x", "boom.y"} <= set(result.fallbacks()["variable"])
    few = result.shortlist(3, where=["wind.x<-0.5", "boom.y>0"])
    assert_valid(few.X)
    assert ((few.X[:, 1] < -0.5) & (few.X[:, 3] == SAIL)).tolist() == [True] * 3


@every_method
def test_the_search_finds_the_best_direction(method):
    def heading(x):
        return np.abs(x["wind"] - (-0.6 + 0.8j))

    result = cdwu.minimize(heading, {"wind": Direction()}, method=method, max_evals=3000, seed=1)
    assert_allclose(result.X[result.F.argmin()], [-0.6, 0.8], atol=0.01)


def test_distances():
    def distance(**change):
        X = SPACE.as_designs("X", [DESIGN, DESIGN | change])
        return Metric.of(SPACE).uniformity(X)

    assert distance(wind=[-0.6, -0.8]) == pytest.approx(1)
    assert distance(wind=[-0.8, 0.6], length=1) == pytest.approx(math.sqrt(0.5 + 0.25))
    # An idle direction lies at the centre of the circle.
    assert distance(rig="kite") == pytest.approx(math.sqrt(1 + 0.25))


def least_gap(angles, turn):
    ordered = np.sort(angles % turn)
    return np.diff(ordered, append=ordered[0] + turn).min()


@every_method
def test_its_own_distance_is_what_is_spread(method):
    """The lines at 1° and 179° are far apart in X, but nearly the same line."""
    result = cdwu.minimize(
        lambda x: np.zeros((len(x["line"]), 2)),
        {"line": Direction(undirected=True)},
        method=method,
        pop_size=6,
        max_evals=1200,
        seed=1,
    )
    assert len(result.X) == 6
    assert least_gap(angles_of(result.X), np.pi) > 0.7 * np.pi / 6
    assert least_gap(angles_of(result.shortlist(2).X), np.pi) > 0.8 * np.pi / 2


@every_method
def test_spread_may_name_it(method):
    def gap(spread):
        result = run(3000, method=method, spread=spread)
        return least_gap(angles_of(result.X[:, WIND]), 2 * np.pi)

    assert gap(["wind"]) > 0.4 * 2 * np.pi / 20 > gap(["length"])


@pytest.mark.parametrize(
    "form",
    [
        lambda X: X,
        SPACE.columns,
        SPACE.shown,
        lambda X: pytest.importorskip("pandas").DataFrame(SPACE.shown(X)),
        lambda X: [SPACE.values(x) for x in X],
        lambda X: SPACE.columns(X) | {"wind": X[:, WIND], "boom": X[:, BOOM].tolist()},
    ],
)
def test_x0_in_every_form(form):
    X = SPACE.sample(1, 10)
    assert_array_equal(run(40, x0=form(X), history=True).history.X[:10], X)


def test_an_idle_value_may_be_missing():
    bare = {"length": 0.5, "wind": [0.6, 0.8], "rig": "bare", "crew": 2}
    X = SPACE.as_designs("x0", [bare, DESIGN, bare])
    assert_valid(X)
    for n in (1, 2, 3):
        assert_array_equal(SPACE.as_designs("x0", [bare | {"boom": None}] * n), X[[0] * n])
    assert_array_equal(SPACE.as_designs("x0", bare), X[:1])
    assert_array_equal(SPACE.as_designs("x0", [list(DESIGN.values())]), X[1:2])


def test_another_form_of_the_same_value_is_read_as_the_one_form():
    space = Space.of({"line": Direction(undirected=True)})
    assert_allclose(space.as_designs("x0", {"line": [-0.6, -0.8]}), [[0.6, 0.8]])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (DESIGN | {"wind": [1, 1]}, r"\[1, 1\] for 'wind' in row 0; expected a vector of length 1"),
        (DESIGN | {"boom": None}, r"\[nan, nan\] for 'boom' in row 0"),
        (DESIGN | {"wind": [1, 0, 0]}, r"\[1, 0, 0\] for 'wind' in row 0; expected 2 numbers"),
        (DESIGN | {"wind": [[1, 0], ["n", "e"]]}, "for 'wind' in row 1; expected 2 numbers"),
        (DESIGN | {"wind": [[1, 0]] * 3, "crew": [1, 2]}, "3 for 'wind' and 2 for 'crew'"),
        (DESIGN | {"crew": 5}, r"5 for 'crew' in row 0; expected a whole number"),
        ({"wind.x": 1}, "lacks the variable 'wind.y'"),
        (np.zeros((1, 5)), r"one column for each column of X \(7\)"),
    ],
)
def test_bad_designs(given, message):
    with pytest.raises(ValueError, match=message):
        SPACE.as_designs("x0", given)


def test_bad_spaces():
    with pytest.raises(ValueError, match="names 'wind', which is continuous"):
        Space.of({"wind": Direction(), "crew": Integer(1, 4, when={"wind": 1})})
    with pytest.raises(ValueError, match=r"two variables would have the column 'wind\.x'"):
        Space.of({"wind": Direction(), "wind.x": (0, 1)})


def test_without_names_the_model_gets_x():
    def plain(X):
        assert_allclose(np.linalg.norm(X[:, :2], axis=1), 1)
        return np.column_stack([X[:, 2], 1 - X[:, 2]])

    result = cdwu.minimize(plain, [Direction(), (0, 1)], pop_size=10, max_evals=100, seed=1)
    assert list(result.columns())[:4] == ["x1.x", "x1.y", "x2", "f1"]
    assert_array_equal(result.space.as_designs("x0", result.columns()), result.X)


def test_a_finite_space_is_counted_and_exhausted():
    bounds = {"rig": Choice(["bare", "sail"]), "boom": Direction(n_points=8, when={"rig": "sail"})}
    bounds["wind"] = Direction(n_points=4)
    space = Space.of(bounds)
    assert space.n_designs == len(np.unique(space.all_designs(), axis=0)) == (1 + 8) * 4
    result = cdwu.minimize(
        lambda x: x["wind"].real, bounds, pop_size=4, max_evals=100, history=True, seed=1
    )
    assert "all 36 designs" in result.message
    assert sorted(result.history.X.tolist()) == sorted(space.all_designs().tolist())


def test_tables_have_a_column_for_each_part():
    pytest.importorskip("pandas")
    result = run(history=True, spread=["wind", "north"])
    for table in (result, result.history, result.shortlist(3)):
        frame = table.to_frame()
        assert list(frame)[:9] == [*SPACE.column_headers, "cost", "time"]
        assert_array_equal(frame[["wind.x", "wind.y"]], table.X[:, WIND])
        assert_array_equal(frame["boom.y"].isna(), frame["rig"] != "sail")
    by_role = itertools.groupby(read_legend(frame.attrs[ATTRIBUTE]), lambda entry: entry.role)
    assert [(role, [entry.column for entry in entries]) for role, entries in by_role] == [
        ("in", ["length", "wind.x", "wind.y"]),
        ("choice", ["rig"]),
        ("in", ["boom.x", "boom.y", "crew"]),
        ("min", ["cost", "time"]),
        ("when", ["boom.x", "boom.y"]),
        ("spread", ["wind.x", "wind.y", "north"]),
        ("violation", ["violation"]),
    ]


@every_method
def test_ask_and_tell_in_any_order(method):
    optimizer = cdwu.Optimizer(BOUNDS, method=method, max_evals=400, **OPTIONS)
    for _ in range(20):
        X = optimizer.ask()
        late = X[:7]
        early = X[7:]
        optimizer.tell(model(early), X=early)
        optimizer.tell(model(late), X=SPACE.shown(np.asarray(late)))
    assert_same_result(optimizer.result(), run(method=method))


@every_method
def test_a_run_resumes_from_its_checkpoint(method, tmp_path):
    run(200, method=method, checkpoint=tmp_path / "run.npz")
    assert cdwu.Optimizer.load(tmp_path / "run.npz").result().space == SPACE
    resumed = run(400, method=method, checkpoint=tmp_path / "run.npz")
    assert_same_result(resumed, run(400, method=method))


def test_the_report_and_the_plots_show_each_column(tmp_path):
    result = run()
    result.report(tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text("utf-8")
    labels = [label.get_text() for label in cdwu.plot.parallel(result).get_xticklabels()]
    assert labels[: SPACE.n_var] == list(SPACE.column_headers)
    assert all(header in page for header in SPACE.column_headers)
    assert set(SPACE.shown(result.X)) < set(result.compare(3))


def test_a_rounded_copy_of_a_waiting_design_is_noticed():
    optimizer = cdwu.Optimizer(BOUNDS, **OPTIONS)
    X = optimizer.ask()[:1].copy()
    X[:, 0] = X[:, 0].round(3)
    with pytest.warns(UserWarning, match="rounded copies"):
        optimizer.tell(model(X), X=X)


def test_it_can_be_stored():
    assert Space.from_fields(json.loads(json.dumps(SPACE.fields()))) == SPACE
    result = run(history=True)
    restored = pickle.loads(pickle.dumps(result))
    assert_same_result(restored, result)
    assert list(restored.history.columns()) == list(result.history.columns())

    optimizer = cdwu.Optimizer(BOUNDS, **OPTIONS)
    optimizer.tell(model(optimizer.ask()))
    assert_array_equal(pickle.loads(pickle.dumps(optimizer)).ask(), optimizer.ask())


def test_a_surrogate_proposes_only_valid_designs():
    pytest.importorskip("sklearn")
    assert_valid(run(32, surrogate=True, history=True).history.X)
