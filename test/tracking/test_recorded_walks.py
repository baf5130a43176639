import numpy as np
import pytest

from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.experiments import walks
from wifi_tracking.pipelines.experiments.runs import spectra_of, tracks_of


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
