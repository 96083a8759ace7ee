"""Check a page with axe-core, in both themes."""

from axe_playwright_python.sync_playwright import Axe

#: The only rules whose findings can depend on the theme.
COLOUR_RULES = ["color-contrast", "link-in-text-block"]
#: Axe would also fetch each style sheet again, and look for an imported one in the wrong folder.
OPTIONS = {"resultTypes": ["violations"], "preload": {"assets": ["media"]}}


def serious(tab, part=None, **options):
    """Each serious or critical fault, with the elements that have it."""
    found = Axe().run(tab, part, OPTIONS | options).response
    return {
        fault["id"]: [node["html"] for node in fault["nodes"]]
        for fault in found["violations"]
        if fault["impact"] in ("serious", "critical")
    }


def assert_accessible(tab, part=None):
    tab.evaluate("document.querySelectorAll('article details').forEach(fold => fold.open = true)")
    light = serious(tab, part)
    tab.evaluate("document.documentElement.dataset.theme = 'dark'")
    dark = serious(tab, part, runOnly=COLOUR_RULES)
    assert (light, dark) == ({}, {}), (light, dark)
