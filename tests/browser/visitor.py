# ruff: noqa: E501  (the scripts are easier to read unwrapped)
"""A browser tab with the actions of a user. Each action waits until the page is idle, and none sleeps."""

from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import expect

TIMEOUT_MS = 120_000  # reached only by a test that fails, so it can allow for a very busy machine
PHONE = {"width": 390, "height": 844}
TABLET = {"width": 820, "height": 1180}
LAPTOP = {"width": 1366, "height": 768}
LARGE_SCREEN = {"width": 1920, "height": 1080}
MARKUP = '<img src=x onerror=alert(1)><a href="//x">%{y}</script>'

expect.set_options(timeout=TIMEOUT_MS / 2)

# The browser reports a change of size or a scroll in the next frame, so the page must still be idle after that.
_WAIT_UNTIL_IDLE = """async (timeout) => {
    const pending = () => window.mse?.pendingWork() ?? ['scripts'];
    const deadline = performance.now() + timeout;
    while (performance.now() < deadline) {
        if (pending().length) await new Promise((resume) => setTimeout(resume, 30));
        else {
            await new Promise((resume) => requestAnimationFrame(() => setTimeout(resume)));
            if (!pending().length) return;
        }
    }
    throw new Error(`The page is still busy with: ${pending()}`);
}"""
# Runs before the page's own scripts. Plotly does not draw a chart that has no width.
_BEFORE_LOADING = """
    window.noCharts = new CSSStyleSheet();
    noCharts.replaceSync('.graph .plot > div { width: 0 }');
    document.adoptedStyleSheets = [noCharts];
    try {
        noCharts.disabled = Boolean(sessionStorage.drawCharts);
        if (!sessionStorage.offerTour) localStorage.setItem('mse-toured', 'yes');
    } catch {}
"""
# Undoes what a test changed, and returns whether that is possible without loading the dashboard again.
_RESET = """() => {
    if (!window.mse) return false;
    const isChanged = localStorage.length > 1 || document.documentElement.lang !== 'en' || mse.pendingWork().length
        || document.querySelector('#side-panel .message, dialog[open], #tour:not([hidden]), #notice:not(:empty), .playing');
    localStorage.clear();
    localStorage.setItem('mse-toured', 'yes');
    sessionStorage.clear();
    noCharts.disabled = false;
    return !isChanged;
}"""
_LEAVE_THE_PAGE = """(path) => {
    document.activeElement.blur();
    document.querySelectorAll('details[open]').forEach((fold) => (fold.open = false));
    document.documentElement.classList.remove('panel-open');
    document.documentElement.dataset.panel = 'rules';
    document.getElementById('side-panel').scrollTop = 0;
    mse.goTo(path);
}"""
_OVERFLOWS = """() => {
    const parts = [document.documentElement, ...document.querySelectorAll('main, .top-bar, .summary .scrolling, .grid .scrolling')];
    const wide = parts.filter((part) => part.scrollWidth > part.clientWidth + 1).map((part) => part.className || part.tagName);
    const cut = [...document.querySelectorAll('.graph .infolayer text, .graph :is(.xtick, .ytick) text')].filter((text) => {
        const own = text.getBoundingClientRect();
        const frame = text.closest('.graph').getBoundingClientRect();
        return own.width && (own.left < frame.left - 2 || own.right > frame.right + 2 || own.top < frame.top - 3 || own.bottom > frame.bottom + 3);
    });
    return [...wide, ...new Set(cut.map((text) => text.textContent))];
}"""


