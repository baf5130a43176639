"""`wifi-tracking info`"""

import json
from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.pipelines.info import describe_recording


@click.command()
@click.argument("file", type=common.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@common.carrier_option
@click.option("--topic", help="The CSI topic of a bag. Default: every one.")
def info(file: Path, as_json: bool, carrier_hz: float | None, topic: str | None) -> None:
    """Say what a recording or a bag holds, and which commands take it."""
    facts = describe_recording(file, carrier_hz, topic)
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
