"""Names and ids for the surveys, fleets and runs in a user's files."""

import re
from collections.abc import Sequence


def printable(name: str) -> str:
    return "".join(filter(str.isprintable, name))[:80]


def ids_for(names: Sequence[str], kind: str, taken: Sequence[str] = ()) -> list[str]:
    """Return an id for each name. The ids differ from each other and from those that are `taken`."""
    ids: list[str] = []
    for position, name in enumerate(names, 1):
        plain = re.sub("[^a-z0-9]+", "_", name.lower()).strip("_")[:40]
        is_free = plain[:1].isalpha() and plain not in (*ids, *taken)
        ids.append(plain if is_free else f"{kind}_{position}_{plain}".rstrip("_"))
    return ids
