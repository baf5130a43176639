import json
from datetime import datetime

import numpy as np
import pytest

from helpers import assert_refused
from wifi_tracking.pipelines.scoring import gospa


def table(path, rows, header="time_s,track_id,x_m,y_m"):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def test_a_constant_offset_is_every_figure(cli, tmp_path):
    track = table(tmp_path / "track.csv", [(t / 10, 1, t / 10, 0.3) for t in range(51)])
    truth = table(tmp_path / "truth.csv", [(100, 0, 0), (105, 5, 0)], "time_s,x_m,y_m")
    assert_refused(cli("score", track, truth), "--time-offset")
    _, output, _ = cli("score", track, truth, "--time-offset", -100, "--json", "-o", tmp_path / "o")
    found = json.loads(output)
    figures = [found[name] for name in ("mae_m", "mse_m2", "gospa_m", "count_right")]
    assert figures == pytest.approx([0.3, 0.09, 0.3, 1])
    assert found["cdf_m"]["90"] == pytest.approx(0.3)
    assert (tmp_path / "o/cdf.png").exists()


def test_swapped_identities_cost_error_but_not_gospa(cli, tmp_path):
    steps = [(t, person) for t in range(40) for person in (0, 1)]
    truth = table(tmp_path / "truth.csv", [(t / 10, p, 0, 2 * p) for t, p in steps])
    track = table(tmp_path / "track.csv", [(t / 10, p, 0, 2 * (p ^ (t >= 30))) for t, p in steps])
    found = json.loads(cli("score", track, truth, "--json")[1])
    assert found["mae_m"] == pytest.approx(0.5)
    assert found["gospa_m"] < 0.05


def test_rows_with_a_gap_are_counted(cli, tmp_path):
    truth = table(tmp_path / "truth.csv", [(0, 1, 0, 0), (1, 1, "nan", 0), (2, 1, 2, 0)])
    _, output, warning = cli("score", table(tmp_path / "t.csv", [(1, 1, 1, 0)]), truth, "--json")
    assert json.loads(output)["mae_m"] == 0
    assert "rows without a time or a position: 1" in warning


def test_a_track_with_nobody_in_it_is_named(cli, tmp_path):
    truth = table(tmp_path / "truth.csv", [(0, 1, 0, 0), (1, 1, 0, 0)])
    assert_refused(cli("score", table(tmp_path / "track.csv", []), truth), "no rows")


def test_gospa_charges_half_the_squared_cutoff_for_each_miss_and_ghost():
    nobody, two = np.empty((0, 2)), np.array([[0.0, 0], [5, 5]])
    assert gospa(nobody, nobody) == 0
    assert gospa(two, nobody, 2) == pytest.approx(2)
    assert gospa(two, np.array([[0.0, 0.3], [9, 9]])) == pytest.approx(np.sqrt(0.09 + 1))


@pytest.mark.parametrize("seed", range(20))
def test_gospa_agrees_with_stone_soup(seed):
    pytest.importorskip("stonesoup")
    from stonesoup.metricgenerator.ospametric import GOSPAMetric
    from stonesoup.types.state import State

    rng = np.random.default_rng(seed)
    sets = [rng.uniform(0, 3, (rng.integers(1, 5), 2)) for _ in range(2)]
    states = [[State(point, timestamp=datetime(2020, 1, 1)) for point in one] for one in sets]
    metric, _ = GOSPAMetric(p=2, c=1.0).compute_gospa_metric(*states)
    assert gospa(*sets) == pytest.approx(metric.value["distance"], abs=1e-6)
