"""What the page says, against problems whose answers are known."""

import dataclasses
import html
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cdwu
from cdwu._tools.pictures.formats import as_texts


@pytest.fixture
def written(tmp_path):
    def write(result, k=5):
        result.report(tmp_path / "r.html", k)
        return (tmp_path / "r.html").read_text(encoding="utf-8")

    return write


def words(page, start="<body", end="</body"):
    part = page[page.index(start) :]
    part = part[: part.index(end)].partition(">")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split())


def test_the_comparison_is_the_shortlist_with_what_each_gives_up(result_of):
    result = result_of("beam")
    frame, few = result.compare(4), result.shortlist(4)
    assert frame.index.tolist() == list("ABCD")
    assert_array_equal(frame[["mass", "load"]], few.F)
    assert frame["metal"].tolist() == few.columns()["metal"].tolist()
    assert_allclose(frame["mass_given_up"], few.F[:, 0] - few.F[:, 0].min())
    assert_allclose(frame["load_given_up"], few.F[:, 1].max() - few.F[:, 1])
    assert frame.loc[frame["mass"].idxmin(), "best_at"] == "mass"
    assert frame.loc[frame["load"].idxmax(), "best_at"] == "load"
    assert (frame["best_at"] != "").sum() == 2
    assert result.compare(28).index[-3:].tolist() == ["Z", "AA", "AB"]


def test_any_result_can_be_compared_and_shown(any_result):
    assert len(any_result.compare(3)) == len(any_result.shortlist(3).X)
    shown = any_result._repr_html_()
    assert len(shown) < 8000
    assert "<img" not in shown
    assert any_result.message in html.unescape(shown)
    assert ("Warning" in shown) != any_result.success


def test_an_option_is_set_apart_by_what_only_it_has(result_of, written):
    few = result_of("beam").shortlist(3)
    X = np.array([[2, 0.5, 0.1, 1, 0], [2, 0.5, 0.9, 1, 0], [2, 0.5, 0.11, 1, 1]])
    few = dataclasses.replace(few, X=X, F=np.array([[1, 5], [2, 4], [3, 9.0]]))
    frame = few.compare(3).sort_values("mass")
    assert frame["set_apart_by"].tolist()[1:] == ["paint", "metal"]
    page, (a, _, c) = words(written(few)), frame.index
    assert f"paint 0.90 the highest; next is 0.11 in {c}" in page
    assert "metal alloy only here" in page
    assert f"2 (200%) more than {a}" in page
    assert f"4 (44%) less than {c}" in page
    assert page.count(f"{a} has better results") == 1


def test_what_is_given_up_agrees_with_the_rounded_values(result_of, written):
    few = result_of("beam").shortlist(2)
    few = dataclasses.replace(few, F=np.array([[483.6, 10], [1216.4, 20]]))
    assert "mass 1,216 732 (152%) more than" in words(written(few))


def test_agreements_freedoms_barriers_and_choices(result_of, written):
    page = written(result_of("beam"))
    names = {
        kind: re.findall(r"<p>(\w+) <b>", page.partition(f'id="{kind}"')[2].partition('"group')[0])
        for kind in ("agreement", "freedom")
    }
    assert names == {"agreement": ["web", "span"], "freedom": ["depth", "paint", "metal"]}
    barriers = words(page, 'id="barriers"', "</section")
    assert "span is at 1, the lowest value allowed" in barriers
    assert "The constraint height is only just met" in barriers
    assert not re.search("slack|web", barriers)
    choices = words(page, 'class="group choice"', "</section")
    assert re.search(r"steel \d+ good designs mass", choices)
    assert re.search(r"lead none was good The best of \d+ tried", choices)


def test_idle_variables_have_no_value_and_ranges_are_stated(result_of, written):
    result = result_of("idle")
    page, frame = written(result, 6), result.compare(6)
    assert frame["blades"].isna().tolist() == (frame["cooling"] == "air").tolist() != [False] * 6
    blades = " ".join(f"{n:.0f}".replace("nan", "—") for n in frame["blades"])
    assert f"blades {blades} hub" in words(page, 'id="values"')
    assert "pitch met at 30 to 50" in words(page)
    assert f"not used in {(result.X[:, 0] == 0).sum()} designs" in words(page)
    assert "It breaks the constraint pitch" in words(written(result_of("no objectives")))


