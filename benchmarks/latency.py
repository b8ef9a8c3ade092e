"""From releasing a slider to the redrawn page, in Chromium, against a bare Dash page."""

import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page

from mse_core import load_case

from .client import Client, components
from .harness import Server, chromium
from .timing import Finding

_MOVES, _WARM_UP_MOVES, _PIXELS_A_MOVE = 40, 3, 4
_THUMB_WIDTH = 16
# The page is redrawn at the frame that follows the last change to its results.
_STOPWATCH = """() => {
    window.redrawn = new Promise((resolve) => document.addEventListener("pointerup", (release) => {
        let quiet = null;
        const observer = new MutationObserver(() => requestAnimationFrame(() => setTimeout(() => {
            const elapsed = performance.now() - release.timeStamp;
            clearTimeout(quiet);
            quiet = setTimeout(() => (observer.disconnect(), resolve(elapsed)), 450);
        })));
        const changes = { subtree: true, childList: true, characterData: true, attributeFilter: ["d"] };
        observer.observe(document.querySelector(".results"), changes);
    }, { once: true, capture: true }));
}"""
# On the bare page the slider's role is on its thumb, so the middle is the place to take hold of.
_SHARE_OF_TRACK = "s => s.type === 'range' ? (s.value - s.min) / (s.max - s.min) : 0.5"
_GRAPH_SIZES = "graphs => graphs.map((graph) => ({ width: graph.offsetWidth, height: graph.offsetHeight }))"


def _open(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.add_init_script("localStorage.setItem('mse-toured', 'yes')")
    page.goto(url)
    page.wait_for_selector(".results :is(.main-svg, table)")
    page.wait_for_timeout(1500)
    return page


def _move(page: Page) -> float:
    """Drags the first slider to a value that it has not had, so that no result comes from a cache."""
    page.bring_to_front()
    slider = page.get_by_role("slider").first
    share, track = slider.evaluate(_SHARE_OF_TRACK), slider.bounding_box()
    assert track is not None
    x = track["x"] + _THUMB_WIDTH / 2 + share * (track["width"] - _THUMB_WIDTH)
    y = track["y"] + track["height"] / 2
    page.evaluate(_STOPWATCH)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + _PIXELS_A_MOVE, y)
    page.wait_for_timeout(60)
    page.mouse.up()
    return page.evaluate("window.redrawn")


def _bare_server(folder: Path, client: Client, name: str, real: Page) -> Server:
    answers = (client.results(name, f"?set.mu={mu}") for mu in (0.96, 0.97))
    sets = [[graph["figure"] for graph in components(answer, "Graph")] for answer in answers]
    folder.mkdir()
    figures = folder / "figures.json"
    figures.write_text(json.dumps({"sets": sets, "sizes": real.eval_on_selector_all(".graph", _GRAPH_SIZES)}))
    return Server(folder, str(figures), command=(sys.executable, "-m", "benchmarks.bare_page"))


def _compared(what: str, ours: list[float], bare: list[float], limit: int) -> Iterator[Finding]:
    for label, percentile in (("median", 50), ("95th percentile", 95)):
        slow, fast = np.percentile([ours, bare], percentile, axis=1)
        detail = f"{slow:,.0f} ms against {fast:,.0f} ms"
        yield Finding(f"{what} over the bare page, {label}", slow / fast, "×", f"<= {limit}", detail)


def findings() -> Iterator[Finding]:
    every_om = ",".join(load_case("halibut-2023").oms)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server, browser = stack.enter_context(Server(folder)), stack.enter_context(chromium())
        client = Client(server.url)
        # A seed for each page, so that none finds another's runs in the cache.
        pages = {
            "overview": _open(browser, f"{server.url}/?seed=2"),
            "projections": _open(browser, f"{server.url}/projections?seed=3"),
            "table": _open(browser, f"{server.url}/performance?seed=4&om={every_om}"),
        }
        for name in ("overview", "projections"):
            bare = stack.enter_context(_bare_server(folder / name, client, name, pages[name]))
            pages[f"bare {name}"] = _open(browser, bare.url)
        rounds = [[_move(page) for page in pages.values()] for _ in range(_WARM_UP_MOVES + _MOVES)]
        times = dict(zip(pages, np.transpose(rounds[_WARM_UP_MOVES:]).tolist(), strict=True))

        yield from _compared(
            "Overview (a table and one rule's panel)", times["overview"], times["bare overview"], 2
        )
        yield from _compared("Projections (8 figures)", times["projections"], times["bare projections"], 2)
        yield from _compared("Table of 13 OMs", times["table"], times["bare projections"], 4)

        sizes = []
        for replicates in (1000, 10_000):
            client.results("projections", f"?replicates={replicates}")
            sizes.append(client.last_size)
        detail = f"{sizes[1]:,} bytes against {sizes[0]:,}"
        yield Finding("Payload at ten times the replicates", sizes[1] / sizes[0], "×", "<= 1.01", detail)
