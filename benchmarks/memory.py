"""Measures the peak memory of `mse run`. Each run has its own process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from mse_core import load_case
from mse_core.limits import MAX_REPLICATE_YEARS, MAX_REPLICATES
from tests.support.server import ROOT

from .timing import Finding


def _peak_megabytes(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "mse_core", "run", *arguments, "--out", out]
        process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def findings() -> Iterator[Finding]:
    variants = [
        name for name, preset in load_case("sardine").cmps.items() if preset.procedure.endswith("fraction")
    ]
    sardine = _peak_megabytes("sardine", "--cmp", ",".join(variants))
    yield Finding(f"Peak memory, {len(variants)} sardine CMPs", sardine, " MB", "<= 1000")
    years = MAX_REPLICATE_YEARS // MAX_REPLICATES
    largest, tenth = (
        _peak_megabytes("halibut-2023", "--om", "base", "--years", str(years), "--replicates", str(count))
        for count in (MAX_REPLICATES, MAX_REPLICATES // 10)
    )
    detail = f"{largest:,.0f} MB against {tenth:,.0f} MB"
    yield Finding(
        "Peak memory of the largest run, over that of a tenth", largest / tenth, "×", "<= 2", detail
    )
