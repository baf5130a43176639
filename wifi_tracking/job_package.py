"""`wifi_tracking.radar` and `wifi_tracking.mpc` each name both a subpackage and a job.

Importing a subpackage binds it to its name in the parent, over any function of that name. So
these two stay subpackages, and pass a call on to their job.
"""

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any


class _JobPackage(ModuleType):
    @property
    def __wrapped__(self) -> Callable[..., Any]:  # where `inspect.signature` looks
        name = self.__name__.rpartition(".")[2]
        return getattr(importlib.import_module(f"wifi_tracking.api.{name}"), name)

    @property
    def __doc__(self) -> str | None:  # type: ignore[override]
        return self.__wrapped__.__doc__

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return importlib.import_module, (self.__name__,)


def make_callable(package: str) -> None:
    sys.modules[package].__class__ = _JobPackage