def test_a_gap_among_the_good_values_is_not_claimed(written):
    result = cdwu.minimize(
        lambda X: np.column_stack([X[:, 0] ** 2, (X[:, 0] ** 2 - 0.5) ** 2 - X[:, 0] ** 2]),
        [(-1, 1)],
        limits=[None, -0.5],
        max_evals=2000,
        seed=1,
    )
    assert re.search(r"x1 −\S+ to −0\.7\d+, or 0\.7\d+ to", words(written(result)))


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("failed", "No design was found Warning: do not choose from this page"),
        ("infeasible", "No acceptable design was found Warning: do not choose from this page"),
        ("hundred variables", "options to choose from Warning: read this before you decide"),
    ],
)
def test_a_warning_comes_first(result_of, written, name, said):
    result = result_of(name)
    header = words(written(result), "<header", "</header")
    assert said in header
    assert result.message in header
    assert "No warnings" not in header


def test_a_run_that_was_cut_short_says_so(result_of, written):
    result = result_of("beam")
    assert "No warnings" in written(result)
    assert "ran out of time" in written(dataclasses.replace(result, stopped_by="max_time"))


def test_the_page_says_when_the_run_settled(result_of, written):
    result = result_of("beam")
    columns, page = result.convergence.columns(), written(result)
    settled = columns["n_evals"][np.flatnonzero(~(columns["gap"] <= 0.01))[-1] + 1]
    assert f"after {settled:,} of its 4,000 designs" in words(page)
    assert page.count('<path class="curve"') == 3
    assert 'class="curve"' not in written(dataclasses.replace(result, convergence=None))


def test_the_page_has_what_repeats_the_run(result_of, written):
    repeat = words(written(result_of("cone")), 'id="repeat"', "</section")
    for fact in (
        f"version {cdwu.__version__}",
        "seed 1",
        "max_evals 4000",
        "DWU",
        "30.0",
        "span: Real(1.0",
    ):
        assert fact in repeat


@pytest.mark.parametrize("name", ["cone", "three objectives"])
def test_each_option_is_drawn_at_its_values_and_within_the_cone(result_of, written, name):
    from matplotlib.path import Path

    result = result_of(name)
    panel = written(result).partition('class="plot"')[2].partition("</figure>")[0]
    places = np.array(re.findall(r'<svg x="(\S+)%" y="(\S+)%"><g class="mark', panel), float)
    for m, pattern in enumerate([r'<text x="(\S+)%".*>(.*)<', r'<text x="-6" y="(\S+)%".*>(.*)<']):
        at, values = np.array(re.findall(pattern, panel.replace("−", "-")), float).T
        read_off = np.polyval(np.polyfit(at, values, 1), places[:, m])
        assert_allclose(read_off, result.shortlist(5).F[:, m], atol=1e-3 * np.ptp(values))
    wedge = np.array(re.search(r'"cone" d="M(.*?)"', panel)[1].split(), float).reshape(-1, 2)
    assert Path(wedge).contains_points(places).all()
    assert not Path(wedge).contains_points([(0, 0), (100, 0), (0, 100), (100, 100)]).all()


def test_a_page_stays_small_whatever_the_run(written):
    def name(j):
        return f"{j}" + '"' * 500

    texts = cdwu.Choice([name(j) for j in range(15)])
    space = {name(j): texts if j % 20 == 0 else (0, 1) for j in range(700)}
    goals = [f"f{name(m)}" for m in range(30)]
    result = cdwu.minimize(
        lambda x: {goal: x[name(1 + m % 19)] for m, goal in enumerate(goals)},
        space,
        objectives=goals,
        max_evals=120,
        pop_size=60,
        seed=1,
    )
    page = written(result, 60)
    assert "These are the first 26 of 60" in page
    # The dots, which are few here, take under 1 MB.
    assert len(page.encode()) < 2_000_000


def test_a_tables_good_rows_are_those_near_its_front(cli, tmp_path):
    rng = np.random.default_rng(1)
    size, gap, hue = rng.random((3, 300))
    waste = 2 * np.abs(gap - 0.7)
    table = np.column_stack([size, gap, hue, size + waste, size - waste])
    np.savetxt(tmp_path / "t.csv", table, "%.5f", ",", header="size,gap,hue,cost,life", comments="")
    assert cli("select t.csv -k 3 --minimize cost --maximize life --report r.html").status == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.search(r"gap 0\.6\d+ to 0\.7\d+ in the table", words(page, 'id="agreement"'))
    assert "hue" in words(page, 'id="freedom"', "</section")
    assert "t.csv 3 options to choose from A table of 300 designs" in words(page)


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([2648.3, 6413.9], ["2,648", "6,414"]),
        ([0.6, 1.0], ["0.6", "1.0"]),
        ([1.02971, 1.01622], ["1.0297", "1.0162"]),
        ([-6e-17, 0.7071, 3.1e-4], ["0.000", "0.707", "0.00031"]),
        ([1.234e-12, 5e-12], ["1.23e-12", "5e-12"]),
        ([3.25, 1e30], ["3.25", "1e+30"]),
        ([np.nan, None, "", True, -12000], ["—", "—", "(empty)", "True", "−12,000"]),
    ],
)
def test_values_get_the_digits_that_tell_them_apart(values, texts):
    assert as_texts(values) == texts


