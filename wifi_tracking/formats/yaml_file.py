"""Read YAML safely, with errors of one line."""

from pathlib import Path
from typing import Any

import yaml

from wifi_tracking.errors import InputError
from wifi_tracking.formats.text import read_text

MOST_BYTES = 1 << 20
MOST_LEVELS = 20
MOST_VALUES = 1_000_000  # with every alias written out


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, where PyYAML would keep the last without a word."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' is repeated"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


class _MergingLoader(yaml.SafeLoader):
    """Reads a repeated key as ROS does: sections add up, and the last value counts."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        self.flatten_mapping(node)
        sections: dict[str, list[Any]] = {}
        for place, (key, value) in enumerate(node.value):
            if isinstance(key, yaml.ScalarNode) and isinstance(value, yaml.MappingNode):
                sections[key.value] = [*sections.get(key.value, ()), *value.value]
                node.value[place] = key, yaml.MappingNode(value.tag, sections[key.value][:])
        return super().construct_mapping(node, deep)


def _check_size(text: str) -> None:
    """Aliases let a few lines stand for billions of values, or for no end of levels."""
    anchored: dict[str | None, tuple[int, int]] = {}  # values and levels
    opened: list[list[Any]] = []  # each one's anchor, the values before it, and its deepest level
    values = 0
    for event in yaml.parse(text, _Loader):
        size, levels = 1, 0
        if isinstance(event, yaml.CollectionStartEvent):
            anchored[event.anchor] = MOST_VALUES, 0  # until it ends, it would contain itself
            opened.append([event.anchor, values, 0])
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, deepest = opened.pop()
            size, levels = 0, deepest - len(opened)
            anchored[anchor] = values - before, levels
        elif isinstance(event, yaml.AliasEvent):
            size, levels = anchored.get(event.anchor, (1, 0))
        values += size
        if opened:
            opened[-1][2] = max(opened[-1][2], len(opened) + levels)
        if len(opened) + levels > MOST_LEVELS:
            raise yaml.YAMLError(f"it nests more than {MOST_LEVELS} levels deep")
        if values > MOST_VALUES:
            raise yaml.YAMLError(f"its aliases stand for more than {MOST_VALUES} values")


def read_yaml(path: Path, merge_if: str = "") -> Any:
    """A repeated key is refused, unless the file has the word `merge_if`."""
    text = read_text(path, MOST_BYTES).replace("\u00a0", " ")
    try:
        _check_size(text)
        return yaml.load(text, _MergingLoader if merge_if and merge_if in text else _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}; correct the YAML") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None


def top_level(content: Any) -> dict[str, Any]:
    """A document's keys, trimmed and in lower case. Empty if it is no mapping."""
    pairs = content.items() if isinstance(content, dict) else ()
    return {str(key).strip().lower(): value for key, value in pairs}
