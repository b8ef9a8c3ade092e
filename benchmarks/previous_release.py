"""Times the same work with today's code and with the previous release, in turns.

Each side runs in its own process, and uses only the public API, the command line and the dashboard's HTTP routes.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from tests.support.client import Client
from tests.support.server import ROOT, Server

from .release import checkout
from .timing import Finding, both, timings

_COMMIT = "833575d"
# The worker runs each line that it reads. `n` is new in every call, so that no result comes from the cache.
_WORKER = """
import sys, warnings
import mse_core as mse
from mse_core.cli import main
warnings.simplefilter("ignore")
halibut = mse.load_case("halibut-2023")
def cmp(preset, n):
    return mse.Cmp(preset=preset, settings={"max_tac": 1e6 + n})
main(["import", "--template", sys.argv[1] + "/stock.xlsx"])
for n, line in enumerate(sys.stdin, 2):
    exec(line)
    print("done", flush=True)
"""
_WORK = {
    "One OM": (60, "mse.run_study(halibut, mse.Study(oms=['base'], cmps=[cmp('combined', n)]))"),
    "One OM on a new seed": (40, "mse.run_study(halibut, mse.Study(oms=['base'], seed=n))"),
    "13 OMs": (
        15,
        "mse.run_study(halibut, mse.Study(oms=list(halibut.oms), cmps=[cmp('combined', n)])).verdicts()",
    ),
    "The ICES rule": (40, "mse.run_study(halibut, mse.Study(oms=['base'], cmps=[cmp('ices_advice', n)]))"),
    "Cod, pooled": (15, "mse.run_study(mse.load_case('cod-3m'), mse.Study(seed=n)).verdicts()"),
    "Sardine": (7, "mse.run_study(mse.load_case('sardine'), mse.Study(seed=n, replicates=100))"),
    "Tuning": (
        15,
        "mse.tune(halibut, mse.Study(seed=n), parameter='mu', statistic='b_end_over_bmsy', target=1)",
    ),
    "A sweep": (
        7,
        "mse.sweep(halibut, mse.Study(seed=n), grid={'mu': [0.9 + i / 200 for i in range(20)]}, workers=1)",
    ),
    "An import": (7, "mse.import_stock(sys.argv[1] + '/stock.xlsx', f'{sys.argv[1]}/{n}', blim=1000 + n)"),
    "A fit": (
        5,
        "mse.fit_stock(sys.argv[1] + '/stock.xlsx', f'{sys.argv[1]}/{n}', retrospective=0, workers=1)",
    ),
}


def _finding(what: str, works: Sequence[Callable[[], object]], rounds: int) -> Finding:
    today, before = timings(*works, rounds=rounds)
    low, ratio, high = np.percentile(np.divide(today, before), (25, 50, 75))
    detail = f"{both(float(np.median(today)), float(np.median(before)))}; quartiles {low:.2f} to {high:.2f}"
    return Finding(f"{what}, over the previous release", float(ratio), "×", "", detail)


def _send(worker: "subprocess.Popen[str]", line: str) -> None:
    assert worker.stdin and worker.stdout
    print(line, file=worker.stdin, flush=True)
    if "done\n" not in worker.stdout:
        raise RuntimeError(f"The worker ended during: {line}")


def _move_slider(client: Client, moves: Iterator[int]) -> None:
    assert client.results("overview", f"?v=2&case=halibut-2023&set.0.gamma={0.15 + next(moves) / 1e5}")


def findings() -> Iterator[Finding]:
    sources = (ROOT, checkout(_COMMIT))
    with ExitStack() as stack:
        folders = [stack.enter_context(tempfile.TemporaryDirectory()) for _ in sources]
        workers = []
        for source, folder in zip(sources, folders, strict=True):
            environment = os.environ | {"MSE_CACHE_DIR": f"{folder}/cache", "MSE_CORES": "1"}
            command = [sys.executable, "-c", _WORKER, folder]
            pipe = subprocess.PIPE
            worker = subprocess.Popen(
                command, cwd=source, env=environment, stdin=pipe, stdout=pipe, text=True
            )
            workers.append(stack.enter_context(worker))
        for what, (rounds, line) in _WORK.items():
            yield _finding(what, [partial(_send, worker, line) for worker in workers], rounds)

        command = [sys.executable, "-m", "mse_core", "run", "--help"]
        starts = [partial(subprocess.check_output, command, cwd=source) for source in sources]
        yield _finding("The start of a command", starts, 7)

        servers = [Server(Path(folder), cwd=source) for source, folder in zip(sources, folders, strict=True)]
        clients = [Client(stack.enter_context(server).url) for server in servers]
        yield _finding(
            "Overview's answer to a slider",
            [partial(_move_slider, client, count()) for client in clients],
            60,
        )
