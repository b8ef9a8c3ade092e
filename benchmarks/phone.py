"""The first load of the page on a slow phone connection, and the second, against release 1.0."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser

from tests.support.chromium import chromium
from tests.support.server import Server

from .release import release_server
from .timing import Finding

# Lighthouse's "slow 4G": 1.6 Mbit/s down, 750 kbit/s up, and 150 ms there and back.
_SLOW_4G = {"offline": False, "latency": 150, "downloadThroughput": 200_000, "uploadThroughput": 93_750}
_PATIENCE_MILLISECONDS = 180_000


def _visits(browser: Browser, url: str) -> Iterator[tuple[float, ...]]:
    """For two visits in turn: the kilobytes, and the seconds until there are results and until there is a chart."""
    page, sizes = browser.new_page(viewport={"width": 390, "height": 844}), []
    network = page.context.new_cdp_session(page)
    network.send("Network.enable")
    network.send("Network.emulateNetworkConditions", _SLOW_4G)
    network.on("Network.loadingFinished", lambda event: sizes.append(event["encodedDataLength"]))
    for _ in range(2):
        page.goto("about:blank")
        sizes.clear()
        start, seconds = time.perf_counter(), []
        page.goto(url, wait_until="commit")
        for shown in (".results table", ".results .main-svg"):
            page.wait_for_selector(shown, state="attached", timeout=_PATIENCE_MILLISECONDS)
            seconds.append(time.perf_counter() - start)
        yield sum(sizes) / 1000, *seconds
    page.close()


def findings() -> Iterator[Finding]:
    with (
        tempfile.TemporaryDirectory() as place,
        Server(Path(place, "today")) as today,
        release_server(Path(place, "release")) as release,
        chromium() as browser,
    ):
        both = [list(_visits(browser, server.url)) for server in (today, release)]
    for visit, ours, theirs in zip(("First", "Second"), *both, strict=True):
        measures = (("received", "kB"), ("until the answer", "s"), ("until a chart", "s"))
        for (what, unit), now, before in zip(measures, ours, theirs, strict=True):
            detail = f"{now:,.1f} {unit} against {before:,.1f}"
            yield Finding(
                f"{visit} visit on a phone, {what}, over the release's", now / before, "×", "", detail
            )
