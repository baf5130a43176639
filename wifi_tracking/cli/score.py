"""`wifi-tracking score`"""

import json
from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.pipelines.score import CUTOFFS_M, score_job
from wifi_tracking.settings import number


@click.command()
@click.argument("track", type=common.PATH)
@click.argument("truth", type=common.PATH)
@click.option("--time-offset", default=0.0, help="Seconds to add to the truth's times.")
@click.option(
    "--cutoff", type=click.FloatRange(*CUTOFFS_M), default=1.0, help="GOSPA's cut-off, in metres."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("-o", "--output", type=common.PATH, help="Also write the CDF and its picture here.")
@common.force_option
def score(
    track: Path,
    truth: Path,
    time_offset: float,
    cutoff: float,
    as_json: bool,
    output: Path | None,
    force: bool,
) -> None:
    """Score a track against a table of time_s, x_m, y_m and, for several people, track_id."""
    offset_s, cutoff_m = number("--time-offset", time_offset), number("--cutoff", cutoff)
    found = score_job(track, truth, offset_s, cutoff_m, output, force)
    common.echo_warnings(found)
    if as_json:
        click.echo(json.dumps(found, indent=2))
        return
    cdf = ", ".join(
        f"{percent} % within {error:.2f} m" for percent, error in found["cdf_m"].items()
    )
    click.echo(f"data   {'simulated' if found['simulated'] else 'measured'}")
    click.echo(f"MAE    {found['mae_m']:.3f} m")
    click.echo(f"MSE    {found['mse_m2']:.4f} m2")
    click.echo(f"GOSPA  {found['gospa_m']:.3f} m")
    click.echo(f"count  right {found['count_right']:.0%} of the time")
    click.echo(f"CDF    {cdf}")
