"""The report's interactive map, in a real browser.

No request leaves the machine. The browser can resolve no name, and every request is intercepted.
"""

import io
import re
from urllib.parse import urlsplit

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import optmesh
from tests.deployment.paper_meshes import line, result_of, two_arms
from tests.report.support import HTML_NAME
from tests.support import require_program

DESKTOP = {"viewport": {"width": 1200, "height": 900}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
# The colours of the first two channels, and of purchases.
BLUE = (0x00, 0x72, 0xB2)
ORANGE = (0xE6, 0x9F, 0x00)
PURPLE = (0x7B, 0x3F, 0xB5)
# Text that would end the element that holds the data, or become markup in a label or a list.
MARKUP_NAMES = {"b": HTML_NAME, "d": "<!--<script>", "e": "<img src=x.png>"}


def town():
    """Return a plan for three islands. Its rates are those of ``two_arms`` and ``line``.

    On g - a - b - h, b and h move to channel 6, which doubles the rates, and a stands on g's mast.
    On i - c - d - e - f, d has no position, and f buys an uplink, but no cable to i.
    Neither router of j - k has a position.
    """
    document = two_arms(budget=500)
    network = document["network"]
    for other in line("icdef", "i"), line("jk", "j"):
        for key in "nodes", "links":
            network[key] += other["network"][key]
    network["links"].append({"source": "i", "target": "f", "wired": True, "price": 150})
    nodes = {node["id"]: node for node in network["nodes"]}
    for router, east in {"g": 0, "a": 0, "b": 2, "h": 3, "i": 0, "c": 1, "e": 3, "f": 4}.items():
        nodes[router] |= {"lat": 51.34 if router in "gabh" else 51.343, "lon": 12.37 + east / 1000}
    for router, name in {"a": "Alte Mühle", **MARKUP_NAMES}.items():
        nodes[router]["name"] = name
    nodes["f"]["gateway_price"] = 400
    return result_of(document, {"b": 6, "h": 6}, uplinks="f")


def cut_off_line():
    """Return a plan for routers without positions, of which b is cut off today."""
    document = line("gab", "g")
    document["network"]["nodes"][2]["interfaces"][0]["current_channel"] = 6
    return result_of(document, {"b": 1})


class Report:
    """A report in a browser tab, with the requests that it made and the errors that it raised."""

    def __init__(self, browser, path, settings):
        self.requests = []
        self.errors = []
        self.tile = None  # The picture that answers a request. Without one, the request fails.
        self.page = page = browser.new_page(offline=True, **settings)
        page.route(lambda url: url != path.as_uri(), self._answer)
        page.on("pageerror", lambda error: self.errors.append(error.message))
        page.on("console", self._note_violation)
        page.goto(path.as_uri())
        self.map = page.locator("#explorer-map")
        self.card = page.locator("#explorer-card")
        self.legend = page.locator("#explorer-legend")
        self.scale = page.locator(".leaflet-control-scale-line")

    def _answer(self, route):
        self.requests.append(route.request.url)
        if self.tile is None:
            route.abort()
        else:
            route.fulfill(body=self.tile, content_type="image/png")

    def _note_violation(self, message):
        if "Content Security Policy" in message.text:
            self.errors.append(message.text)

    def find(self, text):
        self.page.fill("#explorer-search", text)
        self.page.keyboard.press("Enter")

    def press(self, name):
        """Press a button or a switch of the map with the keyboard."""
        selector = f'#explorer button:text-is("{name}"), #explorer label:text-is("{name}") input'
        self.page.press(selector, "Space")

    def card_rows(self):
        return [row.split("\t") for row in self.card.locator("tbody tr").all_inner_texts()]

    def route(self):
        return self.card.locator("ol li").all_inner_texts()

    def labels(self):
        """Return the text and the box of each label, relative to the map."""
        return self.map.evaluate(
            """map => [...map.querySelectorAll(".label")].map(label => {
                const {x, y, width, height} = label.getBoundingClientRect();
                const origin = map.getBoundingClientRect();
                return [label.textContent, [x - origin.x, y - origin.y, width, height]];
            })"""
        )

    def draws(self, colour):
        """Return whether the map's canvas has a pixel of this colour."""
        return self.map.locator("canvas").evaluate(
            """async (canvas, colour) => {
                await new Promise(requestAnimationFrame);
                const {data} = canvas.getContext("2d").getImageData(
                    0, 0, canvas.width, canvas.height);
                const [wanted] = new Uint32Array(new Uint8Array([...colour, 255]).buffer);
                return new Uint32Array(data.buffer).includes(wanted);
            }""",
            list(colour),
        )

    def map_centre(self):
        self.map.evaluate("map => map.scrollIntoView({block: 'center'})")
        box = self.map.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def scrolled(self):
        return self.page.evaluate("scrollY")


@pytest.fixture(scope="module")
def browser():
    program = require_program("chromium")
    with sync_playwright() as playwright:
        no_names = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield playwright.chromium.launch(executable_path=program, args=[no_names])


@pytest.fixture(scope="module")
def town_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "report.html"
    optmesh.write_report(town(), path)
    return path


@pytest.fixture
def open_report(browser):
    """Return a function that opens a report, which may raise no error and make no stray request."""
    reports = []

    def open_file(path, settings=DESKTOP):
        reports.append(Report(browser, path, settings))
        return reports[-1]

    yield open_file
    for report in reports:
        report.page.close()
        assert (report.errors, report.requests) == ([], [])


def assert_labels_are_apart(report):
    boxes = [box for _, box in report.labels()]
    assert boxes
    for index, (x, y, width, height) in enumerate(boxes):
        for other_x, other_y, other_width, other_height in boxes[:index]:
            is_beside = x + width <= other_x or other_x + other_width <= x
            assert is_beside or y + height <= other_y or other_y + other_height <= y


def test_a_router_shows_its_radios_route_and_rate_today_and_with_the_plan(open_report, town_file):
    report = open_report(town_file)
    expect(report.page.locator(".fallback")).to_be_hidden()
    assert_labels_are_apart(report)
    assert [report.draws(colour) for colour in (BLUE, ORANGE, PURPLE)] == [True, True, True]
    legend = set(report.legend.locator("li").all_inner_texts())
    assert {"channel 1", "channel 6", "goes down", "new uplink", "to retune", "gateway"} <= legend
    assert not {"cable", "new cable or link", "radio to add or switch on"} & legend

    report.press("Today")
    assert [report.draws(colour) for colour in (BLUE, ORANGE, PURPLE)] == [True, False, False]
    expect(report.legend).not_to_contain_text(re.compile("channel 6|goes down|new uplink"))
    report.find("e")
    assert report.route() == [
        f"channel 1 to {name}" for name in (MARKUP_NAMES["d"], "c", "i (gateway)")
    ]
    report.press("Plan")
    assert report.route() == ["channel 1 to f (gateway)"]
    report.press("f")
    expect(report.card).to_contain_text("get an uplink for f")

    report.find("b")
    assert report.card_rows() == [
        ["radio (2.4\N{NO-BREAK SPACE}GHz), channel", "1", "6"],
        ["Own rate, Mb/s", "4", "8"],
        ["Relayed, Mb/s", "0", "0"],
    ]
    report.find("MUHLE")
    expect(report.card.locator("h3")).to_have_text("Alte Mühle")
    report.find("nowhere")
    expect(report.page.locator("#explorer-matches")).to_contain_text("No router")


def test_a_router_can_be_clicked_wherever_it_is_drawn_and_names_stay_text(open_report, town_file):
    report = open_report(town_file)
    notes = {"a": "same position", "b": None, "d": "has no position", "k": "No router of its mesh"}
    for router, note in notes.items():
        name = {"a": "Alte Mühle", **MARKUP_NAMES}.get(router, router)
        report.find(router)
        report.press("Zoom in")
        report.press("Close")
        report.page.mouse.click(*report.map_centre())
        expect(report.card.locator("h3")).to_have_text(name)
        assert name[:20] in [text[:20] for text, _ in report.labels()]
        card = report.card.inner_text()
        if note:
            assert note in card
        else:
            assert "position" not in card
    report.page.fill("#explorer-search", "<")
    expect(report.page.locator("#explorer-matches li")).to_have_count(3)
    expect(report.page.locator("#explorer img, #explorer script")).to_have_count(0)


def test_the_islands_can_be_sorted_and_lead_to_the_map(open_report, town_file):
    """The islands are numbered by size. Only the third gains nothing, and the uplink gains most."""
    report = open_report(town_file)
    numbers = report.page.locator("#explorer-islands td:first-child")
    names = report.page.locator("#explorer-islands td:nth-child(2)")
    expect(report.page.locator("[aria-sort=descending]")).to_have_text("gain")
    expect(numbers).to_have_text(["1", "2", "3"])
    report.press("gain")
    expect(numbers).to_have_text(["3", "2", "1"])
    report.press("around")
    expect(names).to_have_text(["g", "i", "j"])

    report.press("j")
    expect(report.map).to_be_in_viewport(ratio=0.99)
    assert {text for text, _ in report.labels()} - {"1"} == {"j", "k", "no position known"}
    # The map has the focus, so the keyboard can go on.
    report.page.keyboard.press("Enter")
    expect(report.card.locator("h3")).to_have_text(re.compile("^[jk]$"))


def test_the_mouse_moves_the_map_but_the_wheel_scrolls_the_page(open_report, town_file):
    report = open_report(town_file)
    page = report.page
    x, y = report.map_centre()
    left = dict(report.labels())["h"][0]
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 30, y, steps=2)
    assert dict(report.labels())["h"][0] == pytest.approx(left - 30, abs=1)
    page.mouse.up()

    scale, scrolled = report.scale.inner_text(), report.scrolled()
    page.mouse.wheel(0, 60)
    page.wait_for_function("before => scrollY > before", arg=scrolled)
    expect(report.scale).to_have_text(scale)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -500)
    expect(report.scale).not_to_have_text(scale)


