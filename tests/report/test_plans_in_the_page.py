"""What the page and the comparison say of orders, subsets, mixtures and many switches."""

import dataclasses
import html
import itertools
import re

import numpy as np
import pandas as pd
import pytest

import cdwu
from cdwu._tools.cli.run_tables import write_run
from cdwu._tools.pictures.plans import plan_scale
from cdwu._tools.report.plans import common_to, own_plans


def words(path):
    body = path.read_text(encoding="utf-8").partition("<body>")[2]
    body = re.sub(r"<[^>]*>", " ", re.sub(r"</?(b|mark|u)\b[^>]*>", "", body))
    return " ".join(html.unescape(body).replace("\N{EN DASH}", "-").split())


@pytest.fixture
def said(tmp_path):
    def write(result, k=5):
        result.report(tmp_path / "r.html", k)
        return words(tmp_path / "r.html")

    return write


def weighed(X):
    weights = np.linspace(1, 2, X.shape[1])
    return np.column_stack([X @ weights, X @ weights[::-1] ** 2 * -1])


def short_run(space, model=weighed, **settings):
    return cdwu.minimize(model, space, **{"max_evals": 200, "pop_size": 20, "seed": 1} | settings)


def with_values(variable, X):
    """Return a result whose designs are these, and the letter that each gets."""
    places = np.arange(len(X), dtype=float)
    result = short_run({"p": variable}, lambda x: np.zeros((len(x["p"]), 2)), method=cdwu.Band())
    few = result.shortlist(len(X))
    few = dataclasses.replace(few, X=np.array(X, float), F=np.column_stack([places, -places]))
    return few, few.compare(len(X)).sort_values("f1").index.tolist()


def test_sets_are_told_by_their_members(said):
    X = [[1, 1, 1, 0, 0, 0, 0], [1, 1, 0, 1, 0, 0, 0], [1, 0, 0, 0, 1, 1, 0]]
    few, (a, b, c) = with_values(cdwu.Subset(list("tuvwxyz")), X)
    page = said(few)
    assert f"The closest two, {min(a, b)} and {max(a, b)}, differ in 1 of 3 members." in page
    assert "all have this member: t. None has z." in page
    assert "only it has x, y" in page
    assert f"{c} t, x, y (3 members)" in page
    frame = few.compare(3).sort_values("f1")
    assert frame.columns[-2:].tolist() == ["p_only_here", "p_difference"]
    assert frame["p_only_here"].tolist() == [["v"], ["w"], ["x", "y"]]
    assert frame["p_difference"].tolist() == pytest.approx([1 / 3, 1 / 3, 2 / 3])
    assert frame["set_apart_by"].tolist() == ["p"] * 3


def test_an_empty_set_is_called_so(said):
    few, (empty, _) = with_values(cdwu.Subset(4), [[0, 0, 0, 0], [1, 1, 0, 0]])
    assert f"{empty} None: it is empty." in said(few)
    assert "<td>none</td>" in few._repr_html_()


def test_routes_are_told_by_their_legs(said):
    tour = cdwu.Permutation(list("vwxyz"), cyclic=True)
    few, (a, _) = with_values(tour, [[0, 1, 2, 3, 4], [0, 1, 3, 2, 4]])
    page = said(few)
    assert "differ in 2 of 5 legs" in page
    assert f"{a} v → w ⇒ x → y ⇒ z → v" in page
    assert "only it has the legs w-x, y-z" in page
    shared = re.search(r"all have these 3 legs: (.*?)\.", page)[1]
    assert sorted(shared.split(", ")) == ["v-w", "v-z", "x-y"]
    assert not re.search(r"p\.\d|the highest|the lowest", page)


def test_recipes_leave_out_what_is_not_used(said):
    X = [[200 / 3, 100 / 3, 0, 0], [50, 25, 25, 0]]
    few, (a, b) = with_values(cdwu.Mixture(["sand", "lime", "ash", "tar"], total=100), X)
    page = said(few)
    assert re.search(f"{a} sand 66.7 lime 33.3 [A-Z]", page)
    assert f"{b} sand 50 lime 25 ash 25" in page
    assert "differ in 25% of the total" in page
    assert "sand (50 to 66.7), lime (25 to 33.3). None has tar." in page


def test_what_is_said_of_orders_holds_for_every_pair():
    plan = plan_scale("jobs", cdwu.Permutation(9), np.arange(9))
    rng = np.random.default_rng(1)
    held = np.argsort(np.arange(9) + 6 * rng.random((3, 9))).astype(float)
    pairs = [set(itertools.combinations(map(str, order), 2)) for order in held.astype(int)]
    in_all = set.intersection(*pairs)
    common = common_to(plan, held)
    assert common.agreed == f"{len(in_all) / 36:.0%}"
    assert len(common.shared) > 2
    assert in_all >= set(itertools.combinations(common.shared, 2))
    for i, own in enumerate(own_plans(plan, held)):
        only_here = pairs[i].difference(*pairs[:i], *pairs[i + 1 :])
        assert bool(own.only_here) == bool(only_here)
        assert {tuple(text.split(" before ")) for text in own.only_here} <= only_here


