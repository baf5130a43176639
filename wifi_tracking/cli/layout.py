"""`wifi-tracking layout`"""

from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.layout import layout_job


@click.command()
@click.argument("site", type=common.PATH)
@common.output_option
@common.force_option
def layout(site: Path, output: Path, force: bool) -> None:
    """Draw how well a site's radios can see position and velocity across the room."""
    common.echo_result(layout_job(read_site(site), output, force), output)
