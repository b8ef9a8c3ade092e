# ruff: noqa: E501  (the scripts read better unwrapped)
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.chromium import chromium
from tests.support.server import Server

expect.set_options(timeout=30_000)

_SETTLED = """() => {
    const answered = [...document.querySelectorAll('.frame')].every((frame) => frame.matches('.current'));
    const drawn = [...document.querySelectorAll('.graph')].every((graph) => !graph.querySelector('[data-pending]'));
    const isLoading = document.querySelector('[data-dash-is-loading], .task.running');
    return document.querySelector('.page') && document.querySelector('#case-section') && answered && drawn && !isLoading;
}"""
_OVERFLOWS = """() => {
    const parts = [document.documentElement, ...document.querySelectorAll('main, .top-bar, .summary .scrolling, .grid .scrolling')];
    const wide = parts.filter((part) => part.scrollWidth > part.clientWidth + 1).map((part) => part.className || part.tagName);
    const cut = [...document.querySelectorAll('.graph .infolayer text, .graph :is(.xtick, .ytick) text')].filter((text) => {
        const [own, frame] = [text, text.closest('.graph')].map((each) => each.getBoundingClientRect());
        return own.width && (own.left < frame.left - 2 || own.right > frame.right + 2 || own.top < frame.top - 3 || own.bottom > frame.bottom + 3);
    });
    return [...wide, ...new Set(cut.map((text) => text.textContent))];
}"""


class Visitor:
    """One browser tab, and everything that went wrong in it."""

    def __init__(self, browser, server, first_visit=False, **options):
        self.server = server
        self.context = browser.new_context(**{"viewport": {"width": 1366, "height": 768}} | options)
        if not first_visit:
            self.context.add_init_script("try { localStorage.setItem('mse-toured', 'yes') } catch {}")
        self.page = page = self.context.new_page()
        page.set_default_timeout(60_000)
        self.errors, self.outside = [], []
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("dialog", lambda dialog: (self.errors.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        local = (f"http://127.0.0.1:{server.port}/", "data:", "blob:", "file:")
        page.on("request", lambda request: request.url.startswith(local) or self.outside.append(request.url))

    def open(self, path="/"):
        self.page.goto(self.server.url + path)
        return self.settle()

    def settle(self):
        for _ in range(2):
            self.page.wait_for_timeout(200)
            self.page.wait_for_function(_SETTLED)
        return self

    def go_to(self, title):
        bar = self.page.locator(".top-bar")
        link = bar.get_by_role("link", name=title, exact=True, include_hidden=True)
        if not link.is_visible():
            bar.get_by_text("For scientists").click()
        link.click()
        expect(self.page.get_by_role("heading", level=1)).to_have_text(title)
        return self.settle()

    @property
    def page_titles(self):
        """Of every page but Present."""
        return [title for title in self.page.locator(".top-bar a").all_text_contents() if title != "Present"]

    def use_help(self, name):
        self.page.locator(".top-bar").get_by_text("Help").click()
        return self.press(name)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self.settle()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).select_option(label=option)
        return self.settle()

    def chosen(self, label):
        return self.page.get_by_role("combobox", name=label, exact=True).locator("option:checked")

    def fill(self, label, text):
        box = self.page.get_by_role("textbox", name=label, exact=True)
        box.fill(str(text))
        box.press("Tab")
        return self.settle()

    def block(self, parameter):
        return self.page.locator(f'[data-parameter="{parameter}"]')

    def box(self, parameter):
        return self.block(parameter).get_by_role("textbox")

    def type(self, parameter, text):
        self.box(parameter).fill(str(text))
        self.box(parameter).press("Enter")
        return self.settle()

    def drag(self, parameter, pixels):
        slider = self.block(parameter).get_by_role("slider")
        share, track = slider.evaluate("s => (s.value - s.min) / (s.max - s.min)"), slider.bounding_box()
        x, y = track["x"] + 8 + share * (track["width"] - 16), track["y"] + track["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + pixels, y, steps=4)
        self.page.wait_for_timeout(50)
        self.page.mouse.up()
        return self.settle()

    def row(self, heading):
        """The cells of the first row with this heading, without their small print."""
        row = self.page.locator("tr").filter(has=self.page.locator("th", has_text=heading)).first
        return row.locator("td > :is(.cell-text, .cell-button)").all_inner_texts()

    def small_print(self, heading):
        row = self.page.locator("tr").filter(has=self.page.locator("th", has_text=heading)).first
        return row.locator("td > small").all_text_contents()

    @property
    def sentence(self):
        return self.page.locator(".sentence").inner_text()

    @property
    def overflows(self):
        """What is cut off, or makes the page or a table scroll sideways."""
        return self.page.evaluate(_OVERFLOWS)

    def traces(self, chart):
        return self.page.eval_on_selector(f"#chart-{chart} .js-plotly-plot", "plot => plot.data")

    @property
    def keys(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))

    @property
    def problems(self):
        return " ".join(self.page.locator(".message.problem").all_inner_texts())

    def leave(self):
        self.context.close()
        assert self.errors == [] and self.outside == []


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as server:
        yield server
    assert "Traceback" not in server.log()


@pytest.fixture
def visitor(browser, server):
    """Every test also checks that there was no console error and no outside request."""
    visitor = Visitor(browser, server)
    yield visitor
    visitor.leave()
