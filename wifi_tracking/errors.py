"""The one error that users are meant to see."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the fix."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of an error message about an unknown name."""
    names = sorted(known)
    close = difflib.get_close_matches(str(word).lower(), names, n=1)
    return f"did you mean '{close[0]}'?" if close else f"use one of: {', '.join(names)}"


def require(module: str, install: str) -> ModuleType:
    """Import an optional module, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"this needs {module} ({error}); install it with: {install}") from error
