"""Print what a release offers, as JSON: `cd CHECKOUT && python PATH/surface.py > VERSION.json`.

The release's own manual says what is public, and its own code says what that takes.
"""

import importlib
import inspect
import json
import re
import sys
from pathlib import Path

SETTINGS = r"<!-- settings: ([\w.]+) -->"
TOPIC = r"^\| `/?([\w/]+)` \| `(\w+/\w+)` \|"


def resolve(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def parameters(function):
    """Each as [name, may be given by position, is required]."""
    return [
        [one.name, one.kind is one.POSITIONAL_OR_KEYWORD, one.default is one.empty]
        for one in inspect.signature(function).parameters.values()
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]


def members(thing):
    """The parameters of a function, or of a class and each of its methods. A property has None."""
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    found = {"": None if is_error else parameters(thing)}
    if inspect.isclass(thing) and not is_error:
        for name, member in inspect.getmembers(thing):
            if not name.startswith("_") and (callable(member) or isinstance(member, property)):
                found[name] = parameters(member) if callable(member) else None
    return found


def flags(command):
    return {
        flag: {
            "takes_value": not getattr(one, "is_flag", False),
            "repeats": one.multiple or one.nargs == -1,
            "required": one.required,
            "choices": list(getattr(one.type, "choices", ())),
        }
        for place, one in enumerate(command.params)
        for flag in (one.opts + one.secondary_opts if one.opts[0][0] == "-" else [str(place)])
    }


def settings(kind):
    """Values that each setting takes: its default, its choices and its limits."""
    found = {}
    for name, one in kind.declarations().items():
        values = [*one.choices, *(one.limits or ())]
        found[name] = [one.default, *([v] if isinstance(one.default, tuple) else v for v in values)]
    return found


def fields(path):
    lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
    return [" ".join(line) for line in lines if line]


def surface(root):
    from wifi_tracking.cli.main import commands
    from wifi_tracking.formats.settings_file import SECTIONS
    from wifi_tracking.ros.graphs import all_graphs

    manual = "\n".join(page.read_text() for page in sorted(root.glob("docs/**/*.md")))
    mentioned = re.findall(r"`(?:wifi_tracking\.)?((?:\w+\.)+)(\w+)[`(]", manual)
    names = [
        module + name
        for module, name in mentioned
        if (root / "wifi_tracking" / f"{module.replace('.', '/')[:-1]}.py").is_file()
        and hasattr(importlib.import_module(f"wifi_tracking.{module[:-1]}"), name)
    ]
    for module, listed in re.findall(r"^from wifi_tracking\.([\w.]+) import (.+)", manual, re.M):
        names += [f"{module}.{name}" for name in listed.split(", ")]
    names += getattr(importlib.import_module("wifi_tracking"), "__all__", [])
    return {
        "python": {name: members(resolve(f"wifi_tracking.{name}")) for name in names},
        "commands": {n: flags(commands.get_command(None, n)) for n in commands.list_commands(None)},
        "settings": {name: settings(resolve(name)) for name in re.findall(SETTINGS, manual)},
        "sections": sorted(SECTIONS),
        "launch": {
            name: {key: one.default is None for key, one in graph.arguments.items()}
            for name, graph in all_graphs().items()
        },
        "nodes": sorted(path.stem for path in root.glob("wifi_tracking/ros/**/*_node.py")),
        "topics": dict(re.findall(TOPIC, manual, re.M)),
        "messages": {path.stem: fields(path) for path in sorted(root.glob("msg/*.msg"))},
        "scenarios": sorted(path.stem for path in root.glob("config/scenarios/*.yaml")),
        "extras": re.findall(r'^ {8}"(\w+)": \[', (root / "setup.py").read_text(), re.M),
    }


def _line(value):
    return json.dumps(value, separators=(",", ":"))


if __name__ == "__main__":
    sys.path.insert(0, ".")
    parts = []
    for part, items in surface(Path.cwd()).items():  # an item a line
        if isinstance(items, dict):
            rows = ",\n".join(f" {_line(name)}: {_line(one)}" for name, one in items.items())
        parts.append(
            f'"{part}": ' + (f"{{\n{rows}\n}}" if isinstance(items, dict) else _line(items))
        )
    print("{\n" + ",\n".join(parts) + "\n}")
