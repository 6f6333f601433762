"""The report in a real browser. Screenshots go to the folder that SSHAPE_SCREENSHOTS names."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import sshape

X = np.linspace(0, 10, 21)
HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def show(tmp_path, request):
    chromium = os.environ.get("SSHAPE_CHROMIUM") or shutil.which("chromium")
    assert chromium, "install Chromium, or name it in SSHAPE_CHROMIUM"
    with sync_playwright() as playwright:
        browser, troubles = playwright.chromium.launch(executable_path=chromium), []
        page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
        for event in "pageerror", "dialog", "console", "requestfailed":
            page.on(event, lambda trouble: troubles.append(trouble))

        def open_report(table, *more):
            table.report(tmp_path / "report.html", *more)
            page.goto((tmp_path / "report.html").as_uri())
            return page

        yield open_report
        if folder := os.environ.get("SSHAPE_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{request.node.name}.png"), full_page=True)
        browser.close()
    assert troubles == []


def plate():
    random = np.random.default_rng(0)
    wells = [f"{row}{column}" for row in "ABC" for column in (1, 2, 3, 4)]
    curves = {
        w: 1 / (1 + np.exp(2 * (6 - i / 4 - X))) + random.normal(0, 0.01, 21)
        for i, w in enumerate(wells)
    }
    return sshape.fit_table({"x": X} | curves | {"C4": random.normal(0, 0.01, 21)}, smooth=True)


def test_curves_are_chosen_by_keyboard(show):
    page = show(plate())
    for key in "Tab", "Tab", "ArrowDown", "ArrowRight":
        page.keyboard.press(key)
    expect(page.locator("#chosen")).to_have_text("B2")
    expect(page.locator("#chart circle")).to_have_count(2 * len(X))
    expect(page.locator("#key")).to_contain_text("95% interval")
    page.locator("#curves .flagged").click()
    expect(page.locator("#remarks")).to_contain_text("cannot be told from noise")


def test_the_colour_follows_the_figure_and_is_written_too(show):
    page = show(plate())
    tile = page.locator("#curves button").first
    before = page.locator("#curves button").nth(5).get_attribute("style")
    assert float(tile.locator(".value").inner_text()) == pytest.approx(6, abs=0.05)
    page.select_option("#figure", "upper")
    assert float(tile.locator(".value").inner_text()) == pytest.approx(1, abs=0.03)
    assert page.locator("#curves button").nth(5).get_attribute("style") != before


def test_the_table_is_sorted_filtered_and_downloaded(show):
    page = show(table := plate())
    names = page.locator("tbody tr:visible th")
    for first in "C3", "A1":
        page.get_by_role("button", name="x50").click()
        assert names.all_inner_texts()[::11] == [first, "C4"]
    page.fill("#filter", "no-sig")
    assert names.all_inner_texts() == ["C4"]
    with page.expect_download() as download:
        page.click("#download")
    assert pd.read_csv(download.value.path())["x50"].tolist() == pytest.approx(
        table.to_frame()["x50"].tolist()
    )


def test_names_stay_text(show):
    y = np.tanh(X - 5)
    table = sshape.fit_table(
        {"<i>": X, HOSTILE: y, "b": y[::-1], "c": X + np.inf}, "<i>", [HOSTILE, "b", "c"]
    )
    page = show(table, table.compare("curve"), HOSTILE)
    expect(page.locator("#chosen")).to_have_text(HOSTILE)
    expect(page.locator("img")).to_have_count(1)
    expect(page.locator("#comparison pre")).to_contain_text(HOSTILE)
    page.locator("#curves button").last.click()
    expect(page.locator("#remarks .error")).to_be_visible()


def test_every_row_is_printed(show):
    page = show(plate())
    page.emulate_media(media="print")
    expect(page.locator("#filter")).to_be_hidden()
    assert (
        page.evaluate("getComputedStyle(document.querySelector('.scroll')).overflow") == "visible"
    )
