"""Short ways to run the engine and the command line."""

import re
import time
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import psutil

from benchmarks.client import Client
from benchmarks.harness import Server
from mse_core import Cmp, Study
from mse_core.cli import main
from mse_core.engine.loop import simulate
from mse_core.study.plan import Plan

_SEEDS = count(1)


def simulation(case, om=None, cmp=None, settings=None, replicates=50, **study):
    om = om or case.default_oms[0]
    cmps = [Cmp(preset=cmp or case.default_cmp, settings=settings or {})]
    plan = Plan(case, Study(oms=[om], cmps=cmps, replicates=replicates, **study))
    return plan.simulation(om, plan.candidates[0].procedure)


def run(base, **changes):
    """Unrounded and uncached."""
    return simulate(replace(base, **changes), dtype=np.float64)


def mse(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    printed = capsys.readouterr()
    return status, printed.out, printed.err


class CountingServer(Server):
    """A server that also offers the rule in fixtures/counting_rule.py."""

    def __init__(self, folder, *flags, **options):
        plugin = str(Path(__file__).parents[1] / "fixtures/counting_rule.py")
        super().__init__(folder, "--plugin", plugin, *flags, **options)
        (folder / "batches").touch()

    def batches(self, mark):
        return (self.folder / "batches").read_text().split().count(str(mark))

    def is_working_on(self, mark):
        """Whether `mark` starts a batch while another visitor gets a slow update, or in the lull after it."""
        before, other = self.batches(mark), Client(self.url)
        assert other.results("overview", f"?cmp=counting&set.pause=0.6&set.mark=999&seed={next(_SEEDS)}")
        deadline = time.monotonic() + 3  # a big job stands still during the update
        while self.batches(mark) == before and time.monotonic() < deadline:
            time.sleep(0.05)
        return self.batches(mark) > before


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)


def english_in(text):
    """Where a text in Spanish, French or Portuguese has English words, or a number written the English way."""
    words = r"\b(?:[Tt]he|and|with|of|is|not|[Cc]atch|[Rr]ules?|[Yy]ears?|than|from|[BF]?MSY)\b"
    number = r"(?<![\w.])(?:0\.\d+|\d+\.\d{1,2}|\d+\.\d{4,}|\d+,\d{3},\d{3}|[1-9]\d+,\d{3}(?= t))(?!\.?\d)"
    names = ("MSE Dashboard", "Initial analyses related", "3.2 d", "4.1 e", "4.1 y")
    found = (
        text[max(each.start() - 25, 0) : each.end() + 25] for each in re.finditer(f"{words}|{number}", text)
    )
    return [each for each in found if not any(name in each for name in names)]
