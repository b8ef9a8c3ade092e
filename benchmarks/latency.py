"""Dragging a slider and releasing it, in Chromium, against a bare Dash page."""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page

from mse_core import load_case
from tests.support.chromium import chromium
from tests.support.client import Client, components
from tests.support.server import Server

from .timing import Finding, compared

_MOVES, _WARM_UP_MOVES, _PIXELS_A_MOVE = 40, 3, 4
_THUMB_WIDTH = 16
_PATHS = {"one rule": "?om=base", "six rules": "?v=2", "Projections": "projections?om=base"}
# What is timed: its page, what must be redrawn there, the bare page that it is set against, and the target.
_RELEASES = (
    ("Overview of one rule on one OM", "one rule", "all", "one rule", 1.5),
    ("Overview as it opens, six rules: its charts", "six rules", "charts", "six rules", 1.5),
    ("The same: its verdict over 12 OMs", "six rules", "all", "Projections", 1.7),
    ("Projections, 8 figures", "Projections", "all", "Projections", None),
    ("Performance, the grid of 13 OMs", "grid", "all", "Projections", 1.7),
)
_DRAGS, _DRAG_SECONDS, _DRAG_PIXELS = 5, 3, 180
# The page is redrawn at the frame that follows the last change to its charts, or to any of its results.
_STOPWATCH = """() => {
    window.redrawn = new Promise((resolve) => document.addEventListener("pointerup", (release) => {
        let quiet = null;
        const elapsed = { charts: 0, all: 0 };
        const isBusy = () => document.querySelector(".frame.running");
        const end = () => isBusy() ? wait() : (observer.disconnect(), resolve(elapsed));
        const wait = () => (clearTimeout(quiet), quiet = setTimeout(end, 450));
        const observer = new MutationObserver((changes) => requestAnimationFrame(() => setTimeout(() => {
            elapsed.all = performance.now() - release.timeStamp;
            if (changes.some((change) => change.attributeName)) elapsed.charts = elapsed.all;
            wait();
        })));
        const changes = { subtree: true, childList: true, characterData: true, attributeFilter: ["d"] };
        observer.observe(document.querySelector(".results"), changes);
    }, { once: true, capture: true }));
}"""
# Counts the frames in which the first chart's lines have a new shape.
_COUNTER = """() => {
    const lines = () => [...document.querySelector(".main-svg").querySelectorAll(".js-line")];
    const shapes = () => lines().map((line) => line.getAttribute("d")).join();
    let before = shapes();
    window.redraws = 0;
    (function look() {
        const now = shapes();
        window.redraws += now !== before;
        before = now;
        requestAnimationFrame(look);
    })();
}"""
# On the bare page the slider's role is on its thumb, so the middle is the place to take hold of.
_SHARE_OF_TRACK = "s => s.type === 'range' ? (s.value - s.min) / (s.max - s.min) : 0.5"
_GRAPH_SIZES = "graphs => graphs.map((graph) => ({ width: graph.offsetWidth, height: graph.offsetHeight }))"


