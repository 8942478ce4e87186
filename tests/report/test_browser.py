"""The page in a real browser: on a desktop, on a phone and on paper."""

import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
        yield launched
        launched.close()


@pytest.fixture
def page(browser, each_report):
    """The open report. It must make no request, raise no dialog and log no complaint."""
    opened = browser.new_page()
    address, events = (each_report.folder / "report.html").as_uri(), []
    opened.on("request", lambda request: events.append(request.url))
    opened.on("console", lambda message: events.append(message.text))
    opened.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    opened.goto(address)
    yield opened
    opened.close()
    assert {event for event in events if not event.startswith("data:")} == {address}


def test_the_page_fits_a_desktop_and_a_phone(page):
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        page.reload()
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") == width
        # How far each figure is scaled from its drawn size; a broken image has no natural width.
        scales = page.evaluate("[...document.images].map(each => each.width / each.naturalWidth)")
        assert all(0.9 < scale < 1.2 for scale in scales), (width, scales)


def test_the_first_screen_has_the_verdict_and_the_answer(page):
    page.set_viewport_size({"width": 1280, "height": 800})
    verdict, lead = (page.locator(selector).bounding_box() for selector in (".verdict", ".lead"))
    assert lead["y"] < verdict["y"] < 800 - verdict["height"]


def test_printing_loses_nothing(page, each_report, tmp_path):
    if shutil.which("pdftotext") is None:
        pytest.skip("pdftotext is not on PATH")
    page.set_viewport_size({"width": 657, "height": 800})  # A4 within the margins
    page.emulate_media(media="print")
    widest = "Math.max(...[...document.querySelectorAll('table')].map(each => each.offsetWidth))"
    assert page.evaluate(widest) <= 657

    page.pdf(path=tmp_path / "report.pdf", format="A4")
    text = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], text=True)
    assert "1.2.3" in text  # in a table that is folded on screen
    assert f"Table {len(each_report.names('tables', 'csv'))}." in text
    assert f"Figure {len(each_report.names('figures', 'svg'))}." in text
    if each_report.summary["simulated"]:
        assert all("Simulated data" in sheet for sheet in text.split("\f")[:-1])
