import pytest

from tests.support.client import Client, direct_session
from tests.support.server import CountingServer


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """A server that the tests share. Each test gives the counting rule a `mark` that no other test uses."""
    with CountingServer(tmp_path_factory.mktemp("server"), "--prefix", "/fisheries/mse") as server:
        yield server
    assert "Traceback" not in server.log()


@pytest.fixture
def tabs(server):
    """Give a function that opens a tab. The tabs are closed afterwards, so that their jobs stop."""
    opened = []

    def open_tab():
        opened.append(Client(server.url))
        return opened[-1]

    yield open_tab
    for tab in opened:
        tab.close_tab()


@pytest.fixture
def client(tabs):
    return tabs()


@pytest.fixture
def http():
    with direct_session() as session:
        yield session
