"""Compare the spectral width and phase scatter of simulated rooms with those of recorded walks.

WALKS is a folder of WiTraj logs. It also holds their site.yaml, and derived_truth/WALK.csv with
each walk's time_s, x_m and y_m. A third of the walks is kept for --fit; the table has the rest.
"""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.optimize import least_squares

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.formats.tables.track_table import read_positions
from wifi_tracking.pipelines.experiments.echoes import (
    Echo,
    EchoStatistics,
    echoes_of,
    scene_echoes,
    statistics_of,
)
from wifi_tracking.pipelines.experiments.walks import recorded_walks
from wifi_tracking.sim.csi_scene import CsiScene
from wifi_tracking.sim.room import PRESETS
from wifi_tracking.sim.scenario import read_scenario

FITTED = {"diffuse_m2": 100.0, "diffuse_delay_ns": 10.0}  # where the fit begins
FIT_SEEDS = range(100, 106)
TABLE_SEEDS = range(6)


def recorded(folder: Path) -> list[list[Echo]]:
    """Sessions of one circle and one diamond each, like the simulated walk."""
    site = read_site(folder / "site.yaml")
    sessions: dict[str, list[Echo]] = {}
    for name, files in recorded_walks(folder).items():
        truth = read_positions(folder / "derived_truth" / f"{name}.csv", Counter())
        session = sessions.setdefault(name.replace("diamond", "circle"), [])
        session += echoes_of(site, CsiSource(files, site), truth)
    if len(sessions) < 2:
        raise InputError(f"{folder} has too few walks; it needs at least two of one shape")
    return list(sessions.values())


def simulated(room: dict[str, Any], seeds: Iterable[int]) -> EchoStatistics:
    content = {**read_scenario("furnished_walk").content, "room": room}
    return statistics_of(scene_echoes(CsiScene(content, seed, "room")) for seed in seeds)


def fitted(wanted: EchoStatistics) -> dict[str, float]:
    """The diffuse settings with the least squared relative error in the statistics."""

    def values(scales: np.ndarray) -> dict[str, float]:
        return dict(zip(FITTED, (scales * list(FITTED.values())).tolist(), strict=True))

    def errors(scales: np.ndarray) -> np.ndarray:
        room = {"preset": "furnished", **values(scales)}
        return np.log(np.divide(simulated(room, FIT_SEEDS), wanted))

    # A new delay redraws the fading, so the slopes are taken over long steps.
    fit = least_squares(errors, np.ones(len(FITTED)), bounds=(0.1, 10), diff_step=0.4, max_nfev=4)
    return values(fit.x)


@click.command(help=__doc__)
@click.argument("walks", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--fit", is_flag=True, help="Print the best diffuse settings instead.")
def main(walks: Path, fit: bool) -> None:
    try:
        sessions = recorded(walks)
    except InputError as error:
        raise click.ClickException(str(error)) from None
    if fit:
        for name, value in fitted(statistics_of(sessions[::3])).items():
            click.echo(f"{name}: {value:.0f}")
        return
    del sessions[::3]
    rows = {"recorded": statistics_of(sessions)}
    rows |= {f"simulated, {one}": simulated({"preset": one}, TABLE_SEEDS) for one in PRESETS}
    click.echo(" " * 22 + "".join(f"{name:>24}" for name in EchoStatistics._fields))
    for name, row in rows.items():
        click.echo(f"{name:22}" + "".join(f"{value:24.2f}" for value in row))


if __name__ == "__main__":
    main()
