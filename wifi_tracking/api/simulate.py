"""`wifi_tracking.simulate`"""

import os
from collections.abc import Mapping
from typing import Any

import yaml

from wifi_tracking.api.inputs import as_in_yaml, site_of
from wifi_tracking.api.job import running
from wifi_tracking.api.result import PathLike, Result
from wifi_tracking.formats.site_file import write_site
from wifi_tracking.formats.yaml_file import read_yaml
from wifi_tracking.pipelines.simulate import MOST_GB, simulate_job
from wifi_tracking.settings import within
from wifi_tracking.sim.scenario import read_scenario

LARGEST_SEED = 2**31 - 1


def simulate(
    scenario: PathLike | Mapping[str, Any],
    *,
    seed: int | None = None,
    max_gb: float = MOST_GB,
    output: PathLike | None = None,
    force: bool = False,
) -> Result:
    """Simulate a scenario's signals. The table is `truth.csv`.

    The other jobs take the result as their recording, as their site, and as the truth.

    Args:
        scenario: The name of one that ships, such as "walk", a file, or a dict of its content.
        seed: Of the random numbers. Default: 0.
        max_gb: Refuse to write a larger bag.
        output, force: Write to this folder at once; replace earlier results.
    """
    with running(output) as job:
        if isinstance(scenario, Mapping):
            content = as_in_yaml(scenario)
            if not isinstance(content.get("site", {}), dict):
                write_site(site := job.inputs.new_file("site.yaml"), site_of(scenario["site"]))
                content["site"] = read_yaml(site)
            scenario = job.inputs.new_file("scenario.yaml")
            scenario.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
        chosen = read_scenario(os.path.expanduser(scenario))
        simulate_job(chosen, within("seed", seed, 0, LARGEST_SEED) or 0, job.folder, force, max_gb)
        return job.result()
