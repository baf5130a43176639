"""The compiled twins of the filter's loops, where the `fast` extra is installed."""

from types import ModuleType

from wifi_tracking.compiled import load_kernels


def kernels() -> ModuleType | None:
    """The loops over particles. The first call compiles those of `table_kernels` too."""
    return load_kernels("tracking.kernels")


def table_kernels() -> ModuleType | None:
    return load_kernels("tracking.table_kernels")