def test_bad_arguments_leave_an_earlier_report_alone(result_of, tmp_path):
    path, result = tmp_path / "r.html", result_of("beam")
    path.write_text("earlier", encoding="utf-8")
    with pytest.raises(ValueError, match="k must"):
        result.report(path, 0)
    with pytest.raises(FileNotFoundError, match="folder"):
        result.report(tmp_path / "absent" / "r.html")
    assert path.read_text(encoding="utf-8") == "earlier"


def test_each_setting_has_its_measured_price(result_of, written):
    result = dataclasses.replace(result_of("beam"), history=None)
    page = written(result)
    prices = words(page, 'id="prices"', "</section")
    assert "Keep to them" not in page
    assert re.search(r"Without web 0\.\d+ to 0\.\d+ The best found has (mass|load) \d+%", prices)
    assert re.search(r"Without paint \S+ to \S+ The best found is about as good", prices)
    assert re.search(r"lead none was good The best of \d+ tried", words(page))

    first = result.shortlist(1)
    metal = first.columns()["metal"][0]
    load = result.shortlist(1, where=f"metal!={metal}").F[0, 1]
    said = re.search(rf"Without metal {metal} .*?load (\S+)% lower", prices)[1]
    assert float(said) == pytest.approx(100 * (1 - load / first.F[0, 1]), abs=0.5)


def test_a_shortlist_under_conditions_says_so_and_prices_only_what_is_left(result_of, written):
    few = result_of("beam").shortlist(3, where=["metal=lead", "span>2"])
    page = words(written(few))
    assert "Only designs with metal=lead and span>2 were considered" in page
    assert "The search tried few designs that meet the conditions" in page
    assert "Without paint" in page
    assert "Without metal" not in page


def test_a_table_says_where_it_has_few_rows(cli, tmp_path):
    rows = [f"{size},oak,{size},{size}" for size in range(10, 21)] + ["15,ash,18,15"]
    (tmp_path / "t.csv").write_text("\n".join(["size,wood,cost,life", *rows]), encoding="utf-8")
    line = "select t.csv -k 2 --minimize cost --maximize life --variables size,wood --report r.html"
    assert cli(line).status == 0
    assert (
        "Without wood oak The best in the table has cost 20% higher . It has wood ash. The table "
        "has 1 such design. Little was tried there"
    ) in words((tmp_path / "r.html").read_text(encoding="utf-8"))


def test_the_page_says_which_options_are_of_one_family(result_of, written):
    few = result_of("beam").shortlist(3)
    assert "All these options are of one family" in words(
        written(dataclasses.replace(few, _family=np.zeros(3, np.intp)))
    )
    few = dataclasses.replace(few, _family=np.array([0, 0, 1]))
    options = few.compare(3)
    first, second = options.index[options["family"] == 0]
    (other,) = options.index[options["family"] == 1]
    said = f"{first} and {second} are of one family. {other} is the only one of its family."
    assert said in words(written(few))


def test_errors_ties_and_reliabilities(result_of, written):
    few = dataclasses.replace(
        result_of("scatter").shortlist(3),
        F=np.array([[1.1407, 20], [1.1452, 19.5], [17.6, 2]]),
        F_error=np.array([[0.004, 0.5], [0.004, 0.5], [0.4, 0.1]]),
        reliability=np.array([0.9996, 0.9, np.nan]),
    )
    page = written(few)
    text = words(page)
    first, second, _ = few.compare(3).sort_values("f1").index
    assert "1.1407 ± 0.008" in text
    assert f"The results of {' and '.join(sorted([first, second]))} cannot be told apart" in text
    assert f"as good as {first}, within the noise" in text
    assert "in 99.9% of builds" in text
    assert '<p class="flag">It meets the constraints in <b>90%</b>' in page
    assert "Its reliability has not been measured" in text
    assert "x2 ±10%" in text
    assert re.search(r'class="error" d="M[^"]{40}', page)


def test_a_constraint_that_is_only_just_met_is_called_a_risk(result_of, written):
    text = words(written(result_of("beam")))
    assert "only just met is a risk" in text
    assert "±" not in text
