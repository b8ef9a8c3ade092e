"""A user's files, unpacked and sorted by their content into programs' files and tables."""

import os
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path, PurePosixPath

from ..errors import InputError
from ..limits import MAX_FILES, MAX_FOLDER_BYTES, MAX_UNPACKED_BYTES, require_at_most
from .archives import inflated, is_zip, plain_name, read_zip
from .programs import internal_fit
from .programs.readers import FILE_READERS, why_not_read
from .r.reader import is_r_file
from .tables.table_index import TABLE_ENDINGS, TableIndex, index_tables
from .text import read_bytes
from .workbooks import is_workbook

OWN_FIT = "mse fit"
R_FILES = "R"
_HEAD = 64 * 1024
_MAX_DEPTH = 3
_MAX_FILES_LISTED = 50_000
_MAX_BYTES_WITHOUT_TABLE_ENDING = 2 * 2**20

Files = Mapping[str, bytes]


def _is_hidden(path: str) -> bool:
    """Return whether it is a hidden or temporary file. R's default workspace, .RData, is not."""
    parts = PurePosixPath(path).parts
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".RData" for part in parts)


def _head(content: bytes, name: str) -> bytes:
    with suppress(InputError):
        return inflated(content, name, _HEAD)
    return b""


def _program_of(head: bytes) -> str | None:
    """Return OWN_FIT, R_FILES or a key of FILE_READERS, from the first bytes of a file."""
    if internal_fit.recognises(head):
        return OWN_FIT
    if is_r_file(head):
        return R_FILES
    return next((program for program, reader in FILE_READERS.items() if reader.recognises(head)), None)


def _may_be_a_table(path: str, size: int) -> bool:
    return plain_name(path).lower().endswith(TABLE_ENDINGS) or size < _MAX_BYTES_WITHOUT_TABLE_ENDING


def unzipped(files: Files) -> dict[str, bytes]:
    """Open zips, one level deep. A zip's own name is left out of the paths when it is the only file."""
    flat: dict[str, bytes] = {}
    unpacked = 0
    for name, content in files.items():
        if is_zip(content) and not is_workbook(content, name):
            members = read_zip(content, name)
            unpacked += sum(map(len, members.values()))
            require_at_most("The unpacked size, in bytes,", unpacked, MAX_UNPACKED_BYTES)
            folder = f"{name}/" if len(files) > 1 else ""
            flat |= {folder + path: member for path, member in members.items()}
        else:
            flat[name] = content
    return flat


@dataclass(frozen=True)
class InputFiles:
    """A user's `files`, by path. Those in `skipped` were unlikely to be useful, and were not opened."""

    files: Files
    skipped: Sequence[str] = ()

    @cached_property
    def _flat(self) -> dict[str, bytes]:
        flat = unzipped(self.files)
        paths = [path for path in flat if not _is_hidden(path) or len(flat) == 1]
        # A zip of a folder has that folder's name before every path. Its paths have / on every system.
        root = posixpath.commonpath([str(PurePosixPath(path).parent) for path in paths] or ["."])
        return {PurePosixPath(path).relative_to(root).as_posix(): flat[path] for path in paths}

    @cached_property
    def by_program(self) -> dict[str, dict[str, bytes]]:
        """The files of each program that has a reader."""
        found: dict[str, dict[str, bytes]] = {}
        for path, content in self._flat.items():
            if program := _program_of(_head(content, path)):
                found.setdefault(program, {})[path] = content
        return found

    @cached_property
    def others(self) -> dict[str, bytes]:
        """The files that no program's reader knows."""
        known = {path for files in self.by_program.values() for path in files}
        return {path: content for path, content in self._flat.items() if path not in known}

    @cached_property
    def tables(self) -> dict[str, bytes]:
        """The other files that may be tables, decompressed."""
        found: dict[str, bytes] = {}
        size = 0
        for path, content in self.others.items():
            if _may_be_a_table(path, len(content)) or len(self._flat) == 1:
                name = path if plain_name(path) in self.others else plain_name(path)
                found[name] = inflated(content, path)
                size += len(found[name])
                require_at_most("The unpacked size of the tables, in bytes,", size, MAX_UNPACKED_BYTES)
        return found

    @cached_property
    def unread_formats(self) -> str:
        """Advice on the first few files whose format is known but has no reader, or "" if there are none."""
        advice = (
            why_not_read(_head(content, path), plain_name(path)) for path, content in self.others.items()
        )
        return " ".join(islice(filter(None, advice), 3))

    @cached_property
    def table_index(self) -> TableIndex:
        """The tables, sheets and slots, by name."""
        try:
            return index_tables(self.tables)
        except InputError:
            if self.by_program or self.unread_formats:
                return {}
            raise

    def check(self) -> None:
        """Refuse files that hold neither a table nor a program's results."""
        if self.table_index or self.by_program:
            return
        if self.unread_formats:
            raise InputError(self.unread_formats, code="format-not-read")
        raise InputError(
            "No table or assessment was recognised in the files. docs/importing.md lists the formats that are read.",
            code="no-assessment",
        )


