"""A room of delegates who move sliders while others search and fit, against a server on loopback."""

import hashlib
import json
import random
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import psutil
import requests

from tests.support.client import Client
from tests.support.server import Server

FAULTS = ("lost", "wrong", "crossed", "refused", "5xx", "4xx", "failed", "tracebacks")
_THINKING_SECONDS = (0.5, 2.5)
_SHARE_SUPERSEDED = 0.25
_PAGES = ("overview", "overview", "projections", "performance")
_OMS = ("base", "lowrec", "highM")


@dataclass
class Log:
    events: list[str] = field(default_factory=list)
    waits: list[float] = field(default_factory=list)
    answers: list[tuple[str, str, str]] = field(default_factory=list)  # page, query, digest
    megabytes: list[float] = field(default_factory=list)


Visitor = Callable[[Server, threading.Event, Log], None]


def _digest(answer: dict[str, Any] | None) -> str:
    return hashlib.sha256(json.dumps(answer, sort_keys=True).encode()).hexdigest()


def delegate(number: int, seeds: int, server: Server, stop: threading.Event, log: Log) -> None:
    """Keeps to a page, an OM and a seed. Some settings are new, and some are another delegate's."""
    client, chance = Client(server.url), random.Random(number)
    page, om = _PAGES[number % len(_PAGES)], _OMS[number % len(_OMS)]

    def setting() -> str:
        return f"?om={om}&seed={1 + number % seeds}&set.gamma={chance.randrange(500) / 1000}"

    while not stop.wait(chance.uniform(*_THINKING_SECONDS)):
        try:
            passed_over = client.ask(page, setting()) if chance.random() < _SHARE_SUPERSEDED else None
            query, start = setting(), time.perf_counter()
            answer = client.results(page, query, superseding=passed_over)
        except requests.RequestException as error:
            log.events.append(
                "failed" if error.response is None else f"{error.response.status_code // 100}xx"
            )
            continue
        log.waits.append(time.perf_counter() - start)
        if passed_over:
            log.events.append("superseded")
        if answer is None:
            log.events.append("lost")
        elif answer["answered"]["query"] != query:
            log.events.append("crossed")
        elif "content" not in answer:
            log.events.append("refused")
        else:
            log.answers.append((page, query, _digest(answer)))


def searcher(server: Server, stop: threading.Event, log: Log) -> None:
    """Each search differs a little from the last, so that none is answered from the cache."""
    client, alpha = Client(server.url), 0.972
    while not stop.is_set():
        answer = client.wait(client.start_task("best", f"?set.alpha={(alpha := alpha + 1e-5):.5f}"))
        log.events.append("searches" if "Load the best" in json.dumps(answer) else "failed")


def assessor(server: Server, stop: threading.Event, log: Log) -> None:
    """Fits the made-up stock and an alternative, again and again."""
    client, scales = Client(server.url), count(1.2, 0.001)
    form = {key: value for key, value in client.edit("made-up", "").items() if value}
    while not stop.is_set():
        query = urlencode(form | {"form.alternatives": "scaledM", "form.m_scale": f"{next(scales):.3f}"})
        answer = client.wait(client.start_task("fit", f"?{query}"))
        log.events.append("fits" if "form.fitted" in json.dumps(answer) else "failed")


def _watch_memory(server: Server, stop: threading.Event, log: Log) -> None:
    process = psutil.Process(server.process.pid)
    while not stop.wait(0.5):
        with suppress(psutil.NoSuchProcess):  # an idle worker may end between the two calls
            family = (process, *process.children(recursive=True))
            log.megabytes.append(sum(each.memory_info().rss for each in family) / 2**20)


def fill_room(server: Server, visitors: Sequence[Visitor], seconds: float) -> Log:
    log, stop = Log(), threading.Event()
    with server, ThreadPoolExecutor(len(visitors) + 1) as pool:
        work = [pool.submit(visit, server, stop, log) for visit in (*visitors, _watch_memory)]
        time.sleep(seconds)
        stop.set()
        for each in work:
            each.result()
        log.events += ["tracebacks"] * server.log().count("Traceback")
    return log


def check_answers(log: Log, folder: Path) -> None:
    """Every answer is worked out again, one at a time, by a new server with an empty cache."""
    with Server(folder) as server:
        client = Client(server.url)
        asked = sorted({(query, page) for page, query, _ in log.answers})
        right = {(page, query): _digest(client.results(page, query)) for query, page in asked}
    log.events += ["wrong" for page, query, digest in log.answers if digest != right[page, query]]
