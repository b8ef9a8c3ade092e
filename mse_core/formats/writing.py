"""Writes files so that they are either complete or absent, even after an interruption."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

STAGING_PREFIX = ".writing-"


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn an OSError into an InputError that names the path."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror or error}.", code="cannot-write") from None


def _nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.parents) if path.exists())


def _move_files(built: Path, folder: Path, outdated: Collection[str], last: str) -> None:
    """Move the files into `folder`. If one move fails (on Windows, for a file open in Excel), undo them all."""
    earlier = built.with_name("earlier")
    earlier.mkdir()
    names = sorted((path.name for path in built.iterdir()), key=lambda name: name == last)
    present = [name for name in (*names, *outdated) if os.path.lexists(folder / name)]
    if folders := [name for name in present if (folder / name).is_dir()]:
        raise InputError(f"Cannot write to {folder / folders[0]}: it is a folder.", code="cannot-write")
    for name in set(names) & set(present):
        with suppress(OSError):
            shutil.copymode(folder / name, built / name)
    if len(names) == 1 and not outdated:
        (built / names[0]).replace(folder / names[0])
        return
    moves = [(folder / name, earlier / name) for name in present]
    moves += [(built / name, folder / name) for name in names]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        raise


@contextmanager
def staged(folder: Path, outdated: Collection[str] = (), last: str = "") -> Iterator[Path]:
    """Give an empty folder to write into. If the block succeeds, its files move to `folder` together.

    Files named in `outdated` are then removed, and other files stay. `last` is moved last.
    """
    with writing_to(folder):
        folder = folder.resolve()
        nearest = _nearest_existing(folder)
        # It is on the same disk as the target, so that each move is an atomic rename.
        staging = Path(tempfile.mkdtemp(prefix=STAGING_PREFIX, dir=nearest))
        try:
            (built := staging / "built").mkdir()
            yield built
            if folder.exists():
                _move_files(built, folder, [name for name in outdated if not (built / name).exists()], last)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                built.rename(folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written to. Call this before a long run."""
    with writing_to(folder):
        nearest = _nearest_existing(folder.resolve())
        tempfile.TemporaryDirectory(prefix=STAGING_PREFIX, dir=nearest).cleanup()


def write_file(path: Path, content: bytes) -> None:
    with writing_to(path):
        if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
            path.write_bytes(content)
            return
        path = path.resolve()
        with staged(path.parent) as built, writing_to(path):
            (built / path.name).write_bytes(content)
