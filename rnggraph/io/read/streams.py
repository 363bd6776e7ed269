"""The bytes of a path or an open file, read whole."""

import io
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pyarrow as pa

from rnggraph.errors import InputError, MissingFileError, RnggraphError
from rnggraph.io.read.sizes import check_file, drained

_PART_BYTES = 8 << 20


def content_of(file: Any) -> bytes | str:
    """All that a path or an open file holds: text if it is open as text."""
    if not isinstance(file, str | os.PathLike):
        try:
            if isinstance(file, io.BufferedReader):
                return drained(file, "a stream of")
            content = file.read()
        except RnggraphError:
            raise
        except UnicodeError:
            raise InputError("the file is open in the wrong encoding; open it with 'rb'") from None
        except (OSError, ValueError) as error:
            raise InputError(f"the file cannot be read ({error}); open it with 'rb'") from None
        return content if isinstance(content, str) else bytes(content)
    path = Path(os.path.expanduser(os.fsdecode(file)))  # noqa: PTH111 - Path's raises on ~name.
    try:
        check_file(path)
        with path.open("rb") as stream:
            return _in_parts(stream) or drained(stream, "a stream of")
    except RnggraphError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise MissingFileError("there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError("this is a folder; give the path of one file in it") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"the file cannot be read ({reason}); check its path and rights") from None


def _in_parts(stream: io.BufferedReader) -> bytes | None:
    """A large file, read by all cores, as Arrow would. None for any other, or if it changes."""
    descriptor = stream.fileno()
    size = os.fstat(descriptor).st_size
    if size <= _PART_BYTES or not hasattr(os, "preadv") or not stream.seekable():
        return None
    content = io.BytesIO(bytes(size))  # It lends its bytes and gives them up with no copy.
    with content.getbuffer() as view, ThreadPoolExecutor(pa.cpu_count()) as pool:

        def fill(start: int) -> int:
            return os.preadv(descriptor, [view[start : start + _PART_BYTES]], start)

        filled = sum(pool.map(fill, range(0, size, _PART_BYTES)))
    return content.getvalue() if filled == size == os.fstat(descriptor).st_size else None
