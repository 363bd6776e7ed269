"""Finding rows by id, for a graph in memory.

This is a hash table with linear probing, which kernels fill and search. A dict would not do: with a
million ids it takes longer to fill than a saved graph takes to open, and it finds one id at a time.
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

_FEW_IDS = 5000  # With no more ids than this, a mistyped id is compared with all of them.


class _PackedTexts(NamedTuple):
    """Many texts in one array of bytes, which a kernel can read without any Python objects.

    Text i is `content[starts[i] : starts[i + 1]]`: its UTF-8 bytes, and then a zero.
    """

    content: NDArray[np.uint8]
    starts: Counts


class IdIndex:
    """Converts between (n,) ids and their rows.

    Its tables are built on first use. Threads that race to build one get equal results, so there is
    no lock.
    """

    def __init__(self, ids: NDArray[Any]) -> None:
        self._ids = ids
        self._are_rows = ids.dtype != object and np.array_equal(ids, np.arange(len(ids)))
        self._table: tuple[_PackedTexts | None, Counts, Indices] | None = None
        self._column: pa.ChunkedArray | None = None

    def rows(self, wanted: NDArray[Any]) -> Indices:
        """(k,) the row of each id, or -1 for an unknown id."""
        ids = self._ids
        if self._are_rows:
            return np.where((wanted >= 0) & (wanted < len(ids)), wanted, -1).astype(np.int32)
        if self._table is None:
            texts, keys = _hash_keys(ids)
            slots = np.full(2 << len(ids).bit_length(), -1, np.int32)
            _insert_all(keys, slots)
            self._table = texts, keys, slots
        texts, keys, slots = self._table
        wanted_texts, wanted_keys = _hash_keys(wanted)
        rows = np.empty(len(wanted), np.int32)
        _look_up_all(keys, slots, wanted_keys, rows)
        if texts and wanted_texts:
            for i in _mismatches(texts, rows, wanted_texts):  # A hash collision: scan all ids.
                rows[i] = next((row for row, id_ in enumerate(ids) if id_ == wanted[i]), -1)
        return rows

    def column(self, rows: NDArray[Any]) -> pa.ChunkedArray:
        """The ids of some rows, as the column of a table."""
        if self._column is None:
            if self._ids.dtype != object or 8 * len(rows) < len(self._ids):
                return id_column(self._ids[rows])
            self._column = id_column(self._ids)  # Encoding text is slow, so it is done once.
        return self._column.take(from_numpy(rows))

    def near(self, unknown: Any) -> list[Any]:
        """Ids to compare with an unknown one: all if there are few, else its sorted neighbours."""
        ids = self._ids
        if len(ids) <= _FEW_IDS:
            return list(ids.tolist())
        if ids.dtype != object:
            ordered = np.sort(ids)
            place = int(np.searchsorted(ordered, unknown))
            return list(ordered[max(place - 3, 0) : place + 3].tolist())
        folded = unknown.casefold()
        before = np.fromiter((id_.casefold() < folded for id_ in ids), bool, len(ids))
        below = heapq.nlargest(3, ids[before][::-1], key=str.casefold)
        return below + heapq.nsmallest(3, ids[~before], key=str.casefold)


def _hash_keys(ids: NDArray[Any]) -> tuple[_PackedTexts | None, Counts]:
    """The packed ids if they are text, and a key for each: its hash, or the integer id itself."""
    if ids.dtype == object:
        texts = _pack(ids.tolist())
        return texts, hashes(texts)
    return None, np.require(ids, np.int64, ["C", "W"])


# The hash table. `slots` has a length that is a power of two, and holds rows, or -1 where empty.


@inline
def _first_slot(slots: Indices, key: int) -> int:
    """Where probing for a key starts, by Fibonacci hashing."""
    mixed = np.uint64(key) ^ np.uint64(key) >> np.uint64(32)
    return int(np.int64(mixed * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32))) & len(slots) - 1


@inline
def _slot(keys: Counts, slots: Indices, key: int) -> int:
    """The slot that holds the key's row, or else the empty slot where it would be inserted."""
    slot = _first_slot(slots, key)
    while slots[slot] >= 0 and keys[slots[slot]] != key:
        slot = slot + 1 & len(slots) - 1
    return slot


@kernel
def _insert_all(keys: Counts, slots: Indices) -> None:
    for row in range(len(keys)):
        if row + AHEAD < len(keys):
            prefetch(slots, _first_slot(slots, keys[row + AHEAD]))
        slots[_slot(keys, slots, keys[row])] = row


@kernel
def _look_up_all(keys: Counts, slots: Indices, wanted: Counts, rows: Indices) -> None:
    for i in range(len(wanted)):
        if i + 2 * AHEAD < len(wanted):
            prefetch(slots, _first_slot(slots, wanted[i + 2 * AHEAD]))
            prefetch(keys, slots[_first_slot(slots, wanted[i + AHEAD])])
        rows[i] = slots[_slot(keys, slots, wanted[i])]


# Text ids


def _pack(texts: list[str]) -> _PackedTexts:
    """Pack texts so that two of them get equal bytes exactly when they are equal."""
    content = np.frombuffer(_encoded("\0" + "\0".join(texts) + "\0"), np.uint8)
    starts = np.flatnonzero(content == 0)
    if len(starts) != len(texts) + 1:  # Some text contains a zero byte.
        starts = np.cumsum([0, *(len(_encoded(text)) + 1 for text in texts)])
    return _PackedTexts(content[1:], starts.astype(np.int64, copy=False))


def hashes(texts: _PackedTexts) -> Counts:
    """(k,) the 64-bit FNV-1a hash of each text."""
    keys = np.empty(len(texts.starts) - 1, np.int64)
    _fnv1a(*texts, keys)
    return keys


def _mismatches(texts: _PackedTexts, rows: Indices, wanted: _PackedTexts) -> Counts:
    """Each i for which a row was found, but the text of `rows[i]` is not the i-th wanted one."""
    differs = np.zeros(len(rows), np.bool_)
    _compare(*texts, rows, *wanted, differs)
    return np.flatnonzero(differs)


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


@kernel
def _fnv1a(content: NDArray[np.uint8], starts: Counts, keys: Counts) -> None:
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