def test_on_a_phone_one_finger_scrolls_the_page_and_two_move_the_map(open_report, town_file):
    report = open_report(town_file, PHONE)
    page = report.page
    session = page.context.new_cdp_session(page)

    def swipe(*fingers):
        """Move each finger from a start (x, y) by a step (dx, dy), a few times."""
        for count in range(6):
            points = [{"x": x + count * dx, "y": y + count * dy} for x, y, dx, dy in fingers]
            kind = "touchMove" if count else "touchStart"
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    report.find("b")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    report.press("Zoom in")
    report.press("Close")
    x, y = report.map_centre()
    page.touchscreen.tap(x, y)
    expect(report.card.locator("h3")).to_have_text(HTML_NAME)

    x, y = report.map_centre()
    scale = report.scale.inner_text()
    swipe((x - 20, y, -20, 0), (x + 20, y, 20, 0))
    expect(report.scale).not_to_have_text(scale)
    labels, scrolled = dict(report.labels()), report.scrolled()
    swipe((x, y, 0, -15))
    page.wait_for_function("before => scrollY > before", arg=scrolled)
    assert dict(report.labels()) == {
        text: pytest.approx(box, abs=1) for text, box in labels.items()
    }


def test_the_street_map_is_loaded_only_on_request(open_report, town_file):
    report = open_report(town_file)
    streets = report.page.locator("#explorer-streets")
    expect(streets).to_contain_text("This contacts tile.openstreetmap.org")
    report.find("b")
    report.press("Schematic")
    report.press("Load a street map")
    expect(streets).to_contain_text("only under the map to scale")
    assert report.requests == []

    report.press("To scale")
    expect(streets).to_contain_text("could not be loaded")
    report.press("Load a street map")
    picture = io.BytesIO()
    Image.new("RGB", (256, 256)).save(picture, "png")
    report.tile = picture.getvalue()
    report.press("Load a street map")
    expect(report.page.locator(".leaflet-tile-loaded").first).to_be_visible()
    expect(report.map).to_contain_text("© OpenStreetMap contributors")
    expect(streets).not_to_contain_text("could not be loaded")
    expect(streets).to_contain_text("a page opened as a file")
    report.press("Load a street map")

    assert {urlsplit(url).netloc for url in report.requests} == {"tile.openstreetmap.org"}
    for url in report.requests:
        zoom, column, _ = map(int, re.findall(r"\d+", url))
        assert 360 * column / 2**zoom - 180 == pytest.approx(12.37, abs=0.01)
    report.requests.clear()


