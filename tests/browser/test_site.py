"""The built website, as a browser shows it. These tests need `make book` and Chromium."""

import codecs
import re
import zipfile
from functools import cache
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import pytest
from playwright.sync_api import expect

import sbml_downloads
from contents import ROOT, notebooks, pages
from downloads import ARCHIVE
from hivrepro.papers import PAPERS
from hivrepro.papers.printed import printed_values
from hivrepro.verdicts import verdict
from notebook_format import WHEEL

SITE = ROOT / "_build" / "html"
PAGES = [path.stem for path in pages()]
SCREENS = {"desktop": {"width": 1400, "height": 900}, "phone": {"width": 375, "height": 700}}
LAPTOP = {"width": 1280, "height": 720}
#: The pages that are opened by a link to one of their tables, and on which screen.
ARRIVALS = {
    "hyman2001": ("desktop", "hyman2001-table-5"),
    "deyoung1991": ("phone", "deyoung1991-table-2"),
}
#: The text of a portrait A4 page, between Chromium's margins.
A4 = {"width": 718, "height": 1000}
TEXTS = "selector => [...document.querySelectorAll(selector)].map(e => e.textContent)"
VISIBLE = "parts => parts.map(part => part.checkVisibility())"
WRAPPING = "blocks => blocks.map(block => getComputedStyle(block).whiteSpace)"
TOO_WIDE = """boxes => boxes.filter(box => box.checkVisibility())
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText.slice(0, 80))"""

#: The link targets of the papers' tables and figures.
NUMBERED = """() => [...document.querySelectorAll("article [id]")].map(element => element.id)
    .filter(id => /^[a-z]+\\d{4}-(table|figure)-\\d+$/.test(id))"""
#: Nothing, if the table or figure in the address starts just under the header. Otherwise, why not.
MISLANDING = """() => {
    const id = location.hash.slice(1);
    const [, kind, number] = id.split("-");
    const target = document.getElementById(id);
    const follows = e => target.compareDocumentPosition(e) & Node.DOCUMENT_POSITION_FOLLOWING;
    const things = [...document.querySelectorAll("table, figure")]; // Cardell's Figure 1 is a table
    const thing = things.find(e => e === target || follows(e));
    const caption = thing.querySelector("caption, figcaption").textContent.trim();
    const name = new RegExp(`${kind} ${number}(?![0-9])`, "i");
    if (!name.test(caption)) return `${id} leads to: ${caption}`;
    const header = document.querySelector(".bd-header-article").getBoundingClientRect().bottom;
    const gap = thing.getBoundingClientRect().top - header;
    return gap >= 0 && gap < 100 ? "" : `${id} starts ${Math.round(gap)} pixels under the header`;
}"""
#: The tables whose first row loses its label, or has no room beside it, when scrolled to the end.
LOST_LABELS = """boxes => boxes.filter(box => box.checkVisibility()).filter(box => {
    const row = box.querySelector("tbody tr");
    const labels = row.querySelector("th") ? [...row.querySelectorAll("th")] : [row.cells[0]];
    const places = () => labels.map(label => label.getBoundingClientRect().right);
    const before = places();
    box.scrollLeft = box.scrollWidth;
    const moved = places().some((place, i) => Math.abs(place - before[i]) > 2);
    return moved || box.getBoundingClientRect().right - before.at(-1) < 100;
}).map(box => box.innerText.slice(0, 80))"""
#: Scroll well into a table, and give the distance of its column heads from the page's header.
GAP_ABOVE_HEADS = """async box => {
    const top = box.querySelector("tbody").getBoundingClientRect().top + 150;
    scrollBy({ top, behavior: "instant" });
    await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
    const header = document.querySelector(".bd-header-article").getBoundingClientRect().bottom;
    return Math.abs(box.querySelector("thead").getBoundingClientRect().top - header);
}"""
TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


@cache
def text_of(path):
    return path.read_text("utf-8")


def assert_wide_tables_say_so_and_keep_their_labels(tab):
    unmarked = tab.locator(":is(.hr-table, .pst-scrollable-table-container):not(.hr-scrolls)")
    assert unmarked.evaluate_all(TOO_WIDE) == []
    captions = tab.locator(".hr-scrolls caption")
    after = "captions => captions.map(caption => getComputedStyle(caption, '::after').content)"
    assert all("Scroll sideways" in words for words in captions.evaluate_all(after))
    assert tab.locator(".hr-scrolls:has(table)").evaluate_all(LOST_LABELS) == []


def mislandings(tab):
    """Follow the link to each table and figure of the page, and list those that miss."""
    follow = f"ids => ids.map(id => {{ location.hash = id; return ({MISLANDING})() }})"
    return [fault for fault in tab.evaluate(follow, tab.evaluate(NUMBERED)) if fault]


