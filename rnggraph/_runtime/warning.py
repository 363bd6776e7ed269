"""Warnings that point at the user's own line, however deep in the package they arise."""

import inspect
import warnings

from rnggraph._runtime.progress import erase_status
from rnggraph.errors import DataWarning


def warn_user(message: str) -> None:
    """Give a `DataWarning`, attributed to the nearest caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("rnggraph."):
        frame, level = frame.f_back, level + 1
    erase_status()
    warnings.warn(message, DataWarning, stacklevel=level)
