"""Rewrite the docs' tables of settings from their declarations.

A table stands between `<!-- settings: module.Class -->` and `<!-- end -->`.
"""

import importlib
import json
import re
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
TABLE = re.compile(r"(<!-- settings: ([\w.]+)\.(\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(module: str, name: str) -> str:
    rows = ["| Name | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for key, one in getattr(importlib.import_module(module), name).declarations().items():
        span = f"{one.limits[0]:g} to {one.limits[1]:g}" if one.limits else ", ".join(one.choices)
        allowed = f"{span} {one.unit}".strip()
        rows.append(f"| `{key}` | `{json.dumps(one.default)}` | {allowed} | {one.help} |")
    return "\n".join(rows) + "\n"


def refreshed(text: str) -> str:
    return TABLE.sub(lambda match: match[1] + table(match[2], match[3]) + match[4], text)


if __name__ == "__main__":
    for page in DOCS.rglob("*.md"):
        page.write_text(refreshed(page.read_text()))