def _open(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.add_init_script("localStorage.setItem('mse-toured', 'yes')")
    page.goto(url)
    page.wait_for_selector(".results :is(.main-svg, table)")
    page.wait_for_selector(".frame.running", state="detached")
    page.wait_for_timeout(1500)
    return page


def _take_hold(page: Page) -> tuple[float, float]:
    page.bring_to_front()
    slider = page.get_by_role("slider").first
    share, track = slider.evaluate(_SHARE_OF_TRACK), slider.bounding_box()
    assert track is not None
    x = track["x"] + _THUMB_WIDTH / 2 + share * (track["width"] - _THUMB_WIDTH)
    y = track["y"] + track["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    return x, y


def _move(page: Page) -> dict[str, float]:
    """Drags the first slider to a value that it has not had, so that no result comes from a cache."""
    page.evaluate(_STOPWATCH)
    x, y = _take_hold(page)
    page.mouse.move(x + _PIXELS_A_MOVE, y)
    page.wait_for_timeout(60)
    page.mouse.up()
    return page.evaluate("window.redrawn")


def _redraws_a_second(page: Page) -> float:
    """During one steady drag."""
    page.evaluate(_COUNTER)
    (x, y), start = _take_hold(page), time.perf_counter()
    while (elapsed := time.perf_counter() - start) < _DRAG_SECONDS:
        page.mouse.move(x + _DRAG_PIXELS * elapsed / _DRAG_SECONDS, y)
    redraws = page.evaluate("window.redraws")
    page.close()
    return redraws / elapsed


def _bare_server(folder: Path, client: Client, path: str, real: Page, follows: str) -> Server:
    """With the same figures as the real page, at the same size."""
    name, _, query = path.partition("?")
    key = "set.0.mu" if "v=2" in query else "set.mu"
    answers = (client.results(name or "overview", f"?{query}&{key}=0.9{digit}") for digit in range(7))
    sets = [[plot["figure"] for plot in components(answer, "Plot")] for answer in answers]
    folder.mkdir()
    figures = folder / "figures.json"
    figures.write_text(json.dumps({"sets": sets, "sizes": real.eval_on_selector_all(".graph", _GRAPH_SIZES)}))
    command = (sys.executable, "-m", "benchmarks.bare_page")
    return Server(folder, str(figures), "--follows", follows, command=command)


def _releases(folder: Path, server: Server, browser: Browser) -> Iterator[Finding]:
    every_om = ",".join(load_case("halibut-2023").oms)
    paths = _PATHS | {"grid": f"performance?om={every_om}"}
    # A seed for each page, so that none finds another's runs in the cache.
    pages = {
        name: _open(browser, f"{server.url}/{path}&seed={seed}")
        for seed, (name, path) in enumerate(paths.items(), 2)
    }
    with ExitStack() as stack:
        for name, path in _PATHS.items():
            bare = _bare_server(folder / name, Client(server.url), path, pages[name], "mouseup")
            pages[f"bare {name}"] = _open(browser, stack.enter_context(bare).url)
        rounds = [{name: _move(page) for name, page in pages.items()} for _ in range(_WARM_UP_MOVES + _MOVES)]
    for page in pages.values():
        page.close()
    for what, name, part, bare_name, limit in _RELEASES:
        ours, theirs = (
            [times[page][drawn] / 1000 for times in rounds[_WARM_UP_MOVES:]]
            for page, drawn in ((name, part), (f"bare {bare_name}", "all"))
        )
        yield from compared(what, ours, theirs, f"<= {limit}" if limit else "")


def _drags(folder: Path, server: Server, browser: Browser) -> Iterator[Finding]:
    seeds = count(100)
    for name, path in _PATHS.items():
        real = _open(browser, f"{server.url}/{path}")
        with _bare_server(folder / f"dragged {name}", Client(server.url), path, real, "drag") as bare:
            real.close()
            rates = [
                [
                    _redraws_a_second(_open(browser, url))
                    for url in (f"{server.url}/{path}&seed={next(seeds)}", bare.url)
                ]
                for _ in range(_DRAGS)
            ]
        ours, theirs = np.median(rates, axis=0)
        detail = f"{ours:.1f} a second against {theirs:.1f}"
        yield Finding(f"Redraws in a drag: {name}", ours / theirs, "×", ">= 0.5", detail)


def findings() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as place, Server(Path(place)) as server, chromium() as browser:
        yield from _releases(Path(place), server, browser)
        yield from _drags(Path(place), server, browser)

        client, sizes = Client(server.url), []
        for replicates in (1000, 10_000):
            client.results("projections", f"?replicates={replicates}")
            sizes.append(client.last_size)
        detail = f"{sizes[1]:,} bytes against {sizes[0]:,}"
        yield Finding("Payload at ten times the replicates", sizes[1] / sizes[0], "×", "<= 1.01", detail)
