"""`wifi-tracking simulate`"""

from pathlib import Path

import click

import wifi_tracking as wt
from wifi_tracking.cli import common
from wifi_tracking.pipelines.simulate import MOST_GB
from wifi_tracking.sim.scenario import read_scenario, shipped_scenarios


def _list_scenarios(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        for name, path in shipped_scenarios().items():
            click.echo(f"{name}: {read_scenario(path).description}\n    {path}")
        context.exit()


@click.command()
@click.argument("scenario")
@common.output_option
@common.seed_option
@click.option("--max-gb", type=common.Finite(0), default=MOST_GB, help="Refuse a larger bag.")
@common.force_option
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_scenarios,
    help="Show the scenarios that ship, and where to copy them from.",
)
def simulate(scenario: str, output: Path, seed: int | None, max_gb: float, force: bool) -> None:
    """Write a bag, its site and its truth from a scenario's name or file."""
    summary = wt.simulate(scenario, seed=seed, max_gb=max_gb, output=output, force=force).summary
    common.echo_warnings(summary)
    click.echo(f"simulated: {summary['duration_s']:.1f} s of {summary['scenario']}; see {output}")
