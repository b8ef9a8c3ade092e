"""How long a slider's update takes while other visitors run big jobs, against how long it takes alone."""

import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import numpy as np

from mse_core import load_case
from tests.support.client import Client
from tests.support.server import Server

from .timing import Finding, both

_ROUNDS, _MOVES = 3, 15
_THINKING_SECONDS, _SETTLING_SECONDS = 0.1, 1.5

# Starts some work that is in no cache, given a source of new tabs and a new seed.
Crowd = Callable[[Callable[[], Client], int], None]


def big_study(seed: int) -> str:
    """The link of five CMPs on all 13 halibut OMs, with 20,000 replicates: 31 million replicate-years."""
    pins = "".join(f"&pin.{slot}=combined~gamma:0.0{slot}1" for slot in range(1, 5))
    return f"?replicates=20000&seed={seed}&om={','.join(load_case('halibut-2023').oms)}{pins}"


def _one_link(new_tab: Callable[[], Client], seed: int) -> None:
    for page in ("overview", "overview", "overview", "performance", "trade-offs"):
        new_tab().ask(page, big_study(seed))


def _studies_and_sweeps(new_tab: Callable[[], Client], seed: int) -> None:
    for visitor in range(4):
        new_tab().ask("performance", big_study(seed + visitor))
    for visitor in range(2):
        new_tab().start_task("sweep", f"?form.steps=40&seed={seed + visitor}")
    new_tab().ask("validation", "?case=sardine")


def _exports(new_tab: Callable[[], Client], seed: int) -> None:
    for visitor in range(2):
        new_tab().start_task("export", f"?replicates=20000&seed={seed + visitor}&form.file=replicates.csv.gz")


_CROWDS: dict[str, Crowd] = {
    "one big study, open in five tabs": _one_link,
    "four big studies, two sweeps and a Validation page": _studies_and_sweeps,
    "two exports of 480,000 rows": _exports,
}


def _waits(bystander: Client, gammas: Iterator[float]) -> Iterator[float]:
    time.sleep(_SETTLING_SECONDS)
    for _ in range(_MOVES):
        time.sleep(_THINKING_SECONDS)
        start = time.perf_counter()
        answer = bystander.results("overview", f"?set.gamma={next(gammas):.5f}")
        yield time.perf_counter() - start
        if not answer or "content" not in answer:
            raise RuntimeError(f"The bystander got no results: {answer}")


def findings() -> Iterator[Finding]:
    gammas, seeds = count(0.1, 1e-4), count(100, 10)
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        bystander, tabs = Client(server.url), []

        def new_tab() -> Client:
            tabs.append(Client(server.url))
            return tabs[-1]

        for name, crowd in _CROWDS.items():
            alone: list[float] = []
            crowded: list[float] = []
            for _ in range(_ROUNDS):
                alone += _waits(bystander, gammas)
                crowd(new_tab, next(seeds))
                crowded += _waits(bystander, gammas)
                while tabs:
                    tabs.pop().close_tab()
            for label, level in (("median", 50), ("95th percentile", 95)):
                slow, usual = (float(np.percentile(waits, level)) for waits in (crowded, alone))
                yield Finding(
                    f"A slider beside {name}, {label}", slow / usual, "×", "<= 3", both(slow, usual)
                )
