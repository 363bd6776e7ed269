"""A metric's parameters: checking those that are given, and fitting the others to the data.

The result holds only numbers, strings and lists, so that it can be stored as JSON. The exception is
a function's, which holds the function under "func" and its keyword arguments as they were given.
"""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from rnggraph._runtime.arguments import is_several
from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.column_names import find_column
from rnggraph._runtime.imports import lazy_import
from rnggraph.errors import InputError
from rnggraph.neighbors.metrics import FUNCTION, METRICS, find_metric
from rnggraph.neighbors.scaling import fit_scaling

Params = dict[str, Any]

_MINKOWSKI = {1.0: "manhattan", 2.0: "euclidean", np.inf: "chebyshev"}
_LARGEST_CONDITION = 1e12


def resolve_metric(metric: object, metric_params: object) -> tuple[str, Params]:
    """A user's metric as a name in `METRICS` and its parameters. This needs no data."""
    name = find_metric(metric).name
    if not isinstance(metric_params, Mapping | None):
        raise InputError(f"metric_params must be a dict, such as {{'p': 3}}, not {metric_params!r}")
    params = dict(metric_params or {})
    if name == FUNCTION:
        params |= {"func": metric} if callable(metric) else {}
        if not callable(params.get("func")):
            raise InputError(f"metric is {metric!r}; give the function itself as the metric")
        return name, params

    params = {key: value for key, value in params.items() if value is not None}
    known = METRICS[name].parameters
    if unknown := [key for key in params if key not in known]:
        raise InputError(
            f"metric_params has {unknown[0]!r}, but the metric {metric!r} takes "
            + (f"only {', '.join(known)}" if known else "no parameters")
        )
    if name in _MINKOWSKI.values() and params:
        name, params["p"] = "minkowski", next(p for p in _MINKOWSKI if _MINKOWSKI[p] == name)
    if name == "minkowski":
        p = params.get("p", 2)
        p = np.inf if isinstance(p, str) and p == "inf" else p
        if isinstance(p, bool) or not isinstance(p, Real) or not float(p) > 0:
            raise InputError(f"p in metric_params is {p!r}; it must be a number above 0")
        if float(p) in _MINKOWSKI and "w" not in params:
            return _MINKOWSKI[float(p)], {}
        params["p"] = "inf" if p == np.inf else float(p)  # JSON has no infinity.
    if METRICS[name].pairwise:
        import_cdist(name)  # So that a missing extra is reported before a long read.
    return name, params


def import_cdist(metric: str) -> Any:
    """SciPy's `cdist`, or an error that names the extra."""
    try:
        with lazy_import():
            from scipy.spatial.distance import cdist
    except ModuleNotFoundError:
        raise InputError(
            f"the metric {metric!r} needs SciPy; install it with: pip install 'rnggraph[metrics]'"
        ) from None
    return cdist


def fit_params(
    metric: str, given: Params, rows: Floats, counts: Counts, columns: Sequence[str]
) -> Params:
    """All of a metric's parameters, for (L, d) distinct rows that stand for `counts` points.

    The rows are in the order of their hashes, so the order of the data cannot affect the rounding.
    """
    params, width = dict(given), len(columns)
    if metric == FUNCTION:
        return params
    if "w" in params:
        params["w"] = _per_column("w", params["w"], width)
        if not any(params["w"]):
            raise InputError("w in metric_params is all zeros; give some column a weight")
    if metric == "seuclidean":
        if "V" not in params:
            spread = fit_scaling("standard", rows, columns, counts).spread
            with np.errstate(over="ignore"):
                params["V"] = np.square(spread) * (counts.sum() / (counts.sum() - 1))
        params["V"] = _per_column("V", params["V"], width, positive=True)
    if metric == "mahalanobis":
        params = {"VI": _inverse_covariance(params, rows, counts).tolist()}
    if metric == "gower":
        named, words = params.get("categorical", []), params.get("categories", {})
        if not isinstance(words, dict) or not all(isinstance(v, list) for v in words.values()):
            raise InputError("categories in metric_params is found from the data; leave it out")
        named = [*(named if is_several(named) else [named]), *words]
        params["categorical"] = sorted({find_column(list(columns), name) for name in named})
        spans = np.ptp(rows, axis=0)
        ranges = params.get("ranges", np.where(spans > 0, spans, 1))
        params["ranges"] = _per_column("ranges", ranges, width, positive=True)
    return params


def _numbers(key: str, value: Any, shape: tuple[int, ...]) -> Floats:
    try:
        array = np.array(value, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{key} in metric_params must hold numbers ({error})") from None
    if array.shape != shape:
        raise InputError(
            f"{key} in metric_params has the shape {array.shape}, but the data has {shape[0]} "
            f"columns, so it needs the shape {shape}"
        )
    if not np.isfinite(array).all():
        raise InputError(f"{key} in metric_params is not finite; correct it, or rescale the data")
    return array


def _per_column(key: str, value: Any, width: int, *, positive: bool = False) -> list[float]:
    array = _numbers(key, value, (width,))
    if (wrong := array <= 0 if positive else array < 0).any():
        raise InputError(
            f"{key} in metric_params is {array[wrong][0]:g} at position {wrong.argmax()}; "
            f"it must be {'above 0' if positive else '0 or more'}"
        )
    return [float(number) for number in array]


def _inverse_covariance(given: Params, rows: Floats, counts: Counts) -> Floats:
    """SciPy takes VI, and scikit-learn also its inverse V."""
    shape = (rows.shape[1],) * 2
    if len(given) > 1:
        raise InputError("metric_params has both V and its inverse VI; give one of them")
    with np.errstate(all="ignore"):
        if given:
            ((key, value),) = given.items()
            matrix, what = _numbers(key, value, shape), f"{key} in metric_params"
        else:
            matrix, what = np.cov(rows.T, fweights=counts).reshape(shape), "the data's covariance"
        # With 1 on the diagonal, the test does not depend on the columns' units.
        spread = np.sqrt(np.abs(matrix.diagonal()))
        spread[spread == 0] = 1
        values = np.linalg.eigvalsh(
            np.nan_to_num((matrix + matrix.T) / 2 / spread / spread[:, None])
        )
    least = values[-1] / _LARGEST_CONDITION
    if "VI" in given and values[0] > -least:
        return matrix
    if not values[0] > least:
        raise InputError(
            f"{what} is not positive definite, as mahalanobis needs; leave out any column that is "
            "constant or a combination of others, or give a positive semi-definite VI"
        )
    return np.asarray(np.linalg.inv(matrix), np.float64)
