"""Load the compiled twins of hot loops, where the `fast` extra (Numba) is installed."""

import importlib
from functools import cache
from types import ModuleType


@cache
def load_kernels(name: str) -> ModuleType | None:
    """A module of kernels, such as "radar.kernels"; None where Numba cannot be used.

    Its `warm_up` runs here, if it has one, so that nothing is left to compile once data flows.
    """
    try:
        module = importlib.import_module(f"wifi_tracking.{name}")
    except (ImportError, RuntimeError):  # the second, if Numba has nowhere to keep its cache
        return None
    if hasattr(module, "warm_up"):
        module.warm_up()
    return module