def assert_prints_whole(tab, has_every_part):
    """By the style sheet alone, all but the solutions is unfolded, and nothing is cut off."""
    tab.emulate_media(media="print")
    tab.set_viewport_size(A4)
    for part in ".hr-fold:not(.hr-solution) > summary + *", ".hr-statement", ".hr-explorer svg":
        visible = tab.locator(part).evaluate_all(VISIBLE)
        assert all(visible) and (visible or not has_every_part), part
    folds = tab.locator(".hr-solution")
    assert set(folds.evaluate_all(VISIBLE)) == {False}
    # What the reader has opened is printed.
    folds.evaluate_all("folds => folds.forEach(fold => fold.open = true)")
    assert set(folds.locator("> summary + *").evaluate_all(VISIBLE)) == {True}
    boxes = tab.locator("article :is(.hr-table, .pst-scrollable-table-container, div.math, pre)")
    assert boxes.evaluate_all(TOO_WIDE) == []


def assert_a_link_from_elsewhere_lands(tab, site, screen, target):
    """Arrive at a table, while the pictures and the formulas are held back."""
    tab.set_viewport_size(SCREENS[screen])
    late = []
    tab.route(re.compile("/_images/|tex-chtml"), lambda route: late.append(route))
    tab.goto(f"{site}book/{target.split('-')[0]}.html#{target}", wait_until="commit")
    tab.locator("footer.bd-footer").wait_for(state="attached")
    # Chromium would make up for the shifts by itself, but Safari does not.
    tab.add_style_tag(content="* { overflow-anchor: none }")
    tab.evaluate(TWO_FRAMES)
    assert late
    tab.unroute_all()  # which lets them go on
    tab.wait_for_load_state()
    tab.evaluate("MathJax.startup.promise")
    tab.evaluate(TWO_FRAMES)
    assert tab.evaluate(MISLANDING) == ""


@pytest.mark.parametrize("name", PAGES)
def test_each_page_reads_properly(tab, site, move_sliders, name):
    assert (SITE / "book" / f"{name}.html").stat().st_size < 1_500_000
    if name in ARRIVALS:
        assert_a_link_from_elsewhere_lands(tab, site, *ARRIVALS[name])
    else:
        tab.goto(f"{site}book/{name}.html")
    tab.evaluate("window.MathJax?.startup?.promise")
    assert tab.evaluate(TEXTS, ".math:not(:has(mjx-container)), mjx-merror") == []
    prose = tab.evaluate("""() => {
        const copy = document.querySelector("article").cloneNode(true);
        copy.querySelectorAll("pre, code, script, mjx-container").forEach(e => e.remove());
        return copy.textContent;
    }""")
    assert re.findall(r"\$|\\[a-zA-Z(\[]+|\{glue|\*\*\w+\*\*", prose) == []
    assert tab.evaluate("[...document.images].filter(i => !i.naturalWidth || !i.alt).length") == 0
    folds = "folds => folds.map(fold => fold.ariaLabel ?? fold.textContent.trim())"
    names = tab.locator("article summary").evaluate_all(folds)
    assert not {"", "Code", "Toggle hidden content"} & set(names), "a fold has no title of its own"

    for screen, size in SCREENS.items():
        tab.set_viewport_size(size)
        tab.evaluate(TWO_FRAMES)
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth"), screen
        assert mislandings(tab) == [], screen
    assert_wide_tables_say_so_and_keep_their_labels(tab)
    if name == "sattenspiel1990":
        assert tab.locator(".hr-grid.hr-scrolls:visible").first.evaluate(GAP_ABOVE_HEADS) < 2
    if name == "discrepancies":  # its sentences have the phone's whole width
        widths = tab.locator("article td").evaluate_all("cells => cells.map(c => c.offsetWidth)")
        assert min(widths) > 300
    if name in PAPERS:
        assert len(tab.evaluate(NUMBERED)) >= 1
        tab.set_viewport_size(LAPTOP)
        assert tab.locator(".hr-grid").evaluate_all(TOO_WIDE) == []
        if "hr-explorer" in text_of(ROOT / "book" / f"{name}.ipynb"):
            move_sliders(tab)
        assert set(tab.locator(".cell_input pre").evaluate_all(WRAPPING)) == {"pre"}
        assert_prints_whole(tab, has_every_part=name == "hyman2001")

    for link in set(tab.evaluate("[...document.links].map(a => a.href)")):
        if link.startswith(site):
            parts = urlsplit(link.removeprefix(site))
            target = SITE / unquote(parts.path)
            assert target.is_file(), link
            if parts.fragment:
                assert f'id="{unquote(parts.fragment)}"' in text_of(target), link


@pytest.mark.parametrize("screen", SCREENS)
def test_the_root_leads_to_the_front_page_and_the_menu_onwards(tab, site, screen):
    tab.set_viewport_size(SCREENS[screen])
    tab.goto(site)
    tab.wait_for_url("**/book/index.html")
    tab.wait_for_load_state()
    link = tab.locator(".bd-sidebar-primary").get_by_role("link", name="Glossary")
    if screen == "phone":
        expect(link).to_have_count(0)
        tab.locator(".bd-header-article .primary-toggle").click()
    link.click()
    expect(tab.locator("article h1")).to_contain_text("Glossary")


