"""Many texts as one run of bytes, which kernels hash and compare without visiting an object."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph.arrays import Counts, Flags, Indices
from rnggraph.hierarchy.prefetch import AHEAD, prefetch
from rnggraph.jit import kernel


class PackedTexts(NamedTuple):
    """Text i, in UTF-8 and with a zero after it, is `content[starts[i] : starts[i + 1]]`."""

    content: NDArray[np.uint8]
    starts: Counts


def pack(texts: list[str]) -> PackedTexts:
    """Equal texts, and only they, give equal bytes."""
    content = np.frombuffer(_encoded("\0" + "\0".join(texts) + "\0"), np.uint8)
    starts = np.flatnonzero(content == 0)
    if len(starts) != len(texts) + 1:  # Some text has a zero of its own.
        starts = np.cumsum([0, *(len(_encoded(text)) + 1 for text in texts)])
    return PackedTexts(content[1:], starts.astype(np.int64, copy=False))


def hashes(texts: PackedTexts) -> Counts:
    """(k,) 64-bit FNV-1a."""
    keys = np.empty(len(texts.starts) - 1, np.int64)
    _hash(*texts, keys)
    return keys


def differing(texts: PackedTexts, rows: Indices, wanted: PackedTexts) -> Counts:
    """Each i for which `rows[i]` is a row, and holds a text other than `wanted`'s i-th."""
    differs = np.zeros(len(rows), np.bool_)
    _compare(*texts, rows, *wanted, differs)
    return np.flatnonzero(differs)


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


@kernel
def _hash(content: NDArray[np.uint8], starts: Counts, keys: Counts) -> None:
    for i in range(len(keys)):
        key = np.uint64(0xCBF29CE484222325)
        for at in range(starts[i], starts[i + 1]):
            key = (key ^ np.uint64(content[at])) * np.uint64(0x100000001B3)
        keys[i] = np.int64(key)


@kernel
def _compare(
    content: NDArray[np.uint8],
    starts: Counts,
    rows: Indices,
    wanted: NDArray[np.uint8],
    wanted_starts: Counts,
    differs: Flags,
) -> None:
    for i in range(len(rows)):
        if i + 2 * AHEAD < len(rows):
            prefetch(starts, rows[i + 2 * AHEAD])
            prefetch(content, starts[rows[i + AHEAD]])
        if rows[i] >= 0:
            ours, theirs = starts[rows[i]], wanted_starts[i]
            length = starts[rows[i] + 1] - ours
            same = length == wanted_starts[i + 1] - theirs
            for at in range(length if same else 0):
                same &= content[ours + at] == wanted[theirs + at]
            differs[i] = not same
