"""Finding rows by id in memory.

A dict of a million ids takes longer to fill than a saved graph takes to open, and answers one id at
a time. This is a hash table in two arrays, which a kernel fills and searches.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Indices
from rnggraph._runtime.arrow import from_numpy
from rnggraph._runtime.jit import inline, kernel
from rnggraph._runtime.simd import AHEAD, prefetch
from rnggraph.query.ids import id_column

# MERGED query.packed_texts:
# Many texts as one run of bytes, which kernels hash and compare without visiting an object.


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


_FEW = 5000  # So many ids can all be compared with a mistyped one.


class IdIndex:
    """The rows of (n,) ids, and the ids of rows. Threads that race to fill it compute the same."""

    def __init__(self, ids: NDArray[Any]) -> None:
        self._ids = ids
        self._are_rows = ids.dtype != object and np.array_equal(ids, np.arange(len(ids)))
        self._table: tuple[PackedTexts | None, Counts, Indices] | None = None
        self._column: pa.ChunkedArray | None = None

    def rows(self, wanted: NDArray[Any]) -> Indices:
        """(k,) the row of each id, or -1."""
        ids = self._ids
        if self._are_rows:
            return np.where((wanted >= 0) & (wanted < len(ids)), wanted, -1).astype(np.int32)
        if self._table is None:
            texts, keys = _keyed(ids)
            slots = np.full(2 << len(ids).bit_length(), -1, np.int32)
            _fill(keys, slots)
            self._table = texts, keys, slots
        texts, keys, slots = self._table
        wanted_texts, wanted_keys = _keyed(wanted)
        rows = np.empty(len(wanted), np.int32)
        _search(keys, slots, wanted_keys, rows)
        if texts and wanted_texts:
            for clash in differing(texts, rows, wanted_texts):  # Two texts may have one hash.
                rows[clash] = next((row for row, id_ in enumerate(ids) if id_ == wanted[clash]), -1)
        return rows

    def column(self, rows: NDArray[Any]) -> pa.ChunkedArray:
        """The ids of some rows, for a table."""
        if self._column is None:
            if self._ids.dtype != object or 8 * len(rows) < len(self._ids):
                return id_column(self._ids[rows])
            self._column = id_column(self._ids)  # Encoding text is slow, so it is done once.
        return self._column.take(from_numpy(rows))

    def near(self, unknown: Any) -> list[Any]:
        """All ids if there are few, and otherwise those that sort next to an unknown one."""
        ids = self._ids
        if len(ids) <= _FEW:
            return list(ids.tolist())
        if ids.dtype != object:
            rising = np.sort(ids)
            place = int(np.searchsorted(rising, unknown))
            return list(rising[max(place - 3, 0) : place + 3].tolist())
        folded = unknown.casefold()
        before = np.fromiter((id_.casefold() < folded for id_ in ids), bool, len(ids))
        below = heapq.nlargest(3, ids[before][::-1], key=str.casefold)
        return below + heapq.nsmallest(3, ids[~before], key=str.casefold)


def _keyed(ids: NDArray[Any]) -> tuple[PackedTexts | None, Counts]:
    """The ids' bytes if they are text, and a number for each."""
    if ids.dtype == object:
        texts = pack(ids.tolist())
        return texts, hashes(texts)
    return None, np.require(ids, np.int64, ["C", "W"])


@inline
def _home(slots: Indices, key: int) -> int:
    mixed = np.uint64(key) ^ np.uint64(key) >> np.uint64(32)
    return int(np.int64(mixed * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32))) & len(slots) - 1


@inline
def _slot(keys: Counts, slots: Indices, key: int) -> int:
    """The slot that holds the key's row, or else the empty one where it belongs."""
    slot = _home(slots, key)
    while slots[slot] >= 0 and keys[slots[slot]] != key:
        slot = slot + 1 & len(slots) - 1
    return slot


@kernel
def _fill(keys: Counts, slots: Indices) -> None:
    for row in range(len(keys)):
        if row + AHEAD < len(keys):
            prefetch(slots, _home(slots, keys[row + AHEAD]))
        slots[_slot(keys, slots, keys[row])] = row


@kernel
def _search(keys: Counts, slots: Indices, wanted: Counts, rows: Indices) -> None:
    for i in range(len(wanted)):
        if i + 2 * AHEAD < len(wanted):
            prefetch(slots, _home(slots, wanted[i + 2 * AHEAD]))
            prefetch(keys, slots[_home(slots, wanted[i + AHEAD])])
        rows[i] = slots[_slot(keys, slots, wanted[i])]
