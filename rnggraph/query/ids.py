"""Checking the ids that a user gives, and turning them into the points of a graph.

An id may come in any container and as any kind of integer or text. An unknown id raises an error
that suggests similar ones. This module must not import numba: a graph in Neo4j does not need it.
"""

import re
import string
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from difflib import SequenceMatcher
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Flags
from rnggraph._runtime.arrow import from_numpy, from_texts, to_numpy
from rnggraph._runtime.pickling import exported_by
from rnggraph.errors import InputError

Id = int | str | np.integer[Any]
Ids = Iterable[Id]
Points = NDArray[Any]
"""How a graph refers to its points internally: by row in memory, and by id in Neo4j."""

_IDS_AT_ONCE = 4096  # A batch of texts is read several times, so it should fit in the CPU's cache.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_KEYS = string.ascii_letters + string.digits + " -_."
_LONGEST = 80  # The memory for a text's likely typos grows with the square of its length.


@exported_by("rnggraph")
class UnknownIdError(InputError, KeyError):
    """No point of the graph has the id that was given.

    It is both an `InputError` and a `KeyError`. Its message suggests similar ids that do exist.
    """

    __str__ = InputError.__str__  # KeyError would put the message in quotes.


class NamedPoints(ABC):
    """A graph's points, with ids that are either all integers or all text.

    An id of the other type is accepted if it is written the same: 17 finds "17", but not "017".
    """

    @abstractmethod
    def _has_text_ids(self) -> bool:
        """True if the ids are objects of type str, and False if they are int64."""

    @abstractmethod
    def _locate(self, ids: NDArray[Any]) -> tuple[Points, Flags]:
        """Look up (k,) ids of the graph's own type. Returns their points, and which were found."""

    @abstractmethod
    def _ids_near(self, unknown: Any) -> list[Any]:
        """Existing ids that may resemble an unknown one, such as those that sort next to it."""

    def _point(self, given: Id) -> Any:
        """The point that one id names."""
        points = self._points(given)
        if points.ndim:
            raise InputError(f"this question takes one id, not an array of {points.size:,}")
        return points.item()

    def _points(self, given: Id | Ids) -> Points:
        """The points that an id or an array of ids names, in the same shape."""
        array = _as_array(given)
        flat, typed = array.ravel(), _as_texts if self._has_text_ids() else _as_integers
        found, unknown = [], []
        for start in range(0, max(len(flat), 1), _IDS_AT_ONCE):
            ids = typed(flat[start : start + _IDS_AT_ONCE])
            points, known = self._locate(ids)
            found.append(points)
            unknown += ids[~known].tolist()
        if unknown:
            raise self._unknown_id_error(unknown)
        return np.concatenate(found).reshape(array.shape)

    def _unknown_id_error(self, ids: list[Any]) -> UnknownIdError:
        first = _plain(ids[0])
        if isinstance(first, str):
            typos = np.array(_likely_typos(first), object)
            near = typos[self._locate(typos)[1]].tolist() or self._ids_near(first)
            nearest: list[Any] = _best_matches(first, near)
        else:
            nearest = sorted(self._ids_near(first), key=lambda id_: (abs(id_ - first), id_))[:3]
        others = len(set(ids)) - 1
        return UnknownIdError(
            f"no point has the id {first!r}"
            + (f" (nor {others:,} more of those given)" if others else "")
            + (f"; nearest: {', '.join(map(repr, nearest))}" if nearest else "; none is like it")
        )


def id_column(ids: NDArray[Any]) -> pa.ChunkedArray:
    """Turn (k,) ids, which are int64 or objects of type str, into the column of a table."""
    return from_texts(ids.tolist()) if ids.dtype == object else from_numpy(ids)


def typed_ids(given: Any) -> NDArray[Any]:
    """Ids that belong to no graph: int64 if all are numbers that fit, else objects of type str."""
    array = _as_array(given)
    flat = array.ravel()
    if flat.dtype.kind not in "OU" or not any(isinstance(id_, str) for id_ in flat):
        with suppress(UnknownIdError):
            return _as_integers(flat).reshape(array.shape)
    return _as_texts(flat).reshape(array.shape)


