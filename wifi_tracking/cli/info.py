"""`wifi-tracking info`"""

import json
from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.pipelines.info import describe_recording


@click.command()
@click.argument("file", type=common.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def info(file: Path, as_json: bool) -> None:
    """Say what a recording or a bag holds."""
    facts = describe_recording(file)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    for name, value in facts.items():
        if isinstance(value, dict):
            value = [f"{key}: {item}" for key, item in value.items()]
        if isinstance(value, list):
            value = "; ".join(map(str, value)) or "none"
        shown = f"{value:.6g}" if isinstance(value, float) else value
        click.echo(f"{name:16} {'unknown' if value is None else shown}")