@pytest.mark.parametrize(
    ("variable", "lost"),
    [
        (cdwu.Subset(8, size=3), "a member"),
        (cdwu.Mixture(5, at_most=3), "a part"),
        (cdwu.Permutation(6, cyclic=True), "a leg"),
        (cdwu.Permutation(6), "an order of two items"),
    ],
)
@pytest.mark.parametrize("n_obj", [1, 2])
def test_prices_speak_of_the_plans_elements(said, variable, lost, n_obj):
    page = said(short_run([variable], lambda X: weighed(X)[:, :n_obj]))
    assert f"If {lost} is no longer possible" in page
    assert "It differs in" in page
    assert "From results to settings" not in page


def test_the_price_of_a_member_is_that_of_the_next_best(said):
    costs = np.array([[1.0], [2], [4], [8]])
    result = short_run({"s": cdwu.Subset(list("wxyz"), size=2)}, lambda x: x["s"] @ costs)
    page = said(result)
    assert "Without w The best found has f1 100% higher. It differs in 1 of 2 members" in page
    assert "Without x The best found has f1 67% higher" in page
    assert "and brings in y" in page
    page = said(result.shortlist(1, where="s=w"))
    assert "Without x" in page
    assert "Without w" not in page


def test_plans_stand_beside_other_variables(said, result_of, markup):
    result = result_of("plans")
    page = said(result)
    for heading in ("The routes", "The sets: depots", "The recipes: fuel", "The orders: jobs"):
        assert heading in page
    assert "oil in fuel is at 10, the lowest value allowed" in page
    assert f"0{markup}" in page
    modes = " ".join(result.compare(5)["mode"])
    assert re.search(f"Settings mode {modes} pace [ .0-9]+ Values are", page)
    by_rail = said(result.shortlist(2, where="mode=rail"))
    assert "The routes No option uses it." in by_rail


def test_a_plan_that_all_options_have_is_written_once(said):
    def model(x):
        waste = x["s"] @ np.arange(3.0)
        return np.column_stack([waste + x["pace"], waste - x["pace"]])

    space = {"s": cdwu.Subset(["near", "mid", "far"], size=2), "pace": (0, 1)}
    page = said(short_run(space, model))
    assert "All the options have the same set." in page
    assert page.count("near, mid (2 members)") == 1


def test_plans_with_noise_have_their_errors(said, planned_with):
    result = planned_with(noisy=True)
    assert "The recipes: fuel" in said(result)
    assert {"f1_error", "fuel_difference"} <= set(result.compare(3))


def test_a_long_route_is_folded_but_whole(tmp_path):
    result = short_run([cdwu.Permutation(1000, cyclic=True)], max_evals=40)
    result.report(tmp_path / "r.html", 1)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    routes = re.findall("</summary>(.*?)</details>", page, re.DOTALL)
    assert [len(set(re.findall(r"\d+", route))) for route in routes] == [1000]


@pytest.mark.parametrize("switch", [cdwu.Integer(0, 1), cdwu.Choice([True, False])])
def test_many_switches_read_as_a_set(said, switch):
    def model(x):
        return weighed(np.column_stack(list(x.values())).astype(float))

    result = short_run({f"site{k}": switch for k in range(6)}, model)
    page = said(result)
    assert "What is switched on" in page
    assert "the highest" not in page
    for letter, row in result.compare(5).filter(regex=r"^site\d$").iterrows():
        members = ", ".join(row.index[row.astype(bool)])
        assert f"{letter} {members or 'None: it is empty'}" in page
    few = short_run({f"site{k}": switch for k in range(4)}, model)
    assert "switched on" not in said(few)


def test_a_tables_switches_read_as_a_set(cli, tmp_path):
    on = np.array(list(itertools.product([0, 1], repeat=5)))
    table = pd.DataFrame(on, columns=list("vwxyz")).astype({"v": bool})
    table[["cost", "risk"]] = weighed(on)
    table.to_csv(tmp_path / "t.csv", index=False)
    roles = "--variables v,w,x,y,z --minimize cost,risk"
    assert cli(f"select t.csv -k 3 {roles} --report r.html").status == 0
    page = words(tmp_path / "r.html")
    assert "5 settings are either off or on" in page
    assert "The table has 16 such designs" in page


def test_a_runs_table_speaks_of_its_plans(cli, result_of, tmp_path):
    write_run(result_of("plans"), "t.csv", None)
    assert cli("select t.csv -k 3 --report r.html").status == 0
    page = words(tmp_path / "r.html")
    for heading in ("The routes", "The sets: depots", "The recipes: fuel", "The orders: jobs"):
        assert heading in page
    assert "fuel.oil" not in page.partition("To repeat this")[0]
