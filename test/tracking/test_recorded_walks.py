import numpy as np
import pytest

from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.experiments import composed, walks
from wifi_tracking.pipelines.experiments.runs import spectra_of, tracks_of
from wifi_tracking.tracking.calibration import calibrate


@pytest.mark.parametrize(
    ("magnitude_only", "start", "median", "ninetieth"),
    [(False, walks.START, 0.2, 0.35), (True, walks.START, 0.3, 0.8), (False, (), 0.3, 0.55)],
)
def test_each_real_walk_is_one_person_near_the_route(
    data, magnitude_only, start, median, ninetieth
):
    site, errors = read_site(data / "walks/site.yaml"), []
    for name, files in walks.recorded_walks(data / "walks").items():
        spectra = spectra_of(site, CsiSource(files, site), magnitude_only=magnitude_only)
        rows = tracks_of(site, spectra, start_m=start)
        assert set(rows["track_id"]) == {1}, name
        errors.append(walks.path_error(rows, walks.intended_route(name)))
    assert np.median(errors) <= median
    assert np.quantile(errors, 0.9) <= ninetieth


def test_a_real_walker_given_as_the_robot_is_no_person_on_a_calibrated_site(data):
    """Its poses are the intended route, so they miss its echo by some decimetres."""
    site = read_site(data / "walks/site.yaml")
    recorded = list(composed.read_walks(data / "walks", site).values())
    laps = composed.chained(recorded[:9])
    site = calibrate(site, laps.spectra(), laps.people[0]).response.calibrated_site()
    tracks = [tracks_of(site, one.spectra(), False, one.people[0]) for one in recorded[9:14]]
    assert sum(len(rows) > 0 for rows in tracks) <= 1
