"""Thirty delegates move sliders while one runs searches, against a server of its own on loopback."""

import argparse
import hashlib
import json
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import requests

from .client import Client
from .harness import Server

_MOST_CLIENTS, _MOST_SECONDS = 60, 600
_THINKING_SECONDS = (0.5, 2.5)
_SHARE_SUPERSEDED = 0.25
_PAGES = ("overview", "overview", "projections", "performance")
_OMS = ("base", "lowrec", "highM")
_LEVEL_GROWTH = 0.05  # from the third quarter of the run to the last


@dataclass
class Log:
    events: list[str] = field(default_factory=list)
    waits: list[float] = field(default_factory=list)
    answers: list[tuple[str, str, str]] = field(default_factory=list)  # page, query, digest
    megabytes: list[float] = field(default_factory=list)


def _digest(answer: dict[str, Any] | None) -> str:
    return hashlib.sha256(json.dumps(answer, sort_keys=True).encode()).hexdigest()


def _move_sliders(url: str, number: int, stop: threading.Event, log: Log) -> None:
    """Each client keeps to a page and an OM. Some settings are new, and some are another client's."""
    client, chance = Client(url), random.Random(number)
    page, om = _PAGES[number % len(_PAGES)], _OMS[number % len(_OMS)]

    def setting() -> str:
        return f"?om={om}&set.gamma={chance.randrange(500) / 1000}"

    while not stop.wait(chance.uniform(*_THINKING_SECONDS)):
        try:
            passed_over = client.ask(page, setting()) if chance.random() < _SHARE_SUPERSEDED else None
            query, start = setting(), time.perf_counter()
            answer = client.wait(client.ask(page, query, superseding=passed_over))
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
        elif answer[f"{page}-answered"]["data"] != query:
            log.events.append("crossed")
        else:
            log.answers.append((page, query, _digest(answer)))


def _search(url: str, stop: threading.Event, log: Log) -> None:
    """Each search differs a little from the last, so that none is answered from the cache."""
    client, alpha = Client(url), 0.972
    while not stop.is_set():
        answer = client.wait(client.start_task("best", f"?set.alpha={(alpha := alpha + 1e-5):.5f}"))
        log.events.append("searches" if "Load the best" in json.dumps(answer) else "failed")


def _watch_memory(pid: int, stop: threading.Event, log: Log) -> None:
    server = psutil.Process(pid)
    while not stop.wait(0.5):
        family = (server, *server.children(recursive=True))
        log.megabytes.append(sum(process.memory_info().rss for process in family) / 2**20)


def run_load(folder: Path, clients: int, seconds: float) -> Log:
    log, stop = Log(), threading.Event()
    for name in ("loaded", "quiet"):
        (folder / name).mkdir()
    with Server(folder / "loaded") as server, ThreadPoolExecutor(clients + 2) as pool:
        work = [pool.submit(_move_sliders, server.url, number, stop, log) for number in range(clients)]
        work += [
            pool.submit(_search, server.url, stop, log),
            pool.submit(_watch_memory, server.process.pid, stop, log),
        ]
        time.sleep(seconds)
        stop.set()
        for each in work:
            each.result()
        log.events += ["tracebacks"] * server.log().count("Traceback")

    # Every answer is worked out again, one at a time, by a new server with an empty cache.
    with Server(folder / "quiet") as server:
        client = Client(server.url)
        asked = sorted({(query, page) for page, query, _ in log.answers})
        right = {(page, query): _digest(client.results(page, query)) for query, page in asked}
    log.events += ["wrong" for page, query, digest in log.answers if digest != right[page, query]]
    return log


FAULTS = ("lost", "wrong", "crossed", "5xx", "4xx", "failed", "tracebacks")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=30)
    parser.add_argument("--seconds", type=int, default=120)
    arguments = parser.parse_args()
    if not (1 <= arguments.clients <= _MOST_CLIENTS and 10 <= arguments.seconds <= _MOST_SECONDS):
        parser.error(f"use 1 to {_MOST_CLIENTS} clients, for 10 to {_MOST_SECONDS} seconds")
    with tempfile.TemporaryDirectory() as folder:
        log = run_load(Path(folder), arguments.clients, arguments.seconds)

    counts = Counter(log.events)
    peaks = [quarter.max() for quarter in np.array_split(log.megabytes, 4)]
    is_level = peaks[3] <= (1 + _LEVEL_GROWTH) * peaks[2]
    median, slow = 1000 * np.percentile(log.waits, (50, 95))
    print(
        f"{len(log.waits):,} updates, {counts['superseded']} more superseded, {counts['searches']} searches"
    )
    print(", ".join(f"{fault}: {counts[fault]}" for fault in FAULTS))
    print(f"Wait for an update: median {median:,.0f} ms, 95th percentile {slow:,.0f} ms")
    trend = "level" if is_level else "STILL GROWING"
    print(f"Peak memory in each quarter: {', '.join(f'{peak:,.0f}' for peak in peaks)} MB ({trend})")
    return int(any(counts[fault] for fault in FAULTS) or not is_level)


if __name__ == "__main__":
    sys.exit(main())
