"""The report in headless Chromium: on a phone, on a desk and on paper."""

import html
import json
import re
import shutil
import subprocess
from functools import cache

import pytest

import alphacut as ac
from alphacut.reporting.page import render_report
from tests.report import stores
from tests.support import ROOT

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

LONG = "characteristic_yield_strength_"
WIDTHS = (390, 700, 1200)
SHIPPED = (
    "existing_beam",
    "ten_bar_truss",
    "jafari_1",
    "dutta_1",
    "corroding_girder",
    "ishigami_sobol",
)

# A window cannot be as narrow as a phone, but a frame can. The page itself runs no script.
MEASURE = """
addEventListener("load", () => {
  const found = [...document.querySelectorAll("iframe")].map((frame) => {
    const page = frame.contentDocument, width = frame.clientWidth, cut = [];
    let smallest = 99;
    const texts = page.createTreeWalker(page.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const range = page.createRange(), node = texts.currentNode;
      range.selectNodeContents(node);
      const boxes = [...range.getClientRects()];
      if (!boxes.length || !node.data.trim()) continue;
      if (boxes.some((box) => box.left < 0 || box.right > width)) cut.push(node.data);
      if (!node.parentElement.closest("sup, small")) {
        smallest = Math.min(smallest, parseFloat(getComputedStyle(node.parentElement).fontSize));
      }
    }
    const broken = [...page.images].filter((image) => !image.naturalWidth).length;
    return {cut, smallest, broken, scrolls: page.documentElement.scrollWidth > width};
  });
  document.body.textContent = JSON.stringify(found);
});
"""


def chromium(folder, *arguments):
    quiet = (
        "no-sandbox",
        "disable-gpu",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
    )
    flags = ["--headless", *(f"--{own}" for own in quiet), f"--user-data-dir={folder / 'profile'}"]
    done = subprocess.run(
        [CHROMIUM, *flags, *arguments], capture_output=True, encoding="utf-8", timeout=200
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@cache
def long_names():
    """Its tables have many columns, long names and numbers that differ only in late digits."""
    variables = {
        LONG + "a": stores.normal([1.0001e-5, 1.0002e-5, 1.0003e-5], 1e-6, unit="kN·m/m²"),
        LONG + "b": {"distribution": "lognormal", "data": [5.1e-6, 5.6e-6, 6.4e-6, 5.2e-6]},
    }
    formula = f"({LONG}a - {LONG}b) / ({LONG}a + 1e-7 * sqrt({LONG}b))"
    analyses = {
        LONG + "safety": {"kind": "reliability", "method": "form", "target_beta": 3.3},
        "tda": stores.TDA,
    }
    return render_report(
        stores.stored(
            variables=variables, limit_states={LONG + "g": formula}, alpha=5, analyses=analyses
        )
    )


@pytest.fixture(
    params=["long names", *(pytest.param(name, marks=pytest.mark.slow) for name in SHIPPED)]
)
def page(request, tmp_path):
    if request.param == "long names":
        return long_names()
    found = render_report(
        ac.run(ROOT / "configs" / f"{request.param}.yaml", out=tmp_path / "store.zarr")
    )
    assert len(found.encode()) < 2_000_000
    return found


def test_nothing_is_cut_off_at_any_width_or_on_paper(page, tmp_path):
    frames = (
        f'<iframe width="{own}" height="800" srcdoc="{html.escape(page)}"></iframe>'
        for own in WIDTHS
    )
    (file := tmp_path / "frames.html").write_text(
        f'<meta charset="utf-8"><script>{MEASURE}</script>{"".join(frames)}', encoding="utf-8"
    )
    shown = chromium(tmp_path, "--hide-scrollbars", "--dump-dom", file.as_uri())
    for found in json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown, re.DOTALL)[1])):
        assert found.pop("smallest") >= 11
        assert found == {"cut": [], "broken": 0, "scrolls": False}

    if not shutil.which("pdftotext"):
        return
    (file := tmp_path / "page.html").write_text(page, encoding="utf-8")
    chromium(
        tmp_path, f"--print-to-pdf={tmp_path / 'page.pdf'}", "--no-pdf-header-footer", file.as_uri()
    )
    printed = subprocess.check_output(
        ["pdftotext", "-raw", tmp_path / "page.pdf", "-"], encoding="utf-8"
    )
    cells = " ".join(re.findall(r"<td [^>]*>(.*?)</td>", page.partition('id="model"')[0]))
    numbers = set(re.findall(r"\d\.\d+(?:e-\d+)?", re.sub("<[^>]*>", "", cells)))
    assert numbers and not {own for own in numbers if own not in printed}
