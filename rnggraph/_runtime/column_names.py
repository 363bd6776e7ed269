"""Column names: making them unique, finding the one that a user means, and quoting them."""

import difflib
import unicodedata
from collections.abc import Sequence
from numbers import Integral

from rnggraph.errors import InputError

Column = str | int  # A column's name, or its position.


def default_names(count: int) -> list[str]:
    """The names x0, x1, ..., for columns that have none."""
    return [f"x{position}" for position in range(count)]


def unique_names(names: Sequence[str]) -> list[str]:
    """Trim the names, give an empty one its default name, and add _2, _3, ... to repeats."""
    given = {name.strip() for name in names}
    taken: dict[str, None] = {}
    for position, name in enumerate(map(str.strip, names)):
        stem = candidate = name or f"x{position}"
        copy = 1
        while candidate in taken or (candidate != name and candidate in given):
            copy += 1
            candidate = f"{stem}_{copy}"
        taken[candidate] = None
    return list(taken)


def find_column(names: Sequence[str], wanted: Column) -> int:
    """The position of the column that a user means.

    An exact match wins. Otherwise letter case and padding are ignored, and the names from
    `unique_names` count too. An integer that matches no name is a position, counting from 0.
    """
    name = str(wanted)
    found = (
        [j for j, other in enumerate(names) if other == name]
        or [j for j, other in enumerate(names) if _normalised(other) == _normalised(name)]
        or [j for j, other in enumerate(unique_names(names)) if other == name]
    )
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{len(found)} columns are called {name!r} (at positions {found}); rename all but one"
        )
    if isinstance(wanted, Integral) and 0 <= int(wanted) < len(names):
        return int(wanted)
    known = unique_names(names)
    nearest = difflib.get_close_matches(name, known, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise InputError(f"there is no column {name!r}{hint}; the columns are {listing(known)}")


def find_columns(names: Sequence[str], wanted: Sequence[Column]) -> list[int]:
    """The positions of several columns. Naming a column twice is an error."""
    positions: dict[int, None] = {}
    for column in wanted:
        position = find_column(names, column)
        if position in positions:
            raise InputError(f"column {column!r} is asked for twice; name it once")
        positions[position] = None
    return list(positions)


def listing(names: Sequence[str], most: int = 20) -> str:
    """For a message: the first `most` names, quoted, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def quoted(text: str, most: int = 60) -> str:
    """For a message: a user's text in quotes, shortened, with control characters escaped."""
    return repr(text if len(text) <= most else text[:most] + "...")


def _normalised(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
