"""Draw report.png: the top of a report on the guide's condenser. Needs playwright and Chromium."""

import io
import re
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import cdwu

HERE = Path(__file__).parent
guide, model = (HERE.parent / "guide.md").read_text(encoding="utf-8"), {}
exec(re.search(r"title=condenser.py\n(.*?)```", guide, re.DOTALL)[1], model)
result = cdwu.minimize(
    model["condenser"],
    model["space"],
    **{name: model[name] for name in ("objectives", "maximize", "constraints")},
    cone=cdwu.Cone.toward([5000, 900], angle=0.15),
    method=cdwu.Band(tolerance=0.03),
    pop_size=40,
    max_evals=10_000,
    history=True,
    seed=1,
)
with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    result.report(path := Path(folder, "report.html"), 4, title="Condenser")
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1000, "height": 800})
    page.goto(path.as_uri())
    front = page.locator("#front").bounding_box()
    top = {"x": 0, "y": 10, "width": 1000, "height": front["y"] + front["height"]}
    picture = Image.open(io.BytesIO(page.screenshot(clip=top, full_page=True))).convert("RGB")
picture.quantize(128, Image.Quantize.FASTOCTREE).save(HERE / "report.png", optimize=True)
