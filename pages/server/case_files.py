"""Which of the files in a case's folder are the case's own. The folder may hold private ones too."""

from collections.abc import Iterator
from pathlib import Path

from mse_core.formats.case_folder import parse_case
from mse_core.formats.published import INDEX
from mse_core.formats.text import parse_toml, read_bytes


def _named_files(entry: object) -> Iterator[str]:
    if isinstance(entry, dict):
        if isinstance(entry.get("file"), str):
            yield Path(entry["file"]).name
        entry = list(entry.values())
    if isinstance(entry, list):
        for part in entry:
            yield from _named_files(part)


def own_files(folder: Path) -> dict[str, bytes]:
    """The files that the case reads, its index of published results, and the files that the index names."""
    files: dict[str, bytes] = {}

    def read(name: str) -> bytes:
        return files.setdefault(name, read_bytes(folder / name))

    parse_case(folder.name, read)
    if (folder / INDEX).is_file():
        for name in _named_files(parse_toml(read(INDEX), INDEX)):
            read(Path(INDEX).with_name(name).as_posix())
    return files
