"""What can be wrong with a saved graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from rnggraph.errors import InputError, RnggraphError


class SavedGraphError(InputError):
    """A folder is not a saved graph, is damaged, or was written in a newer format."""


class DamageError(ValueError):
    """Stored data is not what it must be. Whoever knows where it was stored tells the user."""


@contextmanager
def reporting_damage(file: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading one of a graph's files into an error that names it."""
    try:
        yield
    except (RnggraphError, MemoryError):
        raise
    except (DamageError, UnicodeError, OSError, pa.ArrowException) as error:
        missing = isinstance(error, FileNotFoundError)
        if isinstance(error, OSError) and error.errno and not missing:
            raise  # The system refused, which says nothing about the file.
        reason = "it is missing" if missing else str(error).partition("\n")[0].rstrip(".")
        raise SavedGraphError(
            f"the saved graph {file.parent} is damaged: {file.name}: {reason}; "
            "restore it from a copy, or build it again"
        ) from error
