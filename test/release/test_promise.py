"""Every name, flag, setting, launch argument, topic and message of each release is still there.

Each JSON file here is what `surface.py` printed in a release's checkout, and never changes.
"""

import json
import runpy
from pathlib import Path

import pytest

from helpers import ROOT

HERE = Path(__file__).parent
TOOLS = runpy.run_path(str(HERE / "surface.py"))
NEVER_CALLABLE = {"push_sighting"}  # its one argument was of a type that was not public


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(TOOLS["surface"](ROOT)))


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def takes_every_call(new, old):
    in_order = [[name for name, by_place, _ in one if by_place] for one in (new, old)]
    required = [{name for name, _, needed in one if needed} for one in (new, old)]
    return (
        in_order[0][: len(in_order[1])] == in_order[1]
        and {one[0] for one in old} <= {one[0] for one in new}
        and required[0] <= required[1]
    )


def test_python_names_take_the_same_calls(released):
    broken = []
    for name, members in released["python"].items():
        now = TOOLS["members"](TOOLS["resolve"](f"wifi_tracking.{name}"))
        for member in members.keys() - NEVER_CALLABLE:
            if member not in now or not takes_every_call(now[member] or [], members[member] or []):
                broken.append(f"{name} {member}")
    assert broken == []


def test_commands_take_the_same_flags(released, today):
    for command, flags in released["commands"].items():
        now = today["commands"][command]
        for flag, old in flags.items():
            assert now[flag]["takes_value"] == old["takes_value"], (command, flag)
            assert now[flag]["repeats"] >= old["repeats"], (command, flag)
            assert not now[flag]["choices"] or set(old["choices"]) <= set(now[flag]["choices"])
        required = [{flag for flag in one if one[flag]["required"]} for one in (now, flags)]
        assert required[0] <= required[1], command


def test_settings_and_parameters_take_the_same_values(released):
    for name, settings in released["settings"].items():
        declared = TOOLS["resolve"](name).declarations()
        for key, values in settings.items():
            for value in values:
                declared[key].check(f"{name} {key}", value)


def test_launch_files_take_the_same_arguments(released, today):
    for name, arguments in released["launch"].items():
        now = today["launch"][name]
        assert (ROOT / f"launch/{name}.launch.py").is_file()
        assert arguments.keys() <= now.keys(), name
        assert [key for key in now if now[key] and not arguments.get(key)] == [], name


def test_topics_and_messages_are_unchanged(released, today):
    """Today's topics are the manual's, which test_reference.py holds equal to the nodes' own."""
    for part in ("topics", "messages"):
        assert {name: today[part].get(name) for name in released[part]} == released[part]


@pytest.mark.parametrize("part", ["sections", "nodes", "scenarios", "extras"])
def test_names_remain(released, today, part):
    assert released[part]
    assert set(released[part]) <= set(today[part])
