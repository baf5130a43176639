"""Which nodes run together. Launch files and `wifi-tracking run` both start what is named here.

A module of this folder with a `GRAPH` is a graph, and has a launch file of the same name.
"""

import importlib
import pkgutil

from wifi_tracking.ros.graphs.description import Graph


def all_graphs() -> dict[str, Graph]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    modules = {name: importlib.import_module(f"{__name__}.{name}") for name in names}
    return {name: module.GRAPH for name, module in modules.items() if hasattr(module, "GRAPH")}
