"""Summaries of a column for each cluster, beside the whole data's: means, values and words.

Rows count by their sample weights. A value or a word counts once in a row, so its *share* of a
cluster is the fraction of the cluster's points that have it.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.arrow import (
    blank_cells,
    from_flags,
    from_numpy,
    from_texts,
    is_text,
    to_flags,
    to_floats,
    to_numpy,
)
from rnggraph._runtime.workers import Workers

_VALUES_SHOWN = 3
_WORDS_SHOWN = 5
_FEW_VALUES = 20
_LONGEST_CATEGORY = 60  # In bytes, on average.
_BLOCK_ROWS = 1 << 14

# A letter, with its marks, of a script that puts no spaces between words.
_UNSPACED_SCRIPTS = r"\p{Han}\p{Hiragana}\p{Katakana}\x{30FC}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_UNSPACED = rf"[{_UNSPACED_SCRIPTS}]\pM*"
_BETWEEN_WORDS = r"[^\pL\pM\pN\x{200C}\x{200D} ]+"

# Splits cells into terms. Returns the terms, and the position of the cell that each came from.
_Splitter = Callable[[pa.ChunkedArray], tuple[pa.ChunkedArray, Counts]]


class Groups(NamedTuple):
    """n rows in K clusters.

    Attributes:
        of_row: (n,) each row's cluster, from 0 to K - 1; K for noise.
        weight: (n,) how many points each row stands for.
        size: (K + 1,) the number of points in each cluster, and in the noise.
    """

    of_row: Counts
    weight: Counts
    size: Counts


def summarise(
    cells: pa.ChunkedArray, groups: Groups, workers: Workers
) -> dict[str, pa.ChunkedArray]:
    """The (K,) summaries of one column, by the suffix of their names; none for other types."""
    if is_text(cells.type):
        cells = _parse_dates(_blanks_as_nulls(cells))
    kind, types = cells.type, pa.types
    if is_text(kind):
        if _is_category(cells):
            return {"values": _commonest(_count(cells, _whole_cells, groups, workers), groups)}
        return {"words": _most_telling(_count(cells, _words, groups, workers), groups)}
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        item = kind.value_type
        if is_text(item) or types.is_integer(item) or types.is_dictionary(item):
            return {"values": _commonest(_count(cells, _items, groups, workers), groups)}
    numeric = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean)
    if any(test(kind) for test in numeric):
        means = _means(to_floats(cells), groups)
        return _beside_overall(from_numpy(means, ~np.isnan(means)))
    if types.is_temporal(kind) and not types.is_interval(kind):
        return _beside_overall(_mean_times(cells, groups))
    return {}


def _blanks_as_nulls(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    rows = from_numpy(np.arange(len(cells)), ~blank_cells(cells))
    return cells.cast(pa.large_string()).take(rows)


def _parse_dates(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Text as dates or times if all of it is in ISO 8601, as a CSV file's dates stay text."""
    if len(first := cells.drop_null()[:1]):
        for kind in (pa.date32(), pa.timestamp("s"), pa.timestamp("us"), pa.timestamp("us", "UTC")):
            with suppress(pa.ArrowInvalid):
                first.cast(kind)  # Failing on every cell is slow.
                return cells.cast(kind)
    return cells


def _is_category(cells: pa.ChunkedArray) -> bool:
    """Whether the texts are short, and repeat."""
    present, distinct = len(cells) - cells.null_count, pc.count_distinct(cells).as_py()
    repeats = distinct < present and distinct <= max(_FEW_VALUES, present / 2)
    return bool(repeats and pc.mean(pc.binary_length(cells)).as_py() <= _LONGEST_CATEGORY)


def _means(values: Floats, groups: Groups) -> Floats:
    """(K + 1,) the mean of each cluster and then of all rows, leaving out NaN."""
    rows = ~np.isnan(values) & (groups.weight > 0)
    group, weight = groups.of_row[rows], groups.weight[rows]
    with np.errstate(all="ignore"):
        sums = np.bincount(group, weight * values[rows], len(groups.size))
        points = np.bincount(group, weight, len(groups.size))
        return np.append(sums[:-1] / points[:-1], np.divide(sums.sum(), points.sum()))


def _mean_times(cells: pa.ChunkedArray, groups: Groups) -> pa.ChunkedArray:
    """`_means` of dates, times or durations, in the column's own type."""
    if pa.types.is_date(cells.type):
        cells = cells.cast(pa.date32())
    storage = pa.int32() if cells.type.bit_width == 32 else pa.int64()
    ticks, valid = to_numpy(cells.cast(storage), np.int64), to_flags(cells.is_valid())
    # A float cannot hold a time in nanoseconds, so average the offsets from the mid-range.
    origin = int(ticks[valid].min()) // 2 + int(ticks[valid].max()) // 2 if valid.any() else 0
    means = _means(np.where(valid, ticks - origin, np.nan), groups)
    whole = from_numpy(origin + np.nan_to_num(means).round().astype(np.int64), ~np.isnan(means))
    return whole.cast(storage).cast(cells.type)


def _beside_overall(means: pa.ChunkedArray) -> dict[str, pa.ChunkedArray]:
    count = len(means) - 1
    return {"mean": means[:count], "overall": means.take(from_numpy(np.full(count, count)))}


def _whole_cells(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Counts]:
    return cells, np.arange(len(cells))


def _items(lists: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Counts]:
    lengths = np.nan_to_num(to_floats(pc.list_value_length(lists))).astype(np.int64)
    return pc.list_flatten(lists).cast(pa.large_string()), np.arange(len(lists)).repeat(lengths)


