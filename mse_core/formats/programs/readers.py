"""The register of the programs' readers, and advice for the formats that have no reader.

To add a program, write a module like asap.py (for a file of its own) or sam.py (for an object saved by R),
and add it to FILE_READERS or R_READERS.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...estimation.stock_data import StockData
from ..r.values import RValue
from . import asap, flr, sam, stock_synthesis, wham
from .builder import StockDataBuilder, names_of_files
from .r_search import RObject


class FileReader(NamedTuple):
    """The reader of a program that writes each run to one file."""

    recognises: Callable[[bytes], bool]  # from the first 64 kB
    read: Callable[[StockDataBuilder, bytes], StockData]
    run_names: Callable[[Sequence[str]], list[str]] = names_of_files  # from the paths


class RReader(NamedTuple):
    """The reader of a program whose fit is an R object, which may be anywhere within a file."""

    recognises: Callable[[RValue], bool]
    read: Callable[[StockDataBuilder, RObject], StockData]
    estimates: Callable[[RValue], list[RValue]]  # two objects with the same estimates are copies of one run


FILE_READERS = {
    "Stock Synthesis": FileReader(
        stock_synthesis.recognises, stock_synthesis.read, stock_synthesis.run_names
    ),
    "ASAP": FileReader(asap.recognises, asap.read),
}
R_READERS = (
    RReader(flr.recognises, flr.read, flr.estimates),
    RReader(sam.recognises, sam.read, sam.estimates),
    RReader(wham.recognises, wham.read, wham.estimates),
)

_AS_TABLES = (
    "Export numbers and F at age, weights, maturity and M as CSV tables, or fill in `mse import --template`."
)
_UNREAD_FORMATS = (
    (rb"^%PDF-", "a PDF", _AS_TABLES),
    (rb"^(7z\xbc\xaf|Rar!)|^.{257}ustar", "a 7z, RAR or tar archive", "Unpack it, or make it a zip."),
    (rb"^(\x89HDF|CDF[\x01\x02])", "a NetCDF or HDF5 file", _AS_TABLES),
    (rb"^MATLAB \d", "a MATLAB file", _AS_TABLES),
    (rb"^(SQLite format|.{4}Standard (Jet|ACE) DB)", "a database", _AS_TABLES),
    (rb"^\{\\rtf", "a Word document", _AS_TABLES),
    (
        rb"ASAP VERSION|Age Structured Assessment Program",
        "an ASAP input or report file",
        "Give the run's .rdat file.",
    ),
    (
        rb"^#V3\.\d|Stock_?\s?Synthesis|SS_output|SS_writedat",
        "a Stock Synthesis file, but not a whole report",
        "Give the run's Report.sso.",
    ),
    (
        rb"MULTIFAN",
        "MULTIFAN-CL output",
        "In R, read it with FLR4MFCL and save an FLStock, or else: " + _AS_TABLES,
    ),
    (rb"CASAL|Casal2|\*\w+\[\w+\]\s", "CASAL output", _AS_TABLES),
    (rb"; Gadget version|Gadget version \d", "Gadget output", _AS_TABLES),
    (
        rb"Lowestoft VPA Version|Extended Survivors Analysis|Run title :",
        "a printout of the VPA suite",
        "Save its N and F as Lowestoft files or CSV tables.",
    ),
    (rb"VPA-2BOX|VPA Version 3|ADAPT", "a printout of a VPA", _AS_TABLES),
    (rb"^# Number of parameters =", "an ADMB parameter file", _AS_TABLES),
)


def why_not_read(head: bytes, name: str) -> str:
    """Return what a file with no reader is, and what to give instead. Return "" if its format is unknown."""
    for pattern, kind, remedy in _UNREAD_FORMATS:
        if re.search(pattern, head[:4096], re.DOTALL):
            return f"{name} is {kind}, which is not read. {remedy}"
    if name.lower().endswith((".rep", ".sso", ".std", ".cor")):
        return f"{name} looks like a model's own report, in a format that is not read. {_AS_TABLES}"
    return ""
