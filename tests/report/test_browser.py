"""The page as headless Chromium shows it. The browser opens only files that the test wrote."""

import itertools
import os
import shutil

import pytest

BOXES = "all => all.map(e => e.getBoundingClientRect()).map(r => [r.x, r.y, r.width])"
OPACITIES = "all => all.map(e => +getComputedStyle(e).opacity)"


def go_without(reason):
    (pytest.fail if os.environ.get("CDWU_EXPECT_BROWSER") == "1" else pytest.skip)(reason)


@pytest.fixture(scope="module")
def page():
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        go_without("the browser tests need playwright: pip install playwright")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        go_without("the browser tests need chromium on the PATH")
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=program)
        except Error as error:
            go_without(f"{program} does not start: {error.message.splitlines()[0]}")
        yield browser.new_context(offline=True).new_page()
        browser.close()


@pytest.fixture
def show(page):
    """Open a file, and require that it raises no complaint and asks for nothing else."""
    events, kinds = [], ("console", "pageerror", "dialog", "request")

    def note(event):
        events.append(event)

    def open_file(path):
        page.set_viewport_size({"width": 1400, "height": 900})
        page.goto(path.as_uri())
        assert [getattr(event, "url", event) for event in events] == [path.as_uri()]
        for width in (400, 1400):
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    for kind in kinds:
        page.on(kind, note)
    yield open_file
    for kind in kinds:
        page.remove_listener(kind, note)


def test_each_kind_of_run_opens_cleanly_and_fits_the_screen(show, any_result, tmp_path):
    any_result.report(tmp_path / "r.html", 5)
    cards = show(tmp_path / "r.html").locator(".card")
    assert cards.count() == len(any_result.shortlist(5).X)


def test_markup_in_a_run_stays_text(show, result_of, markup, tmp_path):
    result_of("markup").report(tmp_path / "r.html", 26, title=markup)
    page = show(tmp_path / "r.html")
    assert page.locator("img, script").count() == 0
    assert page.title().startswith(markup)
    for part in ("header", "#options", "#front", "#shared", "#barriers", "#values"):
        assert markup in page.locator(part).text_content()
    assert "<img" in page.locator(".parallel > svg").text_content()


def test_markup_in_a_table_stays_text(show, cli, markup, tmp_path):
    import pandas as pd

    names = [f"{markup}{i}" for i in range(4)]
    table = {"name": names, f"v{markup}": names[:2] * 2, "cost": [1, 2, 3, 4], "mass": [4, 3, 2, 1]}
    pd.DataFrame(table).to_csv(tmp_path / "t.csv", index=False)
    assert cli("select t.csv -k 2 --minimize cost,mass --report r.html").status == 0
    page = show(tmp_path / "r.html")
    assert page.locator("img, script").count() == 0
    assert markup in page.locator(".card h3").first.text_content()


def test_pointing_at_an_option_marks_it_in_each_picture(show, result_of, tmp_path):
    result_of("three objectives").report(tmp_path / "r.html", 3)
    page = show(tmp_path / "r.html")

    def marked():
        each = {x: page.locator(f":is(.mark, .route).option-{x}") for x in "ABC"}
        opacities = {x: marks.evaluate_all(OPACITIES) for x, marks in each.items()}
        # In three pairs of objectives, and on the parallel axes.
        assert all(len(values) == 4 and len(set(values)) == 1 for values in opacities.values())
        return "".join(x for x, values in opacities.items() if values[0] == 1)

    page.mouse.move(0, 0)
    assert marked() == "ABC"
    page.hover(".card.option-B")
    assert marked() == "B"
    page.click("nav .option-C")
    page.mouse.move(0, 0)
    assert marked() == "C"
    page.click("nav .all")
    assert marked() == "ABC"


def test_the_letters_of_crowded_options_do_not_overlap(show, result_of, tmp_path):
    result_of("six objectives").report(tmp_path / "r.html", 10)
    page = show(tmp_path / "r.html")
    for width in (400, 1400):
        page.set_viewport_size({"width": width, "height": 900})
        boxes = page.locator(".mark circle[cx]").evaluate_all(BOXES)
        assert len(boxes) == 60
        for (x, y, size), (u, v, _) in itertools.combinations(boxes, 2):
            assert abs(complex(x - u, y - v)) > 0.8 * size
