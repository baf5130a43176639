"""The compiled twins of the filter's loops, where the `fast` extra is installed."""

import importlib
from functools import cache
from types import ModuleType


def kernels() -> ModuleType | None:
    """The loops over particles. The first call compiles those of `table_kernels` too."""
    return _load("kernels")


def table_kernels() -> ModuleType | None:
    return _load("table_kernels")


@cache
def _load(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(f"wifi_tracking.tracking.{name}")
    except (ImportError, RuntimeError):  # the second, if Numba has nowhere to keep its cache
        return None