def _words(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Counts]:
    """Lower-case words of two or more characters.

    Splitting Chinese, Japanese or Thai into words would take a dictionary. As in search engines,
    every two adjacent letters stand in for a word.
    """
    replace = pc.replace_substring_regex
    text = replace(pc.utf8_lower(cells), _BETWEEN_WORDS, " ")
    versions = [text]
    if pc.any(pc.match_substring_regex(text, _UNSPACED)).as_py():
        runs = replace(text, f"(?:^|[^{_UNSPACED_SCRIPTS}]+)((?:{_UNSPACED})*)", r" \1")
        # Matches cannot overlap, so the pairs that start at odd positions need a second pass.
        versions = [
            replace(start, f"({_UNSPACED}{_UNSPACED})|{_UNSPACED}", r"\1 ")
            for start in (runs, replace(runs, f" {_UNSPACED}", " "))
        ]
        versions.append(replace(text, f"(?:{_UNSPACED})+", " "))
    words, rows = _items(pc.ascii_split_whitespace(_joined(versions)))
    long = to_floats(pc.utf8_length(words)) >= 2
    return words.filter(from_flags(long)), rows[long] % len(cells)


class _Terms(NamedTuple):
    """A sparse table of how many points of each group have each term, sorted by group and term.

    Attributes:
        names: The distinct terms.
        group: (entries,) a cluster, or K for noise.
        term: (entries,) an index into `names`.
        points: (entries,) how many points of that group have that term.
    """

    names: pa.ChunkedArray
    group: Counts
    term: Counts
    points: Floats

    def overall(self) -> Floats:
        """(entries,) how many points of the whole data have each entry's term."""
        return np.asarray(np.bincount(self.term, self.points)[self.term], np.float64)


def _count(cells: pa.ChunkedArray, split: _Splitter, groups: Groups, workers: Workers) -> _Terms:
    """Count a block of rows at a time, as all the words of a long column may not fit in memory."""
    task = partial(_count_block, cells, split, groups)
    blocks = workers.over_blocks(None, task, len(cells), _BLOCK_ROWS)
    names, renumbered = _encode(_joined([block.names for block in blocks]))
    order = to_numpy(pa.chunked_array([pc.sort_indices(names)]), np.int64)
    renumbered = np.argsort(order)[renumbered]  # Alphabetical order settles ties.
    starts = np.cumsum([0, *(len(block.names) for block in blocks)])
    return _summed(
        names.take(from_numpy(order)),
        np.concatenate([block.group for block in blocks]),
        np.concatenate([renumbered[at + b.term] for at, b in zip(starts, blocks, strict=False)]),
        np.concatenate([block.points for block in blocks]),
    )


def _count_block(
    cells: pa.ChunkedArray, split: _Splitter, groups: Groups, start: int, stop: int
) -> _Terms:
    terms, rows = split(cells[start:stop])
    kept = to_flags(terms.is_valid()) & (groups.weight[start + rows] > 0)
    names, term = _encode(terms.filter(from_flags(kept)))
    _, rows, term, _ = _summed(names, start + rows[kept], term, np.ones(len(term)))  # Once a row.
    return _summed(names, groups.of_row[rows], term, groups.weight[rows].astype(np.float64))


def _joined(texts: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    return pa.chunked_array([chunk for part in texts for chunk in part.chunks], pa.large_string())


def _encode(terms: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Counts]:
    """The distinct terms, and the index among them of each term."""
    encoded = terms.combine_chunks().dictionary_encode()
    indices = to_numpy(pa.chunked_array([encoded.indices]), np.int64)
    return pa.chunked_array([encoded.dictionary]), indices


def _summed(names: pa.ChunkedArray, group: Counts, term: Counts, points: Floats) -> _Terms:
    pairs, which = np.unique(group * len(names) + term, return_inverse=True)
    sums = np.bincount(which, points).astype(np.float64)
    return _Terms(names, pairs // len(names), pairs % len(names), sums)


def _commonest(terms: _Terms, groups: Groups) -> pa.ChunkedArray:
    return _best_as_text(terms, groups, terms.points, _VALUES_SHOWN)


def _most_telling(terms: _Terms, groups: Groups) -> pa.ChunkedArray:
    """Rank words by p log(p / q), where p is their share of the cluster and q of the whole data.

    A word must be in two points of the cluster, and have at least twice the share there that it has
    elsewhere. That leaves out ids, and the stop words of any language.
    """
    size, total, overall = groups.size[terms.group], groups.size.sum(), terms.overall()
    share = terms.points / size
    twice = share * (total - size) >= 2 * (overall - terms.points)
    score = share * np.log(share / (overall / total)) * (twice & (terms.points >= 2))
    return _best_as_text(terms, groups, score, _WORDS_SHOWN)


def _best_as_text(terms: _Terms, groups: Groups, score: Floats, most: int) -> pa.ChunkedArray:
    """(K,) each cluster's terms of highest positive score, as in "red 80% (all 25%), blue ..."."""
    count, total = len(groups.size) - 1, groups.size.sum()
    best = np.flatnonzero((score > 0) & (terms.group < count))
    best = best[np.lexsort((-score[best], terms.group[best]))]
    best = best[np.arange(len(best)) - terms.group[best].searchsorted(terms.group[best]) < most]
    names = terms.names.take(from_numpy(terms.term[best])).to_pylist()
    listed: list[list[str]] = [[] for _ in range(count)]
    for name, group, points, overall in zip(
        names, terms.group[best], terms.points[best], terms.overall()[best], strict=True
    ):
        shares = _percent(points / groups.size[group]), _percent(overall / total)
        listed[group].append(f"{name} {shares[0]} (all {shares[1]})")
    return from_texts([", ".join(entries) or None for entries in listed])


def _percent(share: float) -> str:
    """A percentage that is never rounded to 0% or to 100%."""
    return "<1%" if share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"
