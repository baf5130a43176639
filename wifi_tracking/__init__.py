"""See with radio signals: tracking, bearings and channel maps for robots.

Each job is one call: `read_csi`, `detect`, `calibrate`, `track`, `radar`, `bearings`, `mpc`,
`simulate` and `score`. They load on first use, so that this import costs a node nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Csi",
    "InputError",
    "Result",
    "Site",
    "bearings",
    "calibrate",
    "detect",
    "mpc",
    "radar",
    "read_csi",
    "read_site",
    "score",
    "simulate",
    "track",
]

_JOBS = ("bearings", "calibrate", "detect", "read_csi", "score", "simulate", "track")
_HOMES = {
    **{name: f"api.{name}" for name in _JOBS},
    "Csi": "api.recording",
    "InputError": "errors",
    "Result": "api.result",
    "Site": "site",
    "read_site": "formats.site_file",
}

if TYPE_CHECKING:
    from wifi_tracking.api.bearings import bearings
    from wifi_tracking.api.calibrate import calibrate
    from wifi_tracking.api.detect import detect
    from wifi_tracking.api.mpc import mpc
    from wifi_tracking.api.radar import radar
    from wifi_tracking.api.read_csi import read_csi
    from wifi_tracking.api.recording import Csi
    from wifi_tracking.api.result import Result
    from wifi_tracking.api.score import score
    from wifi_tracking.api.simulate import simulate
    from wifi_tracking.api.track import track
    from wifi_tracking.errors import InputError
    from wifi_tracking.formats.site_file import read_site
    from wifi_tracking.site import Site
else:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name in __all__:  # a subpackage that is its own job: see job_package.py
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
