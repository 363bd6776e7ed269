"""Arrays and texts as compressed base64 within JSON. page/unpack.js undoes it."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Packed = dict[str, str]


def pack_array(values: NDArray[Any], dtype: str) -> Packed:
    """As "int32", "float32" or "float64", a byte of each at a time: the high bytes are alike."""
    items = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<")).ravel()
    planes = items.view(np.uint8).reshape(-1, items.itemsize).T
    return _packed(dtype, planes.tobytes())


def pack_texts(texts: list[str]) -> Packed:
    """No character of a user's text reaches the HTML."""
    return _packed("texts", json.dumps(texts, separators=(",", ":")).encode())


def _packed(kind: str, data: bytes) -> Packed:
    return {"packed": kind, "bytes": base64.b64encode(zlib.compress(data, 4)).decode()}
