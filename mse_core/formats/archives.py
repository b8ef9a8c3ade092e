"""Zip, gzip, bzip2 and xz files, read in memory. Nothing is ever extracted, so no name in one can reach the disk."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

from ..errors import InputError
from ..limits import MAX_FILES, MAX_INFLATED_BYTES, MAX_UNPACKED_BYTES, require_at_most

_UNPACKING_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    OSError,
    ValueError,
)
_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_PIECE = 2**20
_MOST_LAYERS = 2  # R compresses what it saves, and someone may gzip that


def plain_name(path: str) -> str:
    """Return a path without the ending that compression adds."""
    return re.sub(r"\.(gz|bz2|xz)$", "", path, flags=re.IGNORECASE)


def _read_up_to(file: IO[bytes], size: int) -> bytes:
    """Read in pieces, because one large read would allocate all that memory even for a small file."""
    gathered = io.BytesIO()
    while gathered.tell() < size and (piece := file.read(_PIECE)):
        gathered.write(piece)
    return gathered.getvalue()


def inflated(content: bytes, name: str, first: int | None = None) -> bytes:
    """Return the content, decompressed if it is gzip, bzip2 or xz. `first` limits the number of bytes."""
    for _ in range(_MOST_LAYERS):
        opener = next((open_file for magic, open_file in _OPENERS.items() if content.startswith(magic)), None)
        if opener is None:
            break
        try:
            with opener(io.BytesIO(content)) as file:
                content = _read_up_to(file, MAX_INFLATED_BYTES + 1 if first is None else _PIECE)
        except _UNPACKING_ERRORS as error:
            raise InputError(
                f"{name} is damaged, and cannot be unpacked: {error}", code="damaged-file"
            ) from None
        if len(content) > MAX_INFLATED_BYTES:
            raise InputError(
                f"The unpacked size of {name} is over the limit of {MAX_INFLATED_BYTES // 2**20} MB.",
                code="too-large",
            )
    return content[:first]


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def opened(content: bytes, name: str) -> Iterator[zipfile.ZipFile]:
    """Open a zip, and check the sizes that it declares. zipfile never unpacks more than is declared."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
            require_at_most(f"The number of files in {name}", len(entries), MAX_FILES)
            size = sum(entry.file_size for entry in entries)
            require_at_most(f"The unpacked size of {name}, in bytes,", size, MAX_UNPACKED_BYTES)
            if any(entry.flag_bits & 1 for entry in entries):
                raise InputError(
                    f"{name} is protected by a password. Save it without one.", code="password-protected"
                )
            # Other methods unpack without a bound, whatever size is declared.
            if {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise InputError(
                    f"{name} uses an unusual compression method. Save it as an ordinary zip.",
                    code="unusual-compression",
                )
            yield archive
    except InputError:
        raise
    except _UNPACKING_ERRORS as error:
        raise InputError(f"{name} is damaged, and cannot be unpacked: {error}", code="damaged-file") from None


def read_zip(content: bytes, name: str) -> dict[str, bytes]:
    files = {}
    with opened(content, name) as archive:
        for entry in archive.infolist():
            path = entry.filename.replace("\\", "/")
            if path.startswith("/") or ".." in path.split("/") or path[1:2] == ":":
                raise InputError(
                    f"{name} holds a path that leads outside its folder: {path[:80]!r}.", code="unsafe-path"
                )
            if not path.endswith("/"):
                with archive.open(entry) as member:
                    files[path.removeprefix("./")] = member.read(entry.file_size)
    return files


def write_zip(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
