"""The server as HTTP clients meet it: many at once, past its limits, and under a path prefix."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import loky
import psutil
import pytest

from mse_core import load_case
from pages.server.jobs import MOST_BIG_JOBS
from tests.support.client import Client, components
from tests.support.server import wait_until

pytestmark = pytest.mark.slow

SLOW = "?cmp=counting&replicates=20000&set.pause=0.5"  # 13 batches
# Five CMPs on 13 OMs: 31 million replicate-years. The first is the counting rule, which alone has 169 batches.
ENDLESS = (
    f"?replicates=20000&seed=1&om={','.join(load_case('halibut-2023').oms)}&cmp=counting&set.pause=0.1"
    + "".join(f"&pin.{slot}=counting~pause:0.1~mark:90{slot}" for slot in range(1, 5))
)


def test_identical_requests_share_one_run(server):
    query = "?cmp=counting&set.mark=1&set.pause=0.5"
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: Client(server.url).results("overview", query), range(6)))
    assert answers[0]
    assert answers == answers[:1] * 6
    assert server.batches(1) == 1


def test_superseded_work_stops_early(server, client):
    old = client.ask("overview", f"{SLOW}&set.mark=2")
    wait_until(lambda: server.batches(2))
    # As long as the old job would have needed, had it gone on.
    new = client.ask("overview", "?cmp=counting&replicates=6400&set.pause=0.5&set.mark=3", superseding=old)
    assert client.wait(new)
    assert client.wait(old) is None
    assert server.batches(2) < server.batches(3) == 4


def test_a_quick_result_comes_in_the_first_answer(client):
    assert client.results("overview", "?om=base")
    assert "response" in client.ask("overview", "?om=base", held=True).first_answer


def test_a_tabs_later_request_stops_its_earlier_one_unasked(server, client):
    old = client.ask("overview", f"{SLOW}&set.mark=12", held=True)
    assert client.results("overview", "?cmp=counting&replicates=6400&set.pause=0.5&set.mark=13")
    assert client.wait(old) is None
    assert server.batches(12) < 13


def test_a_preview_holds_charts_and_nothing_else(client):
    answer = client.results("overview", "?v=2&rules=0,1&om=base&set.0.gamma=0.21", preview=True)
    assert set(answer) == {"preview", "answered"}
    assert answer["preview"]["mark"] == "Preview: 200 futures"
    whole = client.results("overview", "?v=2&rules=0,1&om=base&set.0.gamma=0.21")
    charts = {plot["id"]: plot["figure"] for plot in components(whole, "Plot")}
    assert whole["preview"] is None
    assert set(charts) == set(answer["preview"]["figures"])
    assert charts != answer["preview"]["figures"]


@pytest.mark.parametrize("encoding", ["br", "gzip"])
def test_scripts_and_styles_are_compressed_and_kept(server, http, encoding):
    page = http.get(f"{server.url}/").text
    paths = re.findall(r'(?:src|href|data-plotly)="/fisheries/mse([^"]+)"', page)
    assert len(paths) > 20
    for path in paths:
        plain, packed = (
            http.get(server.url + path, headers={"Accept-Encoding": accepted}) for accepted in ("", encoding)
        )
        assert plain.ok
        assert packed.content == plain.content
        assert "max-age=31536000" in packed.headers["Cache-Control"]
        assert len(plain.content) < 1000 or packed.headers["Content-Encoding"] == encoding


def test_changing_page_recomputes_nothing(server, client):
    for page in ("overview", "projections", "performance", "trade-offs", "present"):
        assert client.results(page, "?cmp=counting&set.mark=4")["content"]
    assert server.batches(4) == 1


def test_payloads_do_not_grow_with_replicates(client):
    for page in ("projections", "trade-offs"):
        sizes = []
        for replicates in (500, 2500):
            assert list(components(client.results(page, f"?replicates={replicates}"), "Plot"))
            sizes.append(client.last_size)
        assert sizes[1] <= 1.02 * sizes[0]  # it may shrink: a larger study's frontier has fewer points


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ("?replicates=20001", "the limit is 20,000"),
        ("?replicates=1&years=5001", "5000"),
        ("?years=2000", "the limit is 1,500,000"),
        ("?pin.17=slope", "rules are numbered 0 to 16"),
        ("?name=" + "x" * 16_000, "the limit is 16,000"),
    ],
    ids=["replicates", "years", "run size", "CMPs", "link"],
)
def test_the_server_refuses_a_study_past_its_limits(client, query, named):
    assert named in json.dumps(client.results("overview", query)["problems"])


def test_the_server_refuses_too_large_a_grid(client):
    assert "from 2 to 40" in json.dumps(client.wait(client.start_task("sweep", "?form.steps=41")))


def test_the_server_refuses_an_oversized_or_malformed_request(server, http):
    url = f"{server.url}/_dash-update-component"
    large = http.post(url, data=b" " * (30 * 2**20 + 1), headers={"Content-Type": "application/json"})
    assert (large.status_code, large.text) == (413, "The request is larger than the limit of 30 MB.")
    for body in ("{", "[]", "{}", '{"output": "nothing.children"}', '{"output": "rule-list.content"}'):
        answer = http.post(url, data=body, headers={"Content-Type": "application/json"})
        assert answer.status_code == 400, body
        assert "Reload the page" in answer.text, body


def test_the_usual_security_headers_are_sent(server, http):
    headers = http.get(f"{server.url}/").headers
    scripts = next(part for part in headers["Content-Security-Policy"].split(";") if "script-src" in part)
    assert "unsafe" not in scripts
    assert "Server" not in headers
    assert headers["X-Content-Type-Options"] == "nosniff"
    assert headers["X-Frame-Options"] == "SAMEORIGIN"
    assert headers["Referrer-Policy"] == "no-referrer"


def test_only_the_health_check_is_served_outside_the_prefix(server, http):
    root = f"http://127.0.0.1:{server.port}"
    paths = ("/healthz", "/fisheries/mse/healthz", "/fisheries/mse/tuning", "/tuning")
    assert [http.get(root + path).status_code for path in paths] == [200, 200, 200, 404]


def test_big_jobs_cannot_fill_the_queue(server, tabs):
    searcher, search = tabs(), f"{SLOW}&set.pause=0.1&set.mark=5&form.tune=mark"
    jobs = [searcher.start_task("tune", search) for _ in range(MOST_BIG_JOBS + 1)]

    def is_refused(job):
        return "The server is busy" in json.dumps(searcher.poll(job))

    with ThreadPoolExecutor(8) as pool:
        wait_until(lambda: any(list(pool.map(is_refused, jobs))))
    assert tabs().results("overview", "?set.gamma=0.31")["content"]


def test_big_studies_leave_room_for_a_slider_and_for_a_smaller_study(server, tabs):
    for page in ("overview", "overview", "performance", "trade-offs"):
        tabs().ask(page, f"{ENDLESS}&set.mark=10")
    for mark in (11, 12, 13):
        tabs().ask("overview", f"{ENDLESS}&set.mark={mark}")
    wait_until(lambda: server.batches(10))
    for query in ("?set.gamma=0.32", "?set.gamma=0.32&replicates=15000&om=base,lowrec"):
        assert tabs().results("overview", query)["content"]
    # One may begin while another waits for a worker, but together they have not done the work of one.
    assert sum(map(server.batches, (10, 11, 12, 13))) < 169


def test_jobs_that_wait_for_a_big_jobs_run_take_no_turn(server, tabs):
    tabs().ask("overview", f"{ENDLESS}&set.mark=14&set.pause=0.5")
    wait_until(lambda: server.batches(14))
    small = tabs()
    waiting = [small.ask("overview", f"{SLOW}&set.mark=14&seed=1") for _ in range(30)]
    assert tabs().results("overview", "?set.gamma=0.33")["content"]
    assert server.batches(14) < 13
    # All are polled at once, as browsers do. On a busy machine, a job that nobody polls would be abandoned.
    with ThreadPoolExecutor(len(waiting)) as pool:
        assert all(answer["overview-results"]["content"] for answer in pool.map(small.wait, waiting))


def test_jobs_that_outrun_their_size_leave_room_for_a_slider(server, tabs):
    marks = (15, 16, 17, 18)
    for mark in marks:
        tabs().ask("overview", f"{SLOW}&set.mark={mark}")
    wait_until(lambda: sum(map(server.batches, marks)) >= 3)
    assert tabs().results("overview", "?set.gamma=0.34")["content"]
    assert max(map(server.batches, marks)) < 13


def test_small_downloads_do_not_wait_behind_searches_or_big_exports(server, tabs):
    busy, small = tabs(), tabs()
    sweep = (
        "?cmp=counting&form.steps=40&form.up=pause&form.from-pause=0.1&form.to-pause=0.2&form.from-mark=500"
    )
    jobs = [busy.start_task("sweep", f"{sweep}&form.to-mark=600&seed={seed}") for seed in range(3)]
    jobs += [
        busy.start_task("export", f"{ENDLESS}&set.mark={mark}&form.file=results.zip") for mark in (19, 20, 21)
    ]
    wait_until(lambda: server.batches(19) and server.batches(500))
    for name in ("study.toml", "case.zip"):
        answer = small.wait(small.start_task("export", f"{ENDLESS}&form.file={name}"))
        assert answer["export-file"]["data"]["filename"] == f"halibut-2023-{name}"
    assert small.wait(small.start_task("template", ""))["template-file"]
    assert not any("response" in busy.poll(job) for job in jobs)


def test_searches_share_one_set_of_worker_processes(server, tabs):
    client = tabs()
    jobs = [client.start_task("sweep", f"?form.steps=3&replicates=100&seed={seed}") for seed in range(3)]
    assert all(list(components(client.wait(job), "Plot")) for job in jobs)
    workers = [
        child
        for child in psutil.Process(server.process.pid).children()
        if "popen_loky" in str(child.cmdline())
    ]
    study_workers = min(loky.cpu_count() - 1, 7)
    assert 0 < len(workers) - study_workers <= loky.cpu_count()


def test_a_closed_tab_stops_its_own_jobs_only(server, tabs):
    leaving, staying = tabs(), tabs()
    leaving.ask("overview", f"{ENDLESS}&set.mark=22")
    wait_until(lambda: server.batches(22))
    staying.ask("overview", f"{ENDLESS}&set.mark=23")
    leaving.close_tab()
    assert (
        leaving.wait(leaving.ask("overview", "?cmp=counting&set.mark=24")) is None
    )  # a request can arrive after its tab has closed
    wait_until(lambda: server.batches(23))
    assert server.batches(22) < 169
    assert not server.is_working_on(22)
    assert server.batches(24) == 0
