"""Measures how long `mse` takes to start, and to run a whole study on a seed that is not in the cache."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any

from loky import ProcessPoolExecutor

from mse_core import Cmp, Study, load_case, run_study
from mse_core.runtime.workers import ONE_THREAD_EACH
from mse_core.study.parallel import start_workers
from tests.support.server import ROOT

from .release import RELEASE, release_python
from .timing import Finding, compared, timings

_ROUNDS = 30
_NEW = count(2)


def _study(every_om: bool, seed: int, gamma: float) -> None:
    case = load_case("halibut-2023")
    rule = Cmp(preset="combined", settings={"gamma": gamma})
    run_study(case, Study(oms=tuple(case.oms) if every_om else ("base",), cmps=(rule,), seed=seed))


@contextmanager
def _process_with(cores: int) -> Iterator[Any]:
    # loky would mistake the growing caches for a leak, and restart the process during a measurement.
    settings = ONE_THREAD_EACH | {"MSE_CORES": str(cores), "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}
    with ProcessPoolExecutor(1, initializer=start_workers, env=settings) as process:
        yield process


def _run_in(process: Any, every_om: bool, new_seed: bool) -> None:
    number = next(_NEW)
    process.submit(_study, every_om, number if new_seed else 1, 0.15 + 1e-6 * number).result()


def _command(python: str, folder: os.PathLike[str], *arguments: str) -> None:
    subprocess.run([python, "-m", "mse_core", *arguments], cwd=folder, check=True, capture_output=True)


def findings() -> Iterator[Finding]:
    with _process_with(1) as one, _process_with(2) as two:
        slow, quick = timings(
            *(partial(_run_in, process, True, False) for process in (one, two)), rounds=_ROUNDS
        )
        yield from compared("13 OMs, one core over two", slow, quick, ">= 1.6")
        for what, every_om in (("One OM", False), ("13 OMs", True)):
            new, known = timings(
                *(partial(_run_in, two, every_om, new) for new in (True, False)), rounds=_ROUNDS
            )
            yield from compared(f"{what} on a new seed, over the same with its draws cached", new, known)

    for arguments in (["--help"], ["run", "--help"]):
        today, release = timings(
            partial(_command, sys.executable, ROOT, *arguments),
            partial(_command, release_python(), RELEASE, *arguments),
            rounds=10,
        )
        yield from compared(f"`mse {' '.join(arguments)}` over the release's", today, release)
