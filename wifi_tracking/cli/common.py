"""Options and output that the commands share."""

import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click
from tqdm import tqdm

from wifi_tracking.formats.csi.limits import HIGHEST_FREQUENCY_HZ
from wifi_tracking.formats.results import all_warnings
from wifi_tracking.records import LOWEST_CARRIER_HZ
from wifi_tracking.run_log import note_input, run_log, warn
from wifi_tracking.site import Site
from wifi_tracking.tracking.observability import layout_warnings

T = TypeVar("T")


class _Path(click.Path):
    """Every path but the output is an input, which no result may replace."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        path: Any = super().convert(value, param, ctx)
        if "-o" not in getattr(param, "opts", ()):
            note_input(path)
        return path


PATH = _Path(path_type=Path, readable=False)


class Pair(click.ParamType):
    name = "X,Y"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, float]:
        try:
            x, y = map(float, value.split(","))
        except ValueError:
            x = y = math.nan
        if not (math.isfinite(x) and math.isfinite(y)):
            self.fail(f"'{value}' is not two numbers; write it like 1,2.5", param, ctx)
        return x, y


class Finite(click.FloatRange):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"'{value}' is not a number", param, ctx)
        return number


carrier_option = click.option(
    "--carrier-hz",
    type=Finite(LOWEST_CARRIER_HZ, HIGHEST_FREQUENCY_HZ),
    help="For files that do not hold their own.",
)
output_option = click.option("-o", "--output", type=PATH, required=True, help="Results folder.")
force_option = click.option("--force", is_flag=True, help="Replace earlier results, nothing else.")
config_option = click.option("--config", type=PATH, help="Settings or ROS parameter file.")
site_option = click.option("--site", type=PATH, required=True, help="Where the radios stand.")
seed_option = click.option("--seed", type=click.IntRange(0, 2**31 - 1), help="Random seed.")
method_option = click.option(
    "--method", type=click.Choice(["default", "paper"]), help="Ours, or the paper's."
)
people_option = click.option("--people", type=click.IntRange(1, 3), help="The most people at once.")
start_option = click.option(
    "--start",
    "starts",
    type=Pair(),
    multiple=True,
    help="Where a target starts, in metres. Repeat it for each.",
)


def start_setting(starts: tuple[tuple[float, float], ...]) -> tuple[float, ...] | None:
    """The tracker's `start_m`; None leaves it to the settings file."""
    return tuple(value for start in starts for value in start) or None


@contextmanager
def warned_of_layout(site: Site, start_known: bool) -> Iterator[None]:
    """On a terminal the warning comes before the work. In a log, an error stays the only line."""
    for text in layout_warnings(site, start_known):
        warn(text)
    if on_terminal():
        echo_warnings({})
    yield


def on_terminal() -> bool:
    return sys.stderr.isatty()


def progress(items: Iterable[T], unit: str = " blocks") -> Iterable[T]:
    """A counter on a terminal, once the work has taken a moment."""
    return tqdm(items, unit=unit, delay=2, disable=None, leave=False)


def echo_warnings(summary: dict[str, Any]) -> None:
    """Print those of the summary and of the run that have not been printed yet."""
    with run_log() as log:
        for text in all_warnings(summary):
            if text not in log.shown:
                click.echo(f"warning: {text}", err=True)
                log.shown.add(text)


def echo_result(summary: dict[str, Any], folder: Path) -> None:
    """Say what a job skipped and what it found."""
    echo_warnings(summary)
    source = {True: "simulated: ", False: "measured: ", None: ""}[summary.get("simulated")]
    click.echo(f"{source}{summary['result']}; see {folder}")
