"""The stocks that visitors upload. They are stored separately from the result cache, and are never listed.

Each is named by a digest of its content. So its name cannot be guessed without the data, a link always
gives the same stock, and the same case has the same id on every server.
"""

import hashlib
import re
import shutil
import tempfile
import time
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path, PurePosixPath

from mse_core.errors import InputError
from mse_core.formats.archives import read_zip, write_zip
from mse_core.formats.case_folder import CASE_FILE, parse_case
from mse_core.formats.case_writer import write_folder
from mse_core.formats.input_files import InputFiles
from mse_core.formats.studies import DIGEST, data_folder
from mse_core.formats.writing import writing_to

QUOTA_BYTES = 2 * 2**30
UPLOAD_DAYS = 7

Files = Mapping[str, bytes]


def _digest(files: Files) -> str:
    parts = [(name, hashlib.sha256(content).hexdigest()) for name, content in sorted(files.items())]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _prepare_folder(name: str) -> Path:
    """Return a subfolder of the store, after deleting expired or unfinished uploads and checking the quota."""
    root = data_folder()
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    (root / name).mkdir(mode=0o700, exist_ok=True)
    for path in (*root.glob("uploads/*"), *root.glob("cases/.importing-*")):
        if time.time() - path.stat().st_mtime > UPLOAD_DAYS * 86_400:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
    stored = (*root.glob("uploads/*.zip"), *root.glob("cases/stock-*/*"))
    if sum(path.stat().st_size for path in stored) > QUOTA_BYTES:
        raise InputError(
            f"The server's {QUOTA_BYTES // 2**30} GB for uploaded stocks are full. Ask whoever runs it to make room.",
            code="storage-full",
        )
    return root / name


def stage_upload(files: Files) -> str:
    """Store the files while the user checks their preview, and return a token that names them."""
    token = _digest(files)
    with writing_to(Path("the server's folder for uploads")):
        folder = _prepare_folder("uploads")
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(write_zip(files))
        Path(file.name).replace(folder / f"{token}.zip")
    return token


def staged_files(token: str) -> dict[str, bytes]:
    path = data_folder() / "uploads" / f"{token}.zip"
    if not re.fullmatch(DIGEST, token) or not path.is_file():
        raise InputError(
            f"That upload is not on this server. Uploads are kept for {UPLOAD_DAYS} days; send the files again.",
            code="unknown-upload",
        )
    return read_zip(path.read_bytes(), "The upload")


@lru_cache(maxsize=4)
def staged_input_files(token: str) -> InputFiles:
    return InputFiles(staged_files(token))


def save_stock(files: Files) -> str:
    stock_id = f"stock-{_digest(files)}"
    with writing_to(Path("the server's folder for stocks")):
        write_folder(_prepare_folder("cases") / stock_id, files)
    return stock_id


def case_among(files: Files) -> dict[str, bytes] | None:
    """Return the checked files of an uploaded case folder, or None if the upload is not a case folder."""
    folders = [PurePosixPath(name).parent for name in files if PurePosixPath(name).name == CASE_FILE]
    if not folders:
        return None
    used: dict[str, bytes] = {}

    def read(name: str) -> bytes:
        if (path := (folders[0] / name).as_posix()) not in files:
            raise InputError(
                f"{CASE_FILE} names the file {name!r}, which was not uploaded with it.", code="missing-file"
            )
        return used.setdefault(name, files[path])

    parse_case("upload", read)
    return used
