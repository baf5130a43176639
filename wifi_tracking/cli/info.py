"""`wifi-tracking info`"""

import json
import math
from pathlib import Path
from typing import Any

import click

from wifi_tracking.cli import common
from wifi_tracking.formats.limits import HIGHEST_FREQUENCY_HZ
from wifi_tracking.pipelines.info import describe_recording
from wifi_tracking.records import LOWEST_CARRIER_HZ


class Finite(click.FloatRange):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"'{value}' is not a number", param, ctx)
        return number


CARRIER = Finite(LOWEST_CARRIER_HZ, HIGHEST_FREQUENCY_HZ)


@click.command()
@click.argument("file", type=common.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--carrier-hz", type=CARRIER, help="For files that do not hold their own.")
@click.option("--topic", help="The CSI topic of a bag. Default: every one.")
def info(file: Path, as_json: bool, carrier_hz: float | None, topic: str | None) -> None:
    """Say what a recording or a bag holds."""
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
