"""A new server from its start, through heavy use, until it is killed. The tests run in that order."""

import json
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import psutil
import pytest

from tests.support.client import Client, components
from tests.support.server import CountingServer, has_ended, wait_until

pytestmark = pytest.mark.slow

PAGES = ("overview", "overview", "projections", "performance")
OMS = ("base", "lowrec", "highM")


@pytest.fixture(scope="module")
def new_server(tmp_path_factory):
    """It has the shared server's prefix, because answers include paths."""
    with CountingServer(tmp_path_factory.mktemp("new"), "--prefix", "/fisheries/mse") as server:
        yield server


def test_the_default_view_is_in_the_cache_when_the_server_is_ready(new_server):
    cache = new_server.folder / "cache"
    stored = set(cache.rglob("*.val"))
    assert stored
    assert Client(new_server.url).results("overview", "")["content"]
    assert set(cache.rglob("*.val")) == stored


def move_sliders(url, number):
    """Return each page, query and answer of one user. Some users make the same requests as others."""
    client = Client(url)
    page = PAGES[number % len(PAGES)]
    start = f"?om={OMS[number % len(OMS)]}&seed={1 + number % 2}&replicates=100"
    answers = []
    for gamma in (0.1, 0.2 + number / 100, 0.4):
        replaced = client.ask(page, f"{start}&set.gamma=0.05") if gamma == 0.4 else None
        query = f"{start}&set.gamma={gamma:.2f}"
        answers.append((page, query, client.results(page, query, superseding=replaced)))
    return answers


def search(url):
    client = Client(url)
    return client.wait(client.start_task("best", "?om=base&replicates=100"))


def fit(url):
    client = Client(url)
    form = {key: value for key, value in client.edit("made-up", "").items() if value}
    return client.wait(client.start_task("fit", f"?{urlencode(form)}"))


def test_no_answer_is_lost_wrong_or_sent_to_another_user_under_load(new_server, client):
    with ThreadPoolExecutor(14) as pool:
        searched = pool.submit(search, new_server.url)
        fitted = pool.submit(fit, new_server.url)

        users = list(pool.map(move_sliders, [new_server.url] * 12, range(12)))
    assert "Load the best" in json.dumps(searched.result())
    assert "form.fitted" in json.dumps(fitted.result())
    assert "Traceback" not in new_server.log()
    # The other server calculates each answer again, with nothing else to do.
    for answers in users:
        for page, query, answer in answers:
            assert list(components(answer["content"], "div")), (page, query)
            assert answer == client.results(page, query), (page, query)


def test_a_killed_server_leaves_no_worker_behind(new_server):
    Client(new_server.url).start_task("sweep", "?cmp=counting&form.steps=20&form.up=pause")
    wait_until(lambda: new_server.batches(0) > 4)
    workers = psutil.Process(new_server.process.pid).children()
    assert workers
    new_server.kill()
    wait_until(lambda: all(map(has_ended, workers)))
