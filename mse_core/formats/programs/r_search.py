"""Finds objects within R's files, and names them."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import PurePosixPath

from ..r.reader import RFile
from ..r.values import NULL, RValue
from .builder import stem

_MAX_NAME_LENGTH = 80
_MAX_STEPS = 30


@dataclass(frozen=True, eq=False)
class RObject:
    """An object, and where it is in its file."""

    file: str
    steps: tuple[str, ...]  # from the top of the file, such as ("om", "@stock")
    value: RValue
    owner: RValue  # the list or object that holds it
    linked: Sequence["RObject"] = ()  # the indices and reference points that belong to it

    @property
    def path(self) -> str:
        """Its path as R would write it, such as om@stock."""
        return "".join(self.steps)

    @property
    def short_name(self) -> str:
        """Its name in its list, or its whole path if it is a slot or has no name."""
        is_named = len(self.steps) > 1 and self.steps[-1].startswith("$")
        return self.steps[-1][1:] if is_named else self.path

    @property
    def location(self) -> str:
        return f"{self.file}, {self.path}"

    @cached_property
    def _full_path(self) -> tuple[str, ...]:
        return (*PurePosixPath(self.file).parts, *self.steps)

    def closeness(self, other: "RObject") -> int:
        """Count the folders, files and lists that hold both objects."""
        return common_prefix(self._full_path, other._full_path)

    def matches(self, name: str) -> bool:
        """Return whether `name` is its name or path, or that of a list or file that holds it."""
        paths = ["".join(self.steps[: at + 1]) for at in range(len(self.steps))]
        return name in (self.short_name, self.file, *paths, f"{self.file}:{self.path}")


def common_prefix(first: Sequence[str], second: Sequence[str]) -> int:
    """Count the steps, or letters, that both begin with."""
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(first, second, strict=False))))


def _step(mark: str, name: str) -> str:
    return mark + "".join(filter(str.isprintable, name[:_MAX_NAME_LENGTH]))


def _contents(parent: RObject, mark: str = "$") -> Iterator[RObject]:
    steps = parent.steps[:_MAX_STEPS]
    value = parent.value
    for at, (name, item) in enumerate(value.named_items(), 1):
        # Names that begin with .__ are R's own definitions of classes and methods.
        if (item.attributes or item.items) and not name.startswith(".__"):
            yield RObject(parent.file, (*steps, _step(mark, name) if name else f"[[{at}]]"), item, value)
    for name, slot in value.attributes.items():
        if slot.attributes or slot.items:
            yield RObject(parent.file, (*steps, _step("@", name)), slot, value)


def search(file: str, saved: RFile, is_wanted: Callable[[RValue], bool]) -> Iterator[RObject]:
    """Yield the wanted objects in lists, slots and environments, outermost first. Their contents are not searched."""
    if saved.is_workspace:
        waiting = deque(_contents(RObject(file, (), saved.value, NULL), ""))
    else:
        waiting = deque([RObject(file, (_step("", stem(file)),), saved.value, NULL)])
    environments: set[int] = set()
    while waiting:
        found = waiting.popleft()
        if is_wanted(found.value):
            yield found
        elif id(found.value) not in environments:
            if found.value.kind == "environment":
                environments.add(id(found.value))
            waiting.extend(_contents(found))


def fingerprint(values: Sequence[RValue]) -> bytes:
    """Return a hash of the numbers, which is the same for copies."""
    return hashlib.sha256(
        b"|".join(hashlib.sha256(value.numbers().tobytes()).digest() for value in values)
    ).digest()


def shortest_names(objects: Sequence[RObject]) -> dict[RObject, str]:
    """Return the shortest names that are all different."""
    with_files = [f"{found.file}:{found.path}" for found in objects]
    for names in ([found.short_name for found in objects], [found.path for found in objects], with_files):
        if len(set(names)) == len(objects):
            return dict(zip(objects, names, strict=True))
    return {found: f"{found.file}:{found.path}:{at}" for at, found in enumerate(objects, 1)}
