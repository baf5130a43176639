"""The radar's hot loops: compiled, where that is possible and wanted."""

from types import ModuleType

from wifi_tracking.compiled import load_kernels
from wifi_tracking.radar.settings import RadarSettings


def twin(module: ModuleType, settings: RadarSettings) -> ModuleType:
    """The module of the same name in `kernels`, or else the module itself."""
    name = module.__name__.rpartition(".")[2]
    return (load_kernels(f"radar.kernels.{name}") if settings.compiled else None) or module
