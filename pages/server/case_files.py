"""Which of the files in a case's folder are the case's own. The folder may hold private ones too."""

from pathlib import Path

from mse_core.formats.case_folder import parse_case
from mse_core.formats.published import INDEX
from mse_core.formats.text import read_bytes


def own_files(folder: Path) -> dict[str, bytes]:
    """The files that the case reads, and its published figures with their index."""
    files: dict[str, bytes] = {}

    def read(name: str) -> bytes:
        return files.setdefault(name, read_bytes(folder / name))

    parse_case(folder.name, read)
    if (folder / INDEX).is_file():
        read(INDEX)
    for table in (folder / INDEX).parent.glob("*.csv"):
        if table.is_file() and not table.is_symlink():
            read(table.relative_to(folder).as_posix())
    return files
