"""Chromium, and a server of the built website. Neither can reach any other machine."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from environment import ROOT
from serving import serve

expect.set_options(timeout=60_000)  # the other tests may be keeping every core busy

OPTIONS = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-gpu",  # imitating one costs more than all the rest
    "--js-flags=--min-semi-space-size=64 --single-threaded-gc",  # spend less on collecting garbage
]
#: A file of the site that costs nothing to show, where the shared tab waits between tests.
AT_REST = "_static/run_button.css"
DESKTOP = {"width": 1400, "height": 900}
#: A spinner would have the browser draw sixty frames a second for as long as a test waits.
#: Jupyter closes a notice when its progress bar's animation ends, so that one keeps its length.
KEEP_STILL = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(`:not(.Toastify__progress-bar), ::before, ::after {
        animation-duration: 0s !important; animation-iteration-count: 1 !important;
        transition: none !important }`);
    document.adoptedStyleSheets.push(sheet);
}"""


def need(thing, reason):
    """Skip without something that a test needs. In CI, which must provide it, fail."""
    if not thing:
        (pytest.fail if os.environ.get("HIVREPRO_REQUIRE_SITE") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def build():
    """The folder that holds the website, in `html`."""
    folder = ROOT / "_build"
    need((folder / "html/book/index.html").exists(), "the website is not built: run `make book`")
    return folder


@pytest.fixture(scope="session")
def site(build):
    """The website's address. As on GitHub Pages, it is in a folder, and may be cached."""
    with serve(build, {"Cache-Control": "max-age=600"}) as address:
        yield f"{address}html/"


@pytest.fixture(scope="package")  # while Playwright runs, no other test can use asyncio
def browser():
    names = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    need(path, "no browser: install Chromium to run the tests of the website")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OPTIONS)


@pytest.fixture(scope="package")
def faults():
    """The script errors, and the requests to other sites, that no test has yet answered for."""
    return []


@pytest.fixture(autouse=True)
def no_faults(faults):
    """A test must meet no script error, and ask nothing of anyone else."""
    yield
    found = faults.copy()
    faults.clear()
    assert not found, "\n".join(found)


@pytest.fixture(scope="package")
def profile(browser, faults):
    """One reader's browser. The tests share it, and so its cache."""

    def check(request):
        if not request.url.startswith(("http://127.0.0.1:", "blob:", "data:", "file:")):
            faults.append(f"left the site: {request.url}")

    with browser.new_context(viewport=DESKTOP) as context:
        context.set_default_timeout(180_000)
        context.add_init_script(KEEP_STILL)
        context.on("request", check)
        context.on("weberror", lambda event: faults.append(f"{event.error}\n{event.error.stack}"))
        yield context


@pytest.fixture(scope="package")
def shared_tab(profile):
    """A new tab would have to load the fonts, and compile the theme's scripts, all over again."""
    return profile.new_page()


@pytest.fixture
def tab(shared_tab, site):
    """The shared tab, which is put back as it was. No file that a test asks for may be missing."""
    missing = []

    def note(answer):
        if answer.status >= 400:
            missing.append(answer.url)

    shared_tab.on("response", note)
    yield shared_tab
    shared_tab.remove_listener("response", note)
    shared_tab.unroute_all()
    shared_tab.goto(site + AT_REST)
    shared_tab.emulate_media(media="null")
    shared_tab.set_viewport_size(DESKTOP)
    assert missing == []


@pytest.fixture(scope="session")
def move_sliders():
    """Move each slider that is in view, and require that its curves are drawn anew."""

    def move(tab):
        tab.locator(".hr-explorer input:visible").first.wait_for()
        drawn = "lines => lines.map(line => line.getAttribute('points'))"
        for box in tab.locator(".hr-explorer:visible").all():
            box.scroll_into_view_if_needed()
            curves = box.locator("polyline.hr-current")
            curves.first.wait_for(state="attached")
            for slider in box.locator("input").all():
                before = curves.evaluate_all(drawn)
                slider.press("End" if slider.input_value() == "0" else "Home")
                assert curves.evaluate_all(drawn) != before

    return move
