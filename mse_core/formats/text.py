"""Reads files, and decodes their text."""

import codecs
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from ..errors import InputError

MAX_FILE_BYTES = 50 * 2**20
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
# Three accented bytes in a row, or a piece of UTF-8 in another encoding.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", code="cannot-read") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{path.name} is larger than the limit of {MAX_FILE_BYTES // 2**20} MB.", code="too-large"
        )
    return content


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return ["utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"]
    return ["utf-8", "cp1252"]


def decode(content: bytes, name: str) -> str:
    """Decode by the byte-order mark, or else as UTF-8, as Windows' Western code page, or by a guess.

    A wrong guess can only spoil a title: digits and separators are the same in every code page.
    """
    if not content.strip():
        raise InputError(f"{name} is empty.", code="empty-file")
    for encoding in _encodings(content):
        with suppress(UnicodeDecodeError):
            text = content.decode(encoding)
            break
    else:
        text = str(from_bytes(content).best() or "\0")
    # Old DOS programs end a file with Ctrl-Z, and some exports pad it with NULs.
    text = text.rstrip("\x1a\r\n\0").lstrip("\ufeff")
    if "\0" in text or (content.strip(b"\x1a\r\n\xef\xbb\xbf\xff\xfe") and not text):
        raise InputError(f"{name} is not a text file.", code="not-text")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _CODE_FENCE.sub("", text)


def _require_readable_names(content: bytes, name: str) -> None:
    """Refuse text that is neither UTF-8 nor Western, because a wrong guess would change the names in it."""
    if _encodings(content) == ["utf-8", "cp1252"] and (garbled := _NOT_WESTERN.search(content)):
        try:
            content.decode("utf-8")
        except UnicodeDecodeError:
            line = content.count(b"\n", 0, garbled.start()) + 1
            raise InputError(
                f"{name}, line {line}: its encoding cannot be identified. Save the file as UTF-8.",
                code="unknown-encoding",
            ) from None


def parse_toml(content: bytes, name: str) -> dict[str, Any]:
    text = decode(content, name)
    _require_readable_names(content, name)
    try:
        # Text copied from a web page has no-break spaces, which TOML allows only within strings.
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        return tomllib.loads(text.replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}.", code="invalid-toml") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be read.", code="invalid-toml") from None


def pop_format(document: dict[str, Any], name: str, newest: int) -> int:
    """Remove the format version from a document, and return it."""
    version = document.pop("format", None)
    if type(version) is not int or version < 1:
        raise InputError(
            f"{name} must begin with its format version, such as: format = {newest}", code="no-format-version"
        )
    if version > newest:
        raise InputError(
            f"{name} has format {version}, and this release reads up to {newest}. Upgrade it.",
            code="newer-format",
        )
    return version
