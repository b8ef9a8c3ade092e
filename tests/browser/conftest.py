from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

from benchmarks.harness import Server, chromium

expect.set_options(timeout=30_000)

_SETTLED = """() => {
    const answered = [...document.querySelectorAll('.frame')].every((frame) => frame.matches('.current'));
    const drawn = [...document.querySelectorAll('.graph')].every((graph) => graph.querySelector('.main-svg'));
    const isLoading = document.querySelector('[data-dash-is-loading], .task.running');
    return document.querySelector('.page') && document.querySelector('#pin') && answered && drawn && !isLoading;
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
        self.page.get_by_role("navigation", name="Pages").get_by_role("link", name=title, exact=True).click()
        expect(self.page.get_by_role("heading", level=1)).to_have_text(title)
        return self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self.settle()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).click()
        self.page.get_by_role("option", name=option, exact=True).click()
        return self.settle()

    def fill(self, label, text):
        box = self.page.get_by_role("textbox", name=label, exact=True)
        box.fill(str(text))
        box.press("Tab")
        return self.settle()

    def block(self, parameter, scope="panel"):
        return self.page.locator(f'[data-parameter="{parameter}"][data-scope="{scope}"]')

    def box(self, parameter, scope="panel"):
        return self.block(parameter, scope).get_by_role("textbox")

    def type(self, parameter, text):
        self.box(parameter).fill(str(text))
        self.box(parameter).press("Enter")
        return self.settle()

    def drag(self, parameter, pixels):
        thumb = self.block(parameter).get_by_role("slider").bounding_box()
        x, y = thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + pixels, y, steps=4)
        self.page.wait_for_timeout(50)
        self.page.mouse.up()
        return self.settle()

    def row(self, heading):
        return (
            self.page.get_by_role("row").filter(has_text=heading).first.get_by_role("cell").all_inner_texts()
        )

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