def test_the_policy_stops_any_other_script(open_report, town_file, tmp_path):
    edited = tmp_path / "edited.html"
    page = town_file.read_text(encoding="utf-8")
    edited.write_text(page.replace("const MAX_ZOOM = 24", "const MAX_ZOOM = 23"), encoding="utf-8")
    report = open_report(edited)
    expect(report.page.locator(".fallback")).to_be_visible()
    assert "Content Security Policy" in report.errors.pop()


def test_the_static_maps_stand_in_without_scripts_and_in_print(open_report, town_file):
    without_scripts = open_report(town_file, {**PHONE, "java_script_enabled": False})
    printed = open_report(town_file)
    folded_table = printed.page.locator(".fallback details table")
    expect(folded_table).to_be_hidden()
    printed.page.emulate_media(media="print")
    assert folded_table.evaluate("table => table.checkVisibility()")
    for report in without_scripts, printed:
        expect(report.map).to_be_hidden()
        expect(report.page.locator(".fallback figure:visible")).to_have_count(3)


def test_a_network_without_positions_gets_a_schematic_and_no_streets(open_report, tmp_path):
    optmesh.write_report(cut_off_line(), tmp_path / "report.html")
    report = open_report(tmp_path / "report.html")
    expect(report.page.locator("#explorer-notice")).to_contain_text("distances have no meaning")
    for absent in "#explorer-layout", "#explorer-streets", "#explorer-islands":
        expect(report.page.locator(absent)).to_be_hidden()
    expect(report.scale).to_have_count(0)
    policy = report.page.get_attribute("[http-equiv=Content-Security-Policy]", "content")
    assert "http" not in policy
    report.find("b")
    assert report.route() == ["channel 1 to a", "channel 1 to g (gateway)"]
    report.press("Today")
    expect(report.card).to_contain_text("It cannot reach a gateway.")
