import csv
import multiprocessing
import signal

import pytest

from helpers import assert_refused
from wifi_tracking.pipelines.experiments.mpc_public import public_rows
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.html_report import write_report
from wifi_tracking.pipelines.reproduce import FAMILIES, reproduce_job


def test_a_row_that_we_lose_is_marked(tmp_path):
    won = Row("P", "a < b", "error", 0.3, (0.5, 0.7), (0.1, 0.2))
    lost = Row("P", "b", "IDF1", 0.9, (0.5,), (0.8,), measured=True, higher_is_better=True)
    assert (won.losses, lost.losses) == ([], ["the published figure"])
    assert Row("P", "c", "loss", 9.0, (7.0,), (9.1,), nearer_is_better=True).losses == []
    assert Row("P", "c", "loss", 9.0, (0.0,), (9.1,), nearer_is_better=True).losses == []
    write_report(tmp_path / "report.html", [won, lost], 2, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.count('class="lost"') == 1
    assert all(words in page for words in ("a &lt; b", "<td>measured", "<td>simulated"))


def test_an_interruption_ends_the_work_that_is_left(tmp_path):
    workers = []

    def interrupt(_):
        workers.extend(multiprocessing.active_children())
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reproduce_job(FAMILIES, 1, None, tmp_path, False, interrupt)
    assert {one.exitcode for one in workers} == {-signal.SIGTERM}
    assert list(tmp_path.iterdir()) == []


def test_the_command_writes_one_report_with_its_pictures(cli, tmp_path):
    assert_refused(cli("reproduce", "-o", tmp_path, "--data", tmp_path / "absent"), "not a folder")
    assert cli("reproduce", "-o", tmp_path, "--only", "people", "--seeds", 1)[0] == 0
    with (tmp_path / "rows.csv").open() as file:
        rows = {(row["experiment"], row["metric"]): row for row in csv.DictReader(file)}
    assert float(rows["2 walking, starts known", "mean error (m)"]["default"]) < 0.3
    assert {row["data"] for row in rows.values()} == {"simulated"}
    assert "data:image/png" in (tmp_path / "report.html").read_text()


def test_rows_without_their_data_are_listed(tmp_path):
    rows = list(public_rows(tmp_path))
    assert len(rows) == 9
    assert all(row.skipped for row in rows)
    write_report(tmp_path / "report.html", rows, 1, tmp_path)
    assert "needs mpc/nist-parkinglot" in (tmp_path / "report.html").read_text()
