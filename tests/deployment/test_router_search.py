"""The search of the report's map, on its own in a real browser that is offline."""

from importlib.resources import files

from tests.deployment import test_browser

browser = test_browser.browser

PAGE = '<div><input id="search"><div id="matches"><p></p><ul></ul></div></div>'
# The search, with plain stand-ins for the map's helpers. It returns the ids that each query lists.
SEARCH = """([names, queries]) => {
    const part = (id) => document.getElementById(id);
    const formatCount = String;
    const element = (tag, _, child) => {
        const made = document.createElement(tag);
        made.append(child);
        return made;
    };
    SOURCE
    new RouterSearch({routers: names.map((name) => ({name, id: name}))}, () => {});
    return queries.map((query) => {
        part("search").value = query;
        part("search").dispatchEvent(new Event("input"));
        return [...document.querySelectorAll("li")].map((item) => item.textContent);
    });
}"""


def test_accents_are_ignored_but_other_signs_are_not(browser):
    source = files("optmesh.report.explorer").joinpath("assets/search.js").read_text("utf-8")
    names = ["Mühle", "a^b", "it`s", "ab"]
    expected = {
        "muhle": ["Mühle"],
        "^": ["a^b"],
        "`": ["it`s"],
        "ab": ["ab"],
        "\N{ACUTE ACCENT}": [],
    }
    page = browser.new_page(offline=True)
    page.set_content(PAGE)
    found = page.evaluate(SEARCH.replace("SOURCE", source), [names, list(expected)])
    assert found == list(expected.values())
