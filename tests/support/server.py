"""Starts the dashboard on loopback, for the tests and the benchmarks."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import psutil

from mse_core.formats.case_folder import case_folder
from tests.support.client import Client

ROOT = Path(__file__).parents[2]
_SEEDS = count(1)
_TIMEOUT_SECONDS = 120


def without_warm_up(setup=""):
    """Return a command that runs the code `setup`, and then starts the server with no results and no workers."""
    start = "import gc, sys, app, pages.server.http as http\nhttp.warm_up = gc.freeze\nsys.exit(app.main())"
    return [sys.executable, "-c", f"{setup}\n{start}"]


def copy_case(folder):
    """Put a small built-in case in `folder`, in place of what is there."""
    shutil.rmtree(folder, ignore_errors=True)
    return shutil.copytree(case_folder("halibut-2017"), folder)


def prepend(path, line):
    path.write_text(f"{line}\n{path.read_text('utf-8')}", "utf-8")


class Server:
    """The dashboard in a process of its own, with its cache, uploads and log under `folder`."""

    def __init__(self, folder: Path, *flags: str, command: Sequence[str] = (), cwd: Path = ROOT) -> None:
        self.folder = folder
        self.port = 0
        self.url = ""
        self._command, self._cwd = [*(command or (sys.executable, "app.py")), *flags], cwd
        self._log = folder / "server.log"

    def start(self) -> None:
        """Start the server, and wait until it is ready. A restart uses the same port."""
        places = {"MSE_CACHE_DIR": str(self.folder / "cache"), "MSE_DATA_DIR": str(self.folder / "data")}
        self.folder.mkdir(exist_ok=True)
        with self._log.open("w") as log:
            command = [*self._command, "--port", str(self.port)]
            self.process = subprocess.Popen(
                command, cwd=self._cwd, env=os.environ | places, stdout=log, stderr=log
            )
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while not (ready := re.search(r"ready at (http://127\.0\.0\.1:(\d+)\S*)/\n", self.log())):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise RuntimeError(f"The server did not start:\n{self.log()}")
            time.sleep(0.05)
        self.url, self.port = ready[1], int(ready[2])

    def log(self) -> str:
        return self._log.read_text()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> "Server":
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.kill()


class CountingServer(Server):
    """A server that also offers the rule in fixtures/counting_rule.py."""

    def __init__(self, folder, *flags, **options):
        plugin = str(Path(__file__).parents[1] / "fixtures/counting_rule.py")
        super().__init__(folder, "--plugin", plugin, *flags, **options)
        (folder / "batches").touch()

    def batches(self, mark):
        """Return how many batches of replicates the rule has started with this value of its parameter `mark`."""
        return (self.folder / "batches").read_text().split().count(str(mark))

    def is_working_on(self, mark):
        """Return whether `mark` starts a batch while another visitor gets a slow update, or just after it."""
        before, other = self.batches(mark), Client(self.url)
        assert other.results(
            "overview", f"?cmp=counting&set.pause=0.6&set.mark=999&replicates=20&seed={next(_SEEDS)}"
        )
        deadline = time.monotonic() + 3  # a big job is paused during the update
        while self.batches(mark) == before and time.monotonic() < deadline:
            time.sleep(0.05)
        return self.batches(mark) > before


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)
