"""A position in the bytes of an R file, with checks of the size limits."""

import struct

from ... import limits
from ...errors import InputError
from . import codes

_integer_at = struct.Struct(">i").unpack_from
SAVE_ALONE = 'In R, save the assessment alone, with saveRDS(x, "assessment.rds").'


class Stream:
    """Reads integers and text. It checks each stated length against the file's size before memory is allocated."""

    def __init__(self, content: bytes, name: str, position: int) -> None:
        self.content = content
        self.name = name
        self.position = position
        self._items = self._expanded = 0

    def damaged(self, why: str) -> InputError:
        return InputError(
            f"{self.name} is damaged: {why}. Copy it again, or save it again from R.", code="damaged-file"
        )

    def cut_short(self) -> InputError:
        return self.damaged("it ends before its contents do")

    def too_many(self, what: str, limit: int) -> InputError:
        return InputError(
            f"{self.name} has over {limit:,} {what}, which is the limit. {SAVE_ALONE}", code="too-large"
        )

    def require_at_most(self, what: str, size: float, limit: int) -> None:
        limits.require_at_most(f"{self.name}: {what}", size, limit, SAVE_ALONE)

    def count(self, items: int) -> None:
        """Count items that are about to be read, and refuse too many."""
        self._items += items
        if self._items > limits.MAX_R_ITEMS:
            raise self.too_many("items", limits.MAX_R_ITEMS)

    def expand(self, length: int) -> None:
        """Count the numbers in a sequence such as 1:10, which takes no space in the file, and refuse too many."""
        self._expanded += length
        if self._expanded > limits.MAX_R_SEQUENCE:
            raise self.too_many("numbers in sequences", limits.MAX_R_SEQUENCE)

    def integer(self) -> int:
        try:
            (value,) = _integer_at(self.content, self.position)
        except struct.error:
            raise self.cut_short() from None
        self.position += 4
        return value

    def length(self, least_bytes_each: int) -> int:
        """Read the length of a vector, which must fit in the rest of the file."""
        length = self.integer()
        if length == -1:
            length = (self.integer() << 32) + (self.integer() & 0xFFFFFFFF)
        if length < 0:
            raise self.damaged("a vector has a negative length")
        if length * least_bytes_each > len(self.content) - self.position:
            raise self.cut_short()
        self.require_at_most("the length of a vector", length, limits.MAX_R_LENGTH)
        return length

    def skip(self, size: int) -> int:
        """Skip `size` bytes, and return the position of the first."""
        start = self.position
        if not 0 <= size <= len(self.content) - start:
            raise self.cut_short()
        self.position += size
        return start

    def skip_texts(self, count: int) -> None:
        self.count(count)
        for _ in range(count):
            if self.integer() & 0xFF != codes.STRING:
                raise self.damaged("text was expected, and something else was found")
            if (size := self.integer()) != -1:
                self.skip(size)

    def texts_at(self, position: int, count: int) -> list[str]:
        """Read texts that were skipped earlier."""
        again = Stream(self.content, self.name, position)
        return [again.text() for _ in range(count)]

    def text(self) -> str:
        """Read one text; NA becomes "". Text with no stated encoding is tried as UTF-8, and then as Latin-1."""
        flags = self.integer()
        size = self.integer()
        if flags & 0xFF != codes.STRING:
            raise self.damaged("text was expected, and something else was found")
        if size == -1:
            return ""
        start = self.skip(size)
        raw = self.content[start : self.position]
        try:
            return raw.decode("latin-1" if flags & codes.IS_LATIN_1 else "utf-8")
        except UnicodeDecodeError:
            return raw.decode("latin-1")
