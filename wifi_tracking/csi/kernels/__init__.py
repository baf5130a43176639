"""Compiled twins of the loops that run for every window. Tests hold each equal to its NumPy form.

Complex arrays are split into real and imaginary parts along their first axis, and the longest axis
comes last, so that loops take vector instructions.
"""

import importlib
from functools import cache
from types import ModuleType


@cache
def load(name: str) -> ModuleType | None:
    """A module of this folder, ready to run at full speed; None without the `fast` extra."""
    try:
        module = importlib.import_module(f"{__name__}.{name}")
    except (ImportError, RuntimeError):  # the second, if Numba has nowhere to keep its cache
        return None
    module.warm_up()
    return module