def test_a_link_opens_a_fold(tab, site):
    tab.goto(f"{site}book/index.html")
    target = tab.locator(".hr-fold [id^=index-]").first
    expect(target).to_be_hidden()
    tab.goto(f"{tab.url}#{target.get_attribute('id')}")
    expect(target).to_be_in_viewport()


def test_the_downloads(site, tmp_path):
    ledger = pd.read_csv(SITE / "downloads" / "ledger.csv", dtype={"printed": str})
    assert ledger.printed.tolist() == pd.concat(map(printed_values, PAPERS)).printed.tolist()
    for path in (SITE / "downloads").glob("*.csv"):
        assert path.read_bytes().startswith(codecs.BOM_UTF8), path.name
    models = sorted((SITE / "downloads").glob("*.xml"))
    howto = (SITE / "book" / "howto.html").read_text("utf-8")
    assert [path.name for path in models] == sorted(re.findall(r'downloads/(\S+\.xml)"', howto))
    sbml_downloads.write(tmp_path)  # the files that test_sbml.py validates and runs
    for path in models:
        assert text_of(path) == text_of(tmp_path / path.name), path.name


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_each_notebook_downloads_as_it_is_committed_and_opens_in_the_app(site, path):
    html = (SITE / "book" / f"{path.stem}.html").read_text("utf-8")
    assert f"_sources/book/{path.name}" in html
    assert path.stem == "index" or f"lite/lab/index.html?path=book/{path.name}" in html
    committed, served = (nbformat.read(p, 4) for p in (path, SITE / "_sources/book" / path.name))
    assert [cell.source for cell in served.cells] == [cell.source for cell in committed.cells]
    assert (SITE / "lite/files/book" / path.name).exists()


def test_the_wheel_that_the_notebooks_name_holds_every_file_of_the_package(site):
    assert WHEEL in (SITE / "book" / "rerunning.html").read_text("utf-8")
    files = {p for p in ROOT.glob("hivrepro/**/*") if p.is_file() and p.suffix != ".pyc"}
    with zipfile.ZipFile(SITE / "downloads" / WHEEL) as wheel:
        assert {ROOT / name for name in wheel.namelist() if "dist-info" not in name} == files


def test_mathjax_comes_with_its_licence(site):
    assert "Apache License" in (SITE / "_static" / "mathjax" / "LICENSE").read_text("utf-8")


def test_opened_as_a_file_the_button_explains_itself(site, browser):
    with browser.new_page() as tab:
        tab.goto((SITE / "book" / "first_lesson.html").as_uri())
        expect(tab.locator(".hr-run")).to_contain_text("make serve")
        tab.get_by_role("link", name="Run in your browser").click()
        expect(tab).to_have_url(re.compile("rerunning.html#in-your-browser"))


@pytest.mark.parametrize("paper", PAPERS)
def test_each_figure_and_each_table_can_be_taken_away(site, paper):
    html = text_of(SITE / "book" / f"{paper}.html")
    offered = set(re.findall(r'href="../downloads/(\S+)" download', html))
    figures = set(re.findall(rf'id="({paper}-figure-\d+)"', html)) - {"cardell1989-figure-1"}
    assert {name for name in offered if name.endswith(".svg")} == {f"{f}.svg" for f in figures}
    for name in figures:
        assert "<svg" in text_of(SITE / "downloads" / f"{name}.svg")
    assert not re.search(r"_images/\w+\.png", html)
    assert ARCHIVE in offered
    with zipfile.ZipFile(SITE / "downloads" / ARCHIVE) as archive:
        files = {name for name in archive.namelist() if name.startswith(paper)}
    assert files == offered - {ARCHIVE}
    numbered = re.findall(rf'id="({paper}-(?:table|figure)-\d+)"', html)
    assert {name.partition(".")[0] for name in files} == set(numbered)

    printed = printed_values(paper).query("kind == 'number'").printed.filter(regex=r"/table\d/")
    for table, cells in printed.groupby(lambda key: key.split("/")[1]):
        name = f"{paper}-table-{table.removeprefix('table')}.csv"
        assert name in offered
        rows = pd.read_csv(SITE / "downloads" / name, dtype={"printed": str}, index_col="id")
        assert rows.printed.to_dict() == cells.to_dict()
        table = rows.pivot(index=list(rows.filter(like="row_")), columns="column", values="printed")
        assert table.count().sum() == len(cells)
        assert table.shape[1] == len({key.rpartition("/")[2] for key in cells.index})
        for kind in "stated", "recovered":
            assert [*map(verdict, rows.printed, rows[kind])] == [*rows[f"{kind}_verdict"]]
