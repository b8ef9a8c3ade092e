"""The one place where files are written. They appear whole or not at all."""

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
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror or error}.") from None


def _swap_in(built: Path, folder: Path, outdated: Collection[str], last: str) -> None:
    """If any move fails, as it does on Windows for a file that is open in Excel, all are undone."""
    earlier = built.with_name("earlier")
    earlier.mkdir()
    names = sorted((path.name for path in built.iterdir()), key=lambda name: name == last)
    present = [name for name in (*names, *outdated) if os.path.lexists(folder / name)]
    if folders := [name for name in present if (folder / name).is_dir()]:
        raise InputError(f"Cannot write to {folder / folders[0]}: it is a folder.")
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
    """Gives an empty folder to write into. If the block ends well, its files move to `folder` together.

    Files named in `outdated` are then removed, and whatever else is there stays. `last` is moved last.
    """
    with writing_to(folder):
        folder = folder.resolve()
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
        # On the same disk as its place, so that moving is renaming.
        staging = Path(tempfile.mkdtemp(prefix=STAGING_PREFIX, dir=nearest))
        try:
            (built := staging / "built").mkdir()
            yield built
            if folder.exists():
                _swap_in(built, folder, [name for name in outdated if not (built / name).exists()], last)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                built.rename(folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def require_writable(folder: Path) -> None:
    """For finding out before a long run, and not after it."""
    with writing_to(folder):
        nearest = next(each for each in (folder.resolve(), *folder.resolve().parents) if each.exists())
        tempfile.TemporaryDirectory(prefix=STAGING_PREFIX, dir=nearest).cleanup()


def write_file(path: Path, content: bytes) -> None:
    with writing_to(path):
        if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
            path.write_bytes(content)
            return
        path = path.resolve()
        with staged(path.parent) as built, writing_to(path):
            (built / path.name).write_bytes(content)
