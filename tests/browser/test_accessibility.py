"""axe-core finds nothing serious, in either theme, with every fold open.

axe takes minutes over the whole book, which mostly repeats a few hundred kinds of element. So it
reads one page that holds an example of each kind from every page. The tests of the ledger's
filter and of the search give it what their scripts add.
"""

from accessibility import assert_accessible, serious
from contents import pages

#: Drop each element that holds nothing new. Two are of a kind if they and their three nearest
#: ancestors have the same tags, classes and styles, and text and attributes in the same places.
THIN_OUT = """article => {
    const NEEDED = "summary, script, style, dt, dd, :not(section, pre) > :first-child";
    const name = e => [e.tagName, e.className, e.getAttribute("style"), !e.textContent.trim(),
        e.getAttributeNames().filter(key => key !== "id" && e.getAttribute(key))].join();
    const seen = new Set();
    function isNew(e, ancestors) {
        const kind = e.matches("section") ? [] : [...ancestors.slice(-3), name(e)];
        const before = seen.size;
        seen.add(kind.join());
        for (const child of [...e.children]) {
            if (!isNew(child, kind) && !child.matches(NEEDED)) child.remove();
        }
        return seen.size > before;
    }
    isNew(article, []);
}"""
#: The first page's HTML, with the articles of the others added to its own, and thinned out.
GATHER = f"""async addresses => {{
    const read = async address =>
        new DOMParser().parseFromString(await (await fetch(address)).text(), "text/html");
    const [first, ...others] = await Promise.all(addresses.map(read));
    const article = first.querySelector("article");
    for (const other of others) article.append(...other.querySelector("article").children);
    ({THIN_OUT})(article);
    return "<!DOCTYPE html>" + first.documentElement.outerHTML;
}}"""


def test_every_kind_of_element_in_the_book(site, tab):
    names = ["first_lesson", *(path.stem for path in pages())]  # the first must load MathJax
    addresses = [f"{site}book/{name}.html" for name in names]
    tab.goto(f"{site}_static/book.css")
    html = tab.evaluate(GATHER, [*addresses, f"{site}hivrepro/papers/hyman2001/study.html"])
    tab.route(addresses[0], lambda route: route.fulfill(body=html, content_type="text/html"))
    tab.goto(addresses[0])
    tab.evaluate("MathJax.startup.promise")
    for kind in "mjx-container", ".hr-explorer input", ".hr-grid", ".hr-fails", "dl.py", "figure":
        assert tab.locator(f"article {kind}").count() > 0, kind
    assert_accessible(tab)


def test_a_fault_in_one_row_of_many_is_still_found(tab):
    row = '<tr><td><a href="a.html">plain</a></td></tr>'
    faint = row.replace("<a", '<a style="color:#ddd"')
    tab.goto("about:blank")
    tab.set_content(f"<table>{row * 3}{faint}{row}{row.replace('plain', '')}</table>")
    tab.locator("table").evaluate(THIN_OUT)
    assert tab.locator("tr").count() == 3
    rules = ["color-contrast", "link-name"]
    assert list(serious(tab, runOnly=rules)) == rules
