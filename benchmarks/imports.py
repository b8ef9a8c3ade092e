"""How reading an assessment grows with its file."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

from mse_core.conditioning.importing import import_files
from mse_core.conditioning.preparation import prepare_data
from mse_core.formats.input_files import InputFiles
from mse_core.formats.input_options import ImportOptions
from mse_core.formats.read_stock import read_stock_data
from tests.support.r_files import flstock_rdata
from tests.support.ss3_report import report

from .timing import Finding, both, medians


def _read(content: bytes) -> None:
    (data,), _ = read_stock_data(InputFiles({"assessment": content}), ImportOptions())
    prepare_data(data, ImportOptions())


def _import(content: bytes) -> None:
    import_files(InputFiles({"assessment": content}), ImportOptions(), "Made up")


def _peak_megabytes(content: bytes) -> float:
    tracemalloc.start()
    _read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def findings() -> Iterator[Finding]:
    for what, small, large in (
        ("Report.sso with ten times the years", report(1), report(10)),
        (
            "FLStock with ten times the iterations",
            flstock_rdata(iterations=100),
            flstock_rdata(iterations=1000),
        ),
    ):
        for step, work in (("reading", _read), ("whole import", _import)):
            more, less = medians(partial(work, large), partial(work, small), rounds=3)
            yield Finding(f"{what}: {step}", more / less, "×", "<= 11", both(more, less))
        more = _peak_megabytes(large)
        less = _peak_megabytes(small)
        yield Finding(
            f"{what}: memory to read", more / less, "×", "<= 11", f"{more:.1f} MB against {less:.1f} MB"
        )
