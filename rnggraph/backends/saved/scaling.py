"""A graph's scaling as plain values, which is how every store keeps it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rnggraph.backends.saved.errors import DamageError
from rnggraph.space.scaling import METHODS, Scaling


def scaling_fields(scaling: Scaling) -> dict[str, Any]:
    """Its `method`, and its `centre` and `spread` as lists."""
    return {
        "method": scaling.method,
        "centre": scaling.centre.tolist(),
        "spread": scaling.spread.tolist(),
    }


def checked_scaling(fields: Mapping[str, Any], width: int) -> Scaling:
    """The scaling of `width` columns that `scaling_fields` was given."""
    method, centre, spread = (fields.get(key) for key in ("method", "centre", "spread"))
    if method not in METHODS or not (_are_finite(centre, width) and _are_finite(spread, width)):
        raise DamageError(f"the scaling is not a method with {width:,} centres and spreads")
    scaling = Scaling(method, np.array(centre), np.array(spread))
    if not (scaling.spread > 0).all():
        raise DamageError("a spread of the scaling is not above 0")
    return scaling


def _are_finite(values: object, count: int) -> bool:
    return (
        isinstance(values, list)
        and len(values) == count
        and all(isinstance(value, float) and math.isfinite(value) for value in values)
    )