def _may_be_input(path: Path) -> bool:
    """Judge by its ending, or else by its first bytes, whether a file may be part of an assessment."""
    if plain_name(path.name).lower().endswith(TABLE_ENDINGS) or not path.suffix:
        return True
    with suppress(OSError), path.open("rb") as file:
        start = file.read(_HEAD)
        return start.startswith((b"\x1f\x8b", b"BZh", b"\xfd7z")) or bool(_program_of(start))
    return False


def _files_under(source: Path) -> Iterator[Path]:
    for folder, subfolders, names in os.walk(source):
        depth = len(Path(folder).relative_to(source).parts)
        subfolders[:] = sorted(name for name in subfolders if depth < _MAX_DEPTH and not _is_hidden(name))
        yield from (
            path for name in sorted(names) if not _is_hidden(name) and (path := Path(folder, name)).is_file()
        )


def gather(sources: Sequence[Path]) -> InputFiles:
    """Read files and folders. Each path is relative to the folder that holds them all."""
    # Unlike Path.is_dir, this does not raise on an over-long name.
    is_folder = {Path(os.path.abspath(source)): os.path.isdir(source) for source in sources}  # noqa: PTH100, PTH112
    if len(sources) == 1 and not any(is_folder.values()):
        return InputFiles({sources[0].name: read_bytes(sources[0])})
    folders = [source for source in is_folder if is_folder[source]]
    named = [source for source in is_folder if not is_folder[source]]
    root = Path(os.path.commonpath([*folders, *(file.parent for file in named)]))
    under = chain.from_iterable(map(_files_under, folders))
    found = list(islice(under, _MAX_FILES_LISTED + 1))
    require_at_most(f"The number of files in {root.name}", len(found), _MAX_FILES_LISTED)
    paths = [*named, *filter(_may_be_input, found)]
    require_at_most(f"The number of files in {root.name} that may be an assessment's", len(paths), MAX_FILES)
    size = sum(path.stat().st_size for path in paths if path.is_file())
    require_at_most("The size of the files, in bytes,", size, MAX_FOLDER_BYTES)
    # A Lowestoft file may have any ending. But a folder that is full of other things must not be refused for them.
    sizes = {path: path.stat().st_size for path in set(found) - set(paths)}
    small = {path: size for path, size in sizes.items() if size < _MAX_BYTES_WITHOUT_TABLE_ENDING}
    if len(paths) + len(small) <= MAX_FILES and sum(small.values()) < MAX_UNPACKED_BYTES / 2:
        paths += small
    files = {path.relative_to(root).as_posix(): read_bytes(path) for path in sorted(paths)}
    return InputFiles(
        files, [name for path in found if (name := path.relative_to(root).as_posix()) not in files]
    )
