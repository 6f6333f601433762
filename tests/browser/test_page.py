"""The report in a real browser. Screenshots go to the folder that SSHAPE_SCREENSHOTS names."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import sshape

EXAMPLES = Path(__file__).parents[2] / "examples"
X = np.linspace(0, 10, 21)
HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def show(tmp_path, request):
    chromium = os.environ.get("SSHAPE_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        pytest.skip("install Chromium, or name it in SSHAPE_CHROMIUM")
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


def downloaded(page, button="#download"):
    with page.expect_download() as download:
        page.click(button)
    return pd.read_csv(download.value.path())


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
    names = page.locator("#estimates tbody tr:visible th")
    for first in "C3", "A1":
        page.get_by_role("button", name="x50").click()
        assert names.all_inner_texts()[::11] == [first, "C4"]
    page.fill("#filter", "no-sig")
    assert names.all_inner_texts() == ["C4"]
    assert downloaded(page)["x50"].isna().tolist() == [True]
    page.fill("#filter", "")
    page.get_by_label("Hide flagged curves").check()
    sound = table.to_frame().query("flags == ''").sort_values("x50", ascending=False)
    assert downloaded(page)["x50"].tolist() == pytest.approx(sound["x50"].tolist())
    assert "area" not in downloaded(page)
    page.get_by_label("Show all estimates").check()
    assert list(downloaded(page)) == page.locator("#estimates thead th").all_inner_texts()


def test_bounds_are_sorted_where_they_belong_and_downloaded(show):
    page = show(sshape.analyse("dose", EXAMPLES / "screen.csv"))
    page.get_by_role("button", name="EC50").click()
    found = downloaded(page)
    assert found["curve"].tolist() == [*"ABDCE"]
    assert found["EC50 bound"].fillna("").tolist() == ["< 0.00457", "", "", "", "> 10"]
    assert (found["EC50 low"] < found["EC50"]).sum() == 3


def test_a_comparison_opens_with_its_finding_and_its_flag(show):
    x = np.repeat(3.0 ** np.arange(9), 3)
    curves = {"old": 100 * x / (x + 160), "new": 100 * x**3 / (x**3 + 40**3)}
    noisy = {name: np.random.default_rng(0).normal(y, 1) for name, y in curves.items()}
    table = sshape.analyse("dose", {"dose": x} | noisy)
    page = show(table, table.compare("curve", parallel=True))
    expect(page.locator(".finding")).to_contain_text(re.compile(r"new needs 0\.\d+ times the dose"))
    expect(page.locator("#comparison tbody tr")).to_have_count(2)
    expect(page.locator("#counts")).to_contain_text("not-parallel")


def test_phases_have_a_table_and_marks(show):
    page = show(sshape.analyse("melt", EXAMPLES / "melt.csv"))
    expect(page.locator("#phases tr")).to_have_count(3)
    expect(page.locator("#chart .phase")).to_have_text(["1", "2"])


def test_an_assay_has_its_own_tables_and_charts(show):
    files = {"data": EXAMPLES / "expression.csv", "layout": EXAMPLES / "expression_map.csv"}
    expect(show(sshape.analyse("qpcr", **files)).locator("#charts svg")).to_have_count(2)
    page = show(sshape.analyse("standards", EXAMPLES / "elisa.csv"))
    assert downloaded(page, ".download >> nth=0")["name"].tolist() == ["S1", "S2", "S3", "S4"]


def test_names_stay_text(show):
    y = np.tanh(X - 5)
    table = sshape.fit_table(
        {"<i>": X, HOSTILE: y, "b": y[::-1], "c": X + np.inf}, "<i>", [HOSTILE, "b", "c"]
    )
    page = show(table, table.compare("curve"), HOSTILE)
    expect(page.locator("#chosen")).to_have_text(HOSTILE)
    expect(page.locator("img")).to_have_count(1)
    expect(page.locator("#comparison table")).to_contain_text(HOSTILE)
    page.locator("#curves button").last.click()
    expect(page.locator("#remarks .error")).to_be_visible()


def test_every_row_is_printed(show):
    page = show(plate())
    page.emulate_media(media="print")
    expect(page.locator("#filter")).to_be_hidden()
    assert (
        page.evaluate("getComputedStyle(document.querySelector('.scroll')).overflow") == "visible"
    )


def screen():
    return sshape.analyse("dose", EXAMPLES / "screen.csv")


def shown_curves(page):
    return page.locator("#estimates tbody tr:visible th").all_inner_texts()


def test_a_filter_takes_a_columns_whole_values(show):
    page = show(table := screen())
    activities = table.to_frame().set_index("name")["activity"]
    active = activities.index[activities == "active"].tolist()
    assert "inactive" in set(activities)
    page.fill("#filter", "active")
    assert shown_curves(page) == active
    page.fill("#filter", "")
    page.locator("#estimates").get_by_label("activity").select_option("active")
    assert shown_curves(page) == active


def test_after_back_the_controls_agree_with_the_page(show):
    page = show(screen())
    page.select_option("#figure", "Emax")
    page.fill("#filter", "inactive")
    page.goto("about:blank")
    page.go_back()
    is_filtered = len(shown_curves(page)) < 5
    is_by_ec50 = page.locator("#curves .value").first.inner_text().startswith("<")
    assert is_filtered == bool(page.input_value("#filter"))
    assert is_by_ec50 == (page.input_value("#figure") == "EC50")


def test_a_row_is_opened_by_keyboard_and_escape_leads_back(show):
    page = show(screen())
    row = page.locator("#estimates tbody button").nth(2)
    for _ in range(30):
        page.keyboard.press("Tab")
        if row.evaluate("row => row === document.activeElement"):
            break
    page.keyboard.press("Enter")
    expect(page.locator("#chosen")).to_have_text("C")
    expect(page.locator("#chosen")).to_be_focused()
    page.keyboard.press("Escape")
    expect(row).to_be_focused()


def test_samples_come_first_and_each_has_its_place_on_the_curve(show):
    page = show(sshape.analyse("standards", EXAMPLES / "elisa.csv"))
    expect(page).to_have_title("sshape standards: elisa.csv")
    expect(page.locator("h2").first).to_have_text("Samples")
    expect(page.locator(".sheet tbody tr").first).to_contain_text(re.compile("S1.*10.*below"))
    page.get_by_role("button", name="S2").click()
    expect(page.locator("#chosen")).to_contain_text("S2, on the curve")
    expect(page.locator("#chart .ring")).to_have_count(1)


def test_a_plate_shows_its_roles_and_the_wells_of_the_chosen_curve(show):
    page = show(sshape.analyse("growth", EXAMPLES / "plate.csv", layout=EXAMPLES / "plate_map.csv"))
    design = sshape.design(EXAMPLES / "plate.csv", layout=EXAMPLES / "plate_map.csv")
    expect(page.locator(".map .role-blank")).to_have_count(sum(design["role"] == "blank"))
    page.locator(".map [title^='B2,']").click()
    expect(page.locator("#chosen")).to_have_text("B2")
    expect(page.locator(".map .of-chosen")).to_have_attribute("title", re.compile("^B2, sample"))


def long_names():
    names = [f"a very long name for the compound number {i}, in cells" for i in range(5)]
    rows = {"x": np.tile(X, 5), "y": np.tile(np.tanh(X - 5), 5), "name": np.repeat(names, len(X))}
    return sshape.fit_table(rows, by="name")


@pytest.mark.parametrize("make", [plate, screen, long_names])
def test_nothing_overflows_a_phone_and_no_tile_loses_its_name_in_print(show, make):
    page = show(make())
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 1000, "height": 700})
    page.emulate_media(media="print")
    is_whole = "names => names.every(n => n.clientHeight && n.scrollWidth <= n.clientWidth)"
    assert page.locator("#curves .name").evaluate_all(is_whole)


def test_no_figure_in_a_tile_is_broken_across_lines(show):
    layout = EXAMPLES / "expression_map.csv"
    page = show(
        sshape.analyse("qpcr", EXAMPLES / "expression.csv", layout=layout, reference="gene=ACTB")
    )
    page.set_viewport_size({"width": 1000, "height": 900})
    expect(page.locator("#curves .value", has_text="0.0167")).to_have_count(1)
    is_whole = "all => all.every(v => v.clientHeight < 22 && v.scrollWidth <= v.clientWidth)"
    assert page.locator("#curves .value").evaluate_all(is_whole)
