"""`wifi-tracking info`"""

import json
from pathlib import Path
from typing import Any

import click

from wifi_tracking.cli import common
from wifi_tracking.errors import InputError
from wifi_tracking.formats.results import result_file
from wifi_tracking.pipelines.info import describe_recording
from wifi_tracking.plots.packets import PacketPicture, is_our_picture

BESIDE = "FILE.png"


@click.command()
@click.argument("file", type=common.PATH, required=False, metavar="FILE")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@common.carrier_option
@click.option("--topic", help="The CSI topic of a bag. Default: every one.")
@click.option(
    "--plot",
    is_flag=False,
    flag_value=BESIDE,
    metavar="[PNG]",
    help="Draw amplitude, phase and packet timing. Default: FILE's name with .png, in this folder.",
)
@common.force_option
def info(
    file: Path | None,
    as_json: bool,
    carrier_hz: float | None,
    topic: str | None,
    plot: str | None,
    force: bool,
) -> None:
    """Say what a recording or a bag holds, and which commands take it."""
    if file is None:
        if plot in (None, BESIDE):
            raise click.UsageError("Missing argument 'FILE'")
        file, plot = Path(str(plot)), BESIDE  # `--plot FILE` has taken it
    if plot is None:
        facts = describe_recording(file, carrier_hz, topic)
    else:
        target = Path(f"{file.resolve().stem}.png" if plot == BESIDE else plot)
        if target.suffix.lower() != ".png":
            raise InputError(f"--plot writes a PNG file, so end {target} with .png")
        with result_file(target, force, is_our_picture) as staged:
            picture = PacketPicture()
            facts = {**describe_recording(file, carrier_hz, topic, picture), "plot": str(target)}
            picture.save(staged, file.name)
    common.echo_warnings({})
    click.echo(json.dumps(facts, indent=2) if as_json else "\n".join(map(_line, facts.items())))


def _line(fact: tuple[str, Any]) -> str:
    name, value = fact
    if isinstance(value, dict):
        value = [f"{key}: {item}" for key, item in value.items()]
    if isinstance(value, list):
        value = "; ".join(map(str, value)) or "none"
    shown = f"{value:.6g}" if isinstance(value, float) else value
    return f"{name:17} {'unknown' if value is None else shown}"
