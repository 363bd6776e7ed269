"""Checks of the arguments that many functions share. Each returns the value in its plain type."""

import difflib
import math
import sys
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

from rnggraph.errors import InputError


def plain(value: object) -> object:
    """Unwrap an Arrow scalar or a 0-d array to its Python value; return anything else as is."""
    if hasattr(value, "as_py"):
        return value.as_py()
    return value.item() if hasattr(value, "item") and getattr(value, "ndim", None) == 0 else value


def is_several(value: object) -> bool:
    """Whether an argument that takes one value or a collection was given a collection."""
    return isinstance(plain(value), Iterable) and not isinstance(plain(value), str)


def whole_number(name: str, value: object, *, at_least: int | None = None) -> int:
    """Accept an integer of any type, but not a bool or a float."""
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if at_least is not None and int(value) < at_least:
        raise InputError(f"{name} is {value}; it must be at least {at_least}")
    return int(value)


def true_or_false(name: str, value: object) -> bool:
    """Accept Python's or NumPy's bool, but not a number."""
    numpy = sys.modules.get("numpy")  # Importing it here would slow down `rnggraph --help`.
    if not isinstance(value, bool | numpy.bool_ if numpy else bool):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Accept one of a few words. The error lists them, and suggests the most similar."""
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise InputError(f"unknown {name} {value!r}{hint}; choose one of {', '.join(choices)}")


def check_mpts(value: object, kmax: int) -> int:
    """Accept one mpts from 1 to kmax."""
    mpts = whole_number("mpts", value)
    if mpts < 1:
        raise InputError(f"mpts is {mpts}; it counts the point itself, so it starts at 1")
    if mpts > kmax:
        raise InputError(
            f"mpts is {mpts}, but the graph was built with kmax {kmax}; "
            f"rebuild it with a larger kmax, {mpts} or more"
        )
    return mpts


def check_mpts_list(values: int | Iterable[int] | None, kmax: int) -> list[int]:
    """Accept one mpts or several, and keep their order. None means all from 1 to kmax."""
    if values is None:
        return list(range(1, kmax + 1))
    given: Any = values if is_several(values) else [values]
    return [check_mpts(value, kmax) for value in given]


def check_eps(value: object, name: str = "eps") -> float:
    """Accept a distance: zero or more, and possibly infinite."""
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a distance, not {value!r}")
    eps = float(value)
    if math.isnan(eps) or eps < 0:
        raise InputError(f"{name} is {eps}; it is a distance, so it must be zero or more")
    return eps


def finite_eps(value: object, name: str = "eps") -> float:
    """`check_eps`, made finite: points that merge only at infinity never share a cluster."""
    return min(check_eps(value, name), sys.float_info.max)


def check_min_cluster_size(value: object) -> int:
    """Accept 2 or more. Sizes above any number of points all act alike, so cap them for int64."""
    return min(whole_number("min_cluster_size", value, at_least=2), 2**62)


def check_n_clusters(n_clusters: Any) -> int | None:
    """None, or a number of clusters that fits in int64."""
    if n_clusters is None:
        return None
    return min(whole_number("n_clusters", n_clusters, at_least=1), 2**62)
