"""Blocks of distances under the metrics that have no norm: SciPy's, Gower's, and a function."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from numbers import Real
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arguments import plain
from rnggraph._runtime.arrays import Floats, read_only
from rnggraph._runtime.jit import kernel
from rnggraph.errors import InputError
from rnggraph.neighbors.locations import hash_rows
from rnggraph.neighbors.metric_params import Params, import_cdist
from rnggraph.neighbors.metrics import FUNCTION, METRICS
from rnggraph.neighbors.space import LARGEST_DISTANCE, SMALLEST_DISTANCE

_SYMMETRY_ROWS, _ROUNDING = 48, 1e-6


class Hashed(NamedTuple):
    """(m, d) embedded rows, and (m,) their hashes, which are equal for equal rows."""

    vectors: Floats
    hashes: NDArray[np.uint64]

    def take(self, rows: Any) -> "Hashed":
        """Some of the rows."""
        return Hashed(self.vectors[rows], self.hashes[rows])


def hashed(vectors: Floats) -> Hashed:
    """The rows with their hashes."""
    return Hashed(vectors, hash_rows(vectors.view(np.uint64)))


class Formula:
    """A metric with all its parameters. Equal rows are 0 apart, whatever it would give for them."""

    def __init__(self, metric: str, params: Params) -> None:
        self._metric = metric
        self._params = params
        if metric != FUNCTION:
            self._params = {
                key: np.array(v, float) for key, v in params.items() if key != "categories"
            }
        self._definite = METRICS[metric].may_underflow and bool(np.all(params.get("w", 1)))

    def __call__(self, first: Hashed, second: Hashed) -> Floats:
        """(len(first), len(second)) the distances. It refuses any that is not a distance."""
        if self._metric == FUNCTION:
            found = self._by_function(first, second)
        else:
            found = self._by_scipy(first.vectors, second.vectors)
        i, j = _zero_equal_rows(found, first, second, self._definite)
        if i >= 0:
            raise InputError(
                f"{self._gives(found[i, j], first.vectors[i], second.vectors[j])}, but a distance "
                f"must lie between {SMALLEST_DISTANCE:g} and {LARGEST_DISTANCE:g}"
                + ("; rescale the data" if self._definite else " or be 0")
                + ("; correct the function" if self._metric == FUNCTION else ", or change metric")
            )
        return found

    def check_function(self, rows: Hashed) -> None:
        """Call a function on a sample of pairs, in both orders. Later calls use only one order."""
        if self._metric != FUNCTION or len(rows.hashes) < 2:
            return
        vectors = rows.vectors[np.argsort(rows.hashes)[:_SYMMETRY_ROWS]]
        keywords = dict(self._params)
        try:
            value = plain(keywords.pop("func")(*vectors[[0, -1]], **keywords))
        except Exception as error:
            error.add_note(
                "This is from the function given as metric. It is called with two rows, each a 1-D "
                "float64 array, and with metric_params as keywords."
            )
            raise
        if not isinstance(value, Real):
            raise InputError(f"the metric's function returns {value!r}; it must return one number")
        rank = np.arange(len(vectors), dtype=np.uint64)
        up, down = (self(*[Hashed(vectors, order)] * 2) for order in (rank, ~rank))
        if (uneven := np.abs(up - down) > _ROUNDING * (up + _ROUNDING * up.max())).any():
            i, j = np.argwhere(uneven)[0]
            raise InputError(
                f"{self._gives(up[i, j], vectors[i], vectors[j])}, but {down[i, j]:.10g} in the "
                "other order; make it symmetric, for example by taking the mean of the two"
            )

    def _gives(self, value: float, u: Floats, v: Floats) -> str:
        name = getattr(self._params.get("func"), "__name__", self._metric)
        rows = (np.array2string(row, 200, threshold=8, separator=", ") for row in (u, v))
        return f"the metric {name!r} gives {value:.10g} for the rows {' and '.join(rows)}"

    def _by_scipy(self, first: Floats, second: Floats) -> Floats:
        cdist, params = import_cdist(self._metric), self._params
        found: Floats
        if self._metric == "gower":
            weights = params.get("w", np.ones(first.shape[1]))
            share, kinds = weights / weights.sum(), params["categorical"].astype(np.intp)
            of_numbers = share / params["ranges"]
            of_numbers[kinds] = 0
            found = cdist(first, second, "cityblock", w=of_numbers)
            if total := share[kinds].sum():
                found += total * cdist(first[:, kinds], second[:, kinds], "hamming", w=share[kinds])
        elif self._metric == "jensenshannon":
            # Its rounding depends on the order of the pair, and can give the root of -1e-17.
            found = cdist(first, second, self._metric)
            found = np.nan_to_num(np.minimum(found, cdist(second, first, self._metric).T))
        else:
            found = cdist(first, second, self._metric, **params)
        return np.ascontiguousarray(found)

    def _by_function(self, first: Hashed, second: Hashed) -> Floats:
        keywords = dict(self._params)
        function, found = keywords.pop("func"), np.empty((len(first.hashes), len(second.hashes)))
        if hasattr(function, "py_func"):  # numba compiled it, so the loop can be compiled too.
            arguments = inspect.signature(function.py_func).bind(None, None, **keywords)
            arguments.apply_defaults()
            _compiled_loop()(function, arguments.args[2:], *first, *second, found)
        else:
            u, v = (read_only(rows.vectors.view()) for rows in (first, second))
            _loop(partial(function, **keywords), (), u, first.hashes, v, second.hashes, found)
        return found


def _loop(
    function: Callable[..., float],
    more: tuple[Any, ...],
    first: Floats,
    first_hashes: NDArray[np.uint64],
    second: Floats,
    second_hashes: NDArray[np.uint64],
    found: Floats,
) -> None:
    """The row with the lower hash goes first, so that a pair has one value."""
    for i in range(len(first)):
        u, own = first[i], first_hashes[i]
        for j in range(len(second)):
            if own <= second_hashes[j]:
                found[i, j] = function(u, second[j], *more)
            else:
                found[i, j] = function(second[j], u, *more)


@cache
def _compiled_loop() -> Any:
    """Not a kernel: it is compiled for each function, so it cannot be kept in the kernel cache."""
    return numba.njit(nogil=True)(_loop)


@kernel
def _zero_equal_rows(
    found: Floats, first: Hashed, second: Hashed, definite: bool
) -> tuple[int, int]:
    """Return the first other pair whose distance is out of range, or (-1, -1)."""
    for i in range(found.shape[0]):
        for j in range(found.shape[1]):
            equal = first.hashes[i] == second.hashes[j]
            if equal:
                for column in range(first.vectors.shape[1]):
                    equal &= first.vectors[i, column] == second.vectors[j, column]
            if equal:
                found[i, j] = 0.0
            elif not SMALLEST_DISTANCE <= found[i, j] <= LARGEST_DISTANCE and (
                definite or found[i, j] != 0
            ):
                return i, j
    return -1, -1
