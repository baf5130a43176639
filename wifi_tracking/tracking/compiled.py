"""The compiled twins of the filter's loops, where the `fast` extra is installed."""

import importlib
from functools import cache
from types import ModuleType


@cache
def kernels() -> ModuleType | None:
    try:
        return importlib.import_module("wifi_tracking.tracking.kernels")
    except (ImportError, RuntimeError):  # the second, if Numba has nowhere to keep its cache
        return None
