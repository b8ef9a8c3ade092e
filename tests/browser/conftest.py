"""The servers and the tabs that all the browser tests share."""

import pytest

from tests.support.chromium import chromium
from tests.support.server import CountingServer, copy_case, without_warm_up

from .visitor import PHONE, Visitor

# These save CPU time: no optimising compiler for scripts that run briefly, and no processes that are never used.
_CHEAPER = (
    "--js-flags=--no-opt --no-maglev",
    "--in-process-gpu",
    "--disable-software-rasterizer",
    "--disable-features=SpareRendererForSitePerProcess,BackForwardCache,RenderDocument,PaintHolding,"
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup",
)
# A search's workers have a low priority, so on a busy machine a test would wait minutes for them.
_COMMAND = without_warm_up("from mse_core.runtime import executor\nexecutor._SEARCH_POOL._niceness = 0")


@pytest.fixture(scope="package")
def browser():
    with chromium(*_CHEAPER) as browser:
        yield browser


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with CountingServer(tmp_path_factory.mktemp("server"), command=_COMMAND) as server:
        yield server
    assert "Traceback" not in server.log()


@pytest.fixture(scope="package")
def spare_server(tmp_path_factory):
    """A server that tests may kill and restart. It has a path prefix, and offers the case folder "ours"."""
    folder = tmp_path_factory.mktemp("spare")
    flags = ("--prefix", "/mse", "--case", str(copy_case(folder / "ours")))
    with CountingServer(folder, *flags, command=_COMMAND) as server:
        yield server


@pytest.fixture(scope="package")
def tab(browser):
    return Visitor(browser)


@pytest.fixture(scope="package")
def touch_tab(browser):
    return Visitor(browser, PHONE, has_touch=True, is_mobile=True)


@pytest.fixture
def visitor(tab, server):
    """Each test also checks that there was no console error, and no request to another site."""
    yield tab.begin_test(server)
    tab.end_test()


@pytest.fixture
def phone(touch_tab, server):
    yield touch_tab.begin_test(server)
    touch_tab.end_test()