def _as_array(given: Any) -> NDArray[Any]:
    if isinstance(given, pa.Scalar):
        given = given.as_py()
    if isinstance(given, pa.Array | pa.ChunkedArray):
        if given.type == pa.int64() and not given.null_count:
            return to_numpy(
                pa.chunked_array([given]) if isinstance(given, pa.Array) else given, np.int64
            )
        given = given.to_pylist()
    if hasattr(given, "__array__"):
        return np.asarray(given)
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | list):
        given = list(given)
    # Without `object`, NumPy turns numbers into text in a mixed list, and huge ones into floats.
    return np.array(given, object)


def _as_texts(ids: NDArray[Any]) -> NDArray[Any]:
    if ids.dtype.kind == "U":
        return ids.astype(object)
    values = ids.tolist()
    if ids.dtype == object:
        with suppress(TypeError):
            "".join(values)  # The quickest way to check that all are text.
            return ids
    return np.array([str(_plain(id_)) for id_ in values], object)


def _as_integers(ids: NDArray[Any]) -> NDArray[np.int64]:
    if ids.dtype.kind in "iu" and np.can_cast(ids.dtype, np.int64):
        return ids.astype(np.int64)
    values = ids.tolist()
    if not set(map(type, values)) <= {int}:
        values = list(map(_integer, values))
    try:
        return np.array(values, np.int64)
    except OverflowError:
        raise _not_an_integer_id(max(values, key=abs)) from None


def _integer(given: object) -> int:
    id_ = _plain(given)
    if isinstance(id_, str) and not _INTEGER.fullmatch(id_):
        raise _not_an_integer_id(id_)
    return int(id_)


def _not_an_integer_id(id_: int | str) -> UnknownIdError:
    return UnknownIdError(
        f"no point has the id {id_!r}; this graph's ids are 64-bit integers, and are the row "
        "numbers from 0 unless it was built with --id (id_column)"
    )


def _plain(given: object) -> int | str:
    """One id as a built-in int or str. A float is accepted only if it is an exact integer."""
    if isinstance(given, str):
        return str(given)
    if isinstance(given, Integral) and not isinstance(given, bool):
        return int(given)
    if isinstance(given, Real) and not isinstance(given, bool):
        number = float(given)
        if number.is_integer() and abs(number) <= 2**53:
            return int(number)
    raise InputError(f"an id is text or a whole number, not {given!r}")


# Suggestions for a mistyped id


def _likely_typos(text: str) -> list[str]:
    """The texts that differ from this one by case, padding, one character or one swap.

    Each can be looked up by index, so suggesting them needs no scan of all the ids.
    """
    bare = text.strip()
    typos = {bare, bare.lower(), bare.upper(), bare.title(), bare.lstrip("0")}
    typos.update(bare.zfill(len(bare) + zeros) for zeros in range(1, 9))
    if len(bare) <= _LONGEST:
        for cut in range(len(bare) + 1):
            head, tail = bare[:cut], bare[cut:]
            typos.update((head + tail[1:], head + tail[1:2] + tail[:1] + tail[2:]))
            typos.update(head + key + rest for key in _KEYS for rest in (tail, tail[1:]))
    return sorted(typos)


def _best_matches(text: str, candidates: Iterable[str]) -> list[str]:
    """Up to three candidates that are similar to the text, the most similar first."""
    wanted = text.strip().casefold()
    matcher = SequenceMatcher(b=wanted[: 4 * _LONGEST], autojunk=False)
    ranked = []
    for candidate in candidates:
        folded = candidate.casefold()
        matcher.set_seq1(folded[: 4 * _LONGEST])
        only_padded = folded.lstrip("0") == wanted.lstrip("0")
        if only_padded or (matcher.quick_ratio() >= 0.5 and matcher.ratio() >= 0.5):
            same_letters = sorted(folded) == sorted(wanted)
            ranked.append((not only_padded, not same_letters, -matcher.ratio(), candidate))
    return [candidate for *_, candidate in sorted(ranked)[:3]]