class Visitor:
    """One browser tab, with a record of its console errors and of its requests to other sites.

    Tests share a tab, because a new one costs ten times as much as a change of its link. Drawing charts is
    about half of the remaining cost, so it starts when a test uses `draw_charts`, `traces` or `overflows`.
    """

    def __init__(self, browser, viewport=LAPTOP, **options):
        self.server = None
        self.errors = []
        self.context = browser.new_context(viewport=viewport, **options)
        self.context.set_default_timeout(TIMEOUT_MS)
        self.context.add_init_script(_BEFORE_LOADING)
        self._viewport = viewport
        self._is_reusable = False
        self._open_tab()

    def _open_tab(self):
        self.page = page = self.context.new_page()
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("dialog", lambda dialog: (self.errors.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.on("request", self._check_request)

    def _check_request(self, request):
        if not request.url.startswith((f"http://127.0.0.1:{self.server.port}/", "data:", "blob:", "file:")):
            self.errors.append(f"request to another site: {request.url}")

    def begin_test(self, server):
        if self.server not in (None, server):
            self.page.goto("about:blank")
        self.server = server
        self.errors.clear()
        self.page.set_viewport_size(self._viewport)
        return self

    def end_test(self):
        """Make the tab ready for the next test, and check that it had no errors."""
        errors = list(self.errors)
        if self.page.is_closed():
            self._open_tab()
        self.page.unroute_all(behavior="ignoreErrors")
        self.page.emulate_media(media="null", color_scheme="light")
        self.page.set_extra_http_headers({})
        self.context.set_offline(False)
        self.context.clear_cookies()
        self._is_reusable = self.page.evaluate(_RESET)
        if not self._is_reusable:
            self.page.goto("about:blank")
        assert errors == []

    def settle(self):
        """Wait until no request, timer, job or redraw is pending. assets/0-activity.js keeps the record."""
        self.page.evaluate(_WAIT_UNTIL_IDLE, TIMEOUT_MS)
        return self

    def load(self, link="/"):
        """Load the whole dashboard at a link, as when the link is pasted."""
        self.page.goto(self.server.url + link)
        self._is_reusable = "lang=" not in link
        return self.settle()

    def open(self, link="/"):
        """Show a new copy of the page at a link. The dashboard is loaded only if it has to be."""
        if not self._is_reusable or "lang=" in link or not self.page.url.startswith(self.server.url):
            return self.load(link)
        return self.start_opening(link).settle()

    def start_opening(self, link):
        """Go to a link within the loaded dashboard, and do not wait for its results."""
        prefix = urlsplit(self.server.url).path
        path, mark, query = link.partition("?")
        self.page.evaluate(_LEAVE_THE_PAGE, f"{prefix}/no-such-page")
        self.settle().page.evaluate("([path, query]) => mse.goTo(path, query)", [prefix + path, mark + query])
        return self

    def open_file(self, file):
        """Leave the dashboard, and show a downloaded file."""
        self.page.evaluate(_RESET)
        self.page.goto(file.as_uri())

    def draw_charts(self):
        """Draw the charts, from now until the end of the test."""
        self.page.evaluate("sessionStorage.drawCharts = noCharts.disabled = true")
        return self.settle()

    def resize(self, size):
        self.page.set_viewport_size(size)
        self.page.wait_for_function("(width) => innerWidth === width", arg=size["width"])
        return self.settle()

    def go_to(self, title):
        bar = self.page.locator(".top-bar")
        link = bar.get_by_role("link", name=title, exact=True, include_hidden=True)
        if not link.is_visible():
            bar.get_by_text("For scientists").click()
        link.click()
        assert self.settle().page.locator("h1").text_content() == title
        return self

    def use_help(self, name):
        self.page.locator(".top-bar").get_by_text("Help").click()
        return self.press(name)

    def unfold(self, title):
        self.page.get_by_text(title).click()
        return self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self.settle()

    def tick(self, *names):
        for name in names:
            self.page.get_by_role("checkbox", name=name, exact=True).click()
            self.settle()
        return self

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
        """Return the slider of a rule's parameter, with its label and its box."""
        return self.page.locator(f'[data-parameter="{parameter}"]')

    def box(self, parameter):
        return self.block(parameter).get_by_role("textbox")

    def type(self, parameter, text):
        self.box(parameter).fill(str(text))
        self.box(parameter).press("Enter")
        return self.settle()

    def drag(self, parameter, pixels):
        slider = self.block(parameter).get_by_role("slider")
        share = slider.evaluate("s => (s.value - s.min) / (s.max - s.min)")
        track = slider.bounding_box()
        x = track["x"] + 8 + share * (track["width"] - 16)
        y = track["y"] + track["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + pixels, y, steps=4)
        self.page.mouse.up()
        return self.settle()

    def upload(self, control, name, content):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.page.locator(f"#{control} input").set_input_files(file)
        return self.settle()

    def download(self, button, folder):
        """Press a button, and return the path of the file that it saves in `folder`."""
        with self.page.expect_download() as started:
            self.press(button)
        file = folder / started.value.suggested_filename
        started.value.save_as(file)
        return file

    def _row(self, heading):
        return self.page.locator("tr").filter(has=self.page.locator("th", has_text=heading)).first

    def row(self, heading):
        """Return the cells of the first row with this heading, without their small print."""
        return self._row(heading).locator("td > :is(.cell-text, .cell-button)").all_inner_texts()

    def small_print(self, heading):
        return self._row(heading).locator("td > small").all_text_contents()

    def traces(self, chart):
        return self.draw_charts().page.eval_on_selector(
            f"#chart-{chart} .js-plotly-plot", "plot => plot.data"
        )

    @property
    def sentence(self):
        return self.page.locator(".sentence").inner_text()

    @property
    def overflows(self):
        """The text that is cut off, and the elements that make the page or a table scroll sideways."""
        return self.draw_charts().page.evaluate(_OVERFLOWS)

    @property
    def keys(self):
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).query))

    @property
    def problems(self):
        return " ".join(self.page.locator(".message.problem").all_inner_texts())

    @property
    def codes(self):
        """The codes of the diagnostics that the page shows."""
        script = "messages => messages.flatMap((message) => message.dataset.code.split(' '))"
        return self.page.locator("[data-code]").evaluate_all(script)
